//! A camera's settings, checked and with their defaults filled in.

use genlock_picture::{AlarmSettings, Controls, Mask};
use genlock_raster::{Aspect, Id};
use serde::Serialize;

use super::activity::ActivitySources;
use super::alarm::AlarmKind;
use super::settings::{AlarmCallUp, NoSignalSeconds, PollSeconds, Reader, RtspTransport, SourceScan};
use crate::address::{Address, Login};

/// A camera.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Camera {
    /// The camera's name in tiles, routes and topics.
    pub id: Id,
    /// The camera's caption.
    pub name: String,
    /// The address of the camera's main stream.
    pub url: Address,
    /// The address of the camera's low-resolution stream.
    pub sub_url: Option<Address>,
    /// The address of the camera's ONVIF service, which is its `url` if that is an `onvif://` one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub onvif: Option<Address>,
    /// The alarms that are taken from the camera's ONVIF events.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub onvif_alarms: Vec<AlarmKind>,
    /// The MQTT topics that mark the camera as active.
    #[serde(skip_serializing_if = "ActivitySources::is_empty")]
    pub activity: ActivitySources,
    /// The alarms from outside, by ONVIF or as activity, that bring the camera up full screen.
    #[serde(rename = "onvif_call_ups", skip_serializing_if = "Vec::is_empty")]
    pub(super) event_call_ups: Vec<AlarmKind>,
    /// Where the camera's entry comes from.
    #[serde(skip)]
    pub origin: CameraOrigin,
    /// The main stream's login, for `genlock check --print`. Each address carries its own.
    #[serde(flatten)]
    pub(super) login: Option<Login>,
    /// How the camera's RTP travels.
    #[serde(rename = "transport")]
    pub rtsp_transport: RtspTransport,
    /// How the camera's RTP travels, with an HTTP tunnel given as TCP.
    #[deprecated(note = "use `rtsp_transport`")]
    #[allow(deprecated)]
    #[serde(skip)]
    pub transport: super::old_transport::Transport,
    /// The library that reads the camera, if the camera is RTSP.
    pub reader: Reader,
    /// Whether the camera's TLS certificate must be one that the system trusts.
    pub verify_tls: bool,
    /// How the camera's frames are scanned.
    pub scan: SourceScan,
    /// The shape of the camera's scene, if the config overrides what its streams say.
    pub aspect: Option<Aspect>,
    /// The time between requests, if the camera's URL gives a single picture.
    pub poll_seconds: PollSeconds,
    /// How long the camera may be silent before it has no signal.
    pub no_signal_seconds: NoSignalSeconds,
    /// Whether the camera's sound is taken.
    pub audio: bool,
    /// The parts of the camera's picture that are blacked out.
    pub masks: Vec<Mask>,
    /// The camera's picture controls.
    pub picture: Controls,
    /// The settings of the camera's alarms.
    pub alarms: AlarmSettings,
    /// Which alarms bring the camera up full screen.
    pub call_up: Option<AlarmCallUp>,
    /// The camera's importance in an overload, and on a wall of active cameras.
    pub priority: i32,
    /// Whether the camera is decoded in full even for small tiles.
    pub exact_decoding: bool,
}

impl Camera {
    /// The kinds of URL that a camera can have.
    pub const SCHEMES: &[&str] = &[
        "rtsp", "rtsps", "rtspx", "http", "https", "rtmp", "rtmps", "srt", "onvif", "onvifs", "file", "cvbs",
    ];
    /// The kinds of URL that name no file.
    pub const NETWORK_SCHEMES: &[&str] =
        &["rtsp", "rtsps", "rtspx", "http", "https", "rtmp", "rtmps", "srt", "onvif", "onvifs"];
    /// The kinds of URL that name an ONVIF service, by HTTP and by HTTPS.
    pub const ONVIF_SCHEMES: &[&str] = &["onvif", "onvifs"];

    /// Whether the addresses of the camera's streams must be asked of the camera.
    pub fn has_onvif_url(&self) -> bool {
        Self::ONVIF_SCHEMES.contains(&self.url.scheme())
    }

    /// Every address that is written for the camera.
    pub fn addresses(&self) -> impl Iterator<Item = &Address> {
        std::iter::once(&self.url).chain(&self.sub_url).chain(&self.onvif)
    }
}

/// Where a camera's entry comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CameraOrigin {
    /// The entry is in the config file or on the command line.
    Config,
    /// The camera was added by a request.
    Added,
    /// The camera is one of the demo's.
    Simulated,
}
