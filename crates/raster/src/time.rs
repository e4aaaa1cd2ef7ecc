//! The two kinds of time: ours, which is trusted, and a camera's, which is not.

use std::ops::{Add, Sub};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// A moment on the monotonic clock that drives every raster, in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RasterTime(i64);

static ORIGIN: LazyLock<Instant> = LazyLock::new(Instant::now);

impl RasterTime {
    /// The origin of the clock.
    pub const ZERO: Self = Self(0);

    /// The present moment. Only code that owns a thread or a socket calls this; logic is handed the time.
    pub fn now() -> Self {
        Self::ZERO + ORIGIN.elapsed()
    }

    /// The moment that many seconds after the origin.
    pub fn from_secs(seconds: f64) -> Self {
        Self((seconds * 1e9).round() as i64)
    }

    /// Periods of the 90 kHz media clock since the origin.
    pub fn as_timestamp(self) -> i64 {
        (i128::from(self.0) * i128::from(RtpTime::HZ) / 1_000_000_000) as i64
    }

    /// Seconds since the origin.
    pub fn as_secs(self) -> f64 {
        self.0 as f64 / 1e9
    }
}

impl Add<Duration> for RasterTime {
    type Output = Self;

    fn add(self, span: Duration) -> Self {
        Self(self.0.saturating_add(i64::try_from(span.as_nanos()).unwrap_or(i64::MAX)))
    }
}

/// The time from an earlier moment; zero if that is in fact later.
impl Sub for RasterTime {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0).max(0).unsigned_abs())
    }
}

/// A stream's own timestamp: 90,000 to the second, from any origin, wrapping every 13 hours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RtpTime(pub u32);

impl RtpTime {
    /// Counts in a second (RFC 3551 section 5).
    pub const HZ: u32 = 90_000;

    /// The timestamp for `count` periods of a clock of `hz`.
    pub fn from_clock(count: i64, hz: u32) -> Self {
        Self((i128::from(count) * i128::from(Self::HZ) / i128::from(hz.max(1))) as u32)
    }

    /// Seconds from `other` to this, by the shorter way round the wrap.
    pub fn secs_since(self, other: Self) -> f64 {
        f64::from(self.0.wrapping_sub(other.0) as i32) / f64::from(Self::HZ)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rtp_spacing_survives_the_wrap_in_both_directions() {
        let before = RtpTime(u32::MAX - 1799);
        let after = RtpTime(1800);
        assert_eq!(after.secs_since(before), 0.04);
        assert_eq!(before.secs_since(after), -0.04);
    }

    #[test]
    fn other_clock_rates_are_brought_to_90_khz() {
        assert_eq!(RtpTime::from_clock(40, 1000), RtpTime(3600));
    }
}
