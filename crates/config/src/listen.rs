//! The address of a listener.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::str::FromStr;

use genlock_raster::words::{BadValue, quoted};

/// An address and port on which to listen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Listen(pub SocketAddr);

impl FromStr for Listen {
    type Err = BadValue;

    /// A bare port is on loopback, so that nothing is opened to the network by leaving something out.
    fn from_str(text: &str) -> Result<Self, BadValue> {
        let text = text.trim();
        let (host, port) = text.rsplit_once(':').unwrap_or(("localhost", text));
        let host = match host.to_ascii_lowercase().as_str() {
            "localhost" => Some(IpAddr::V4(Ipv4Addr::LOCALHOST)),
            "" | "*" => Some(Ipv4Addr::UNSPECIFIED.into()),
            host => host.trim_start_matches('[').trim_end_matches(']').parse().ok(),
        };
        host.zip(port.parse().ok()).map(|address| Self(address.into())).ok_or_else(|| {
            BadValue(format!(
                "{} is not a port, or an IP address and port such as 0.0.0.0:8080",
                quoted(text)
            ))
        })
    }
}

impl fmt::Display for Listen {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

genlock_raster::serde_as_text!(Listen, "a port, or an IP address and port", { "type": ["string", "integer"] });
