//! Structs that the first release let other crates build field by field, so that they can never gain one. Each
//! is its successor without the later settings.

use std::path::{Path, PathBuf};

use genlock_mosaic::{Arrangement, OverlaySettings};
use genlock_patterns::Generator;
use genlock_raster::{Aspect, Format, Id, Raster};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Auth, Camera, ConfigError, Configuration, Conversion, Encoding, Environment, HostName, Limits, Listen,
    MosaicConfig, Mqtt, Network, Origin, Push, Scan, ServerConfig, Tls, Webhook, Webrtc,
};

/// A [`Configuration`] with the first release's fields.
#[deprecated(note = "use `Configuration`")]
#[allow(missing_docs, reason = "its successor describes each field")]
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Config {
    pub server: Server,
    pub auth: Auth,
    pub limits: Limits,
    pub cameras: Vec<Camera>,
    pub mosaics: Vec<Mosaic>,
    pub pattern: Generator,
    pub webhooks: Vec<Webhook>,
    pub mqtt: Option<Mqtt>,
}

impl Config {
    /// See [`Configuration::load`].
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        Configuration::load(path).map(Self::from)
    }

    /// See [`Configuration::parse`].
    pub fn parse(text: &str, environment: &Environment) -> Result<Self, ConfigError> {
        Configuration::parse(text, environment).map(Self::from)
    }

    /// See [`Configuration::of_addresses`].
    pub fn of_addresses(addresses: &[String]) -> Result<Self, ConfigError> {
        Configuration::of_addresses(addresses).map(Self::from)
    }

    /// The cameras' ids, in order.
    pub fn camera_ids(&self) -> Vec<Id> {
        self.cameras.iter().map(|camera| camera.id.clone()).collect()
    }

    /// See [`Configuration::schema`].
    pub fn schema() -> schemars::Schema {
        Configuration::schema()
    }
}

impl From<Configuration> for Config {
    fn from(new: Configuration) -> Self {
        let Configuration { server, auth, limits, cameras, mosaics, pattern, webhooks, mqtt, .. } = new;
        let mosaics = mosaics.into_iter().map(Mosaic::from).collect();
        Self { server: server.into(), auth, limits, cameras, mosaics, pattern, webhooks, mqtt }
    }
}

/// A [`MosaicConfig`] with the first release's fields.
#[deprecated(note = "use `MosaicConfig`")]
#[allow(missing_docs, reason = "its successor describes each field")]
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Mosaic {
    pub id: Id,
    pub raster: Raster,
    pub scan: Scan,
    pub aspect: Aspect,
    pub conversion: Conversion,
    #[serde(flatten)]
    pub arrangement: Arrangement,
    #[serde(flatten)]
    pub dressing: OverlaySettings,
    pub encoder: Encoding,
    pub push: Vec<Push>,
    #[serde(skip)]
    pub shows_all: bool,
}

impl Mosaic {
    /// The format of the mosaic's frames.
    pub fn format(&self) -> Format {
        self.encoder.format_of(self.raster, self.aspect)
    }
}

impl From<MosaicConfig> for Mosaic {
    fn from(new: MosaicConfig) -> Self {
        let MosaicConfig {
            id,
            raster,
            scan,
            aspect,
            conversion,
            arrangement,
            dressing,
            encoder,
            push,
            shows_all,
            ..
        } = new;
        Self { id, raster, scan, aspect, conversion, arrangement, dressing, encoder, push, shows_all }
    }
}

/// A [`ServerConfig`] with the first release's fields.
#[deprecated(note = "use `ServerConfig`")]
#[allow(missing_docs, reason = "its successor describes each field")]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(from = "ServerConfig")]
pub struct Server {
    pub http: Listen,
    pub rtsp: Listen,
    pub webrtc: Webrtc,
    pub state_dir: PathBuf,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls: Option<Tls>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub hosts: Vec<HostName>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub origins: Vec<Origin>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub proxies: Vec<Network>,
}

impl Server {
    /// Whether a listener goes beyond loopback.
    pub fn is_exposed(&self) -> bool {
        ServerConfig { http: self.http, rtsp: self.rtsp, webrtc: self.webrtc.clone(), ..Default::default() }
            .is_exposed()
    }
}

impl Default for Server {
    fn default() -> Self {
        ServerConfig::default().into()
    }
}

impl From<ServerConfig> for Server {
    fn from(new: ServerConfig) -> Self {
        let ServerConfig { http, rtsp, webrtc, state_dir, tls, hosts, origins, proxies, .. } = new;
        Self { http, rtsp, webrtc, state_dir, tls, hosts, origins, proxies }
    }
}
