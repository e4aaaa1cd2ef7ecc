//! Where the server listens and keeps its state.

use std::net::Ipv4Addr;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::environment::Environment;
use crate::error::FieldError;
use crate::hardware::HardwareChoice;
use crate::limits::Limit;
use crate::listen::Listen;
use crate::site::{HostName, Network, Origin};
use crate::webrtc::Webrtc;

/// Where Genlock listens and keeps its state. A change to an address, `state_dir` or `hardware`, or the adding or
/// removing of `tls`, takes effect at the next start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "the server's settings")]
#[schemars(rename = "Server")]
#[non_exhaustive]
pub struct ServerConfig {
    /// The address of the console, the API and the HTTP streams.
    pub http: Listen,
    /// The address of the RTSP server.
    pub rtsp: Listen,
    /// How WebRTC viewers reach the server.
    pub webrtc: Webrtc,
    /// The folder in which operators' settings are saved. A relative path starts from the config file's folder.
    pub state_dir: PathBuf,
    /// The greatest number of cameras' own streams that are encoded at once: those of masked cameras, those
    /// that are neither H.264 nor H.265, and those that a viewer asks to have as H.264.
    pub camera_encodes: Limit,
    /// The device that decodes and encodes: none, auto, or a type such as vaapi or cuda, perhaps with a colon and
    /// the device's path or number.
    pub hardware: HardwareChoice,
    /// Whether recorders can find and add the mosaics as an ONVIF camera.
    pub onvif: bool,
    /// The certificate and key with which the HTTP address speaks HTTPS, and the RTSP address also RTSPS.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls: Option<Tls>,
    /// The names by which browsers may reach a server that needs no login.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub hosts: Vec<HostName>,
    /// Other web sites whose pages may use the API and show the pictures.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub origins: Vec<Origin>,
    /// The reverse proxies whose X-Forwarded-For header is trusted.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub proxies: Vec<Network>,
}

/// The files for HTTPS, which are read again when they change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "certificate and key")]
pub struct Tls {
    /// A PEM file with the server's certificate, and then any intermediate ones.
    #[serde(alias = "cert")]
    pub certificate: PathBuf,
    /// A PEM file with the certificate's private key.
    pub key: PathBuf,
}

impl Default for ServerConfig {
    fn default() -> Self {
        let loopback = |port| Listen((Ipv4Addr::LOCALHOST, port).into());
        Self {
            http: loopback(8080),
            rtsp: loopback(8554),
            webrtc: Default::default(),
            state_dir: "./state".into(),
            camera_encodes: Limit(4),
            hardware: HardwareChoice::None,
            onvif: false,
            tls: None,
            hosts: Vec::new(),
            origins: Vec::new(),
            proxies: Vec::new(),
        }
    }
}

impl ServerConfig {
    pub(crate) fn resolve(mut self, environment: &Environment) -> Result<Self, FieldError> {
        self.state_dir = environment.path("state_dir", &self.state_dir)?;
        if let Some(tls) = &mut self.tls {
            tls.certificate = environment.path("tls.certificate", &tls.certificate)?;
            tls.key = environment.path("tls.key", &tls.key)?;
        }
        Ok(self)
    }

    /// Whether a listener goes beyond loopback.
    pub fn is_exposed(&self) -> bool {
        [self.http, self.rtsp]
            .iter()
            .chain(&self.webrtc.listen)
            .any(|listen| !listen.0.ip().to_canonical().is_loopback())
    }
}
