//! What operators can ask for. A request is parsed once, into one of these types, whether it came by REST or
//! by MQTT. A command names any subset of the settings, and applies whole or not at all.

use genlock_config::{Audio, Camera, FieldError, MosaicConfig};
use genlock_mosaic::{Arrangement, Fade, Fit, Layout, Show, Source, Tile, Tour};
use genlock_patterns::{Generator, Ident, Level, Pattern};
use genlock_picture::{Controls, Flip, Rotation};
use genlock_raster::setting::Seconds;
use genlock_raster::words::BadValue;
use genlock_raster::{Id, Region};
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::Trigger;

/// Declares a struct with an `Option` for each field of a settings struct. It fails to compile when the
/// settings gain a field that is not listed.
macro_rules! partial {
    ($(#[$meta:meta])* $name:ident of $full:ident { $($field:ident: $type:ty),* $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Debug, Default, PartialEq)]
        pub struct $name {
            $(#[doc = concat!("The new `", stringify!($field), "`, if it is to change.")] pub $field: Option<$type>,)*
        }

        impl $name {
            /// The fields of `parsed` for which `is_named` holds.
            fn select(parsed: $full, is_named: impl Fn(&str) -> bool) -> Self {
                let $full { $($field),* } = parsed;
                Self { $($field: is_named(stringify!($field)).then_some($field)),* }
            }

            /// The `current` settings, with the named ones changed.
            pub(crate) fn applied_to(self, current: $full) -> $full {
                $full { $($field: self.$field.unwrap_or(current.$field)),* }
            }
        }
    };
}

partial! {
    /// A change to some of a camera's picture controls.
    PictureChange of Controls {
        brightness: f64, contrast: f64, black_level: f64, white_level: f64, saturation: f64, hue: f64,
        monochrome: bool, denoise: bool, crop: Option<Region>, rotate: Rotation, flip: Flip,
        detail: f64, balance: f64, coring: f64, peaking: f64,
    }
}

partial! {
    /// A change to some of a mosaic's arrangement.
    ArrangementChange of Arrangement {
        layout: Layout, tiles: Vec<Tile>, solo: Option<Source>, fit: Fit, fade: Fade, tour: Tour,
    }
}

partial! {
    /// A change to some of the pattern generator's settings.
    PatternCommand of Generator {
        pattern: Pattern, red: bool, green: bool, blue: bool, burst: bool, level: Level, ident: Ident,
    }
}

impl PatternCommand {
    /// Reads a JSON object with any of the generator's keys.
    pub fn parse(json: &Value) -> Result<Self, FieldError> {
        Ok(Self::select(deserialize(json)?, |key| json.get(key).is_some()))
    }
}

/// The settings of a camera that an operator can change. Those that are left out stay as they are.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "picture and hold")]
pub struct CameraPatch {
    /// Any of the camera's picture controls. Null puts one control, or all of them, back to neutral.
    picture: Option<Controls>,
    /// Whether the camera's picture is held still.
    hold: bool,
}

/// A change to a camera. [`CameraPatch`] describes its JSON form.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CameraCommand {
    /// The picture controls to change.
    pub picture: PictureChange,
    /// Whether to hold the picture or release it, if either.
    pub hold: Option<bool>,
}

impl CameraCommand {
    /// Reads a JSON object with `picture`, `hold` or both.
    pub fn parse(json: &Value) -> Result<Self, FieldError> {
        let named = json.get("picture");
        let mut without_nulls = json.clone();
        if let Some(picture) = without_nulls.get_mut("picture").filter(|picture| !picture.is_null()) {
            let controls = picture.as_object_mut().ok_or_else(|| not_an_object().within("picture"))?;
            // A control that is left out is parsed as neutral, which is what null asks for.
            let neutral = serde_json::json!(Controls::default());
            controls.retain(|key, value| !(value.is_null() && neutral.get(key).is_some()));
        }
        let CameraPatch { picture, hold } = deserialize(&without_nulls)?;
        let is_named = |key: &str| named.is_some_and(|named| named.is_null() || named.get(key).is_some());
        Ok(Self {
            picture: PictureChange::select(picture.unwrap_or_default(), is_named),
            hold: json.get("hold").map(|_| hold),
        })
    }
}

/// The settings of a mosaic that an operator can change. Those that are left out stay as they are.
#[derive(Debug, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct MosaicPatch {
    /// What the mosaic shows.
    #[schemars(flatten)]
    pub arrangement: Arrangement,
    /// The sound that the mosaic carries.
    #[schemars(default)]
    pub audio: Audio,
    /// Whether the mosaic shows all its tiles, or its active cameras.
    #[schemars(default)]
    pub show: Show,
    /// The preset to recall, or null for the config's own settings. It replaces all that operators have set, and
    /// the other fields apply on top of it.
    #[schemars(default)]
    pub preset: Option<Id>,
}

/// A change to what a mosaic shows. [`MosaicPatch`] describes its JSON form.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MosaicCommand {
    /// The settings to change.
    pub change: ArrangementChange,
    /// Whether a new `tour` only starts or stops the tour, and leaves its scenes as they are.
    pub keeps_scenes: bool,
    /// The new sound, if that is to change.
    pub audio: Option<Audio>,
    /// The new choice of cameras, if that is to change.
    pub show: Option<Show>,
    /// The preset to recall first, if any. `Some(None)` stands for the config's own settings.
    pub preset: Option<Option<Id>>,
}

