//! A camera that was added by a request. Whoever sent it may not be trusted with this machine, so its entry
//! names only network addresses, and no file or environment variable.

mod export;
mod hiding;

use std::borrow::Cow;
use std::fmt;

use genlock_mosaic::{MAX_TILES, Source};
use genlock_raster::Id;
use genlock_raster::words::BadValue;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde_json::{Map, Value};

pub use self::export::export_cameras;
use super::entry::CameraEntry;
use super::resolved::{Camera, CameraOrigin};
use crate::address::Address;
use crate::config::Configuration;
use crate::environment::{Environment, escape_variables, has_variable};
use crate::error::FieldError;
use crate::secret::HIDDEN;
use crate::yaml;

/// The keys whose values are addresses.
const ADDRESS_KEYS: [&str; 3] = ["url", "sub_url", "onvif"];

type Entry = Map<String, Value>;

/// A camera that was added by a request: its entry, and the settings that the entry gives.
#[derive(Clone)]
pub struct AddedCamera {
    /// The entry, with its id, and with its login in `username` and `password` and in no address.
    entry: Entry,
    camera: Camera,
}

impl AddedCamera {
    /// Reads the entry in a request. Its call-up may name only `mosaics`. If it has no id, it gets one that is
    /// not among `taken`, from its name.
    pub fn parse(json: &Value, taken: &[Id], mosaics: &[Id]) -> Result<Self, FieldError> {
        let mut entry = entry_of(json)?;
        if !entry.contains_key("id") {
            entry.insert("id".into(), free_id(text_of(&entry, "name"), taken).into());
        }
        Self::of_entry(entry, Some(mosaics))
    }

    /// Reads what [`Self::expose`] gave. The mosaics that it names may since have left the config.
    pub fn parse_saved(json: &Value) -> Result<Self, FieldError> {
        Self::of_entry(entry_of(json)?, None)
    }

    /// Reads the entry in a request to replace this camera. What [`Self::without_secrets`] left out is kept,
    /// but only for the servers to which it was already being sent.
    pub fn replaced_by(&self, json: &Value, mosaics: &[Id]) -> Result<Self, FieldError> {
        let mut entry = entry_of(json)?;
        let id = &self.camera.id;
        entry.entry("id").or_insert(id.as_str().into());
        for key in ADDRESS_KEYS {
            let saved = text_of(&self.entry, key);
            if !saved.is_empty() && text_of(&entry, key) == hiding::hide(saved, || HIDDEN.into()) {
                entry.insert(key.into(), saved.into());
            }
        }
        let gives_password = entry.contains_key("password");
        let mut new = Self::of_entry(entry, Some(mosaics))?;
        if new.camera.id != *id {
            let message = format!("the id is \"{id}\", and cannot be changed; add the camera again instead");
            return Err(FieldError::new("id", message));
        }
        let lacks_password = new.entry.contains_key("username") && !new.entry.contains_key("password");
        let Some(saved) = self.entry.get("password").filter(|_| lacks_password && !gives_password) else {
            return Ok(new);
        };
        if !self.trusts_servers_of(&new.camera) {
            let message = "the camera's host, port or encryption has changed, so give its password again";
            return Err(FieldError::new("password", message));
        }
        new.entry.insert("password".into(), saved.clone());
        Self::of_entry(new.entry, Some(mosaics))
    }

    /// The camera's settings.
    pub fn camera(&self) -> &Camera {
        &self.camera
    }

    /// The whole entry, with its secrets, for the file in which it is saved.
    pub fn expose(&self) -> Value {
        self.entry.clone().into()
    }

    /// The entry with `has_password` in place of its password, and with any secret in an address hidden.
    pub fn without_secrets(&self) -> Value {
        let mut entry = self.with_addresses_hidden(|| HIDDEN.into());
        let has_password = entry.remove("password").is_some();
        entry.insert("has_password".into(), has_password.into());
        entry.into()
    }

    fn with_addresses_hidden(&self, mut replacement: impl FnMut() -> String) -> Entry {
        let mut entry = self.entry.clone();
        for key in ADDRESS_KEYS {
            if let Some(Value::String(address)) = entry.get_mut(key) {
                *address = hiding::hide(address, &mut replacement);
            }
        }
        entry
    }

