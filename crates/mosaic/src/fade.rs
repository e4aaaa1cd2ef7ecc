//! The fading of a whole mosaic.

use std::time::Duration;

use genlock_raster::setting::{Forms, Share};
use genlock_raster::words::BadValue;
use genlock_raster::{RasterTime, Rgb};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

genlock_raster::words! {
    /// What a mosaic fades to.
    pub enum FadeColour: "a colour to fade to" {
        /// Black.
        Black = "black",
        /// White.
        White = "white",
    }
}

genlock_raster::bounded! {
    /// The length of a fade; 0 is a cut.
    pub struct FadeSeconds(f64): "seconds", 0.0..=3600.0;
}

/// Where a mosaic's fader is to be, and how long it takes to get there.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Fade {
    /// The colour to which the mosaic fades.
    pub to: FadeColour,
    /// How far the mosaic fades: 0 leaves the picture alone, and 1 leaves none of it.
    pub level: Share,
    /// How long the fade takes.
    pub seconds: FadeSeconds,
}

impl Default for Fade {
    fn default() -> Self {
        Self { to: FadeColour::Black, level: Share(0.0), seconds: FadeSeconds(1.0) }
    }
}

/// A fade mixes the whole mosaic with black or white.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct FadeSettings {
    /// The colour to which the mosaic fades; black by default.
    to: Option<FadeColour>,
    /// How far the mosaic fades: 0 leaves the picture alone, and 1, the default, leaves none of it.
    level: Option<Share>,
    /// How long the fade takes; 1 second by default.
    seconds: Option<FadeSeconds>,
}

impl From<FadeSettings> for Fade {
    fn from(FadeSettings { to, level, seconds }: FadeSettings) -> Self {
        let default = Self::default();
        Self {
            to: to.unwrap_or(default.to),
            level: level.unwrap_or(Share(1.0)),
            seconds: seconds.unwrap_or(default.seconds),
        }
    }
}

impl Forms for Fade {
    const EXPECTED: &str = "black, white, null, or a fade with to, level and seconds";

    fn from_text(text: &str) -> Result<Self, BadValue> {
        Ok(FadeSettings { to: Some(text.parse()?), ..FadeSettings::default() }.into())
    }

    fn from_null() -> Option<Self> {
        Some(Self::default())
    }

    fn from_map<'de, D: Deserializer<'de>>(map: D) -> Result<Self, D::Error> {
        FadeSettings::deserialize(map).map(Self::from)
    }
}

genlock_raster::deserialize_forms!(Fade);
genlock_raster::schema!(Fade, |schemas| {
    "anyOf": [schemas.subschema_for::<FadeSettings>(), schemas.subschema_for::<FadeColour>(), { "type": "null" }]
});

/// How much black and white are mixed into the picture. A fade from one to the other passes through grey.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tint {
    black: f64,
    white: f64,
}

impl Tint {
    /// The colour and its share, unless the picture is untouched.
    pub fn mix(self) -> Option<(Rgb, f64)> {
        let level = self.black + self.white;
        (level > 0.0).then(|| (Rgb::grey(self.white / level), level.min(1.0)))
    }
}

impl From<Fade> for Tint {
    fn from(fade: Fade) -> Self {
        match fade.to {
            FadeColour::Black => Self { black: fade.level.0, white: 0.0 },
            FadeColour::White => Self { black: 0.0, white: fade.level.0 },
        }
    }
}

/// A fade in progress.
#[derive(Debug)]
pub(crate) struct Fader {
    from: Tint,
    to: Fade,
    since: RasterTime,
}

impl Fader {
    pub(crate) fn at(fade: Fade) -> Self {
        Self { from: fade.into(), to: fade, since: RasterTime::ZERO }
    }

    /// Starts moving towards `fade` from the present level.
    pub(crate) fn set_target(&mut self, fade: Fade, now: RasterTime) {
        if fade != self.to {
            *self = Self { from: self.tint(now), to: fade, since: now };
        }
    }

    pub(crate) fn tint(&self, now: RasterTime) -> Tint {
        let elapsed = now - self.since;
        let length = Duration::from_secs_f64(self.to.seconds.0);
        let to = Tint::from(self.to);
        if elapsed >= length {
            return to;
        }
        let between = |from: f64, to: f64| from + (to - from) * elapsed.div_duration_f64(length);
        Tint { black: between(self.from.black, to.black), white: between(self.from.white, to.white) }
    }
}
