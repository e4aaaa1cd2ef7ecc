//! The whole config, and the checks that span its parts.

use std::path::Path;

use genlock_patterns::Generator;
use genlock_raster::Id;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::auth::{Auth, AuthEntry, LoginPolicy};
use crate::bare_url::UrlOr;
use crate::camera::{Camera, CameraEntry};
use crate::environment::Environment;
use crate::error::{ConfigError, FieldError};
use crate::limits::Limits;
use crate::list::{ListOrMap, resolve_list};
use crate::mosaic::{MosaicConfig, MosaicEntry};
use crate::notify::{Mqtt, MqttEntry, Webhook, WebhookEntry};
use crate::server::ServerConfig;
use crate::{schema, text, yaml};

/// The greatest number of cameras in a config.
pub const MAX_CAMERAS: usize = 256;
/// The greatest number of mosaics in a config.
pub const MAX_MOSAICS: usize = 64;
const MAX_WEBHOOKS: usize = 16;

/// A checked config, with its defaults filled in.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Configuration {
    /// Where Genlock listens and keeps its state.
    pub server: ServerConfig,
    /// Who may watch, and who may operate.
    pub auth: Auth,
    /// The limits on viewers and connections.
    pub limits: Limits,
    /// The cameras.
    pub cameras: Vec<Camera>,
    /// The mosaics, of which there is at least one.
    pub mosaics: Vec<MosaicConfig>,
    /// The pattern generator's settings at start-up.
    pub pattern: Generator,
    /// The addresses to which events are posted.
    pub webhooks: Vec<Webhook>,
    /// The broker to which events are published.
    pub mqtt: Option<Mqtt>,
}

/// Genlock's config file.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "settings such as cameras and mosaics")]
struct ConfigFile {
    /// Where Genlock listens and keeps its state.
    server: Option<ServerConfig>,
    /// The users and tokens, or when a login is needed: auto (beyond loopback), required or none.
    auth: Option<AuthEntry>,
    /// The limits on viewers and connections.
    limits: Option<Limits>,
    /// The cameras, as a list or as a map by id.
    cameras: Option<ListOrMap<UrlOr<CameraEntry>>>,
    /// The mosaics, as a list or as a map by id. By default there is one, `main`, which shows every camera.
    mosaics: Option<ListOrMap<MosaicEntry>>,
    /// The pattern generator's settings at start-up.
    pattern: Option<Generator>,
    /// The addresses to which events are posted.
    webhooks: Option<Vec<UrlOr<WebhookEntry>>>,
    /// The MQTT broker to which events are published.
    mqtt: Option<UrlOr<MqttEntry>>,
}

impl Configuration {
    /// Reads and checks the file at `path`.
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        let text = text::read(path).map_err(|error| error.in_file(path))?;
        Self::parse(&text, &Environment::of_file(path)).map_err(|error| error.in_file(path))
    }

    /// Reads and checks YAML.
    pub fn parse(text: &str, environment: &Environment) -> Result<Self, ConfigError> {
        let file: Option<ConfigFile> = yaml::read(text, environment)?;
        file.unwrap_or_default().resolve(environment).map_err(|error| yaml::locate(error, text, environment))
    }

    /// A config for cameras that are named on the command line.
    pub fn of_addresses(addresses: &[String]) -> Result<Self, ConfigError> {
        let named =
            |(url, number): (&String, u32)| UrlOr(CameraEntry::named(url, format!("Camera {number}")));
        let cameras = addresses.iter().zip(1..).map(named).collect();
        let file = ConfigFile { cameras: Some(cameras), ..ConfigFile::default() };
        Ok(file.resolve(&Environment::of_file(Path::new("")))?)
    }

    /// The cameras' ids, in order.
    pub fn camera_ids(&self) -> Vec<Id> {
        self.cameras.iter().map(|camera| camera.id.clone()).collect()
    }

    /// The JSON Schema of the file, for editors.
    pub fn schema() -> schemars::Schema {
        schema::of::<ConfigFile>()
    }
}

impl ConfigFile {
    fn resolve(self, environment: &Environment) -> Result<Configuration, FieldError> {
        let cameras = self.cameras.unwrap_or_default().identify("cameras", MAX_CAMERAS)?;
        let camera_ids: Vec<Id> = cameras.iter().map(|camera| camera.id.clone()).collect();
        let mosaics = self.mosaics.filter(|mosaics| !mosaics.is_empty());
        let mosaics = mosaics.unwrap_or_else(|| ListOrMap::from_iter([MosaicEntry::default()]));
        let mosaics = mosaics.identify("mosaics", MAX_MOSAICS)?;
        let mosaic_ids: Vec<Id> = mosaics.iter().map(|mosaic| mosaic.id.clone()).collect();

        let cameras: Vec<Camera> = cameras
            .into_iter()
            .map(|camera| {
                camera.resolve(|id, UrlOr(entry)| {
                    let camera = entry.resolve(id, &mosaic_ids, environment)?;
                    if !camera.activity.mqtt.is_empty() && self.mqtt.is_none() {
                        let advice = "these topics need a broker; add mqtt: mqtt://HOST at the top level";
                        return Err(FieldError::new("activity.mqtt", advice));
                    }
                    Ok(camera)
                })
            })
            .collect::<Result<_, _>>()?;
        let mosaics = mosaics
            .into_iter()
            .map(|mosaic| {
                mosaic.resolve(|id, entry| {
                    let mosaic = entry.resolve(id, &camera_ids, environment)?;
                    mosaic.check_sound(&cameras)?;
                    Ok(mosaic)
                })
            })
            .collect::<Result<_, _>>()?;
        let server = self.server.unwrap_or_default().resolve(environment);
        let auth =
            self.auth.unwrap_or(AuthEntry::Policy(LoginPolicy::Auto)).resolve(&mosaic_ids, environment);
        let mqtt = self.mqtt.map(|UrlOr(entry)| entry.resolve(environment)).transpose();
        Ok(Configuration {
            server: server.map_err(|error| error.within("server"))?,
            auth: auth.map_err(|error| error.within("auth"))?,
            limits: self.limits.unwrap_or_default(),
            cameras,
            mosaics,
            pattern: self.pattern.unwrap_or_default(),
            webhooks: resolve_list("webhooks", self.webhooks, MAX_WEBHOOKS, |UrlOr(entry)| {
                entry.resolve(environment)
            })?,
            mqtt: mqtt.map_err(|error| error.within("mqtt"))?,
        })
    }
}
