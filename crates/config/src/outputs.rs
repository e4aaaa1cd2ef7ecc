//! The settings of WebRTC and of push outputs.

mod push;

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use genlock_raster::words::{BadValue, quoted};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::push::{Push, PushKind};
pub(crate) use self::push::{PushEntry, resolve_pushes};
use crate::Listen;

genlock_raster::bounded! {
    /// WebRTC sessions at one time.
    pub struct MostViewers(u32): "a number", 1..=10000;
}

/// How WebRTC viewers reach the server.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "WebRTC's settings, such as listen and advertise")]
pub struct Webrtc {
    /// The UDP address; by default, the address and port number of `http`.
    pub listen: Option<Listen>,
    /// The addresses or names, each perhaps with a port, at which viewers reach that port from outside Docker
    /// or NAT. By default, this machine's own and the one in the viewer's request.
    pub advertise: Vec<Advertised>,
    /// The most sessions at one time, over all mosaics.
    pub max_viewers: MostViewers,
}

impl Default for Webrtc {
    fn default() -> Self {
        Self { listen: None, advertise: Vec::new(), max_viewers: MostViewers(256) }
    }
}

/// An address that WebRTC viewers are told to try.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Advertised {
    /// An IP address or a name.
    pub host: String,
    /// The port, if it is not the one on which the server listens.
    pub port: Option<u16>,
}

impl FromStr for Advertised {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        let text = text.trim();
        let is_name = |host: &str| {
            host.contains(|c: char| c.is_ascii_alphabetic())
                && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
        };
        let of_ip =
            |ip: IpAddr, port| (!ip.is_unspecified() && !ip.is_multicast()).then(|| (ip.to_string(), port));
        let read =
            match (text.trim_matches(['[', ']']).parse(), text.parse::<SocketAddr>(), text.split_once(':')) {
                (Ok(ip), ..) => of_ip(ip, None),
                (_, Ok(address), _) => of_ip(address.ip(), Some(address.port())),
                (.., Some((host, port))) => {
                    port.parse().ok().filter(|_| is_name(host)).map(|port| (host.into(), Some(port)))
                }
                _ => is_name(text).then(|| (text.into(), None)),
            };
        read.filter(|(_, port)| *port != Some(0)).map(|(host, port)| Self { host, port }).ok_or_else(|| {
            BadValue(format!(
                "{} is not an address that a viewer could reach, such as 192.0.2.7, 192.0.2.7:8189 or wall.example",
                quoted(text)
            ))
        })
    }
}

impl fmt::Display for Advertised {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.port {
            Some(port) if self.host.contains(':') => write!(formatter, "[{}]:{port}", self.host),
            Some(port) => write!(formatter, "{}:{port}", self.host),
            None => formatter.write_str(&self.host),
        }
    }
}

genlock_raster::serde_as_text!(Advertised, "an IP address or a name, perhaps with a port");

#[cfg(test)]
mod tests;