    /// Whether this camera's login already goes to every server to which `other` would send it.
    fn trusts_servers_of(&self, other: &Camera) -> bool {
        let server = |address: &Address| {
            let url = address.expose();
            let options = url.query_pairs().filter(|(key, _)| key.eq_ignore_ascii_case("rtsp_port"));
            let rtsp_ports: Vec<String> = options.map(|(_, port)| port.into_owned()).collect();
            (url[..url::Position::AfterPort].to_lowercase(), rtsp_ports)
        };
        let known: Vec<_> = self.camera.addresses().map(server).collect();
        (other.verify_tls || !self.camera.verify_tls)
            && other.addresses().all(|address| known.contains(&server(address)))
    }

    fn of_entry(mut entry: Entry, mosaics: Option<&[Id]>) -> Result<Self, FieldError> {
        let written = resolve(&entry, mosaics)?;
        let login = written.url.login.as_ref();
        if written.addresses().any(|address| address.login.as_ref() != login) {
            let message = "an added camera has one login for all its addresses; give username and password";
            return Err(FieldError::new("username", message));
        }
        let escaped = |text: &str| Value::from(escape_variables(text));
        for (key, address) in ADDRESS_KEYS.into_iter().zip(addresses_by_key(&written)) {
            let Some(address) = address.filter(|_| entry.contains_key(key)) else { continue };
            check_address(address).map_err(|error| FieldError::new(key, error))?;
            // An address that was written as rtspx:// has been read as rtsps://.
            if text_of(&entry, key).trim().to_lowercase().starts_with("rtspx:") {
                entry.insert("verify_tls".into(), false.into());
            }
            entry.insert(key.into(), escaped(address.expose().as_str()));
        }
        entry.insert("id".into(), written.id.as_str().into());
        entry.remove("password");
        if let Some(login) = login {
            entry.insert("username".into(), escaped(&login.username));
            if !login.password.expose().is_empty() {
                entry.insert("password".into(), escaped(login.password.expose()));
            }
        }
        // The settings are those of the entry as it is saved, so that they are the same after a restart.
        let camera = resolve(&entry, mosaics)?;
        if !camera.addresses().map(Address::expose).eq(written.addresses().map(Address::expose)) {
            return Err(FieldError::new("url", "write each @ that is not part of the login as %40"));
        }
        Ok(Self { camera, entry })
    }
}

impl fmt::Debug for AddedCamera {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.camera.fmt(formatter)
    }
}

impl JsonSchema for AddedCamera {
    fn schema_name() -> Cow<'static, str> {
        "CameraEntry".into()
    }

    fn json_schema(schemas: &mut SchemaGenerator) -> Schema {
        let mut schema = CameraEntry::json_schema(schemas);
        let description = "A camera's entry, as in the config file, but with network addresses only.";
        schema.insert("description".into(), description.into());
        if let Some(Value::Object(properties)) = schema.get_mut("properties") {
            properties.remove("password_file");
            let description = "Whether a password is saved for the camera. It is ignored in a request.";
            let has_password = serde_json::json!({ "type": "boolean", "description": description });
            properties.insert("has_password".into(), has_password);
        }
        schema
    }
}

impl Configuration {
    /// This config with the `added` cameras after its own, and on each mosaic that shows every camera. A
    /// camera whose id the config already has is left out.
    pub fn with_added_cameras<'a>(mut self, added: impl IntoIterator<Item = &'a AddedCamera>) -> Self {
        for AddedCamera { camera, .. } in added {
            if self.cameras.iter().any(|known| known.id == camera.id) {
                continue;
            }
            for mosaic in self.mosaics.iter_mut().filter(|mosaic| mosaic.shows_all) {
                let tiles = &mut mosaic.arrangement.tiles;
                tiles.extend((tiles.len() < MAX_TILES).then(|| Source::Camera(camera.id.clone()).into()));
            }
            self.cameras.push(camera.clone());
        }
        self
    }
}

