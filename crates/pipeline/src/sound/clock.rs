//! When a camera's sound happened, on the raster's clock.

use std::time::Duration;

use genlock_raster::RasterTime;

/// Arrivals are compared over one or two windows of this length, in which some packet is likely to have met no
/// queue.
const WINDOW: Duration = Duration::from_secs(2);
/// After a pause of this many seconds, what follows is not taken to carry on from what came before.
const MAX_PAUSE: f64 = 0.6;
/// A time that the camera states is not believed if it is more than this many seconds from the arrivals'.
const MAX_DISAGREEMENT: f64 = 2.0;

/// Times sound by counting its samples, since cameras' timestamps for it are often wrong, and anchors the count
/// to the earliest arrivals, as pictures are anchored.
#[derive(Debug, Default)]
pub(super) struct SoundClock {
    /// The seconds of sound so far.
    length: f64,
    /// The least of arrival less length, in the last window and in this one.
    least: Option<[f64; 2]>,
    window_began: RasterTime,
    last_arrival: RasterTime,
}

impl SoundClock {
    /// The time in seconds of the first sample of a packet that lasts so many `seconds`.
    pub(super) fn time(&mut self, seconds: f64, stated: Option<RasterTime>, arrival: RasterTime) -> f64 {
        let pause = (arrival - std::mem::replace(&mut self.last_arrival, arrival)).as_secs_f64() - seconds;
        self.length += seconds;
        let origin = arrival.as_secs() - self.length;
        let least = match self.least.filter(|_| pause < MAX_PAUSE) {
            Some([earlier, present]) if arrival - self.window_began < WINDOW => {
                [earlier, present.min(origin)]
            }
            old => {
                self.window_began = arrival;
                [old.map_or(origin, |[_, present]| present), origin]
            }
        };
        self.least = Some(least);
        let by_arrival = least[0].min(least[1]) + self.length - seconds;
        let stated = stated.map(RasterTime::as_secs);
        stated.filter(|stated| (stated - by_arrival).abs() < MAX_DISAGREEMENT).unwrap_or(by_arrival)
    }

    pub(super) fn last_arrival(&self) -> RasterTime {
        self.last_arrival
    }
}
