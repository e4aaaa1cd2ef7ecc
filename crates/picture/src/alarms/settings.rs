//! Each alarm's thresholds. Levels are shares of the way from black to white, and areas are shares of
//! the picture.

use std::fmt;

use genlock_raster::Region;
use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::bounded;

/// The settings of a camera's alarms.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "settings for the alarms frozen, black and motion")]
pub struct AlarmSettings {
    /// The alarm for a picture that is stuck, which is on by default.
    #[schemars(schema_with = "switch_or::<FrozenSettings>")]
    pub frozen: FrozenSettings,
    /// The alarm for a picture that is black, which is on by default.
    #[schemars(schema_with = "switch_or::<BlackSettings>")]
    pub black: BlackSettings,
    /// The alarm for movement in the picture, which is off by default.
    #[schemars(schema_with = "switch_or::<MotionSettings>")]
    pub motion: MotionSettings,
}

fn switch_or<T: JsonSchema>(schemas: &mut schemars::SchemaGenerator) -> schemars::Schema {
    schemars::json_schema!({ "anyOf": [{ "type": "boolean" }, schemas.subschema_for::<T>()] })
}

/// When a picture counts as stuck.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(remote = "Self", default, deny_unknown_fields)]
#[schemars(rename = "FrozenSettings")]
pub struct FrozenSettings {
    /// Whether the frozen alarm is on.
    pub enabled: bool,
    /// The seconds without movement or new noise before the frozen alarm fires. The alarm also waits for a
    /// keyframe that brings no new noise.
    #[serde(deserialize_with = "bounded::seconds")]
    #[schemars(range(min = 0, max = 3600))]
    pub after: f64,
    /// The change of level in one spot that counts as movement.
    #[serde(deserialize_with = "bounded::share")]
    #[schemars(range(min = 0, max = 1))]
    pub threshold: f64,
    /// The least mean change, all over the picture, that counts as a live sensor's noise.
    #[serde(deserialize_with = "bounded::share")]
    #[schemars(range(min = 0, max = 1))]
    pub noise: f64,
    /// The area along the top and bottom that the camera's own text may change.
    #[serde(deserialize_with = "bounded::share")]
    #[schemars(range(min = 0, max = 1))]
    pub overlay: f64,
    /// The zones that the frozen alarm does not look at.
    pub ignore: Vec<Region>,
}

impl Default for FrozenSettings {
    fn default() -> Self {
        Self { enabled: true, after: 10.0, threshold: 0.025, noise: 0.001, overlay: 0.05, ignore: Vec::new() }
    }
}

/// When a picture counts as black.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(remote = "Self", default, deny_unknown_fields)]
#[schemars(rename = "BlackSettings")]
pub struct BlackSettings {
    /// Whether the black alarm is on.
    pub enabled: bool,
    /// The seconds of black before the black alarm fires.
    #[serde(deserialize_with = "bounded::seconds")]
    #[schemars(range(min = 0, max = 3600))]
    pub after: f64,
    /// The highest level that counts as black, as a share of white.
    #[serde(deserialize_with = "bounded::share")]
    #[schemars(range(min = 0, max = 1))]
    pub threshold: f64,
    /// The least share of the picture that must be black.
    #[serde(deserialize_with = "bounded::share")]
    #[schemars(range(min = 0, max = 1))]
    pub area: f64,
    /// The area along the top and bottom that the camera's own text may light.
    #[serde(deserialize_with = "bounded::share")]
    #[schemars(range(min = 0, max = 1))]
    pub overlay: f64,
}

impl Default for BlackSettings {
    fn default() -> Self {
        Self { enabled: true, after: 2.0, threshold: 0.025, area: 0.995, overlay: 0.15 }
    }
}

/// What counts as motion.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(remote = "Self", default, deny_unknown_fields)]
#[schemars(rename = "MotionSettings")]
pub struct MotionSettings {
    /// Whether the motion alarm is on. Giving any other setting of the alarm turns it on, unless this is false.
    #[serde(default = "enabled_by_default")]
    pub enabled: bool,
    /// The seconds of motion before the motion alarm fires.
    #[serde(deserialize_with = "bounded::seconds")]
    #[schemars(range(min = 0, max = 3600))]
    pub after: f64,
    /// The seconds without motion before the motion alarm clears.
    #[serde(deserialize_with = "bounded::seconds")]
    #[schemars(range(min = 0, max = 3600))]
    pub hold: f64,
    /// The change of level in one spot that counts as motion.
    #[serde(deserialize_with = "bounded::share")]
    #[schemars(range(min = 0, max = 1))]
    pub threshold: f64,
    /// The least share of the picture that must change.
    #[serde(deserialize_with = "bounded::share")]
    #[schemars(range(min = 0, max = 1))]
    pub area: f64,
    /// The area along the top and bottom that the camera's own text may change.
    #[serde(deserialize_with = "bounded::share")]
    #[schemars(range(min = 0, max = 1))]
    pub overlay: f64,
    /// The zones that the motion alarm does not look at.
    pub ignore: Vec<Region>,
}

fn enabled_by_default() -> bool {
    true
}

impl Default for MotionSettings {
    fn default() -> Self {
        Self {
            enabled: false,
            after: 0.3,
            hold: 3.0,
            threshold: 0.04,
            area: 0.005,
            overlay: 0.015,
            ignore: Vec::new(),
        }
    }
}

/// Lets `true` or `false` stand for the defaults, on or off. An untagged enum would do the same, but
/// would lose the path and the wording of an error within the settings.
macro_rules! switch_or_settings {
    ($($settings:ident),+) => {$(
        impl Serialize for $settings {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                $settings::serialize(self, serializer)
            }
        }

        impl<'de> Deserialize<'de> for $settings {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                struct SwitchOrMap;

                impl<'de> Visitor<'de> for SwitchOrMap {
                    type Value = $settings;

                    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                        formatter.write_str("true, false or the alarm's settings")
                    }

                    fn visit_bool<E: Error>(self, enabled: bool) -> Result<$settings, E> {
                        Ok($settings { enabled, ..$settings::default() })
                    }

                    fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<$settings, M::Error> {
                        $settings::deserialize(MapAccessDeserializer::new(map))
                    }
                }

                deserializer.deserialize_any(SwitchOrMap)
            }
        }
    )+};
}

switch_or_settings!(FrozenSettings, BlackSettings, MotionSettings);
