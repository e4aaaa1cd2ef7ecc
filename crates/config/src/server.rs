//! Where the server listens and keeps its state.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::str::FromStr;

use genlock_raster::words::{BadValue, quoted};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{HostName, Network, Origin, Surroundings};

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

/// Where Genlock listens and keeps its state. A change takes effect at the next start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "the server's settings")]
pub struct Server {
    /// The address of the console, the API and the HTTP streams.
    pub http: Listen,
    /// The address of the RTSP server.
    pub rtsp: Listen,
    /// How WebRTC viewers reach the server.
    pub webrtc: crate::Webrtc,
    /// The folder for what operators set. A relative path starts from the config file's folder.
    pub state_dir: PathBuf,
    /// With this, the HTTP address speaks HTTPS.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls: Option<Tls>,
    /// The names by which browsers may reach a server that needs no login.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub hosts: Vec<HostName>,
    /// Other web sites whose pages may use the API and show the pictures.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub origins: Vec<Origin>,
    /// Reverse proxies whose X-Forwarded-For is believed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub proxies: Vec<Network>,
}

/// The files for HTTPS. They are read again when they change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "certificate and key")]
pub struct Tls {
    /// A PEM file with the server's certificate, and then any intermediate ones.
    #[serde(alias = "cert")]
    pub certificate: PathBuf,
    /// A PEM file with its private key.
    pub key: PathBuf,
}

impl Default for Server {
    fn default() -> Self {
        let loopback = |port| Listen((Ipv4Addr::LOCALHOST, port).into());
        Self {
            http: loopback(8080),
            rtsp: loopback(8554),
            webrtc: Default::default(),
            state_dir: "./state".into(),
            tls: None,
            hosts: Vec::new(),
            origins: Vec::new(),
            proxies: Vec::new(),
        }
    }
}

impl Server {
    pub(crate) fn resolve(self, surroundings: &Surroundings) -> Self {
        let beside = |path: &PathBuf| surroundings.folder.join(path).components().collect();
        let tls = self.tls.map(|tls| Tls { certificate: beside(&tls.certificate), key: beside(&tls.key) });
        Self { state_dir: beside(&self.state_dir), tls, ..self }
    }

    /// Whether a listener goes beyond loopback.
    pub fn is_exposed(&self) -> bool {
        [self.http, self.rtsp]
            .iter()
            .chain(&self.webrtc.listen)
            .any(|listen| !listen.0.ip().to_canonical().is_loopback())
    }
}
