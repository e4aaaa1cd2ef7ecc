//! WebRTC's settings.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use genlock_raster::words::{BadValue, quoted};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::listen::Listen;

genlock_raster::bounded! {
    /// A limit on the WebRTC sessions at one time.
    pub struct MaxViewers(u32): "a number", 1..=10000;
}

/// How WebRTC viewers reach the server.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "WebRTC's settings, such as listen and advertise")]
pub struct Webrtc {
    /// WebRTC's UDP address; by default, the address and port number of `http`.
    pub listen: Option<Listen>,
    /// The addresses or names, each perhaps with a port, at which viewers reach WebRTC's port from outside
    /// Docker or NAT. By default they are this machine's own, and the one in the viewer's request.
    pub advertise: Vec<Advertised>,
    /// The greatest number of WebRTC sessions at one time, over all mosaics.
    pub max_viewers: MaxViewers,
}

impl Default for Webrtc {
    fn default() -> Self {
        Self { listen: None, advertise: Vec::new(), max_viewers: MaxViewers(256) }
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
mod tests {
    use super::*;

    #[test]
    fn advertised_address_is_an_ip_or_a_name_with_or_without_a_port() {
        for text in [
            "192.0.2.7",
            "192.0.2.7:8189",
            "2001:db8::7",
            "[2001:db8::7]:8189",
            "wall.example",
            "wall.example:1",
        ] {
            assert_eq!(text.parse::<Advertised>().unwrap().to_string(), text);
        }
        for text in
            ["", "0.0.0.0", "[::]:1", "239.0.0.1", "192.0.2", "8189", "wall.example:0", "http://wall.example"]
        {
            assert!(text.parse::<Advertised>().is_err(), "{text}");
        }
    }
}
