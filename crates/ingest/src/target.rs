//! The stream to pull, and the options for pulling it.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use genlock_cvbs::{DecoderSettings, SampleFormat};
use genlock_runtime::{AddressPolicy, Login};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

/// A stream to pull.
#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    /// Where the stream is, and its login.
    pub address: Address,
    /// How RTP travels, if the source is RTSP.
    pub transport: Transport,
    /// Which reader makes frames of the packets, if the source is RTSP.
    pub reader: Reader,
    /// Whether a TLS certificate must be one that the system trusts.
    pub verify_tls: bool,
    /// The addresses that the URL, and whatever it leads to, may reach.
    pub policy: AddressPolicy,
    /// Whether the stream's sound is wanted too.
    pub audio: bool,
    /// How long the stream may be silent and still count as live.
    pub silence: Duration,
    /// The time between requests to a URL that gives one picture.
    pub poll_interval: Duration,
}

genlock_raster::words! {
    /// How RTP travels from an RTSP camera.
    pub enum Transport: "a transport" {
        /// TCP, or UDP if that is refused or brings nothing.
        Auto = "auto",
        /// Inside the RTSP connection.
        Tcp = "tcp",
        /// In datagrams.
        Udp = "udp",
        /// Inside an RTSP connection that is tunnelled through HTTP.
        Http = "http",
    }
}

genlock_raster::words! {
    /// Which reader makes frames of an RTSP camera's packets.
    pub enum Reader: "a reader" {
        /// The built-in reader, or libavformat if that cannot follow the camera.
        Auto = "auto",
        /// The built-in reader alone, which parses packets with the retina library.
        Retina = "retina",
        /// FFmpeg's library alone.
        Libavformat = "libavformat" | "ffmpeg",
    }
}

/// Where a stream is. Any part of a URL may be secret, so `Debug` shows only the scheme and the host.
#[derive(Clone, PartialEq)]
pub struct Address {
    /// The URL, without its login.
    pub url: Url,
    /// The login that goes with the URL.
    pub login: Option<Login>,
    /// The path, if the URL names a file or a pipe.
    pub path: Option<PathBuf>,
    /// How to read the file or pipe, if it holds composite samples.
    pub composite: Option<Composite>,
}

impl Address {
    /// A network address with no login.
    pub(crate) fn of_url(url: Url) -> Self {
        Self { url, login: None, path: None, composite: None }
    }

    /// The URL's scheme, in lower case.
    pub fn scheme(&self) -> &str {
        self.url.scheme()
    }

    /// The URL with the login in it, for a library that takes a login in no other way.
    pub(crate) fn expose_with_login(&self) -> String {
        // RFC 3986 section 2.3.
        const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
        let Some(login) = &self.login else { return self.url.to_string() };
        let username = utf8_percent_encode(&login.username, RESERVED);
        let password = utf8_percent_encode(&login.password, RESERVED);
        self.url.as_str().replacen("://", &format!("://{username}:{password}@"), 1)
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}://{}", self.scheme(), self.url.host_str().unwrap_or_default())
    }
}

/// How a file or pipe of composite samples is read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Composite {
    /// How the samples are stored.
    pub format: SampleFormat,
    /// The signal's standard, sample rate and shape.
    pub decoder: DecoderSettings,
}
