//! From coded sound to samples.

use std::ops::RangeInclusive;

use ffmpeg_next::{codec, decoder, ffi, frame};

use super::{AudioTrack, SAMPLE_RATE};
use crate::Error;
use crate::error::{Doing, allocated, is_drained};

/// The sample rates that are taken. A tiny one would turn a small packet into hours of samples.
const RATES: RangeInclusive<i32> = 4000..=384_000;
/// The most samples that one packet may give.
const MAX_SAMPLES: usize = 4 * SAMPLE_RATE as usize;

/// Decodes one sound track to one channel at [`SAMPLE_RATE`].
pub struct AudioDecoder {
    decoder: decoder::Opened,
    resampler: *mut ffi::SwrContext,
}

// SAFETY: the resampler is owned, has no tie to a thread, and is used only through `&mut self`.
unsafe impl Send for AudioDecoder {}

impl AudioDecoder {
    /// A decoder for `track`.
    pub fn new(track: &AudioTrack) -> Result<Self, Error> {
        const DOING: &str = "set up a sound decoder";
        let found = decoder::find(track.parameters().id())
            .ok_or_else(|| Error::Unsupported(format!("FFmpeg has no decoder for {}", track.codec_name())))?;
        let mut context = codec::Context::new_with_codec(found);
        // SAFETY: the context is alive and not yet open. The resampler is checked, and then owned by the result.
        unsafe {
            ffi::avcodec_parameters_to_context(context.as_mut_ptr(), track.parameters().as_ptr())
                .doing(DOING)?;
            (*context.as_mut_ptr()).thread_count = 1;
            let decoder = context.decoder().open_as(found).doing(DOING)?;
            let this = Self { decoder, resampler: allocated(ffi::swr_alloc(), DOING)? };
            // Left alone, it mixes two equal channels into one that is 3 dB louder.
            ffi::av_opt_set_double(this.resampler.cast(), c"rematrix_maxval".as_ptr(), 1.0, 0)
                .doing(DOING)?;
            Ok(this)
        }
    }

    /// The samples in a packet, each from -1 to 1.
    pub fn decode(&mut self, data: &[u8]) -> Result<Vec<f32>, Error> {
        const DOING: &str = "decode sound";
        let mut samples = Vec::new();
        // An empty packet would mean the end of the stream.
        if data.is_empty() {
            return Ok(samples);
        }
        let mut outcome = self.decoder.send_packet(&ffmpeg_next::Packet::copy(data)).doing(DOING);
        // The decoder is drained even after a failure, since until then it takes no other packet.
        for _ in 0..=data.len() {
            let mut decoded = frame::Audio::empty();
            match self.decoder.receive_frame(&mut decoded) {
                Err(error) if is_drained(error) => break,
                Err(error) => outcome = outcome.and(Err(error).doing(DOING)),
                Ok(()) => outcome = outcome.and_then(|()| self.resample(&mut decoded, &mut samples)),
            }
        }
        outcome.map(|()| samples)
    }

    fn resample(&mut self, decoded: &mut frame::Audio, samples: &mut Vec<f32>) -> Result<(), Error> {
        const DOING: &str = "resample sound";
        let mut resampled = frame::Audio::empty();
        // SAFETY: both frames and the resampler are ours. FFmpeg allocates the samples of `output`, which are
        // one plane of floats, as it was asked for.
        unsafe {
            let input = &mut *decoded.as_mut_ptr();
            let length = input.nb_samples as usize * SAMPLE_RATE as usize / input.sample_rate.max(1) as usize;
            if !RATES.contains(&input.sample_rate) || samples.len() + length > MAX_SAMPLES {
                return Err(Error::Unsupported("the sound's sample rate or packets are out of range".into()));
            }
            if input.ch_layout.order == ffi::AVChannelOrder::AV_CHANNEL_ORDER_UNSPEC {
                let channels = input.ch_layout.nb_channels;
                ffi::av_channel_layout_default(&mut input.ch_layout, channels);
            }
            let output = &mut *resampled.as_mut_ptr();
            output.format = ffi::AVSampleFormat::AV_SAMPLE_FMT_FLT as i32;
            output.sample_rate = SAMPLE_RATE as i32;
            ffi::av_channel_layout_default(&mut output.ch_layout, 1);
            if ffi::swr_convert_frame(self.resampler, output, input) < 0 {
                // The input's format has changed. A closed resampler sets itself up again.
                ffi::swr_close(self.resampler);
                ffi::swr_convert_frame(self.resampler, output, input).doing(DOING)?;
            }
            if output.nb_samples > 0 {
                let converted =
                    std::slice::from_raw_parts(output.data[0].cast::<f32>(), output.nb_samples as usize);
                samples.extend(
                    converted
                        .iter()
                        .map(|sample| if sample.is_nan() { 0.0 } else { sample.clamp(-1.0, 1.0) }),
                );
            }
        }
        Ok(())
    }
}

impl Drop for AudioDecoder {
    fn drop(&mut self) {
        // SAFETY: the resampler is ours.
        unsafe { ffi::swr_free(&mut self.resampler) }
    }
}
