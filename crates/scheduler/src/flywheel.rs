//! Evens out a series of times that ought to be regular.

use crate::window::Window;

/// A phase-locked loop, like a receiver's flywheel sync: the output runs on at the usual spacing, and is
/// pulled gently towards the input.
#[derive(Debug)]
pub(crate) struct Flywheel {
    /// The inputs since the loop last lost lock. Their mean spacing is the period.
    inputs: Window<128>,
    output: f64,
    /// How far an input may be from its place, in periods, and still count as jitter.
    capture: f64,
}

impl Flywheel {
    /// The share of each error that is followed, once the period is well known.
    const GAIN: f64 = 1.0 / 32.0;

    pub(crate) fn new(capture: f64) -> Self {
        Self { inputs: Window::default(), output: 0.0, capture }
    }

    /// The evened-out time for the next `input`. An input outside the capture range, as after a lost frame or a change
    /// of rate, is followed at once.
    pub(crate) fn smooth(&mut self, input: f64) -> f64 {
        let seen = self.inputs.len() as f64;
        self.output = match self.inputs.rise() {
            Some(rise) => {
                let period = rise / (seen - 1.0);
                let error = input - (self.output + period);
                // A short history gives a rough period: reach further, and lean harder on the input.
                if error.abs() <= period * (self.capture + 1.0 / seen) {
                    self.output + period + error * Self::GAIN.max(2.0 / seen)
                } else {
                    self.inputs = Window::default();
                    input
                }
            }
            None => input,
        };
        self.inputs.push(input);
        self.output
    }
}
