//! Time-base correction: puts one line on the pixel grid at standard levels, and brings its chroma band
//! down to 0 Hz.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::pulse::Trace;
use super::timebase::Line;
use crate::filter::{LowPass, Resampler};
use crate::standard::{LINE_SYNC_US, Parameters, WIDTH};
use crate::{SampleRate, Standard};

/// Points of the grid before the picture, which take in the burst.
const LEAD: usize = 72;
const POINTS: usize = LEAD + WIDTH + LowPass::RADIUS;
const PICTURE: Range<usize> = LEAD..LEAD + WIDTH;
const CHROMA_CUTOFF_MHZ: f64 = 1.3;
/// The part of each end of the burst that is left out, for its slope and for errors in its timing.
const BURST_INSET_US: f64 = 0.45;

/// One pixel. Black is 0 and white 1.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub composite: f32,
    /// U + jV and any luma near the subcarrier, turned by the subcarrier's phase in the burst's middle.
    pub band: Complex32,
    oscillator: Complex32,
}

impl Point {
    /// What is left of the signal without `chroma`, which is in the phase of `band`.
    pub fn without(&self, chroma: Complex32) -> f32 {
        self.composite - (chroma * self.oscillator).im
    }
}

pub(super) struct Scanner {
    parameters: &'static Parameters,
    resampler: Resampler,
    chroma_filter: LowPass,
    burst: Range<usize>,
    composite: Vec<f32>,
    oscillator: Vec<Complex32>,
    product: Vec<f32>,
    /// The real and imaginary parts, apart so that they filter as vectors.
    band: [Vec<f32>; 2],
}

impl Scanner {
    pub fn new(standard: Standard, rate: SampleRate) -> Self {
        let parameters = standard.parameters();
        let samples_per_pixel = (rate.per_us() / parameters.pixels_per_us()).max(1.0);
        let point = |time_us| (parameters.column_at(time_us) + LEAD as f64).round() as usize;
        Self {
            parameters,
            resampler: Resampler::new((8.0 * samples_per_pixel) as usize, 0.5 / samples_per_pixel),
            chroma_filter: LowPass::new(CHROMA_CUTOFF_MHZ / parameters.pixels_per_us()),
            burst: point(parameters.burst_start_us + BURST_INSET_US)
                ..point(parameters.burst_end_us() - BURST_INSET_US) + 1,
            composite: vec![0.0; POINTS],
            oscillator: vec![Complex32::ZERO; POINTS],
            product: vec![0.0; POINTS],
            band: [vec![0.0; POINTS], vec![0.0; POINTS]],
        }
    }

    /// Takes in `line`, whose subcarrier has `frequency` cycles a sample.
    pub fn scan(&mut self, trace: Trace, line: &Line, frequency: f64) {
        let step = self.step(line);
        let start = line.edge - (self.parameters.column_at(LINE_SYNC_US) + LEAD as f64) * step;
        self.resampler.apply(trace.samples, start, step, &mut self.composite);
        let gain = self.gain(line);
        let black = line.blanking + self.parameters.black * line.sync_depth / self.parameters.sync_depth;
        self.composite.iter_mut().for_each(|level| *level = (*level - black) * gain);

        let angle = TAU * frequency * step;
        let mut wave = Complex64::cis(-angle * (self.burst.start + self.burst.end - 1) as f64 / 2.0);
        let turn = Complex64::cis(angle);
        for point in &mut self.oscillator {
            *point = Complex32::new(wave.re as f32, wave.im as f32);
            wave *= turn;
        }
        self.demodulate(0, |wave| wave.im);
        self.demodulate(1, |wave| wave.re);
    }

    fn demodulate(&mut self, part: usize, axis: impl Fn(&Complex32) -> f32) {
        for ((product, level), wave) in self.product.iter_mut().zip(&self.composite).zip(&self.oscillator) {
            *product = 2.0 * level * axis(wave);
        }
        self.chroma_filter.apply(&self.product, &mut self.band[part]);
    }

    /// The burst of the last line scanned, 1 long at its standard amplitude, and the variance of each part.
    pub fn burst(&self, line: &Line) -> (Complex32, f32) {
        let scale = (self.parameters.white - self.parameters.black) / self.parameters.burst_peak;
        let points = self.burst.len() as f32;
        let [re, im] = self.band.each_ref().map(|part| part[self.burst.clone()].iter().sum::<f32>() / points);
        let variance =
            2.0 * line.noise * (self.gain(line) * scale).powi(2) / (points * self.step(line) as f32);
        (Complex32::new(re, im) * scale, variance)
    }

    /// The picture of the last line scanned.
    pub fn points(&self) -> impl Iterator<Item = Point> {
        let [re, im] = &self.band;
        let band = re[PICTURE].iter().zip(&im[PICTURE]).map(|(&re, &im)| Complex32::new(re, im));
        self.composite[PICTURE]
            .iter()
            .zip(band)
            .zip(&self.oscillator[PICTURE])
            .map(|((&composite, band), &oscillator)| Point { composite, band, oscillator })
    }

    /// Samples in a pixel.
    fn step(&self, line: &Line) -> f64 {
        line.period / self.parameters.line_us() / self.parameters.pixels_per_us()
    }

    /// Sync is the one part of the signal whose amplitude is known.
    fn gain(&self, line: &Line) -> f32 {
        self.parameters.sync_depth / line.sync_depth / (self.parameters.white - self.parameters.black)
    }
}
