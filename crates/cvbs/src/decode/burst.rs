//! Burst lock: the subcarrier's frequency and phase, PAL's V switch, chroma gain and the colour killer.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::smooth::{AdaptiveFilter, Mean};
use super::timebase::Line;
use crate::{SampleRate, Standard};

/// The weakest burst that is used, as a share of the standard one.
const MIN_BURST_AMPLITUDE: f32 = 0.15;
/// The agreement between bursts at which colour comes on, and the lower one at which it goes off again.
const COLOUR_ON: f32 = 0.65;
const COLOUR_OFF: f32 = 0.5;
/// The agreement on the subcarrier's drift above which it is taken to run on unbroken from line to line.
const CONTINUOUS_AGREEMENT: f32 = 0.8;
/// The cosine of 20°. A burst that returns further than that from its expected phase follows an edit.
const MIN_PHASE_MATCH: f32 = 0.94;

/// What is needed to read one line's chroma.
pub(super) struct Reference {
    /// The direction of the U axis, 1 long.
    pub u_axis: Complex32,
    pub v_sign: f32,
    /// The burst's amplitude as a share of the standard one.
    pub amplitude: f32,
}

pub(super) struct BurstLock {
    standard: Standard,
    rate: SampleRate,
    /// The direction of the last line's burst, if it had one.
    last: Option<Complex32>,
    /// The direction of the last line's burst, or the one that a burst would have had.
    carried: Complex32,
    /// For PAL, a sign that changes on every line; `swing` says whether V has it or its opposite.
    alternation: f32,
    /// The turn from one burst to the next, timed from their syncs: ±90° for PAL and none for NTSC.
    swing: Mean<Complex32>,
    /// How steady the turn between bursts is. Noise and other standards' bursts do not keep it.
    agreement: Mean<f32>,
    /// How far the subcarrier gains in a line on one of the standard frequency.
    drift: Mean<Complex32>,
    colour: bool,
    phase: f64,
    phase_loop: AdaptiveFilter,
    amplitude: f32,
    amplitude_loop: AdaptiveFilter,
}

impl BurstLock {
    pub fn new(standard: Standard, rate: SampleRate) -> Self {
        Self {
            standard,
            rate,
            last: None,
            carried: Complex32::ZERO,
            alternation: 1.0,
            // Short, so that the V switch is found again between field sync and the picture after an edit.
            swing: Mean::over(8),
            agreement: Mean::over(48),
            drift: Mean::over(256),
            colour: false,
            phase: 0.0,
            phase_loop: AdaptiveFilter::new(),
            amplitude: 1.0,
            amplitude_loop: AdaptiveFilter::new(),
        }
    }

    pub fn has_colour(&self) -> bool {
        self.colour
    }

    /// The subcarrier, in cycles a sample. The bursts give it best, and many sources do not tie it to the
    /// line rate. But jitter scrambles the phase between bursts, and then the line rate is all there is.
    pub fn frequency(&self, line: &Line) -> f64 {
        if self.is_continuous() {
            self.standard_frequency() + f64::from(self.drift.get().arg()) / TAU / line.period
        } else {
            let parameters = self.standard.parameters();
            parameters.subcarrier.mhz() * parameters.line_us() / line.period
        }
    }

    /// Takes in a line's `burst`, whose parts have this `variance`. Gives `None` while colour is killed.
    pub fn follow(&mut self, line: &Line, burst: Complex32, variance: f32) -> Option<Reference> {
        if self.standard == Standard::Pal {
            self.alternation = -self.alternation;
        }
        let elapsed = if self.is_continuous() { line.interval } else { line.period };
        let advance = TAU * self.frequency(line) * elapsed;
        self.phase = (self.phase + advance) % TAU;

        let amplitude = burst.norm();
        let direction = (line.synced && amplitude > MIN_BURST_AMPLITUDE).then(|| burst / amplitude);
        self.learn_swing(line, direction);
        self.learn_drift(line, direction, advance);
        self.last = direction;
        if let Some(direction) = direction {
            let error = (direction * unit(-self.phase - self.standard.burst_angle(self.v_sign()))).arg();
            self.phase += f64::from(self.phase_loop.correction(error, variance / (amplitude * amplitude)));
            self.amplitude += self.amplitude_loop.correction(amplitude - self.amplitude, variance);
        }
        self.colour.then(|| Reference {
            u_axis: unit(self.phase),
            v_sign: self.v_sign(),
            amplitude: self.amplitude,
        })
    }

    fn learn_swing(&mut self, line: &Line, direction: Option<Complex32>) {
        let turn = direction.zip(self.last).map(|(this, last)| this * last.conj());
        if let Some(turn) = turn {
            self.swing.add(turn * unit(-TAU * self.standard_frequency() * line.period) * self.alternation);
        }
        if line.synced {
            self.agreement.add(if turn.is_some() { self.swing.get().norm() } else { 0.0 });
            self.colour = self.agreement.get() > if self.colour { COLOUR_OFF } else { COLOUR_ON };
        }
    }

    /// A burst's noise enters one turn and leaves the next, so it cancels in the mean as long as the chain
    /// is whole. The last burst is therefore carried across field sync, by the `advance` of each line.
    fn learn_drift(&mut self, line: &Line, direction: Option<Complex32>, advance: f64) {
        let swing = self.standard.burst_angle(self.v_sign()) - self.standard.burst_angle(-self.v_sign());
        let expected = self.carried * unit(advance + swing);
        if let Some(direction) = direction
            && (self.last.is_some() || (direction * expected.conj()).re > MIN_PHASE_MATCH)
        {
            let standard_advance = TAU * self.standard_frequency() * line.interval;
            self.drift.add(direction * self.carried.conj() * unit(-standard_advance - swing));
        }
        self.carried = direction.unwrap_or(expected);
    }

    /// From −135° to +135° is a turn of −90°, so that marks a line whose V is upright.
    fn v_sign(&self) -> f32 {
        match self.standard {
            Standard::Pal => -self.alternation * self.swing.get().im.signum(),
            Standard::Ntsc => 1.0,
        }
    }

    fn is_continuous(&self) -> bool {
        self.drift.get().norm() > CONTINUOUS_AGREEMENT
    }

    fn standard_frequency(&self) -> f64 {
        self.standard.parameters().subcarrier.mhz() / self.rate.per_us()
    }
}

fn unit(angle: f64) -> Complex32 {
    Complex32::cis((angle % TAU) as f32)
}
