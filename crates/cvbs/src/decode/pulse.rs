//! Sync separation: finds one line sync pulse, whatever the signal's gain and offset.
//!
//! A pulse is timed by its trailing edge. That edge lies between two fixed levels whatever the picture,
//! and is the nearer to the burst and picture that are placed by it.

use crate::SampleRate;

/// How far from its expected time an edge is sought.
const SEARCH_US: f64 = 1.6;
/// How far on each side of an edge samples help to time it.
const EDGE_US: f64 = 0.25;
/// A shallower pulse than this, in volts, is rounding error.
const MIN_SYNC_DEPTH: f32 = 1e-3;

/// Samples, with the means to measure them in microseconds.
#[derive(Clone, Copy)]
pub(super) struct Trace<'a> {
    pub samples: &'a [f32],
    pub rate: SampleRate,
}

/// A line sync pulse, as measured. Each measurement's variance is given for samples whose own variance
/// is 1.
pub(super) struct SyncPulse {
    /// The middle of its trailing edge, in samples.
    pub edge: f64,
    pub edge_variance: f32,
    /// The level of the back porch.
    pub blanking: f32,
    pub blanking_variance: f32,
    pub depth: f32,
    /// The variance of one sample on its tip.
    pub noise: f32,
}

impl<'a> Trace<'a> {
    /// The samples from `from_us` to `to_us` after the position `at`.
    fn span(self, at: f64, from_us: f64, to_us: f64) -> &'a [f32] {
        let sample = |time_us: f64| (at + time_us * self.rate.per_us() + 0.5) as usize;
        &self.samples[sample(from_us)..sample(to_us)]
    }

    pub fn mean(self, at: f64, from_us: f64, to_us: f64) -> f32 {
        mean(self.span(at, from_us, to_us))
    }

    /// Roughly where the sync pulse ends in the `length_us` after `from`, if there is one: nothing else in
    /// a line stays so low for so long.
    pub fn lowest_stretch(self, from: f64, length_us: f64) -> f64 {
        let (at, _) = (0..(2.0 * length_us) as u32)
            .map(|step| from + f64::from(step) / 2.0 * self.rate.per_us())
            .map(|at| (at, self.mean(at, -4.5, 0.0)))
            .fold((from, f32::INFINITY), |best, next| if next.1 < best.1 { next } else { best });
        at
    }

    /// The line sync pulse that ends near `expected`, if there is one. It reads from 8 µs before that to
    /// 6 µs after.
    pub fn pulse_near(self, expected: f64) -> Option<SyncPulse> {
        let (rough, step) = self.steepest_rise(expected);
        let on_tip = self.span(rough, -3.2, -0.5);
        let on_porch = self.span(rough, 0.4, 4.0);
        let tip = mean(on_tip);
        let blanking = tapered_mean(on_porch);
        let depth = blanking - tip;
        let noise = on_tip.iter().map(|sample| (sample - tip).powi(2)).sum::<f32>() / on_tip.len() as f32;
        let middle = tip + depth / 2.0;
        // Jitter can bring an equalising pulse's edge into the search, and only its width gives it away.
        let starts_in_time = self.mean(rough, -6.3, -5.7) > middle && self.mean(rough, -3.6, -2.8) < middle;
        if depth < MIN_SYNC_DEPTH || depth * depth < 2.0 * noise || step < 0.6 * depth || !starts_in_time {
            return None;
        }

        // Each variance follows from the weights that its measurement gives to the samples.
        let blanking_variance = 1.2 / on_porch.len() as f32;
        let middle_spread = (blanking_variance + 1.0 / on_tip.len() as f32) / 4.0;
        let reach = (EDGE_US * self.rate.per_us()) as f32;
        Some(SyncPulse {
            edge: self.crossing(rough, middle, depth),
            edge_variance: (reach + reach * reach * middle_spread) / (depth * depth),
            blanking,
            blanking_variance,
            depth,
            noise,
        })
    }

    /// Where an edge of this `height` near `rough` passes through `middle`: the point about which the
    /// samples balance. That takes far less noise from them than interpolating between two would.
    fn crossing(self, rough: f64, middle: f32, height: f32) -> f64 {
        let reach = EDGE_US * self.rate.per_us();
        (0..4).fold(rough, |edge, _| {
            let excess: f64 = ((edge - reach) as usize + 1..=(edge + reach) as usize)
                .map(|index| {
                    let weight = (1.0 - ((index as f64 - edge) / reach).powi(2)).powi(2);
                    weight * f64::from((self.samples[index] - middle) / height)
                })
                .sum();
            (edge - excess).clamp(rough - reach, rough + reach)
        })
    }

    /// The place and size of the greatest rise between neighbouring stretches.
    fn steepest_rise(self, expected: f64) -> (f64, f32) {
        let per_us = self.rate.per_us();
        let centre = expected as usize;
        let reach = (SEARCH_US * per_us) as usize;
        let stretch = (0.6 * per_us) as usize;
        let rise = |at: usize| mean(&self.samples[at..at + stretch]) - mean(&self.samples[at - stretch..at]);
        (centre - reach..=centre + reach)
            .map(|at| (at as f64 - 0.5, rise(at)))
            .fold((expected, f32::NEG_INFINITY), |best, next| if next.1 > best.1 { next } else { best })
    }
}

fn mean(samples: &[f32]) -> f32 {
    samples.iter().sum::<f32>() / samples.len() as f32
}

/// A mean that fades out at both ends, so that a part cycle of burst does not bias it.
fn tapered_mean(samples: &[f32]) -> f32 {
    let weight = |index: usize| ((index + 1) * (samples.len() - index)) as f32;
    let sum: f32 = samples.iter().enumerate().map(|(index, sample)| weight(index) * sample).sum();
    sum / (0..samples.len()).map(weight).sum::<f32>()
}
