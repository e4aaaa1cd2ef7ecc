//! What cables, tape and capture cards do to a 13.5 MHz signal.

use std::f32::consts::{PI, TAU};

use fastrand::Rng;

/// Half a microsecond.
const JITTER: f32 = 6.75;

pub fn scaled(samples: &[f32], gain: f32, offset: f32) -> Vec<f32> {
    samples.iter().map(|sample| sample * gain + offset).collect()
}

/// Adds white Gaussian noise, `decibels` below the whole 1 V signal.
pub fn noisy(samples: &[f32], decibels: f32) -> Vec<f32> {
    let mut random = Rng::with_seed(30);
    let deviation = 10_f32.powf(-decibels / 20.0);
    let mut gaussian = move || (-2.0 * (1.0 - random.f32()).ln()).sqrt() * (TAU * random.f32()).cos();
    samples.iter().map(|sample| sample + deviation * gaussian()).collect()
}

/// Moves each `line`, from its front porch on, by its own random time within ±0.5 µs.
pub fn jittered(samples: &[f32], line: usize) -> Vec<f32> {
    const REACH: usize = 20;
    const PORCH: usize = 10;
    let mut random = Rng::with_seed(5);
    let padded = [&[0.0; REACH], samples, &[0.0; REACH]].concat();
    let mut weights = [0.0; 2 * REACH + 1];
    let moved = padded.windows(weights.len()).enumerate().map(|(index, window)| {
        if index == 0 || (index + PORCH).is_multiple_of(line) {
            let centre = REACH as f32 + JITTER * (2.0 * random.f32() - 1.0);
            weights = std::array::from_fn(|tap| lanczos(tap as f32 - centre));
        }
        window.iter().zip(&weights).map(|(sample, weight)| sample * weight).sum()
    });
    moved.collect()
}

/// A cruder jitter: rotates each `line` by up to seven samples, which also breaks sync's leading edge.
pub fn rolled(samples: &[f32], line: usize) -> Vec<f32> {
    let mut random = Rng::with_seed(6);
    let mut samples = samples.to_vec();
    for samples in samples.chunks_exact_mut(line) {
        samples.rotate_left(random.usize(line - 7..=line + 7) % line);
    }
    samples
}

fn lanczos(distance: f32) -> f32 {
    const LOBES: f32 = 12.0;
    let sinc = |x: f32| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    if distance.abs() < LOBES { sinc(distance) * sinc(distance / LOBES) } else { 0.0 }
}
