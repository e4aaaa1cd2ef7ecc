//! Sound. Whatever a camera sends is decoded to one channel at 48 kHz, and that is what is encoded for viewers.

mod decoder;
mod encoder;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::Arc;

use bytes::Bytes;
use ffmpeg_next::codec::{Id, Parameters};
use ffmpeg_next::ffi;
use genlock_raster::RtpTime;

pub use self::decoder::AudioDecoder;
pub use self::encoder::{AudioCodec, AudioEncoder};
use crate::{Error, Track};

/// The samples in a second of decoded sound.
pub const SAMPLE_RATE: u32 = 48_000;

/// A coded sound track's codec and settings.
#[derive(Debug)]
pub struct AudioTrack(pub(crate) Track);

/// What a session description says of a sound track.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct AudioFormat {
    /// FFmpeg's name for the decoder, such as `pcm_mulaw`.
    pub decoder: &'static str,
    /// Samples in a second.
    pub sample_rate: u32,
    /// The number of channels.
    pub channels: u8,
    /// The bits in a coded sample, for G.726.
    pub coded_bits: u8,
    /// The codec's own settings, such as AAC's AudioSpecificConfig.
    pub config: Vec<u8>,
}

impl AudioTrack {
    /// A track of that format.
    pub fn new(format: &AudioFormat) -> Result<Self, Error> {
        let mut track = Track::of_codec_named(format.decoder)?.with_parameter_sets(&format.config)?;
        // SAFETY: the parameters are the copy's own.
        unsafe {
            let raw = &mut *track.parameters.as_mut_ptr();
            raw.codec_type = ffi::AVMediaType::AVMEDIA_TYPE_AUDIO;
            raw.sample_rate = format.sample_rate.min(i32::MAX as u32) as i32;
            raw.bits_per_coded_sample = format.coded_bits.into();
            ffi::av_channel_layout_default(&mut raw.ch_layout, format.channels.into());
        }
        Ok(Self(track))
    }

    /// The codec's name, for people.
    pub fn codec_name(&self) -> &'static str {
        match self.parameters().id() {
            Id::PCM_MULAW | Id::PCM_ALAW => "g711",
            Id::ADPCM_G726 | Id::ADPCM_G726LE => "g726",
            Id::ADPCM_G722 => "g722",
            id if id.name().starts_with("pcm_") => "pcm",
            id => id.name(),
        }
    }

    pub(crate) fn parameters(&self) -> &Parameters {
        &self.0.parameters
    }
}

/// Some coded sound from a camera or a file.
#[derive(Clone)]
pub struct AudioPacket {
    /// What the data is. When that changes, this is another `Arc`.
    pub track: Arc<AudioTrack>,
    /// The coded sound.
    pub data: Bytes,
    /// The time of the first sample, at 90 kHz on the sound's own clock.
    pub time: RtpTime,
    /// The same moment on the clock of the video's timestamps, if the source says how the two are related.
    pub video_time: Option<RtpTime>,
}

impl fmt::Debug for AudioPacket {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("AudioPacket").field(&self.track.codec_name()).field(&self.time).finish()
    }
}
