//! From samples to the sound tracks that viewers get.

use bytes::Bytes;
use ffmpeg_next::{Dictionary, Rational, codec, encoder, ffi, frame};
use genlock_raster::{RasterTime, RtpTime};

use super::{AudioFormat, AudioTrack, SAMPLE_RATE};
use crate::error::{Doing, is_drained};
use crate::{Error, Packet, RandomAccess};

const BIT_RATE: usize = 64_000;

/// A codec in which viewers get sound. Its value is its packets' `track`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AudioCodec {
    /// AAC-LC, with no ADTS headers.
    Aac = 1,
    /// Opus, 20 ms to a packet.
    Opus = 2,
}

impl AudioCodec {
    /// Both codecs.
    pub const ALL: [Self; 2] = [Self::Aac, Self::Opus];
    /// The AudioSpecificConfig of AAC-LC at 48 kHz in one channel (ISO/IEC 14496-3 section 1.6.2.1).
    pub const AAC_CONFIG: [u8; 2] = [0x11, 0x88];
    /// The samples in a packet of AAC.
    pub(crate) const AAC_FRAME: u32 = 1024;

    /// The `track` of the codec's packets in a stream.
    pub const fn track(self) -> usize {
        self as usize
    }

    /// The AAC track, for a container's header.
    pub(crate) fn aac_track() -> Result<AudioTrack, Error> {
        let config = Self::AAC_CONFIG.into();
        let format =
            AudioFormat { decoder: "aac", sample_rate: SAMPLE_RATE, channels: 1, coded_bits: 16, config };
        let mut track = AudioTrack::new(&format)?;
        // SAFETY: the parameters are the track's own.
        let raw = unsafe { &mut *track.0.parameters.as_mut_ptr() };
        raw.frame_size = Self::AAC_FRAME as i32;
        raw.bit_rate = BIT_RATE as i64;
        Ok(track)
    }
}

/// Encodes one channel at [`SAMPLE_RATE`].
pub struct AudioEncoder {
    codec: AudioCodec,
    encoder: encoder::audio::Encoder,
    /// Samples that do not yet fill a packet, and the number of the first.
    waiting: Vec<f32>,
    position: i64,
}

impl AudioEncoder {
    /// An encoder whose first sample has the number `position`, counted from time 0.
    pub fn new(codec: AudioCodec, position: i64) -> Result<Self, Error> {
        const DOING: &str = "set up a sound encoder";
        crate::init();
        // Each option gives up a little quality for much of the processor time.
        let (name, layout, option) = match codec {
            AudioCodec::Aac => ("aac", ffi::AVSampleFormat::AV_SAMPLE_FMT_FLTP, ("aac_coder", "fast")),
            AudioCodec::Opus => {
                ("libopus", ffi::AVSampleFormat::AV_SAMPLE_FMT_FLT, ("compression_level", "3"))
            }
        };
        let found = encoder::find_by_name(name)
            .ok_or_else(|| Error::Unsupported(format!("this FFmpeg has no sound encoder named {name}")))?;
        let mut audio = codec::Context::new_with_codec(found).encoder().audio().doing(DOING)?;
        audio.set_rate(SAMPLE_RATE as i32);
        audio.set_format(layout.into());
        audio.set_bit_rate(BIT_RATE);
        audio.set_time_base(Rational(1, SAMPLE_RATE as i32));
        // SAFETY: the context is alive and not yet open.
        unsafe { ffi::av_channel_layout_default(&mut (*audio.as_mut_ptr()).ch_layout, 1) };
        let mut options = Dictionary::new();
        options.set(option.0, option.1);
        let encoder = audio.open_as_with(found, options).doing(DOING)?;
        Ok(Self { codec, encoder, waiting: Vec::new(), position })
    }

    /// The number that the next sample will have.
    pub fn next_position(&self) -> i64 {
        self.position + self.waiting.len() as i64
    }

    /// Takes the next samples, and returns the packets that are then ready. Their times allow for the codec's
    /// own delay.
    pub fn encode(&mut self, samples: &[f32]) -> Result<Vec<Packet>, Error> {
        const DOING: &str = "encode sound";
        self.waiting.extend_from_slice(samples);
        let length = self.encoder.frame_size().max(1) as usize;
        let mut packets = Vec::new();
        while self.waiting.len() >= length {
            let mut input = frame::Audio::empty();
            // SAFETY: the frame is ours, and is given one plane of `length` floats before they are written.
            unsafe {
                let raw = &mut *input.as_mut_ptr();
                raw.format = (*self.encoder.as_ptr()).sample_fmt as i32;
                raw.nb_samples = length as i32;
                raw.sample_rate = SAMPLE_RATE as i32;
                raw.pts = self.position;
                ffi::av_channel_layout_default(&mut raw.ch_layout, 1);
                ffi::av_frame_get_buffer(raw, 0).doing(DOING)?;
                raw.data[0].cast::<f32>().copy_from_nonoverlapping(self.waiting.as_ptr(), length);
            }
            self.waiting.drain(..length);
            self.position += length as i64;
            self.encoder.send_frame(&input).doing(DOING)?;
            loop {
                let mut packet = ffmpeg_next::Packet::empty();
                match self.encoder.receive_packet(&mut packet) {
                    Err(error) if is_drained(error) => break,
                    received => received.doing(DOING)?,
                }
                let time = packet.pts().unwrap_or(0) * i64::from(RtpTime::HZ) / i64::from(SAMPLE_RATE);
                packets.push(Packet {
                    track: self.codec.track(),
                    data: Bytes::copy_from_slice(packet.data().unwrap_or_default()),
                    pts: time,
                    dts: time,
                    access: RandomAccess::Keyframe,
                    time: RasterTime::now(),
                    lost: 0,
                });
            }
        }
        Ok(packets)
    }
}
