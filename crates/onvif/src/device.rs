//! Genlock as an ONVIF camera: the replies of its Device, Media and PTZ services, and its answers to discovery.
//!
//! [`answer`] does no I/O, and knows only of the mosaics that the caller may watch. Each mosaic is one video source
//! with one fixed profile, and the mosaic's id is the token of all its parts.

mod announce;
mod fault;
mod identity;
mod management;
mod media;
mod ptz;
mod responder;

use jiff::Timestamp;

pub use self::fault::Refusal;
pub use self::identity::Identity;
pub use self::responder::{Listener, answer_discovery};
use crate::soap::{self, DEVICE, MEDIA, PTZ};
use crate::xml::Element;

/// A mosaic, as a recorder sees it.
#[derive(Clone, Debug)]
pub struct Mosaic {
    /// The mosaic's id, which must be safe in XML and in a URL as it stands.
    pub id: String,
    /// The picture's width and height.
    pub size: (u32, u32),
    /// Frames a second, rounded.
    pub frame_rate: u32,
    /// The cap on the bit rate, in kbit/s.
    pub bit_rate: u32,
    /// The frames from one keyframe to the next.
    pub keyframe_interval: u32,
    /// Whether the stream has a sound track.
    pub has_sound: bool,
    /// The number and name of each PTZ preset, if the caller may switch the mosaic.
    pub presets: Option<Vec<(u32, String)>>,
}

/// All that the replies to one request are made from.
#[derive(Debug)]
pub struct Device<'a> {
    /// Which Genlock this is.
    pub identity: Identity,
    /// The time.
    pub now: Timestamp,
    /// Whether the request came by HTTPS.
    pub is_secure: bool,
    /// The host by which the client reached the server, with brackets if it is an IPv6 address.
    pub host: &'a str,
    /// The HTTP port by which the client reached the server.
    pub http_port: u16,
    /// The RTSP server's port.
    pub rtsp_port: u16,
    /// The mosaics that the caller may watch.
    pub mosaics: &'a [Mosaic],
}

/// Something to do to a mosaic before the reply is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Send a keyframe.
    Keyframe,
    /// Recall the PTZ preset with this number.
    GoTo(u32),
    /// Go back to the config's own settings.
    GoHome,
}

/// The reply to a request that is not refused.
#[derive(Debug)]
pub struct Answer {
    /// The whole envelope.
    pub document: String,
    /// The id of a mosaic, and what to do to it.
    pub action: Option<(String, Action)>,
}

/// Whether an operation needs no login (ONVIF Core section 5.9.4). None of these tells of any mosaic.
pub fn is_open(operation: &Element) -> bool {
    matches!(
        operation.name(),
        "GetSystemDateAndTime" | "GetCapabilities" | "GetServices" | "GetServiceCapabilities"
    )
}

/// Answers an operation, to whichever service's address it was sent.
pub fn answer(operation: &Element, device: &Device<'_>) -> Result<Answer, Refusal> {
    let namespace = operation.namespace().unwrap_or_default();
    let (content, action) = match namespace {
        DEVICE => (management::answer(operation, device)?, None),
        MEDIA => media::answer(operation, device)?,
        PTZ => ptz::answer(operation, device)?,
        _ => return Err(Refusal::NOT_SUPPORTED),
    };
    let name = operation.name();
    let body = format!("<m:{name}Response xmlns:m=\"{namespace}\">{content}</m:{name}Response>");
    Ok(Answer { document: soap::envelope("", &body), action })
}

/// The content of a response, in which the prefix `m` stands for the service's namespace, and what is to be done.
type Reply = Result<(String, Option<(String, Action)>), Refusal>;

impl Device<'_> {
    /// The address of a path under `/onvif`.
    fn url(&self, path: &str) -> String {
        let scheme = if self.is_secure { "https" } else { "http" };
        crate::xml::escape(&format!("{scheme}://{}:{}/onvif/{path}", self.host, self.http_port))
    }

    /// The mosaic whose id is in the operation's element `key`.
    fn named(&self, operation: &Element, key: &str) -> Result<&Mosaic, Refusal> {
        let found = self.mosaics.iter().find(|mosaic| operation.text_at(key) == Some(&mosaic.id));
        found.ok_or(if key == "ProfileToken" { Refusal::NO_PROFILE } else { Refusal::NO_CONFIG })
    }
}

/// One element for each name and value, in the namespace with this prefix. The values are XML already.
fn elements(prefix: &str, fields: &[(&str, &dyn std::fmt::Display)]) -> String {
    fields.iter().map(|(name, value)| format!("<{prefix}:{name}>{value}</{prefix}:{name}>")).collect()
}

/// [`elements`] of ONVIF's own schema.
macro_rules! tt {
    ($($name:ident: $value:expr),+ $(,)?) => { $crate::device::elements("tt", &[$((stringify!($name), &$value)),+]) };
}

/// [`elements`] of the service that is answering.
macro_rules! m {
    ($($name:ident: $value:expr),+ $(,)?) => { $crate::device::elements("m", &[$((stringify!($name), &$value)),+]) };
}

use {m, tt};
