//! Where each line falls among the samples. Everything is worked out from the line's number in whole
//! numbers, so no rounding builds up however long the signal runs.

use std::f64::consts::TAU;

use crate::{SampleRate, Standard};

/// The samples that belong to one line.
pub(super) struct LineClock {
    pub samples: usize,
    /// How long after the line's start the first sample is taken.
    pub first_us: f64,
    /// The subcarrier's phase at the first sample, in radians.
    pub phase: f64,
}

impl LineClock {
    /// The line that starts `lines` whole lines into the signal.
    pub fn new(standard: Standard, rate: SampleRate, lines: u64) -> Self {
        let line_rate = standard.parameters().line_rate;
        let subcarrier = standard.parameters().subcarrier;
        let hz = u128::from(rate.hz());
        let lines = u128::from(lines);
        // In these units both a line and a sample last a whole number.
        let line = hz * u128::from(line_rate.seconds);
        let sample = u128::from(line_rate.cycles);
        let first = (lines * line).div_ceil(sample);
        let cycle = hz * u128::from(subcarrier.seconds);
        Self {
            samples: (((lines + 1) * line).div_ceil(sample) - first) as usize,
            first_us: (first * sample - lines * line) as f64 / sample as f64 / rate.per_us(),
            phase: TAU * (first * u128::from(subcarrier.cycles) % cycle) as f64 / cycle as f64,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subcarrier_keeps_its_phase_to_sync_after_a_year_at_an_awkward_rate() {
        let rate = SampleRate::new(17_000_023).unwrap();
        // BT.470: 1135/4 + 1/625 cycles a line for PAL, and 455/2 for NTSC.
        for (standard, cycles, in_lines, mhz) in
            [(Standard::Pal, 709_379, 2500, 4.433_618_75), (Standard::Ntsc, 455, 2, 315.0 / 88.0)]
        {
            let year: u64 = 500_000_000_000;
            for lines in year..year + 3000 {
                let clock = LineClock::new(standard, rate, lines);
                let at_sync = clock.phase / TAU - clock.first_us * mhz;
                let error = at_sync - (lines * cycles % in_lines) as f64 / in_lines as f64;
                assert!((error - error.round()).abs() < 1e-9, "{standard} line {lines}: {error}");
            }
        }
    }
}
