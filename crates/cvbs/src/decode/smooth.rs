//! Two ways to steady a measurement that is made once a line.

use std::ops::{Add, Mul, Sub};

/// A running mean. Until its memory fills it is the plain mean, so it is right from the first value.
#[derive(Clone, Copy)]
pub(super) struct Mean<T> {
    value: T,
    count: f32,
    memory: f32,
}

impl<T: Copy + Default + Add<Output = T> + Sub<Output = T> + Mul<f32, Output = T>> Mean<T> {
    pub fn over(lines: u16) -> Self {
        Self { value: T::default(), count: 0.0, memory: f32::from(lines) }
    }

    pub fn add(&mut self, value: T) {
        self.count = (self.count + 1.0).min(self.memory);
        self.value = self.value + (value - self.value) * (1.0 / self.count);
    }

    pub fn get(&self) -> T {
        self.value
    }
}

/// Decides how far to follow each measurement. Errors that noise explains are averaged away; larger ones
/// are real, and are followed at once. A loop of fixed speed would either pass noise or miss jitter.
#[derive(Clone, Copy)]
pub(super) struct AdaptiveFilter {
    squared_error: Mean<f32>,
    /// Measurements averaged since the last jump.
    averaged: f32,
}

impl AdaptiveFilter {
    const MAX_AVERAGED: f32 = 64.0;

    pub fn new() -> Self {
        Self { squared_error: Mean::over(32), averaged: 0.0 }
    }

    /// The part of `error` to act on, when noise gives a measurement this `variance`.
    pub fn correction(&mut self, error: f32, variance: f32) -> f32 {
        let squared = error * error;
        // The cap keeps one jump from holding the loop open for the next hundred lines.
        self.squared_error.add(squared.min(32.0 * variance));
        if squared >= 25.0 * variance {
            self.averaged = 1.0;
            return error;
        }
        self.averaged = (self.averaged + 1.0).min(Self::MAX_AVERAGED);
        // Kalman's gain for a random walk, with the variance doubled because it is only an estimate.
        error * (1.0 - 2.0 * variance / self.squared_error.get()).max(1.0 / self.averaged)
    }
}
