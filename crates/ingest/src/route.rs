//! The routes by which a stream can be read, and which to try next.

pub(crate) mod history;
pub(crate) mod round;

use std::fmt;

use crate::{AddressPolicy, Reader, Target, Transport};

/// The code that reads a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Backend {
    /// Our RTSP client, with the built-in reader.
    Builtin,
    /// Our RTSP client, which relays the packets to libavformat.
    Relayed,
    /// libavformat alone. For RTSP it is the last resort, as a client that was written independently.
    Libavformat,
    Cvbs,
}

/// A way to read a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Route {
    pub(crate) backend: Backend,
    /// How RTP travels, if the source is RTSP.
    pub(crate) transport: Option<Transport>,
}

impl Route {
    /// The routes that `target` allows, the best first. There is at least one.
    pub(crate) fn all_for(target: &Target) -> Vec<Self> {
        let mut routes = Self::for_scheme(target);
        // FFmpeg's RTSP client follows a redirect to any address.
        let is_unchecked = |route: &Self| route.backend == Backend::Libavformat && route.transport.is_some();
        routes.retain(|route| target.policy == AddressPolicy::Any || !is_unchecked(route));
        routes
    }

    fn for_scheme(target: &Target) -> Vec<Self> {
        match target.address.scheme() {
            "rtsp" => Self::for_rtsp(target.reader, target.transport),
            "rtsps" => {
                let transport =
                    if target.transport == Transport::Http { Transport::Http } else { Transport::Tcp };
                let mut routes = Self::for_rtsp(target.reader, transport);
                // FFmpeg's RTSP client cannot check a certificate.
                routes.retain(|route| route.backend != Backend::Libavformat || !target.verify_tls);
                routes
            }
            "cvbs" => vec![Self { backend: Backend::Cvbs, transport: None }],
            _ => vec![Self { backend: Backend::Libavformat, transport: None }],
        }
    }

    fn for_rtsp(reader: Reader, transport: Transport) -> Vec<Self> {
        let backends: &[Backend] = match reader {
            Reader::Auto => &[Backend::Builtin, Backend::Relayed, Backend::Libavformat],
            Reader::Retina => &[Backend::Builtin],
            Reader::Libavformat => &[Backend::Relayed, Backend::Libavformat],
        };
        let transports = match transport {
            Transport::Auto => vec![Transport::Tcp, Transport::Udp],
            one => vec![one],
        };
        let routes = backends
            .iter()
            .flat_map(|&backend| transports.iter().map(move |&it| Self { backend, transport: Some(it) }));
        routes.filter(|it| it.backend != Backend::Libavformat || transport != Transport::Http).collect()
    }

    /// The reader's name, for a camera's status.
    pub(crate) fn reader(self) -> &'static str {
        match self.backend {
            Backend::Builtin => Reader::Retina.word(),
            Backend::Relayed | Backend::Libavformat => Reader::Libavformat.word(),
            Backend::Cvbs => "cvbs",
        }
    }

    /// Whether the camera would see the same session by both routes.
    fn looks_like(self, other: Self) -> bool {
        let uses_our_client = |route: Self| route.backend != Backend::Libavformat;
        self.transport == other.transport && uses_our_client(self) == uses_our_client(other)
    }
}

impl fmt::Display for Route {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.reader())?;
        self.transport.map_or(Ok(()), |transport| write!(formatter, " over {transport}"))
    }
}

#[cfg(test)]
mod tests;
