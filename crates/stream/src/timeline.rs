//! Turns a camera's timestamps into times on the raster's clock, which every container accepts.

use genlock_raster::{RasterTime, RtpTime};

const SECOND: i64 = RtpTime::HZ as i64;
/// A timestamp that gains more than this on the time of arrival has jumped.
const MAX_GAIN: i64 = SECOND;
/// A frame is never given a time further after its arrival than this. Some cameras send a burst of old frames
/// when a session begins.
const MAX_LEAD: i64 = SECOND * 15 / 100;
/// Times are compared with arrivals over this long, in which some frame is likely to have met no queue.
const WINDOW: i64 = 3 * SECOND;
/// A smaller error is left alone, so that a good clock's steps stay exactly as they are.
const MIN_ERROR: i64 = SECOND * 15 / 1000;
/// A larger error is corrected at once, and a smaller by changing each step by one part in `SLEW`.
const MAX_SLEWED_ERROR: i64 = SECOND / 2;
const SLEW: i64 = 20;
/// No two frames are closer than this.
const MIN_STEP: i64 = SECOND / 1000;

/// A frame that is shown after every frame that arrived before it.
#[derive(Clone, Copy, Debug)]
struct Anchor {
    stamp: RtpTime,
    time: i64,
    arrival: i64,
}

/// Keeps the spacing of a camera's timestamps where they are good, and holds them to the times of arrival
/// through wraps, jumps and drift. B-frames keep their places between the frames on each side.
#[derive(Debug, Default)]
pub struct Timeline {
    newest: Option<Anchor>,
    previous: Option<Anchor>,
    /// The earliest time that a new session may have.
    earliest: i64,
    /// When the present window began, and the least arrival less time within it.
    window: Option<(i64, i64)>,
    /// What is still to be added to the steps.
    error: i64,
    /// The smoothed time between arrivals.
    period: Option<i64>,
    keeps_time: bool,
}

impl Timeline {
    /// Begins a new session, whose times follow those of the last.
    pub fn restart(&mut self) {
        let earliest = self.newest.map_or(self.earliest, |newest| newest.time + MIN_STEP);
        *self = Self { earliest, ..Self::default() };
    }

    /// The presentation time, at 90 kHz, of the next frame to arrive. `keeps_time` is whether the camera's
    /// timestamps have been found to keep time.
    pub fn map(&mut self, stamp: RtpTime, arrival: RasterTime, keeps_time: bool) -> i64 {
        let arrival = arrival.as_timestamp();
        self.keeps_time = keeps_time;
        let time = match self.newest {
            None => arrival.max(self.earliest),
            Some(newest) => {
                if let Some(time) = self.reordered(stamp, newest) {
                    return time;
                }
                let step = difference(stamp, newest.stamp);
                let waited = arrival - newest.arrival;
                let period = self.period.map_or(waited, |period| period + (waited - period) / 16);
                self.period = Some(period);
                let time = match step {
                    _ if !keeps_time => smoothed(newest.time + period, arrival),
                    1.. if step <= waited + MAX_GAIN => newest.time + step + self.correction(step),
                    _ => newest.time + waited,
                };
                time.min(arrival + MAX_LEAD).max(newest.time + MIN_STEP)
            }
        };
        self.previous = self.newest.replace(Anchor { stamp, time, arrival });
        self.measure(arrival, time);
        time
    }

    /// The time that goes with a timestamp near the newest frame's, unless timestamps say nothing of time.
    pub fn time_of(&self, stamp: RtpTime) -> Option<i64> {
        self.newest.filter(|_| self.keeps_time).map(|newest| newest.time + difference(stamp, newest.stamp))
    }

    /// The time of a frame that is shown between the last two anchors.
    fn reordered(&self, stamp: RtpTime, newest: Anchor) -> Option<i64> {
        let back = difference(newest.stamp, stamp);
        let Some(previous) = self.previous else {
            return (1..SECOND).contains(&back).then(|| newest.time - back);
        };
        let span = difference(newest.stamp, previous.stamp);
        let is_between = (1..span).contains(&back) && span <= 2 * MAX_GAIN;
        is_between.then(|| newest.time - back * (newest.time - previous.time) / span)
    }

    fn correction(&mut self, step: i64) -> i64 {
        let is_large = self.error > MAX_SLEWED_ERROR;
        let correction = if is_large { self.error } else { self.error.clamp(-step / SLEW, step / SLEW) };
        self.error -= correction;
        correction
    }

    fn measure(&mut self, arrival: i64, time: i64) {
        // The first window is short, since a session's first frame is often late.
        let (began, least) = self.window.unwrap_or((arrival - WINDOW + SECOND, i64::MAX));
        let least = least.min(arrival - time - self.error);
        self.window = Some((began, least));
        if arrival - began >= WINDOW {
            self.error =
                if self.keeps_time && least.abs() > MIN_ERROR { self.error + least } else { self.error };
            self.window = Some((arrival, i64::MAX));
        }
    }
}

/// A time near `expected` that follows the arrivals without their jitter.
fn smoothed(expected: i64, arrival: i64) -> i64 {
    (expected + (arrival - expected) / 8).max(arrival - MAX_LEAD)
}

/// The difference of two timestamps that wrap at 32 bits.
fn difference(later: RtpTime, earlier: RtpTime) -> i64 {
    later.0.wrapping_sub(earlier.0).cast_signed().into()
}

#[cfg(test)]
mod tests;
