//! Follows the signal line by line: its timing, its blanking level and its gain.

use super::pulse::{SyncPulse, Trace};
use super::smooth::{AdaptiveFilter, Mean};
use crate::Standard;

/// Samples that must lie before an expected edge.
pub(super) const BEHIND_US: f64 = 10.0;
/// Samples that must lie after an expected edge, for the whole line and the filters' reach.
pub(super) const AHEAD_US: f64 = 63.0;
/// Lines that prove a signal. They give its line period well enough to name the standard.
pub(super) const TRIAL_LINES: u32 = 48;
/// Pulses that noise may hide from a trial. Field sync hides more, so no trial spans it.
const MAX_TRIAL_MISSES: u32 = 6;
/// A trial cannot start within field sync, so a new lock goes back this far to take that in.
pub(super) const REWIND_LINES: u32 = 12;
/// The line periods that are followed: both standards', with 1% to spare.
pub(super) const LINE_US: (f64, f64) = (62.9, 64.6);
/// Halfway between the two standards' line periods.
const STANDARD_THRESHOLD_US: f64 = 63.78;
/// The surplus of missing pulses over found ones that ends a lock. Field sync alone makes nine. It must
/// exceed [`REWIND_LINES`], or a lock could be lost behind the search that made it, and be made for ever.
const MAX_MISSED: u32 = 32;

/// One line, located and measured.
pub(super) struct Line {
    /// The trailing edge of its sync pulse, in samples.
    pub edge: f64,
    /// Samples since the last line's edge.
    pub interval: f64,
    /// Samples in an average line.
    pub period: f64,
    /// Whether the line had a sync pulse. If not, all else is carried on from earlier lines.
    pub synced: bool,
    pub blanking: f32,
    pub sync_depth: f32,
    /// The variance of one sample.
    pub noise: f32,
}

/// A straight line fitted to the edges' times, whose slope is the line period. Jitter spoils a mean of
/// intervals far more, and an error of 1 ns in the period turns the hue by 1.6° across the picture.
struct Fit {
    /// Where the next edge is due.
    next: f64,
    period: f64,
    count: f64,
}

impl Fit {
    const MAX_WEIGHTED_LINES: f64 = 1000.0;

    /// Recursive least squares.
    fn add(&mut self, edge: f64) {
        self.count = (self.count + 1.0).min(Self::MAX_WEIGHTED_LINES);
        let share = (edge - self.next) / (self.count * (self.count + 1.0));
        self.next += share * (4.0 * self.count - 2.0);
        self.period += share * 6.0;
    }
}

pub(super) struct Timebase {
    /// The last line's edge.
    edge: f64,
    fit: Fit,
    timing: AdaptiveFilter,
    blanking: f32,
    clamp: AdaptiveFilter,
    depth: Mean<f32>,
    noise: Mean<f32>,
    missed: u32,
}

impl Timebase {
    /// Tries for a lock on the line after `from`; `trace` must reach [`TRIAL_LINES`] + 3 lines beyond it.
    /// Failing that, says where to try next.
    pub fn acquire(trace: Trace, from: f64) -> Result<Self, f64> {
        let per_us = trace.rate.per_us();
        let guess = STANDARD_THRESHOLD_US * per_us;
        let first = trace.pulse_near(trace.lowest_stretch(from, LINE_US.1)).ok_or(from + guess)?;
        let mut timebase = Self::starting_at(&first, guess);
        let mut expected = first.edge + guess;
        let mut missed = 0;
        for line in 1..TRIAL_LINES {
            let pulse = timebase.pulse_near(trace, expected);
            if let Some(pulse) = &pulse {
                timebase.learn(pulse);
            } else {
                missed += 1;
            }
            timebase.fit.next += timebase.fit.period;
            let overrun = expected > from + f64::from(TRIAL_LINES + 1) * LINE_US.1 * per_us;
            if missed > (line / 2).min(MAX_TRIAL_MISSES) || overrun {
                return Err(expected);
            }
            // The fitted period is wild for the first few lines, so the guess leads the search.
            expected = pulse.map_or(expected, |pulse| pulse.edge) + guess;
        }
        let period = timebase.fit.period;
        if !(LINE_US.0..LINE_US.1).contains(&(period / per_us)) {
            return Err(expected);
        }
        let start = timebase.fit.next - f64::from(TRIAL_LINES) * period;
        let room = ((start - BEHIND_US * per_us) / period).floor();
        timebase.fit.next = start - room.min(f64::from(REWIND_LINES)) * period;
        timebase.edge = timebase.fit.next - period;
        Ok(timebase)
    }

    fn starting_at(pulse: &SyncPulse, period: f64) -> Self {
        let mut depth = Mean::over(128);
        depth.add(pulse.depth);
        Self {
            edge: pulse.edge,
            fit: Fit { next: pulse.edge + period, period, count: 1.0 },
            timing: AdaptiveFilter::new(),
            blanking: pulse.blanking,
            clamp: AdaptiveFilter::new(),
            depth,
            noise: Mean::over(64),
            missed: 0,
        }
    }

    /// The standard whose line period is the nearer.
    pub fn standard(&self, trace: Trace) -> Standard {
        if self.fit.period > STANDARD_THRESHOLD_US * trace.rate.per_us() {
            Standard::Pal
        } else {
            Standard::Ntsc
        }
    }

    /// Where the next line's edge is due.
    pub fn expected(&self) -> f64 {
        self.edge + self.fit.period
    }

    /// Allows for `samples` dropped from the start of the trace.
    pub fn shift(&mut self, samples: f64) {
        self.edge -= samples;
        self.fit.next -= samples;
    }

    /// The next line, or `None` once the lock is lost.
    pub fn next_line(&mut self, trace: Trace) -> Option<Line> {
        let last = self.edge;
        self.edge = self.expected();
        let pulse = self.pulse_near(trace, self.edge);
        if let Some(pulse) = &pulse {
            let noise = self.noise.get();
            self.edge += f64::from(
                self.timing.correction((pulse.edge - self.edge) as f32, noise * pulse.edge_variance),
            );
            self.blanking +=
                self.clamp.correction(pulse.blanking - self.blanking, noise * pulse.blanking_variance);
            self.learn(pulse);
            self.missed = self.missed.saturating_sub(1);
        } else {
            self.missed += 1;
        }
        let per_us = trace.rate.per_us();
        self.fit.period = self.fit.period.clamp(LINE_US.0 * per_us, LINE_US.1 * per_us);
        self.fit.next += self.fit.period;
        (self.missed < MAX_MISSED).then(|| Line {
            edge: self.edge,
            interval: self.edge - last,
            period: self.fit.period,
            synced: pulse.is_some(),
            blanking: self.blanking,
            sync_depth: self.depth.get(),
            noise: self.noise.get(),
        })
    }

    fn learn(&mut self, pulse: &SyncPulse) {
        self.fit.add(pulse.edge);
        self.depth.add(pulse.depth);
        self.noise.add(pulse.noise);
    }

    /// Picture can pass for a pulse, but seldom for one of the right depth.
    fn pulse_near(&self, trace: Trace, expected: f64) -> Option<SyncPulse> {
        trace.pulse_near(expected).filter(|pulse| (0.7..1.4).contains(&(pulse.depth / self.depth.get())))
    }
}
