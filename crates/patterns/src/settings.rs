//! The generator's settings that have limits. Both are small and `Copy`, as the generator is.

use std::fmt;
use std::str::FromStr;

use genlock_raster::words::{BadValue, quoted};
use serde::{Deserialize, Serialize};

/// A brightness from 0, black, to 1, white.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "f64", into = "f64")]
pub struct Level(u64);

genlock_raster::schema!(Level, |_| { "type": "number", "minimum": 0, "maximum": 1 });

impl Level {
    /// The level as a number.
    pub const fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

impl Default for Level {
    fn default() -> Self {
        Self(1.0_f64.to_bits())
    }
}

impl TryFrom<f64> for Level {
    type Error = BadValue;

    fn try_from(level: f64) -> Result<Self, BadValue> {
        if (0.0..=1.0).contains(&level) {
            // Without -0 and NaN, equal numbers have equal bits.
            return Ok(Self(level.abs().to_bits()));
        }
        Err(BadValue(format!("{level:?} is out of range; use a number from 0 to 1")))
    }
}

impl From<Level> for f64 {
    fn from(level: Level) -> Self {
        level.get()
    }
}

impl FromStr for Level {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        let not_a_number = |_| BadValue(format!("{} is not a number from 0 to 1", quoted(text)));
        text.trim().parse::<f64>().map_err(not_a_number)?.try_into()
    }
}

impl fmt::Debug for Level {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(formatter)
    }
}

/// The name on the test card: one line of at most [`Ident::MAX_CHARS`] characters.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Ident {
    utf8: [u8; Self::MAX_CHARS * 4],
    length: u8,
}

impl Ident {
    /// The greatest number of characters in an ident.
    pub const MAX_CHARS: usize = 32;

    /// The ident as text.
    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.utf8[..usize::from(self.length)]).unwrap_or_default()
    }

    fn from_checked(text: &str) -> Self {
        let mut utf8 = [0; Self::MAX_CHARS * 4];
        utf8[..text.len()].copy_from_slice(text.as_bytes());
        Self { utf8, length: text.len() as u8 }
    }
}

impl Default for Ident {
    fn default() -> Self {
        Self::from_checked("GENLOCK")
    }
}

impl FromStr for Ident {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        if text.chars().count() > Self::MAX_CHARS || text.contains(char::is_control) {
            return Err(BadValue(format!("an ident is one line of at most {} characters", Self::MAX_CHARS)));
        }
        Ok(Self::from_checked(text))
    }
}

impl fmt::Display for Ident {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.as_str())
    }
}

impl fmt::Debug for Ident {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self.as_str(), formatter)
    }
}

genlock_raster::serde_as_text!(Ident, "an ident of at most 32 characters");