impl MosaicCommand {
    /// Reads a JSON object with any of an arrangement's keys, `audio`, `show` and `preset`.
    pub fn parse(json: &Value) -> Result<Self, FieldError> {
        let mut arrangement = json.clone();
        Ok(Self {
            audio: take_field(&mut arrangement, "audio")?,
            show: take_field(&mut arrangement, "show")?,
            preset: take_field(&mut arrangement, "preset")?,
            change: ArrangementChange::select(deserialize(&arrangement)?, |key| json.get(key).is_some()),
            keeps_scenes: json
                .get("tour")
                .is_some_and(|tour| !tour.is_array() && tour.get("scenes").is_none()),
        })
    }

    /// Refuses a command that passes a limit, or names a camera that is not among `cameras`.
    pub fn check(&self, cameras: &[Id]) -> Result<(), FieldError> {
        if let Some(source) = self.audio.as_ref().and_then(Audio::source) {
            source.check(cameras).map_err(|error| FieldError::new("audio", error))?;
        }
        Ok(self.change.clone().applied_to(Arrangement::default()).check(cameras)?)
    }

    /// Refuses a command that names a preset or an image which `mosaic` lacks, or a camera without sound.
    pub(crate) fn check_against(&self, mosaic: &MosaicConfig, cameras: &[Camera]) -> Result<(), FieldError> {
        if let Some(audio) = &self.audio {
            audio.check(cameras).map_err(|error| FieldError::new("audio", error))?;
        }
        if let Some(Some(name)) = &self.preset {
            mosaic.presets.find(name).map_err(|error| FieldError::new("preset", error))?;
        }
        // Or an operator could put any picture on this machine on the wall.
        let is_known = |path: &str| {
            mosaic.images.contains_key(path) || images_of(&mosaic.arrangement).any(|shown| shown == path)
        };
        match images_of(&self.change.clone().applied_to(Arrangement::default())).find(|path| !is_known(path))
        {
            Some(path) => {
                let known: Vec<&str> = mosaic.images.keys().map(String::as_str).collect();
                let what = "an image that the config names for this mosaic";
                Err(FieldError::new("tiles", BadValue::not_one_of(path, what, &known)))
            }
            None => Ok(()),
        }
    }

    /// The `current` arrangement after this command.
    pub(crate) fn applied_to(self, current: &Arrangement) -> Arrangement {
        let change = self.change;
        // A tour would hide the layout that was just asked for.
        let stops_tour = (change.layout.is_some() || change.tiles.is_some()) && change.tour.is_none();
        let mut arrangement = change.applied_to(current.clone());
        if self.keeps_scenes {
            arrangement.tour.scenes.clone_from(&current.tour.scenes);
        }
        arrangement.tour.running &= !stops_tour;
        arrangement
    }
}

fn images_of(arrangement: &Arrangement) -> impl Iterator<Item = &str> {
    arrangement.all_tiles().filter_map(|tile| tile.card()?.image_path())
}

/// Takes a field out of a JSON object, and reads it.
fn take_field<T: DeserializeOwned>(json: &mut Value, key: &str) -> Result<Option<T>, FieldError> {
    let value = json.as_object_mut().and_then(|fields| fields.remove(key));
    value.map(T::deserialize).transpose().map_err(|error| FieldError::new(key, error))
}

/// A request to mark a camera as active.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "seconds")]
pub struct Activity {
    /// How many seconds from now the activity ends; 10 by default.
    seconds: Option<Seconds>,
}

impl Activity {
    /// Reads a JSON object that may have `seconds`.
    pub fn parse(json: &Value) -> Result<Trigger<'static>, FieldError> {
        deserialize(json)
            .map(|Self { seconds }| Trigger::Request(seconds.unwrap_or(Seconds(10.0)).duration()))
    }
}

/// A source to show full screen for a time.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "source and seconds")]
pub struct CallUp {
    /// The camera or built-in source to show.
    pub source: Source,
    /// How many seconds the source is shown for; 10 by default.
    pub seconds: Option<Seconds>,
}

impl CallUp {
    /// Reads a JSON object with `source`, and perhaps `seconds`.
    pub fn parse(json: &Value) -> Result<Self, FieldError> {
        deserialize(json)
    }

    /// Refuses a call-up of a camera that is not among `cameras`.
    pub fn check(&self, cameras: &[Id]) -> Result<(), FieldError> {
        self.source.check(cameras).map_err(|error| FieldError::new("source", error))
    }
}

pub(crate) fn deserialize<T: DeserializeOwned>(json: &Value) -> Result<T, FieldError> {
    if !json.is_object() {
        return Err(not_an_object());
    }
    serde_path_to_error::deserialize(json)
        .map_err(|error| FieldError::from_serde(error.path(), &error.inner().to_string()))
}

fn not_an_object() -> FieldError {
    FieldError::new("", "expected a JSON object")
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn null_puts_one_control_or_all_back_to_neutral_and_the_rest_stay() {
        let current = Controls { hue: 30.0, detail: 0.5, ..Controls::default() };
        let after = |json| CameraCommand::parse(&json).unwrap().picture.applied_to(current.clone());
        assert_eq!(after(json!({"hold": true})), current);
        assert_eq!(after(json!({"picture": {"hue": null}})), Controls { hue: 0.0, ..current.clone() });
        assert_eq!(after(json!({"picture": null})), Controls::default());
        assert_eq!(
            CameraCommand::parse(&json!({"picture": {"hew": null}})).unwrap_err().field,
            "picture.hew"
        );
    }

    #[test]
    fn new_layout_stops_a_tour_and_its_scenes_are_kept_for_the_next_start() {
        let after = |current: &Arrangement, json| MosaicCommand::parse(&json).unwrap().applied_to(current);
        let touring = after(&Arrangement::default(), json!({"tour": [{"tiles": ["clock"]}]}));
        let stopped = after(&touring, json!({"layout": "2x2"}));
        assert!(touring.tour.running && !stopped.tour.running);
        assert_eq!(after(&stopped, json!({"tour": true})).tour, touring.tour);
    }
}
