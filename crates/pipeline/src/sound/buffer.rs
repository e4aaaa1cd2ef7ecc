//! The last few seconds of a camera's sound, resampled onto the raster's clock.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use genlock_raster::RasterTime;

use super::clock::SoundClock;

/// Marks a sample that is missing. Interpolation carries the mark to whatever is made from it.
const MISSING: f32 = f32::NAN;
const HISTORY_SECONDS: f64 = 6.0;
/// Sound is stretched by no more than this share, which is a twelfth of a semitone.
pub(super) const MAX_STRETCH: f64 = 0.005;
/// The seconds over which the error in timing is averaged, and over which it is then corrected.
const AVERAGING_SECONDS: f64 = 0.5;
const CORRECTION_SECONDS: f64 = 3.0;
/// The sound jumps to its right time if its mean error, or one packet's, is more than so many seconds.
const MAX_MEAN_ERROR: f64 = 0.04;
const MAX_ERROR: f64 = 0.15;
/// A meter falls by a factor of e in this many seconds, which is about 20 dB in 0.7 s.
const METER_FALL_SECONDS: f64 = 0.3;

/// Samples by their positions. Position n is at n over the rate seconds on the raster's clock.
#[derive(Debug)]
pub(super) struct SoundBuffer {
    /// Tells this buffer from any other.
    pub(super) id: u64,
    rate: f64,
    clock: SoundClock,
    samples: VecDeque<f32>,
    /// The position after the last sample.
    end: i64,
    /// The mean of how many seconds later the sound should be.
    error: f64,
    /// The last four samples that came, and where between the middle two the next is to be taken.
    recent: [f32; 4],
    phase: f64,
    peak: (f32, RasterTime),
}

impl SoundBuffer {
    pub(super) fn new(rate: f64) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self {
            id: NEXT_ID.fetch_add(1, Relaxed),
            rate,
            clock: SoundClock::default(),
            samples: VecDeque::new(),
            end: 0,
            error: 0.0,
            recent: [MISSING; 4],
            phase: 0.0,
            peak: (0.0, RasterTime::ZERO),
        }
    }

    /// Adds a packet's samples. `stated_time` is that of the first, if the camera says.
    pub(super) fn push(&mut self, mut samples: &[f32], stated_time: Option<RasterTime>, arrival: RasterTime) {
        let peak = samples.iter().fold(self.level(arrival), |peak, sample| peak.max(sample.abs()));
        self.peak = (peak, arrival);
        let seconds = samples.len() as f64 / self.rate;
        let error = self.clock.time(seconds, stated_time, arrival) - self.end as f64 / self.rate;
        self.error += (error - self.error) * (seconds / AVERAGING_SECONDS).min(1.0);
        let capacity = (HISTORY_SECONDS * self.rate) as usize;
        if error.abs() > MAX_ERROR || self.error.abs() > MAX_MEAN_ERROR {
            // What is already here may have been heard, so sound that is too late is dropped to catch up.
            let jump = (error * self.rate) as i64;
            samples = samples.get((-jump).max(0) as usize..).unwrap_or_default();
            self.samples.extend(std::iter::repeat_n(MISSING, (jump.max(0) as usize).min(capacity)));
            self.end += jump.max(0);
            self.recent = [MISSING; 4];
            self.error = if samples.is_empty() { error } else { 0.0 };
        }
        let step = 1.0 - (self.error / CORRECTION_SECONDS).clamp(-MAX_STRETCH, MAX_STRETCH);
        for &sample in samples {
            self.recent = [self.recent[1], self.recent[2], self.recent[3], sample];
            while self.phase < 1.0 {
                self.samples.push_back(interpolate(self.recent, self.phase as f32));
                self.end += 1;
                self.phase += step;
            }
            self.phase -= 1.0;
        }
        self.samples.drain(..self.samples.len().saturating_sub(capacity));
    }

    /// The position up to which [`Self::at`] has all that it needs.
    pub(super) fn end(&self) -> f64 {
        (self.end - 3) as f64
    }

    pub(super) fn last_arrival(&self) -> RasterTime {
        self.clock.last_arrival()
    }

    /// The sound at a position, or NaN where there is none.
    pub(super) fn at(&self, position: f64) -> f32 {
        let whole = position as i64;
        let first = usize::try_from(whole - 1 - (self.end - self.samples.len() as i64));
        let Some(first) = first.ok().filter(|first| first + 3 < self.samples.len()) else { return MISSING };
        let samples = &self.samples;
        let around = [samples[first], samples[first + 1], samples[first + 2], samples[first + 3]];
        interpolate(around, (position - whole as f64) as f32)
    }

    /// What a peak meter reads at `now`, as a share of full scale.
    pub(super) fn level(&self, now: RasterTime) -> f32 {
        let (peak, time) = self.peak;
        peak * (-(now - time).as_secs_f64() / METER_FALL_SECONDS).exp() as f32
    }
}

/// The value at a `share` of the way from `b` to `c`, on a Catmull-Rom spline.
fn interpolate([a, b, c, d]: [f32; 4], share: f32) -> f32 {
    b + 0.5 * share * (c - a + share * (2.0 * a - 5.0 * b + 4.0 * c - d + share * (3.0 * (b - c) + d - a)))
}
