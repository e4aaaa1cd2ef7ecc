//! The content of `state.json`.
//!
//! Each setting is stored with the value that the config had when it was set. It stands for as long as
//! the config still has that value, so a later edit of the YAML wins.

use std::collections::BTreeMap;

use genlock_raster::Aspect;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::presets::PresetState;

pub(super) const FILE: &str = "state.json";
pub(super) const VERSION: u32 = 1;

/// A struct's keys and values.
pub(super) type Fields = Map<String, Value>;

/// One setting that an operator has made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Override {
    pub(super) value: Value,
    /// What the config said when the setting was made.
    pub(super) config: Value,
}

/// One camera's or mosaic's overrides, by key.
pub(super) type Overrides = BTreeMap<String, Override>;

/// The shape of a main stream's pictures.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct MainShape {
    pub(super) aspect: Aspect,
    /// The stream's address with its secrets hidden. The shape holds for no other.
    pub(super) url: String,
}

/// Everything that is kept, by the id of its camera or mosaic.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct State {
    /// Picture controls.
    pub(super) cameras: BTreeMap<String, Overrides>,
    /// Arrangements.
    pub(super) mosaics: BTreeMap<String, Overrides>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) presets: BTreeMap<String, PresetState>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) shapes: BTreeMap<String, MainShape>,
    /// When each camera that is named here was first missed from the config, in Unix seconds.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) absent_cameras: BTreeMap<String, i64>,
    /// When each mosaic that is named here was first missed from the config, in Unix seconds.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) absent_mosaics: BTreeMap<String, i64>,
}

pub(super) fn fields_of(settings: &impl Serialize) -> Fields {
    match serde_json::to_value(settings) {
        Ok(Value::Object(fields)) => fields,
        _ => Fields::new(),
    }
}

/// Records `values` in `overrides`. One that equals its `configured` value needs no override.
pub(super) fn record(overrides: &mut Overrides, configured: &Fields, values: Fields) {
    for (key, value) in values {
        match configured.get(&key).filter(|config| **config != value) {
            Some(config) => overrides.insert(key, Override { value, config: config.clone() }),
            None => overrides.remove(&key),
        };
    }
}

/// The `configured` fields with `overrides` in their place.
pub(super) fn overridden(mut configured: Fields, overrides: &Overrides) -> Fields {
    configured.extend(overrides.iter().map(|(key, set)| (key.clone(), set.value.clone())));
    configured
}
