//! Why a camera has no signal.

use std::{fmt, io};

use genlock_runtime::LookUpError;

genlock_raster::words! {
    /// A step on the way to a camera's picture.
    pub enum Step: "a step" {
        /// Finding the host's address.
        LookUp = "name look-up",
        /// Opening a connection to the host.
        Connect = "connect",
        /// Logging in.
        Login = "login",
        /// Asking for the stream.
        Path = "path",
        /// Understanding the camera's replies and packets.
        Protocol = "protocol",
        /// Decoding the video.
        Codec = "codec",
        /// Receiving frames.
        Media = "no media",
    }
}

/// What failed, and what to try. No part of a cause holds a secret.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cause {
    /// The step that failed.
    pub step: Step,
    /// What happened, short enough for a tile.
    pub what: String,
    /// What to try.
    pub advice: String,
}

impl Cause {
    /// A failure at `step`.
    pub fn new(step: Step, what: impl Into<String>, advice: impl Into<String>) -> Self {
        Self { step, what: what.into(), advice: advice.into() }
    }

    /// The camera neither accepts nor refuses.
    pub fn no_answer() -> Self {
        Self::new(Step::Connect, "no answer", "check its address and port, and that it is switched on")
    }

    /// The session is open, but nothing comes.
    pub fn no_media() -> Self {
        Self::new(Step::Media, "no video is arriving", "check the camera and the network")
    }

    /// Frames come, but give no picture.
    pub fn undecodable(error: &genlock_av::Error) -> Self {
        let advice = format!("set the camera to H.264, H.265 or MJPEG, at most 8192 pixels a side ({error})");
        Self::new(Step::Codec, "cannot decode its video", advice)
    }

    /// Whether a camera that is there took too long to reply or to send, so that a longer wait may help.
    pub fn is_timeout(&self) -> bool {
        *self == Self::no_reply() || *self == Self::no_media()
    }

    pub(crate) fn not_rtsp() -> Self {
        Self::garbled("what it sends is not RTSP")
    }

    pub(crate) fn endless_message() -> Self {
        Self::garbled("a message has no end")
    }

    pub(crate) fn unknown_login_method() -> Self {
        Self::new(Step::Login, "unknown login method", "set the camera to Digest or Basic authentication")
    }

    pub(crate) fn tunnel_refused(status: Option<u16>) -> Self {
        let what = format!("tunnel refused{}", status.map(|it| format!(" ({it})")).unwrap_or_default());
        Self::new(Step::Protocol, what, "check its web port and path, and that RTSP over HTTP is switched on")
    }

    pub(crate) fn no_reply() -> Self {
        Self::new(Step::Protocol, "no reply", "check that this is its RTSP port, or restart the camera")
    }

    pub(crate) fn no_video() -> Self {
        Self::new(Step::Path, "the stream has no video", "check the path in its URL")
    }

    pub(crate) fn unknown_codec() -> Self {
        Self::new(Step::Codec, "unknown video codec", "set the camera to H.264, H.265 or MJPEG")
    }

    pub(crate) fn unknown_host() -> Self {
        Self::new(Step::LookUp, "host name not found", "check its spelling, or use the IP address")
    }

    pub(crate) fn too_large() -> Self {
        Self::new(Step::Protocol, "a frame is larger than 16 MiB", "lower the camera's bit rate")
    }

    pub(crate) fn garbled(detail: &str) -> Self {
        Self::new(
            Step::Protocol,
            "cannot understand the camera",
            format!("check its URL and port ({detail})"),
        )
    }

    pub(crate) fn of_tls(what: &str) -> Self {
        let advice =
            "check that the port speaks TLS; if its certificate is self-signed, set verify_tls: false";
        Self::new(Step::Connect, what, advice)
    }

