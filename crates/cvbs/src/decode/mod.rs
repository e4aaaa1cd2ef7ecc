//! Samples to frames.

mod burst;
mod fields;
mod pulse;
mod receiver;
mod scan;
mod separate;
mod smooth;
mod timebase;
mod weave;

use genlock_raster::{Aspect, Frame};

use self::pulse::Trace;
use self::receiver::Receiver;
use self::timebase::{AHEAD_US, BEHIND_US, LINE_US, REWIND_LINES, TRIAL_LINES, Timebase};
use crate::{ChromaRows, SampleRate, Standard};

/// The greatest number of lines that are buffered. The caller's chunks are taken in pieces, so their size does not matter.
const BUFFERED_LINES: u32 = 160;
/// Padding at each end of a stream, so that its first and last lines have room around them to be measured.
const PADDING_US: f64 = 8.0;
/// Samples are limited to this, so that no sum of their squares overflows. It admits unscaled 16-bit codes.
const MAX_SAMPLE: f32 = 65_536.0;
/// Failed searches after which an earlier finding is forgotten. Field sync causes about ten in a row.
const STALE_SEARCHES: u32 = 64;

/// How a [`Decoder`] reads its signal and writes its frames.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DecoderSettings {
    /// The standard to accept, or `None` to take either.
    pub standard: Option<Standard>,
    /// Samples a second.
    pub rate: SampleRate,
    /// How far to turn every colour, anticlockwise on a vectorscope.
    pub hue_degrees: f32,
    /// What chroma is multiplied by.
    pub saturation: f32,
    /// The shape of the picture, which the signal does not give.
    pub aspect: Aspect,
    /// How the frames are to hold their chroma.
    pub chroma_rows: ChromaRows,
}

impl Default for DecoderSettings {
    fn default() -> Self {
        Self {
            standard: None,
            rate: SampleRate::default(),
            hue_degrees: 0.0,
            saturation: 1.0,
            aspect: Aspect::new(4, 3),
            chroma_rows: ChromaRows::default(),
        }
    }
}

/// The signal that a [`Decoder`] is locked to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal {
    /// The signal's standard.
    pub standard: Standard,
    /// Whether the signal has a burst. Without one the frames are grey.
    pub colour: bool,
}

/// Why a [`Decoder`] is giving no frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NoSync {
    /// Nothing in the samples repeats like line sync.
    #[error("no sync found; check the sample rate and format, and that the sync pulses go negative")]
    NoLines,
    /// There are lines, but nothing to say where a picture starts.
    #[error("no sync for the fields, though there are lines; the signal may be too short or inverted")]
    NoFields,
    /// The signal is not of the standard asked for.
    #[error("no sync for {wanted}: the signal has the line rate of {found}; check the standard and rate")]
    OtherStandard {
        /// The standard in the settings.
        wanted: Standard,
        /// The standard of the signal.
        found: Standard,
    },
}

/// Finds the frames in a stream of samples that may start, stop or change at any point.
pub struct Decoder {
    settings: DecoderSettings,
    samples: Vec<f32>,
    receiver: Option<Box<Receiver>>,
    /// Where in `samples` the next line is expected, or is to be sought.
    position: f64,
    fault: NoSync,
    failed_searches: u32,
}

impl Decoder {
    /// A decoder that has yet to see a signal.
    pub fn new(settings: DecoderSettings) -> Self {
        let per_us = settings.rate.per_us();
        let mut samples = Vec::with_capacity(length_of(BUFFERED_LINES, settings.rate) as usize);
        samples.resize((PADDING_US * per_us) as usize, 0.0);
        let position = BEHIND_US * per_us;
        Self { settings, samples, receiver: None, position, fault: NoSync::NoLines, failed_searches: 0 }
    }

    /// Takes from the front of `samples` until a frame is complete, and returns it: both fields woven, the
    /// first on top. Call it again until it returns `None`, by when it has taken them all.
    pub fn decode(&mut self, samples: &mut &[f32]) -> Option<&Frame> {
        while !self.run_to_frame() {
            if samples.is_empty() {
                return None;
            }
            self.take(samples);
        }
        self.receiver.as_deref().map(Receiver::frame)
    }

