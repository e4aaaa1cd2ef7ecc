//! Numbers that are refused while their own field is read, so that the error's path names the field.

use std::fmt;

use serde::Deserializer;
use serde::de::{Error, Visitor};

/// Reads a number from the first bound to the second.
struct InRange(f64, f64);

impl Visitor<'_> for InRange {
    type Value = f64;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "a number from {} to {}", self.0, self.1)
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<f64, E> {
        let Self(min, max) = self;
        if (min..=max).contains(&number) {
            return Ok(number);
        }
        Err(E::custom(format!("{number:?} is out of range; use a number from {min} to {max}")))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<f64, E> {
        self.visit_f64(number as f64)
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<f64, E> {
        self.visit_f64(number as f64)
    }
}

macro_rules! readers {
    ($($name:ident: $min:literal to $max:literal,)+) => {$(
        pub(crate) fn $name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
            deserializer.deserialize_f64(InRange($min, $max))
        }
    )+};
}

readers! {
    share: 0.0 to 1.0,
    signed_share: -1.0 to 1.0,
    gain: 0.0 to 4.0,
    degrees: -180.0 to 180.0,
    seconds: 0.0 to 3600.0,
}
