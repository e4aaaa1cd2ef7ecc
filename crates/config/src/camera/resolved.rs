//! A camera's settings, checked and with their defaults filled in.

use genlock_picture::{AlarmSettings, Controls, Mask};
use genlock_raster::{Aspect, Id};
use serde::Serialize;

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
    /// The camera's importance when the machine is overloaded.
    pub priority: i32,
    /// Whether the camera is decoded in full even for small tiles.
    pub exact_decoding: bool,
}

impl Camera {
    /// The kinds of URL that a camera can have.
    pub const SCHEMES: &[&str] =
        &["rtsp", "rtsps", "rtspx", "http", "https", "rtmp", "rtmps", "srt", "file", "cvbs"];
}
