//! Low-pass filters, with and without a change of rate. Cut-offs are in cycles per input sample, and
//! name the point that is 6 dB down.

use std::f64::consts::PI;

/// A Blackman-windowed sinc of `taps` weights that sum to 1, centred on the fractional index `centre`.
fn kernel(taps: usize, centre: f64, cutoff: f64) -> Vec<f32> {
    let weight = |tap: usize| {
        let distance = tap as f64 - centre;
        let angle = 2.0 * PI * cutoff * distance;
        let turn = 2.0 * PI * distance / taps as f64;
        let sinc = if angle == 0.0 { 1.0 } else { angle.sin() / angle };
        sinc * (0.42 + 0.5 * turn.cos() + 0.08 * (2.0 * turn).cos())
    };
    let sum: f64 = (0..taps).map(weight).sum();
    (0..taps).map(|tap| (weight(tap) / sum) as f32).collect()
}

/// A filter that keeps the rate and adds no delay.
pub(crate) struct LowPass(Vec<f32>);

impl LowPass {
    /// Samples on each side that bear on an output.
    pub const RADIUS: usize = 8;

    pub fn new(cutoff: f64) -> Self {
        Self(kernel(2 * Self::RADIUS + 1, Self::RADIUS as f64, cutoff))
    }

    /// Leaves [`Self::RADIUS`] samples at each end of `output` as they were.
    pub fn apply(&self, input: &[f32], output: &mut [f32]) {
        let output = &mut output[Self::RADIUS..input.len() - Self::RADIUS];
        output.fill(0.0);
        for (tap, weight) in self.0.iter().enumerate() {
            for (sum, sample) in output.iter_mut().zip(&input[tap..]) {
                *sum += weight * sample;
            }
        }
    }
}

/// Taps are summed in groups of this many, which the compiler turns into vector instructions.
const LANES: usize = 4;

/// A filter that gives values between its input's samples.
pub(crate) struct Resampler {
    /// One kernel for each of [`Self::PHASES`] positions between two samples.
    kernels: Vec<[f32; LANES]>,
    groups: usize,
}

impl Resampler {
    /// Enough to place a sample within a quarter of a degree of subcarrier.
    const PHASES: usize = 256;

    /// A filter that reads `reach` samples on each side, or one more.
    pub fn new(reach: usize, cutoff: f64) -> Self {
        let taps = (2 * reach).next_multiple_of(LANES);
        let centre = |phase| (taps / 2 - 1) as f64 + phase as f64 / Self::PHASES as f64;
        let weights: Vec<f32> =
            (0..Self::PHASES).flat_map(|phase| kernel(taps, centre(phase), cutoff)).collect();
        Self { kernels: weights.as_chunks().0.to_vec(), groups: taps / LANES }
    }

    /// Fills `output` with `input` at `start`, `start + step` and so on, all of which must be further
    /// from its ends than the filter's reach.
    pub fn apply(&self, input: &[f32], start: f64, step: f64, output: &mut [f32]) {
        // The usual length gets a copy of the loop that is unrolled for it.
        match self.groups {
            4 => self.apply_groups(4, input, start, step, output),
            groups => self.apply_groups(groups, input, start, step, output),
        }
    }

    #[inline(always)]
    fn apply_groups(&self, groups: usize, input: &[f32], start: f64, step: f64, output: &mut [f32]) {
        const FRACTION_BITS: u32 = 24;
        let fixed = |position: f64| (position * (Self::PHASES << FRACTION_BITS) as f64) as u64;
        let taps = groups * LANES;
        let mut position = fixed(start - (taps / 2 - 1) as f64 + 0.5 / Self::PHASES as f64);
        let step = fixed(step);
        // Adding up the lanes in a loop of its own lets the first loop use whole vectors.
        let mut partial = [[0.0; LANES]; 64];
        for output in output.chunks_mut(partial.len()) {
            for partial in &mut partial[..output.len()] {
                let phases = (position >> FRACTION_BITS) as usize;
                let samples = input[phases / Self::PHASES..][..taps].as_chunks::<LANES>().0;
                let kernel = &self.kernels[phases % Self::PHASES * groups..][..groups];
                *partial = samples.iter().zip(kernel).fold([0.0; LANES], |sums, (samples, weights)| {
                    std::array::from_fn(|lane| sums[lane] + samples[lane] * weights[lane])
                });
                position += step;
            }
            for (value, [a, b, c, d]) in output.iter_mut().zip(&partial) {
                *value = (a + b) + (c + d);
            }
        }
    }
}