    /// Ends the stream, and returns the last frame if that ran up to its very end, as NTSC's does.
    pub fn finish(&mut self) -> Option<&Frame> {
        let level = self.samples.last().copied().unwrap_or_default();
        let filler = vec![level; (PADDING_US * self.settings.rate.per_us()) as usize];
        self.decode(&mut filler.as_slice())
    }

    /// The signal as of the last samples decoded, or why there is none.
    pub fn signal(&self) -> Result<Signal, NoSync> {
        self.receiver.as_ref().map_or(Err(self.fault), |receiver| receiver.signal())
    }

    fn take(&mut self, samples: &mut &[f32]) {
        let capacity = length_of(BUFFERED_LINES, self.settings.rate) as usize;
        if self.samples.len() == capacity {
            let spent = (self.position - length_of(REWIND_LINES + 1, self.settings.rate)).floor();
            self.samples.drain(..spent as usize);
            self.position -= spent;
            if let Some(receiver) = &mut self.receiver {
                receiver.timebase.shift(spent);
            }
        }
        let (taken, rest) = samples.split_at(samples.len().min(capacity - self.samples.len()));
        let tamed = |sample: &f32| if sample.is_nan() { 0.0 } else { sample.clamp(-MAX_SAMPLE, MAX_SAMPLE) };
        self.samples.extend(taken.iter().map(tamed));
        *samples = rest;
    }

    /// Works through the buffer, and says whether it stopped at a complete frame or for want of samples.
    fn run_to_frame(&mut self) -> bool {
        let rate = self.settings.rate;
        loop {
            let ahead = self.samples.len() as f64 - self.position;
            match &mut self.receiver {
                Some(receiver) if ahead >= AHEAD_US * rate.per_us() => {
                    match receiver.next_line(Trace { samples: &self.samples, rate }) {
                        Ok(complete) => {
                            self.position = receiver.timebase.expected();
                            if complete {
                                return true;
                            }
                        }
                        Err(fault) => self.lose_lock(fault),
                    }
                }
                None if ahead >= length_of(TRIAL_LINES + 3, rate) => self.search(),
                _ => return false,
            }
        }
    }

    fn lose_lock(&mut self, fault: NoSync) {
        self.receiver = None;
        self.fault = fault;
        self.failed_searches = 0;
    }

    fn search(&mut self) {
        let trace = Trace { samples: &self.samples, rate: self.settings.rate };
        match Timebase::acquire(trace, self.position) {
            Ok(timebase) => match (self.settings.standard, timebase.standard(trace)) {
                (Some(wanted), found) if wanted != found => {
                    self.position += length_of(TRIAL_LINES, self.settings.rate);
                    self.lose_lock(NoSync::OtherStandard { wanted, found });
                }
                (_, standard) => {
                    self.position = timebase.expected();
                    self.receiver = Some(Box::new(Receiver::new(timebase, standard, &self.settings)));
                }
            },
            Err(next) => {
                self.position = next;
                self.failed_searches = self.failed_searches.saturating_add(1);
                if self.failed_searches > STALE_SEARCHES {
                    self.fault = NoSync::NoLines;
                }
            }
        }
    }
}

/// The most samples that so many `lines` can take.
fn length_of(lines: u32, rate: SampleRate) -> f64 {
    f64::from(lines) * LINE_US.1 * rate.per_us()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Encoder, EncoderSettings};

    #[test]
    fn buffer_never_grows_whatever_the_signal_or_the_size_of_its_chunks() {
        let frame = Frame::new(Standard::Pal.raster().format(Aspect::WIDE));
        let signal = Encoder::new(EncoderSettings::default()).encode(&frame).unwrap().repeat(4);
        let noise = {
            let mut random = fastrand::Rng::with_seed(1);
            signal.iter().map(|_| random.f32()).collect()
        };
        let mut decoder = Decoder::new(DecoderSettings::default());
        let capacity = decoder.samples.capacity();
        for stream in [vec![0.0; signal.len()], vec![f32::NAN; signal.len()], noise, signal] {
            let mut rest = stream.as_slice();
            while decoder.decode(&mut rest).is_some() {}
            assert!(rest.is_empty());
            assert_eq!(decoder.samples.capacity(), capacity);
        }
    }
}