    pub(crate) fn of_file(error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => Self::new(Step::Path, "file not found", "check its path"),
            kind => {
                Self::new(Step::Path, "cannot read the file", format!("check its path and mode ({kind})"))
            }
        }
    }

    pub(crate) fn closed() -> Self {
        Self::new(Step::Media, "connection closed", "check that the camera allows one more viewer")
    }

    pub(crate) fn of_status(status: u16) -> Self {
        let (step, what, advice) = match status {
            401 => (Step::Login, "login refused", "check its username and password"),
            403 => (Step::Login, "access forbidden", "check that the account may view this stream"),
            400 | 404 | 410 | 451 => (Step::Path, "stream not found", "check the path in its URL"),
            453 | 503 => (Step::Connect, "camera is busy", "check that it allows one more viewer"),
            461 => (Step::Protocol, "transport refused", "try the other of tcp and udp as its transport"),
            _ => (Step::Protocol, "request refused", "check its URL, and that streaming is switched on"),
        };
        // FFmpeg tells only the class of the rarer ones.
        let status = if status % 100 == 99 { format!("{}xx", status / 100) } else { status.to_string() };
        Self::new(step, format!("{what} ({status})"), advice)
    }

    pub(crate) fn of_io(error: &io::Error) -> Self {
        use io::ErrorKind as Kind;
        match error.kind() {
            Kind::ConnectionRefused => Self::new(
                Step::Connect,
                "connection refused",
                "check its port, and that streaming is switched on",
            ),
            Kind::HostUnreachable | Kind::NetworkUnreachable | Kind::NetworkDown => {
                Self::new(Step::Connect, "host unreachable", "check its address and the network")
            }
            Kind::TimedOut => Self::no_answer(),
            Kind::ConnectionReset | Kind::ConnectionAborted | Kind::BrokenPipe | Kind::UnexpectedEof => {
                Self::closed()
            }
            kind => Self::new(
                Step::Connect,
                format!("network error ({kind})"),
                "check its address and the network",
            ),
        }
    }
}

impl From<LookUpError> for Cause {
    fn from(error: LookUpError) -> Self {
        match error {
            LookUpError::NotFound => Self::unknown_host(),
            LookUpError::Refused => Self::new(
                Step::LookUp,
                "link-local address refused",
                "give the camera an ordinary address, or put it in the config file",
            ),
        }
    }
}

impl From<genlock_onvif::Error> for Cause {
    fn from(error: genlock_onvif::Error) -> Self {
        use genlock_onvif::Error;
        const SWITCH_ON: &str = "check its ONVIF port, and that ONVIF is switched on";
        match error {
            Error::UnknownHost => LookUpError::NotFound.into(),
            Error::AddressRefused => LookUpError::Refused.into(),
            Error::Io(io::ErrorKind::ConnectionRefused) => {
                Self::new(Step::Connect, "connection refused", SWITCH_ON)
            }
            Error::Io(kind) => Self::of_io(&kind.into()),
            Error::Timeout => Self::new(Step::Protocol, "no reply", SWITCH_ON),
            Error::Tls { untrusted: true } => Self::of_tls("certificate not trusted"),
            Error::Tls { untrusted: false } => Self::of_tls("secure connection failed"),
            Error::LoginRefused => Self::new(
                Step::Login,
                "login refused",
                "check its username and password; some cameras keep separate accounts for ONVIF",
            ),
            Error::Status(status @ 503) => Self::of_status(status),
            Error::Status(_) | Error::NotOnvif => Self::new(Step::Protocol, error.to_string(), SWITCH_ON),
            Error::BadUrl(advice) => Self::new(Step::Path, "not a valid ONVIF address", advice),
            Error::NoSuchChannel { .. } => Self::new(Step::Path, "no such channel", error.to_string()),
            Error::NoProfiles => {
                Self::new(Step::Path, "no video profile", "set up a stream in the camera's own settings")
            }
            Error::BadReply(_) | Error::Unsupported | Error::Fault(_) => {
                Self::new(Step::Protocol, "ONVIF request failed", format!("try its RTSP URL ({error})"))
            }
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}; {}", self.what, self.advice)
    }
}
