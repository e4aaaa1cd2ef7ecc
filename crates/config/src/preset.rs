//! Named sets of a mosaic's settings.

use genlock_mosaic::{Arrangement, Fit, Layout, Show, Source, Tile, Tour};
use genlock_raster::Id;
use genlock_raster::setting::Forms;
use genlock_raster::words::BadValue;
use schemars::JsonSchema;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::audio::Audio;
use crate::mosaic::MosaicConfig;

/// The greatest number of a mosaic's presets in the config. As many again can be saved by operators.
pub const MAX_PRESETS: usize = 64;

/// Settings that are recalled together. Those that are left out are the mosaic's own.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "a preset, such as { layout: 2x1, tiles: [gate, clock] }")]
#[non_exhaustive]
pub struct Preset {
    /// Where the tiles go.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub layout: Option<Layout>,
    /// What the tiles show.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tiles: Option<Vec<Tile>>,
    /// What is done when a picture and its tile differ in shape.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fit: Option<Fit>,
    /// Scenes that are shown in turn. A preset with a layout or tiles and no tour stops the mosaic's tour.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tour: Option<Tour>,
    /// Whether the mosaic shows all its tiles, or its active cameras.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub show: Option<Show>,
    /// The sound that the mosaic carries.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub audio: Option<Audio>,
    /// The number of a preset that an operator has saved, and that so is not in the config.
    #[serde(skip)]
    pub saved_as: Option<u32>,
}

impl Preset {
    /// A preset of all that `mosaic` is set to.
    pub fn of(mosaic: &MosaicConfig) -> Self {
        let Arrangement { layout, tiles, fit, tour, .. } = mosaic.arrangement.clone();
        Self {
            layout: Some(layout),
            tiles: Some(tiles),
            fit: Some(fit),
            tour: Some(tour),
            show: Some(mosaic.show),
            audio: Some(mosaic.audio.clone()),
            saved_as: None,
        }
    }

    /// The cameras that the preset itself names, with repeats.
    pub fn cameras(&self) -> Vec<Id> {
        let arrangement = self.applied_to(&Arrangement::default());
        let sources = arrangement.sources().chain(self.audio.as_ref().and_then(Audio::source));
        sources.filter_map(Source::camera).cloned().collect()
    }

    /// Takes these cameras out of the preset. In a layout that has fixed places, their tiles are left empty.
    pub fn remove_cameras(&mut self, removed: &[Id]) {
        let is_removed = |source: &Source| source.camera().is_some_and(|id| removed.contains(id));
        if let Some(tiles) = self.tiles.as_mut().filter(|_| self.layout == Some(Layout::default())) {
            tiles.retain(|tile| !tile.sources().iter().all(is_removed));
        }
        let mut kept = self.cameras();
        kept.retain(|id| !removed.contains(id));
        let mut arrangement = self.applied_to(&Arrangement::default());
        arrangement.keep_only(&kept);
        self.tiles = self.tiles.take().and(Some(arrangement.tiles));
        self.tour = self.tour.take().and(Some(arrangement.tour));
        self.audio.take_if(|audio| audio.source().is_some_and(is_removed));
    }

    /// The `own` arrangement of a mosaic, with this preset in force. A solo would hide the preset, and so ends.
    pub fn applied_to(&self, own: &Arrangement) -> Arrangement {
        let Self { layout, tiles, fit, tour, .. } = self.clone();
        let running = own.tour.running && layout.is_none() && tiles.is_none();
        Arrangement {
            layout: layout.unwrap_or_else(|| own.layout.clone()),
            tiles: tiles.unwrap_or_else(|| own.tiles.clone()),
            solo: None,
            fit: fit.unwrap_or(own.fit),
            fade: own.fade,
            tour: tour.unwrap_or_else(|| Tour { running, scenes: own.tour.scenes.clone() }),
        }
    }
}

/// A mosaic's presets with their names, in the order in which they are written.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Presets(pub Vec<(Id, Preset)>);

impl Presets {
    /// The preset with this name. The error suggests others.
    pub fn find(&self, name: &Id) -> Result<&Preset, BadValue> {
        self.0.iter().find(|(known, _)| known == name).map(|(_, preset)| preset).ok_or_else(|| {
            let names: Vec<&str> = self.0.iter().map(|(name, _)| name.as_str()).collect();
            BadValue::not_one_of(name.as_str(), "a preset of this mosaic", &names)
        })
    }
}

impl Forms for Presets {
    const EXPECTED: &str = "presets by name, such as { night: { layout: 2x1 } }";

    fn from_null() -> Option<Self> {
        Some(Self::default())
    }

    fn from_map<'de, D: Deserializer<'de>>(map: D) -> Result<Self, D::Error> {
        map.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Presets {
    type Value = Self;

    fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(Self::EXPECTED)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((name, preset)) = map.next_entry::<Id, Option<Preset>>()? {
            if self.find(&name).is_ok() {
                return Err(Error::custom(format_args!("two presets are named {name}")));
            }
            if self.0.len() == MAX_PRESETS {
                return Err(Error::custom(format_args!("a mosaic has at most {MAX_PRESETS} presets")));
            }
            self.0.push((name, preset.unwrap_or_default()));
        }
        Ok(self)
    }
}

genlock_raster::deserialize_forms!(Presets);
genlock_raster::schema!(Presets, |schemas| {
    "type": "object",
    "additionalProperties": schemas.subschema_for::<Option<Preset>>()
});

impl Serialize for Presets {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, preset)| (name, preset)))
    }
}
