//! The config file: its model, its reading and its validation. A [`Config`] is whole and checked: its
//! defaults are filled in, its secrets are fetched, and every tile names a source that exists.
//!
//! No error and no `Debug` or serialised form of anything here holds a password or a token.

mod address;
mod auth;
mod camera;
mod deprecated;
mod encoder;
mod error;
mod limits;
mod locate;
mod mosaic;
mod notify;
mod outputs;
mod read;
mod secret;
mod server;
mod site;
mod store;
mod text;

use std::path::Path;

use genlock_patterns::Generator;
use genlock_raster::Id;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use address::{Address, Composite, Login};
pub use auth::{Account, Auth, Lock, Role, check_password_hash};
pub use camera::{AlarmCallUp, Camera, PollSeconds, Reader, RtspTransport, Silence, SourceScan};
pub use deprecated::*;
pub use encoder::{BitRate, Encoding};
pub use error::{ConfigError, Fault, explain};
pub use limits::Limits;
pub use mosaic::{Conversion, Mosaic, Scan};
pub use notify::{EventKind, Mqtt, Webhook};
pub use outputs::*;
pub use secret::{Secret, Surroundings};
pub use server::{Listen, Server, Tls};
pub use site::{HostName, Network, Origin};
pub use store::{SetAside, StoreError, VersionedFile};

/// The most cameras.
pub const MOST_CAMERAS: usize = 256;
/// The most mosaics.
pub const MOST_MOSAICS: usize = 64;

/// All that Genlock is told to do.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Config {
    /// Where it listens and keeps its state.
    pub server: Server,
    /// Who may watch, and who may operate.
    pub auth: Auth,
    /// How much it takes on.
    pub limits: Limits,
    /// Its cameras.
    pub cameras: Vec<Camera>,
    /// Its mosaics; there is at least one.
    pub mosaics: Vec<Mosaic>,
    /// How the pattern generator starts.
    pub pattern: Generator,
    /// Where events are posted.
    pub webhooks: Vec<Webhook>,
    /// The broker to which events are published.
    pub mqtt: Option<Mqtt>,
}

/// Genlock's config file.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "settings such as cameras and mosaics")]
struct File {
    /// Where Genlock listens and keeps its state.
    server: Option<Server>,
    /// Users and tokens, or when a login is needed: auto (beyond loopback), required or none.
    auth: Option<auth::Entry>,
    /// How much Genlock takes on.
    limits: Option<Limits>,
    /// The cameras.
    cameras: Option<Vec<camera::Entry>>,
    /// The mosaics. With none, there is one, `main`, of all the cameras.
    mosaics: Option<Vec<mosaic::Entry>>,
    /// How the pattern generator starts.
    pattern: Option<Generator>,
    /// Where events are posted.
    webhooks: Option<Vec<notify::WebhookEntry>>,
    /// The broker to which events are published.
    mqtt: Option<notify::MqttEntry>,
}

impl Config {
    /// Reads and checks the file at `path`.
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        let text = text::read(path).map_err(|error| error.in_file(path))?;
        Self::parse(&text, &Surroundings::of_file(path)).map_err(|error| error.in_file(path))
    }

    /// Reads and checks YAML.
    pub fn parse(text: &str, surroundings: &Surroundings) -> Result<Self, ConfigError> {
        let file: Option<File> = read::yaml(text)?;
        file.unwrap_or_default().resolve(surroundings).map_err(|fault| fault.at(text))
    }

    /// A config for cameras that are named on the command line.
    pub fn of_addresses(addresses: &[String]) -> Result<Self, ConfigError> {
        let entries =
            addresses.iter().enumerate().map(|(at, address)| camera::Entry::numbered(at + 1, address));
        let file = File { cameras: Some(entries.collect::<Result<_, _>>()?), ..File::default() };
        Ok(file.resolve(&Surroundings::of_file(Path::new("")))?)
    }

    /// The cameras' ids, in order.
    pub fn camera_ids(&self) -> Vec<Id> {
        self.cameras.iter().map(|camera| camera.id.clone()).collect()
    }

    /// The JSON Schema of the file, for editors.
    pub fn schema() -> schemars::Schema {
        let mut schema =
            schemars::generate::SchemaSettings::draft07().into_generator().into_root_schema_for::<File>();
        schema.insert("title".into(), "Genlock".into());
        schema
    }
}

impl File {
    fn resolve(self, surroundings: &Surroundings) -> Result<Config, Fault> {
        let cameras =
            resolve_list("cameras", self.cameras, MOST_CAMERAS, |entry| entry.resolve(surroundings))?;
        let camera_ids = unique_ids("cameras", cameras.iter().map(|camera| &camera.id))?;

        let mut mosaics = resolve_list("mosaics", self.mosaics, MOST_MOSAICS, |entry| {
            entry.resolve(&camera_ids, surroundings)
        })?;
        if mosaics.is_empty() {
            mosaics.push(mosaic::Entry::main().and_then(|entry| entry.resolve(&camera_ids, surroundings))?);
        }
        let mosaic_ids = unique_ids("mosaics", mosaics.iter().map(|mosaic| &mosaic.id))?;
        for (at, camera) in cameras.iter().enumerate() {
            camera.check_call_up(&mosaic_ids).map_err(|fault| fault.within(&format!("cameras[{at}]")))?;
        }

        let auth = self.auth.unwrap_or(auth::Entry::Word(Lock::Auto)).resolve(&mosaic_ids, surroundings);
        let mqtt = self.mqtt.map(|entry| entry.resolve(surroundings).map_err(|fault| fault.within("mqtt")));
        Ok(Config {
            server: self.server.unwrap_or_default().resolve(surroundings),
            auth: auth.map_err(|fault| fault.within("auth"))?,
            limits: self.limits.unwrap_or_default(),
            cameras,
            mosaics,
            pattern: self.pattern.unwrap_or_default(),
            webhooks: resolve_list("webhooks", self.webhooks, 16, |entry| entry.resolve(surroundings))?,
            mqtt: mqtt.transpose()?,
        })
    }
}

fn resolve_list<E, T>(
    key: &str,
    entries: Option<Vec<E>>,
    most: usize,
    resolve: impl Fn(E) -> Result<T, Fault>,
) -> Result<Vec<T>, Fault> {
    let entries = entries.unwrap_or_default();
    if entries.len() > most {
        return Err(Fault::new(key, format!("there are {}, and the limit is {most}", entries.len())));
    }
    let located = |(at, entry)| resolve(entry).map_err(|fault| fault.within(&format!("{key}[{at}]")));
    entries.into_iter().enumerate().map(located).collect()
}

fn unique_ids<'a>(key: &str, ids: impl Iterator<Item = &'a Id>) -> Result<Vec<Id>, Fault> {
    let ids: Vec<Id> = ids.cloned().collect();
    for (at, id) in ids.iter().enumerate() {
        if let Some(first) = ids[..at].iter().position(|earlier| earlier == id) {
            let message = format!("\"{id}\" is already the id of {key}[{first}]; each needs its own");
            return Err(Fault::new(format!("{key}[{at}].id"), message));
        }
    }
    Ok(ids)
}

#[cfg(test)]
mod tests;
