//! The fragments of an MP4 (ISO/IEC 14496-12 section 8.8), each with one sample.
//!
//! FFmpeg writes the header, but not these. A fragment is sent before the next frame shows how long its sample
//! lasts, and FFmpeg then moves the video by a frame, which would put it out of step with the sound.

use bytes::{BufMut, Bytes};
use genlock_raster::{Rate, RtpTime};

use crate::audio::SAMPLE_RATE;
use crate::{AudioCodec, Packet, RandomAccess, nal};

const VIDEO_ID: u32 = 1;
const AUDIO_ID: u32 = 2;
/// The sample flags of a frame that depends on no other, and of one that does (section 8.8.3.1).
const SYNC_SAMPLE: u32 = 0x0200_0000;
const DEPENDENT_SAMPLE: u32 = 0x0101_0000;
/// A sample lasts no more than twice as long as the one before, and this much more. After a stall, a sample
/// as long as the stall would reach far past the live edge.
const MAX_GROWTH: i64 = RtpTime::HZ as i64 / 10;
/// The sizes of the boxes before a sample's data.
const TRUN_SIZE: u32 = 36;
const TRAF_SIZE: u32 = 8 + 16 + 20 + TRUN_SIZE;
const MOOF_SIZE: u32 = 8 + 16 + TRAF_SIZE;

struct Sample {
    track_id: u32,
    decode_time: i64,
    duration: i64,
    /// The presentation time less the decode time.
    offset: i64,
    is_sync: bool,
}

/// Writes fragments. Every sample is shown at exactly its packet's time.
#[derive(Debug)]
pub(super) struct FragmentWriter {
    /// The time between frames, or 0 if that varies.
    period: i64,
    sequence: u32,
    /// The end and the duration of the last video sample.
    last_video: Option<(i64, i64)>,
}

impl FragmentWriter {
    pub(super) fn new(rate: Option<Rate>) -> Self {
        Self { period: rate.map_or(0, |rate| rate.timestamp_of(1)), sequence: 0, last_video: None }
    }

    /// Media Source Extensions drop frames up to a keyframe after a hole in the decode times. So a sample
    /// starts where the last one ended, and at an uneven rate it covers the time since the frame before.
    pub(super) fn video(&mut self, packet: &Packet) -> Bytes {
        let is_sync = packet.access != RandomAccess::None;
        let (mut decode_time, last_duration) = self.last_video.unwrap_or((packet.dts, self.period));
        let end = packet.dts + self.period;
        let duration = (end - decode_time).clamp(1, 2 * last_duration + MAX_GROWTH);
        if is_sync {
            decode_time = decode_time.max(end - duration);
        }
        self.last_video = Some((decode_time + duration, duration));
        let sample =
            Sample { track_id: VIDEO_ID, decode_time, duration, offset: packet.pts - decode_time, is_sync };
        let units: Vec<&[u8]> = nal::units(&packet.data).collect();
        let mut fragment = self.begin(&sample, units.iter().map(|unit| 4 + unit.len()).sum());
        for unit in units {
            fragment.put_u32(unit.len() as u32);
            fragment.put_slice(unit);
        }
        fragment.into()
    }

    pub(super) fn audio(&mut self, packet: &Packet) -> Bytes {
        let decode_time = packet.pts * i64::from(SAMPLE_RATE) / i64::from(RtpTime::HZ);
        let duration = AudioCodec::AAC_FRAME.into();
        let sample = Sample { track_id: AUDIO_ID, decode_time, duration, offset: 0, is_sync: true };
        let mut fragment = self.begin(&sample, packet.data.len());
        fragment.put_slice(&packet.data);
        fragment.into()
    }

    /// A fragment up to its sample's data, which has `size` bytes.
    fn begin(&mut self, sample: &Sample, size: usize) -> Vec<u8> {
        const DEFAULT_BASE_IS_MOOF: u32 = 0x02_0000;
        /// A data offset, and each sample's duration, size, flags and composition offset.
        const TRUN_FIELDS: u32 = 0x0f01;
        const VERSION_1: u32 = 1 << 24;
        self.sequence = self.sequence.wrapping_add(1);
        let mut bytes = Vec::with_capacity(MOOF_SIZE as usize + 8 + size);
        let mut put_box = |size: u32, name: &[u8; 4], words: &[u32]| {
            bytes.put_u32(size);
            bytes.put_slice(name);
            words.iter().for_each(|&word| bytes.put_u32(word));
        };
        let decode_time = sample.decode_time.max(0);
        put_box(MOOF_SIZE, b"moof", &[]);
        put_box(16, b"mfhd", &[0, self.sequence]);
        put_box(TRAF_SIZE, b"traf", &[]);
        put_box(16, b"tfhd", &[DEFAULT_BASE_IS_MOOF, sample.track_id]);
        put_box(20, b"tfdt", &[VERSION_1, (decode_time >> 32) as u32, decode_time as u32]);
        let run = [
            if sample.offset < 0 { VERSION_1 | TRUN_FIELDS } else { TRUN_FIELDS },
            1,
            MOOF_SIZE + 8,
            sample.duration as u32,
            size as u32,
            if sample.is_sync { SYNC_SAMPLE } else { DEPENDENT_SAMPLE },
            sample.offset as u32,
        ];
        put_box(TRUN_SIZE, b"trun", &run);
        put_box(8 + size as u32, b"mdat", &[]);
        bytes
    }
}
