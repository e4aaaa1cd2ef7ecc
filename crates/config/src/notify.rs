//! The receivers of events.

use std::path::PathBuf;

use genlock_raster::Id;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::bare_url::FromUrl;
use crate::environment::Environment;
use crate::error::FieldError;
use crate::secret::Secret;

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
    /// The webhook's address.
    pub url: Address,
    /// The kinds of event that the webhook gets.
    pub events: Vec<EventKind>,
}

/// An address to which events are posted as JSON.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a webhook with a url")]
#[schemars(rename = "Webhook")]
pub(crate) struct WebhookEntry {
    /// The webhook's address. A login in the address is sent by Basic authentication.
    url: Secret,
    /// The kinds of event that the webhook gets; all by default.
    events: Option<Vec<EventKind>>,
}

impl FromUrl for WebhookEntry {
    const EXPECTED: &str = "a URL, or a webhook with a url";

    fn from_url(url: Secret) -> Self {
        Self { url, events: None }
    }
}

impl WebhookEntry {
    pub(crate) fn resolve(self, environment: &Environment) -> Result<Webhook, FieldError> {
        let url = Address::parse(self.url.expose(), &["https", "http"], environment);
        let events = self.events.unwrap_or_else(|| EventKind::ALL.to_vec());
        Ok(Webhook { url: url.map_err(|error| FieldError::new("url", error))?, events })
    }
}

/// An MQTT broker.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Mqtt {
    /// The broker's address and login.
    pub url: Address,
    /// The first level of every topic, which also tells this server from others.
    pub topic: Id,
    /// Whether Home Assistant is told of the sensors and controls.
    pub discovery: bool,
    /// Home Assistant's discovery prefix.
    pub discovery_prefix: Id,
}

/// An MQTT broker.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an MQTT broker with a url")]
#[schemars(rename = "Mqtt")]
pub(crate) struct MqttEntry {
    /// The broker's address, such as mqtt://broker.example:1883, or mqtts:// for TLS.
    url: Secret,
    /// The user name for the broker, if it is not in the URL.
    username: Option<String>,
    /// The password for the broker, if it is not in the URL.
    #[serde(default, deserialize_with = "Secret::not_null")]
    password: Option<Secret>,
    /// A file that holds the password for the broker.
    password_file: Option<PathBuf>,
    /// The first level of every topic; genlock by default. Each server on a broker needs its own.
    topic: Option<Id>,
    /// Whether Home Assistant is told of the sensors and controls; true by default.
    discovery: Option<bool>,
    /// Home Assistant's discovery prefix; homeassistant by default.
    discovery_prefix: Option<Id>,
}

impl FromUrl for MqttEntry {
    const EXPECTED: &str = "a URL, or an MQTT broker with a url";

    fn from_url(url: Secret) -> Self {
        Self { url, ..Self::default() }
    }
}

impl MqttEntry {
    pub(crate) fn resolve(self, environment: &Environment) -> Result<Mqtt, FieldError> {
        let url = Address::parse(self.url.expose(), &["mqtt", "mqtts"], environment);
        let username = self.username.map(|name| environment.expand("username", &name)).transpose()?;
        let password = environment.secret("password", self.password, self.password_file)?;
        let or_default = |given: Option<Id>, default: &str| {
            given.map_or_else(|| default.parse(), Ok).map_err(|error| FieldError::new("", error))
        };
        Ok(Mqtt {
            url: url.map_err(|error| FieldError::new("url", error))?.with_login(username, password)?,
            topic: or_default(self.topic, "genlock")?,
            discovery: self.discovery.unwrap_or(true),
            discovery_prefix: or_default(self.discovery_prefix, "homeassistant")?,
        })
    }
}
