//! The receivers of events.

use std::path::PathBuf;

use genlock_raster::Id;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::camera::with_login;
use crate::{Address, Fault, Secret, Surroundings};

genlock_raster::words! {
    /// A kind of event.
    pub enum EventKind: "a kind of event" {
        /// A camera's state or settings changed.
        Camera = "camera",
        /// An alarm was raised or cleared.
        Alarm = "alarm",
        /// What a mosaic shows changed.
        Mosaic = "mosaic",
        /// The pattern generator changed.
        Pattern = "pattern",
        /// The config was reloaded or refused, or the state could not be saved.
        Status = "status",
    }
}

/// An address to which events are posted.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Webhook {
    /// The address.
    pub url: Address,
    /// The kinds of event that it gets.
    pub events: Vec<EventKind>,
}

/// An address to which events are posted as JSON.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a webhook with a url")]
#[schemars(rename = "Webhook")]
pub(crate) struct WebhookEntry {
    /// The address. A login in it is sent by Basic authentication.
    url: Secret,
    /// The kinds of event that it gets; all by default.
    events: Option<Vec<EventKind>>,
}

impl WebhookEntry {
    pub(crate) fn resolve(self, surroundings: &Surroundings) -> Result<Webhook, Fault> {
        let url = Address::parse(self.url.expose(), &["https", "http"], surroundings);
        let events = self.events.unwrap_or_else(|| EventKind::ALL.to_vec());
        Ok(Webhook { url: url.map_err(|error| Fault::new("url", error))?, events })
    }
}

/// An MQTT broker.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Mqtt {
    /// Its address and login.
    pub url: Address,
    /// The first level of every topic, which also tells this server from others.
    pub topic: Id,
    /// Whether Home Assistant is told of the sensors and controls.
    pub discovery: bool,
    /// Home Assistant's discovery prefix.
    pub discovery_prefix: Id,
}

/// An MQTT broker.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an MQTT broker with a url")]
#[schemars(rename = "Mqtt")]
pub(crate) struct MqttEntry {
    /// Its address, such as mqtt://broker.example:1883; mqtts for TLS.
    url: Secret,
    /// The user name, if it is not in the URL.
    username: Option<String>,
    /// The password, if it is not in the URL.
    #[serde(default, deserialize_with = "Secret::written")]
    password: Option<Secret>,
    /// A file that holds the password.
    password_file: Option<PathBuf>,
    /// The first level of every topic; genlock by default. Each server on a broker needs its own.
    topic: Option<Id>,
    /// Whether Home Assistant is told of the sensors and controls; it is by default.
    discovery: Option<bool>,
    /// Home Assistant's discovery prefix; homeassistant by default.
    discovery_prefix: Option<Id>,
}

impl MqttEntry {
    pub(crate) fn resolve(self, surroundings: &Surroundings) -> Result<Mqtt, Fault> {
        let url = Address::parse(self.url.expose(), &["mqtt", "mqtts"], surroundings);
        let username = self.username.map(|name| surroundings.expand("username", &name)).transpose()?;
        let password = surroundings.secret("password", self.password, self.password_file)?;
        let or_usual = |given: Option<Id>, usual: &str| {
            given.map_or_else(|| usual.parse(), Ok).map_err(|error| Fault::new("", error))
        };
        Ok(Mqtt {
            url: with_login(url.map_err(|error| Fault::new("url", error))?, username, password)?,
            topic: or_usual(self.topic, "genlock")?,
            discovery: self.discovery.unwrap_or(true),
            discovery_prefix: or_usual(self.discovery_prefix, "homeassistant")?,
        })
    }
}
