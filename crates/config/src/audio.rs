//! Which sound a mosaic carries.

use genlock_mosaic::Source;
use genlock_raster::setting::Forms;
use genlock_raster::words::{BadValue, normalised};
use serde::{Serialize, Serializer};

use crate::Camera;

/// The sound that a mosaic carries.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Audio {
    /// The mosaic has no sound track.
    #[default]
    None,
    /// The sound of whatever is soloed or called up, and silence otherwise.
    Follow,
    /// The sound of one camera, or the pattern generator's tone.
    Source(Source),
}

impl Audio {
    /// The source that is named, if one is.
    pub fn source(&self) -> Option<&Source> {
        if let Self::Source(source) = self { Some(source) } else { None }
    }

    /// Refuses a source that is not among `cameras`, or has no sound.
    pub fn check<'a>(&self, cameras: impl IntoIterator<Item = &'a Camera>) -> Result<(), BadValue> {
        let Some(source) = self.source().filter(|source| **source != Source::Pattern) else { return Ok(()) };
        let cameras: Vec<&Camera> = cameras.into_iter().collect();
        match cameras.iter().find(|camera| Some(&camera.id) == source.camera()) {
            Some(camera) if camera.audio => Ok(()),
            Some(_) => {
                Err(BadValue(format!("the sound of camera {source} is off; give that camera audio: true")))
            }
            None => {
                let with_sound =
                    cameras.iter().filter(|camera| camera.audio).map(|camera| camera.id.as_str());
                let choices: Vec<&str> =
                    ["none", "follow", "pattern"].into_iter().chain(with_sound).collect();
                Err(BadValue::not_one_of(&source.to_string(), "a source of sound", &choices))
            }
        }
    }
}

impl Forms for Audio {
    const EXPECTED: &str = "none, follow, pattern, or the id of a camera";

    fn from_text(text: &str) -> Result<Self, BadValue> {
        Ok(match normalised(text).as_str() {
            "none" | "off" => Self::None,
            "follow" => Self::Follow,
            _ => Self::Source(text.parse()?),
        })
    }

    fn from_switch(on: bool) -> Option<Self> {
        (!on).then_some(Self::None)
    }

    fn from_null() -> Option<Self> {
        Some(Self::None)
    }
}

genlock_raster::deserialize_forms!(Audio);
genlock_raster::schema!(Audio, |_| {
    "type": ["string", "integer"],
    "description": "A mosaic's sound is none, follow (whatever is soloed or called up), pattern, or a camera's id."
});

impl Serialize for Audio {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::None => serializer.serialize_str("none"),
            Self::Follow => serializer.serialize_str("follow"),
            Self::Source(source) => source.serialize(serializer),
        }
    }
}
