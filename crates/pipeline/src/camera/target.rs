//! From a camera's settings to the options that `genlock-ingest` takes.

use std::time::Duration;

use genlock_config::{self as config, RtspTransport};
use genlock_ingest::{Address, AddressPolicy, Composite, Login, Reader, Target, Transport};

/// The stream of `camera` at `address`, which is its `url` or its `sub_url`.
pub fn target_of(camera: &config::Camera, address: &config::Address) -> Target {
    let login = address.login.as_ref();
    Target {
        address: Address {
            url: address.expose().clone(),
            login: login
                .map(|it| Login { username: it.username.clone(), password: it.password.expose().into() }),
            path: address.path(),
            composite: address.composite().map(|it| Composite { format: it.format, decoder: it.decoder }),
        },
        transport: match camera.rtsp_transport {
            RtspTransport::Auto => Transport::Auto,
            RtspTransport::Tcp => Transport::Tcp,
            RtspTransport::Udp => Transport::Udp,
            RtspTransport::Http => Transport::Http,
        },
        reader: match camera.reader {
            config::Reader::Auto => Reader::Auto,
            config::Reader::Retina => Reader::Retina,
            config::Reader::Libavformat => Reader::Libavformat,
        },
        verify_tls: camera.verify_tls,
        policy: policy_of(camera),
        audio: camera.audio,
        silence: Duration::from_secs_f64(camera.no_signal_seconds.0),
        poll_interval: camera.poll_seconds.duration(),
    }
}

/// The hosts that may be reached for `camera`. One that was named by a request is trusted less.
pub fn policy_of(camera: &config::Camera) -> AddressPolicy {
    if camera.origin == config::CameraOrigin::Added { AddressPolicy::NoLinkLocal } else { AddressPolicy::Any }
}

/// A session's transport, as a camera's status gives it.
pub fn transport_of(transport: Transport) -> RtspTransport {
    match transport {
        Transport::Auto => RtspTransport::Auto,
        Transport::Tcp => RtspTransport::Tcp,
        Transport::Udp => RtspTransport::Udp,
        Transport::Http => RtspTransport::Http,
    }
}
