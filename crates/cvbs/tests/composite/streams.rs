//! Whole streams through the encoder and the decoder.

use genlock_cvbs::{
    Decoder, DecoderSettings, Encoder, EncoderSettings, NoSync, SampleRate, Signal, Standard,
};
use genlock_raster::Frame;

use crate::pictures::bars;

pub const BOTH: [Standard; 2] = [Standard::Pal, Standard::Ntsc];

/// Samples in a line at 13.5 MHz, and lines in a frame (ITU-R BT.601).
pub fn line_and_lines(standard: Standard) -> (usize, usize) {
    match standard {
        Standard::Pal => (864, 625),
        Standard::Ntsc => (858, 525),
    }
}

pub fn sending(standard: Standard, hz: u32) -> EncoderSettings {
    EncoderSettings { standard, rate: SampleRate::new(hz).unwrap(), ..Default::default() }
}

pub fn receiving(hz: u32) -> DecoderSettings {
    DecoderSettings { rate: SampleRate::new(hz).unwrap(), ..Default::default() }
}

pub fn encode<'a>(settings: EncoderSettings, frames: impl IntoIterator<Item = &'a Frame>) -> Vec<f32> {
    let mut encoder = Encoder::new(settings);
    let mut samples = Vec::new();
    for frame in frames {
        samples.extend_from_slice(encoder.encode(frame).unwrap());
    }
    samples
}

/// `count` copies of `frame` at 13.5 MHz.
pub fn still(standard: Standard, frame: &Frame, count: usize) -> Vec<f32> {
    encode(sending(standard, 13_500_000), vec![frame; count])
}

pub fn our_bars(standard: Standard, count: usize) -> Vec<f32> {
    still(standard, &bars(standard), count)
}

pub struct Decoded {
    pub frames: Vec<Frame>,
    pub signal: Result<Signal, NoSync>,
}

pub fn decode_chunks<'a>(settings: DecoderSettings, chunks: impl IntoIterator<Item = &'a [f32]>) -> Decoded {
    let mut decoder = Decoder::new(settings);
    let mut frames = Vec::new();
    for mut chunk in chunks {
        while let Some(frame) = decoder.decode(&mut chunk) {
            frames.push(frame.clone());
        }
    }
    frames.extend(decoder.finish().cloned());
    Decoded { frames, signal: decoder.signal() }
}

/// Decodes 13.5 MHz samples without being told their standard.
pub fn decode(samples: &[f32]) -> Decoded {
    decode_chunks(DecoderSettings::default(), [samples])
}
