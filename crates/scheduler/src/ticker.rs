//! When a raster's ticks are due.

use genlock_raster::{RasterTime, Rate};

/// One tick of a raster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tick {
    /// The tick's number, counted from the raster's start.
    pub number: u64,
    /// When the tick was due.
    pub time: RasterTime,
    /// How many ticks before this one were skipped because the caller was late.
    pub missed: u64,
}

/// Tick n is due at start + n × period, whatever became of the ticks before it.
#[derive(Debug)]
pub struct Ticker {
    start: RasterTime,
    rate: Rate,
    next: u64,
}

impl Ticker {
    /// A caller this many ticks behind runs them all, so that a brief stall of the machine leaves no
    /// hole in the stream. One further behind skips to the present, so that delay never builds up.
    const MAX_CATCH_UP: u64 = 2;

    /// A raster whose tick 0 is at `start`.
    pub fn new(start: RasterTime, rate: Rate) -> Self {
        Self { start, rate, next: 0 }
    }

    /// When the next tick is due.
    pub fn due(&self) -> RasterTime {
        self.start + self.rate.time_of(self.next)
    }

    /// The tick to run at `now`, if one is due.
    pub fn tick(&mut self, now: RasterTime) -> Option<Tick> {
        if now < self.due() {
            return None;
        }
        let behind = self.rate.count_in(now - self.start).saturating_sub(self.next);
        let missed = if behind > Self::MAX_CATCH_UP { behind } else { 0 };
        self.next += missed;
        let tick = Tick { number: self.next, time: self.due(), missed };
        self.next += 1;
        Some(tick)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brief_stall_is_made_up_and_a_long_one_skipped() {
        let mut ticker = Ticker::new(RasterTime::ZERO, Rate::new(25, 1));
        let mut at = |seconds| ticker.tick(RasterTime::from_secs(seconds)).map(|t| (t.number, t.missed));
        assert_eq!([at(0.0), at(0.039)], [Some((0, 0)), None]);
        assert_eq!([at(0.09), at(0.091), at(0.092)], [Some((1, 0)), Some((2, 0)), None]);
        assert_eq!([at(10.01), at(10.02), at(10.04)], [Some((250, 247)), None, Some((251, 0))]);
    }
}
