//! Sources, and the tiles that show them.

use std::fmt;
use std::str::FromStr;

use genlock_raster::setting::{Forms, Seconds};
use genlock_raster::words::{BadValue, normalised};
use genlock_raster::{Id, Region};
use schemars::JsonSchema;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Card;

/// Something that a tile can show.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// A camera.
    Camera(Id),
    /// The pattern generator.
    Pattern,
    /// The time and date.
    Clock,
    /// Nothing.
    Empty,
}

impl Source {
    /// The words that are not cameras, and so cannot be a camera's id.
    pub const BUILT_IN: [&str; 3] = ["pattern", "clock", "empty"];

    /// The camera's id, if the source is a camera.
    pub fn camera(&self) -> Option<&Id> {
        match self {
            Self::Camera(id) => Some(id),
            _ => None,
        }
    }

    /// Refuses a camera that is not among `cameras`.
    pub fn check(&self, cameras: &[Id]) -> Result<(), BadValue> {
        match self.camera() {
            Some(id) if !cameras.contains(id) => {
                let choices: Vec<&str> = cameras.iter().map(Id::as_str).chain(Self::BUILT_IN).collect();
                Err(BadValue::not_one_of(id.as_str(), "a camera or other source", &choices))
            }
            _ => Ok(()),
        }
    }
}

impl FromStr for Source {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        Ok(match normalised(text).as_str() {
            "pattern" => Self::Pattern,
            "clock" => Self::Clock,
            "empty" => Self::Empty,
            _ => Self::Camera(text.parse()?),
        })
    }
}

impl fmt::Display for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Camera(id) => id.as_str(),
            Self::Pattern => "pattern",
            Self::Clock => "clock",
            Self::Empty => "empty",
        })
    }
}

genlock_raster::serde_as_text!(Source, "a camera's id, or pattern, clock or empty", {
    "type": ["string", "integer"],
    "description": "A source is a camera's id, or pattern, clock or empty."
});

/// One place in a layout.
#[derive(Clone, Debug, PartialEq)]
pub struct Tile {
    /// What the tile shows: one source, or several in turn. The list is never empty.
    sources: Vec<Source>,
    /// How long each of several sources is shown.
    pub seconds: Seconds,
    /// The part of a camera's picture that the tile shows.
    pub zoom: Option<Region>,
    /// The text or image that the tile shows. Its only source is then [`Source::Empty`].
    card: Option<Card>,
}

impl Tile {
    const DEFAULT_SECONDS: Seconds = Seconds(5.0);
    const MAX_CYCLE_SOURCES: usize = 256;

    /// What the tile shows: one source, or several in turn.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// The text or image that the tile shows in place of a source.
    pub fn card(&self) -> Option<&Card> {
        self.card.as_ref()
    }

    /// Whether the tile shows nothing at all.
    pub fn is_empty(&self) -> bool {
        self.card.is_none() && self.sources == [Source::Empty]
    }

    /// Drops the cameras that are not among `cameras`, but keeps the tile's place.
    pub(crate) fn keep_only(&mut self, cameras: &[Id]) {
        self.sources.retain(|source| source.check(cameras).is_ok());
        if self.sources.is_empty() {
            *self = Source::Empty.into();
        }
    }
}

impl From<Source> for Tile {
    fn from(source: Source) -> Self {
        Self { sources: vec![source], seconds: Self::DEFAULT_SECONDS, zoom: None, card: None }
    }
}

/// A tile that zooms, cycles, or shows a text or an image.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct TileSettings {
    /// The source that the tile shows. Give one of `source`, `cycle`, `text` and `image`.
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<Source>,
    /// The sources that the tile shows in turn. Cameras with no signal are skipped.
    #[serde(skip_serializing_if = "Option::is_none")]
    cycle: Option<Vec<Source>>,
    /// How long each source of the cycle is shown; 5 seconds by default.
    #[serde(skip_serializing_if = "Option::is_none", alias = "dwell")]
    seconds: Option<Seconds>,
    /// The part of the camera's picture that the tile shows.
    #[serde(skip_serializing_if = "Option::is_none")]
    zoom: Option<Region>,
    /// The text that the tile shows.
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<String>,
    /// The PNG, JPEG or BMP file that the tile shows. A request can name only a file that the config names.
    #[serde(skip_serializing_if = "Option::is_none")]
    image: Option<String>,
}

impl Forms for Tile {
    const EXPECTED: &str = "a source, or a tile with source, cycle, text or image";

    fn from_text(text: &str) -> Result<Self, BadValue> {
        text.parse().map(|source: Source| source.into())
    }

    fn from_null() -> Option<Self> {
        Some(Source::Empty.into())
    }

    fn from_map<'de, D: Deserializer<'de>>(map: D) -> Result<Self, D::Error> {
        let TileSettings { source, cycle, seconds, zoom, text, image } = TileSettings::deserialize(map)?;
        let mut cards = text.as_deref().map(Card::text).into_iter().chain(image.as_deref().map(Card::image));
        if let Some(card) = cards.next() {
            if cards.next().is_some()
                || source.is_some()
                || cycle.is_some()
                || seconds.is_some()
                || zoom.is_some()
            {
                return Err(Error::custom("a tile with a text or an image has no other setting"));
            }
            return Ok(Self { card: Some(card.map_err(Error::custom)?), ..Source::Empty.into() });
        }
        let sources = match (source, cycle) {
            (Some(source), None) => vec![source],
            (None, Some(cycle)) if (1..=Self::MAX_CYCLE_SOURCES).contains(&cycle.len()) => cycle,
            (None, Some(_)) => {
                return Err(Error::custom(format_args!(
                    "a cycle has 1 to {} sources",
                    Self::MAX_CYCLE_SOURCES
                )));
            }
            _ => return Err(Error::custom("a tile needs one of source, cycle, text and image")),
        };
        Ok(Self { sources, seconds: seconds.unwrap_or(Self::DEFAULT_SECONDS), zoom, card: None })
    }
}

genlock_raster::deserialize_forms!(Tile);
genlock_raster::schema!(Tile, |schemas| {
    "anyOf": [schemas.subschema_for::<Source>(), schemas.subschema_for::<TileSettings>(), { "type": "null" }]
});

impl Serialize for Tile {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut full = TileSettings { zoom: self.zoom, ..TileSettings::default() };
        match (&self.card, self.sources.as_slice()) {
            (Some(Card::Text(text)), _) => full.text = Some(text.to_string()),
            (Some(Card::Image(path)), _) => full.image = Some(path.to_string()),
            (None, [source]) if self.zoom.is_none() => return source.serialize(serializer),
            (None, [source]) => full.source = Some(source.clone()),
            (None, cycle) => {
                full.cycle = Some(cycle.to_vec());
                full.seconds = Some(self.seconds);
            }
        }
        full.serialize(serializer)
    }
}