/// The keys and values of a request, once it is known to refer to nothing on this machine.
fn entry_of(json: &Value) -> Result<Entry, FieldError> {
    let mut entry = json.as_object().ok_or_else(|| FieldError::new("", "expected a JSON object"))?.clone();
    entry.retain(|key, value| !value.is_null() && key != "has_password");
    // A form sends its empty fields.
    if entry.get("username").is_some_and(|name| name == "") {
        entry.retain(|key, value| !(["username", "password"].contains(&key.as_str()) && value == ""));
    }
    if let Some(id) = entry.get_mut("id").filter(|id| id.is_u64()) {
        *id = id.to_string().into();
    }
    if entry.contains_key("password_file") {
        return Err(FieldError::new("password_file", "a request cannot name a file; give password"));
    }
    // A caption is shown as it is written.
    for (key, value) in entry.iter().filter(|(key, _)| *key != "name") {
        if has_variable(&value.to_string()) {
            let field = if key.parse::<Id>().is_ok() { key.as_str() } else { "" };
            let message = "a request cannot use an environment variable; write $${ for a plain ${";
            return Err(FieldError::new(field, message));
        }
    }
    for key in ADDRESS_KEYS {
        let Some(Value::String(address)) = entry.get(key) else { continue };
        let scheme = address.trim().split_once("://").map(|(scheme, _)| scheme.to_lowercase());
        if !scheme.is_some_and(|scheme| Camera::NETWORK_SCHEMES.contains(&scheme.as_str())) {
            let schemes = Camera::NETWORK_SCHEMES.join(", ");
            let message = format!("a request can name only a network URL, of one of the kinds {schemes}");
            return Err(FieldError::new(key, message));
        }
    }
    Ok(entry)
}

fn resolve(entry: &Entry, mosaics: Option<&[Id]>) -> Result<Camera, FieldError> {
    let nothing = Environment { folder: "/nonexistent".into(), variable: |_| None };
    let entry: CameraEntry = yaml::read_json(&entry.clone().into(), &nothing)?;
    let id = entry.id.clone().ok_or_else(|| FieldError::new("", "id is missing"))?;
    let named = entry.call_up.as_ref().and_then(|call_up| call_up.mosaics.clone()).unwrap_or_default();
    let mut camera = entry.resolve(id, mosaics.unwrap_or(&named), &nothing)?;
    camera.origin = CameraOrigin::Added;
    Ok(camera)
}

fn addresses_by_key(camera: &Camera) -> [Option<&Address>; ADDRESS_KEYS.len()] {
    [Some(&camera.url), camera.sub_url.as_ref(), camera.onvif.as_ref()]
}

fn check_address(address: &Address) -> Result<(), BadValue> {
    let url = address.expose();
    if hiding::is_hidden(url.as_str()) {
        return Err(BadValue(format!("this address has changed, so write its secret in place of {HIDDEN}")));
    }
    // In SRT's other modes this server would open a port. FFmpeg reads options from a fragment too.
    let mut options = url[url::Position::AfterPath..].split(['?', '&', '#']);
    if url.scheme() == "srt" && options.any(|option| option.starts_with("mode=") && option != "mode=caller") {
        return Err(BadValue("a request cannot open a port on this server; use SRT's mode=caller".into()));
    }
    Ok(())
}

fn text_of<'a>(entry: &'a Entry, key: &str) -> &'a str {
    entry.get(key).and_then(Value::as_str).unwrap_or_default()
}

/// An id such as `front-gate` for the name "Front gate", with a number after it if that is taken.
fn free_id(name: &str, taken: &[Id]) -> String {
    const MAX_STEM_CHARS: usize = 48;
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let stem: String =
        words.collect::<Vec<_>>().join("-").to_lowercase().chars().take(MAX_STEM_CHARS).collect();
    let candidates = (1..).map(|number: usize| match (stem.as_str(), number) {
        ("", _) => format!("camera{number}"),
        (stem, 1) => stem.to_owned(),
        (stem, _) => format!("{stem}-{number}"),
    });
    let mut free = candidates.filter(|id| {
        !Source::BUILT_IN.contains(&id.as_str()) && taken.iter().all(|taken| taken.as_str() != id)
    });
    free.next().unwrap_or_default()
}

#[cfg(test)]
mod tests;
