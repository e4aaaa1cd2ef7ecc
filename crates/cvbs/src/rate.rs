//! The sampling rate.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use genlock_raster::words::{BadValue, quoted};

/// Samples a second, from 13.5 to 40 million.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SampleRate(u32);

impl SampleRate {
    const HZ: RangeInclusive<u32> = 13_500_000..=40_000_000;

    /// A rate of `hz`, if that is in range.
    pub fn new(hz: u32) -> Result<Self, BadValue> {
        if Self::HZ.contains(&hz) { Ok(Self(hz)) } else { Err(Self::out_of_range(&hz.to_string())) }
    }

    /// Samples a second.
    pub const fn hz(self) -> u32 {
        self.0
    }

    pub(crate) fn per_us(self) -> f64 {
        f64::from(self.0) / 1e6
    }

    fn out_of_range(text: &str) -> BadValue {
        let (min, max) = Self::HZ.into_inner();
        BadValue(format!("a sample rate must be from {min} to {max} Hz, not {}", quoted(text)))
    }
}

/// The 13.5 MHz of ITU-R BT.601.
impl Default for SampleRate {
    fn default() -> Self {
        Self(13_500_000)
    }
}

/// Reads `13500000`, `13.5e6`, `13.5M` or `13.5 MHz`, to the nearest hertz.
impl FromStr for SampleRate {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        let lower = text.trim().to_lowercase();
        let number = lower.strip_suffix("hz").unwrap_or(&lower);
        let (number, unit) = number.strip_suffix('m').map_or((number, 1.0), |number| (number, 1e6));
        let hz = number.trim().parse::<f64>().ok().map(|number| (number * unit).round() as u32);
        hz.filter(|hz| Self::HZ.contains(hz)).map(Self).ok_or_else(|| Self::out_of_range(text))
    }
}

impl fmt::Display for SampleRate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

genlock_raster::serde_as_text!(SampleRate, "a sample rate such as 13500000 or 13.5M");

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rate_is_read_in_hertz_or_megahertz() {
        for text in ["14318182", "14318181.8", "14.318182e6", "14.318182M", "14.318182 MHz"] {
            assert_eq!(text.parse().map(SampleRate::hz), Ok(14_318_182), "{text}");
        }
    }

    #[test]
    fn rate_out_of_range_is_refused_with_the_range() {
        for text in ["13499999", "40000001", "13.5", "-20M", "NaN", "inf", "fast", ""] {
            assert!(text.parse::<SampleRate>().unwrap_err().0.contains("13500000 to 40000000"), "{text}");
        }
        assert!(SampleRate::new(0).is_err());
    }
}
