//! Frames to samples.

mod clock;
mod components;
mod gate;

use std::f64::consts::TAU;

use genlock_raster::{Frame, Size};
use num_complex::Complex32;

use self::clock::LineClock;
use self::components::Components;
use self::gate::Gate;
use crate::lines::Pulse;
use crate::standard::LINE_SYNC_US;
use crate::{ChromaRows, SampleRate, Standard};

const BURST_RISE_US: f64 = 0.3;
/// The RF carrier at peak white, as a share of the carrier at sync.
const WHITE_CARRIER: f32 = 0.125;

/// What an [`Encoder`] makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EncoderSettings {
    /// The standard, which sets the size and rate of the frames.
    pub standard: Standard,
    /// Samples a second.
    pub rate: SampleRate,
    /// Whether to send the burst. Chroma is sent either way, and a receiver's colour killer removes it.
    pub burst: bool,
    /// Whether to give I and Q pairs of a negative-modulated AM carrier at 0 Hz, in place of volts.
    pub iq: bool,
    /// How the frames hold their chroma.
    pub chroma_rows: ChromaRows,
}

impl Default for EncoderSettings {
    fn default() -> Self {
        Self {
            standard: Standard::default(),
            rate: SampleRate::default(),
            burst: true,
            iq: false,
            chroma_rows: ChromaRows::default(),
        }
    }
}

/// A frame that does not fit the standard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a {standard} frame must be {}, not {size}; scale it first", standard.raster().size)]
pub struct WrongSize {
    /// The encoder's standard.
    pub standard: Standard,
    /// The frame's size.
    pub size: Size,
}

/// Makes one continuous signal from a series of frames. Its first sample is the middle of the leading
/// edge of line 1's sync.
pub struct Encoder {
    settings: EncoderSettings,
    frames: u64,
    components: Components,
    /// The subcarrier for a line's length from phase 0. Each line turns it to its own phase.
    subcarrier: Vec<Complex32>,
    line: Vec<f32>,
    output: Vec<f32>,
}

impl Encoder {
    /// An encoder at the start of the colour sequence.
    pub fn new(settings: EncoderSettings) -> Self {
        let parameters = settings.standard.parameters();
        let per_us = settings.rate.per_us();
        let subcarrier = (0..=(parameters.line_us() * per_us).ceil() as u32)
            .map(|sample| (f64::from(sample) * parameters.subcarrier.mhz() / per_us).fract())
            .map(|cycles| Complex32::cis((TAU * cycles) as f32))
            .collect();
        let components = Components::new(&settings);
        Self { settings, frames: 0, components, subcarrier, line: Vec::new(), output: Vec::new() }
    }

    /// The samples of the next frame, whose top row is in the first field. Where a frame does not last a
    /// whole number of samples, their count varies by one.
    pub fn encode(&mut self, frame: &Frame) -> Result<&[f32], WrongSize> {
        let standard = self.settings.standard;
        if frame.size() != standard.raster().size {
            return Err(WrongSize { standard, size: frame.size() });
        }
        let parameters = standard.parameters();
        self.output.clear();
        for line in 1..=parameters.lines {
            let lines_before = self.frames * u64::from(parameters.lines) + u64::from(line - 1);
            let clock = LineClock::new(standard, self.settings.rate, lines_before);
            self.line.clear();
            self.line.resize(clock.samples, 0.0);
            self.add_sync(&clock, line);
            if self.settings.burst && standard.has_burst(self.frames, line) {
                self.add_burst(&clock, line);
            }
            if let Some(row) = standard.row(line) {
                self.add_picture(&clock, line, frame, row);
            }
            self.send_line();
        }
        self.frames += 1;
        Ok(&self.output)
    }

    fn gate(&self, clock: &LineClock, (opens_us, closes_us): (f64, f64), rise_us: f64) -> Gate {
        let per_us = self.settings.rate.per_us();
        Gate::new(
            (opens_us - clock.first_us) * per_us,
            (closes_us - clock.first_us) * per_us,
            rise_us * per_us,
        )
    }

    fn add_sync(&mut self, clock: &LineClock, line: u32) {
        let parameters = self.settings.standard.parameters();
        let (first, middle) = self.settings.standard.pulses(line);
        // The next line's pulse starts to fall before this line ends.
        let pulses = [(0.0, Some(first)), (0.5, middle), (1.0, Some(Pulse::Line))];
        for (lines, pulse) in pulses {
            let width_us = match pulse {
                Some(Pulse::Line) => LINE_SYNC_US,
                Some(Pulse::Equalising) => parameters.equalising_us,
                Some(Pulse::Broad) => parameters.broad_us,
                None => continue,
            };
            let start_us = lines * parameters.line_us();
            let gate = self.gate(clock, (start_us, start_us + width_us), parameters.sync_rise_us);
            let span = gate.samples(clock.samples);
            for (sample, level) in self.line[span.clone()].iter_mut().zip(gate.levels(span)) {
                *sample -= parameters.sync_depth * level;
            }
        }
    }

    fn add_burst(&mut self, clock: &LineClock, line: u32) {
        let standard = self.settings.standard;
        let parameters = standard.parameters();
        let gate = self.gate(clock, (parameters.burst_start_us, parameters.burst_end_us()), BURST_RISE_US);
        let span = gate.samples(clock.samples);
        let phase = clock.phase + standard.burst_angle(standard.v_sign(self.frames, line));
        let burst = Complex32::from_polar(parameters.burst_peak, phase as f32);
        for (sample, level) in span.clone().zip(gate.levels(span)) {
            self.line[sample] += level * (burst * self.subcarrier[sample]).im;
        }
    }

    fn add_picture(&mut self, clock: &LineClock, line: u32, frame: &Frame, row: usize) {
        let standard = self.settings.standard;
        let gate = self.gate(clock, standard.picture_span(line), standard.parameters().picture_rise_us);
        let span = gate.samples(clock.samples);
        let first_us = clock.first_us + span.start as f64 / self.settings.rate.per_us();
        let [y, u, v] = self.components.scan(frame, row, first_us, span.len());
        let turn = Complex32::cis(clock.phase as f32);
        let v_sign = standard.v_sign(self.frames, line);
        let picture =
            y.iter().zip(u).zip(v).zip(&self.subcarrier[span.clone()]).map(|(((y, u), v), wave)| {
                let wave = wave * turn;
                y + u * wave.im + v_sign * v * wave.re
            });
        for ((sample, volts), level) in self.line[span.clone()].iter_mut().zip(picture).zip(gate.levels(span))
        {
            *sample += level * volts;
        }
    }

    fn send_line(&mut self) {
        if self.settings.iq {
            let parameters = self.settings.standard.parameters();
            let slope = (1.0 - WHITE_CARRIER) / (parameters.white + parameters.sync_depth);
            // Saturated yellow and cyan peak above white by enough to reverse the carrier unless clipped.
            let carrier = |volts: f32| (1.0 - (volts + parameters.sync_depth) * slope).clamp(0.0, 1.0);
            self.output.extend(self.line.iter().flat_map(|&volts| [carrier(volts), 0.0]));
        } else {
            self.output.extend_from_slice(&self.line);
        }
    }
}
