//! Gives H.264 and H.265 frames the parameter sets that a decoder needs to begin with them.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use genlock_av::nal::{self, NalKind, START_CODE};
use genlock_av::{Packet, RandomAccess};
use genlock_raster::{Codec, RasterTime};

/// The newest parameter set of each kind and id. Cameras send them in the SDP, once at the start, or
/// with each keyframe, and those in the stream put right any that were wrong in the SDP.
#[derive(Debug, Default)]
pub(crate) struct ParameterSets {
    sets: BTreeMap<(NalKind, u8), Vec<u8>>,
    /// When the next frame that is not a random access point is to carry the sets.
    repeat_at: RasterTime,
}

impl ParameterSets {
    const MAX_LENGTH: usize = 4096;
    /// A stream with no random access point for this long may use intra refresh without marking it.
    const MAX_USUAL_GOP: Duration = Duration::from_millis(2500);
    /// How often the sets are repeated in such a stream, so that a decoder can join it.
    const REPEAT_INTERVAL: Duration = Duration::from_secs(1);

    /// Keeps the sets that stand before the first slice of Annex B `bytes`, and returns how many they are.
    pub(crate) fn learn(&mut self, codec: Codec, bytes: &[u8]) -> usize {
        let mut seen = BTreeSet::new();
        for head in nal::heads(bytes).take_while(|head| !NalKind::of(codec, head).is_slice()) {
            let (unit, _) = nal::split_unit(head);
            if let Some(id) = nal::parameter_set_id(codec, unit).filter(|_| unit.len() <= Self::MAX_LENGTH) {
                let key = (NalKind::of(codec, unit), id);
                self.sets.insert(key, unit.to_vec());
                seen.insert(key);
            }
        }
        seen.len()
    }

    /// Learns from `frame`, and gives it every set if decoding may begin with it.
    pub(crate) fn complete(&mut self, codec: Codec, frame: &mut Packet) {
        let is_access_point = frame.access != RandomAccess::None;
        let needs_sets = is_access_point || frame.time >= self.repeat_at;
        if needs_sets {
            self.repeat_at =
                frame.time + if is_access_point { Self::MAX_USUAL_GOP } else { Self::REPEAT_INTERVAL };
        }
        if self.learn(codec, &frame.data) < self.sets.len() && needs_sets {
            let sets = self.sets.values().flat_map(|set| [&START_CODE[..], set]);
            let (delimiter, rest) = frame.data.split_at(delimiter_length(codec, &frame.data));
            frame.data =
                [delimiter].into_iter().chain(sets).chain([rest]).collect::<Vec<_>>().concat().into();
        }
    }
}

/// The length of the access unit delimiter that `frame` begins with, which must stay first (H.264 section
/// 7.4.1.2.3, H.265 section 7.4.2.4.4).
fn delimiter_length(codec: Codec, frame: &[u8]) -> usize {
    let Some(head) = nal::heads(frame).next() else { return 0 };
    let is_delimiter = if codec == Codec::H264 { head[0] & 0x1f == 9 } else { head[0] >> 1 == 35 };
    if is_delimiter { frame.len() - head.len() + nal::split_unit(head).0.len() } else { 0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(units: &[&[u8]]) -> Packet {
        let data: Vec<u8> = units.iter().flat_map(|unit| [&START_CODE[..], unit].concat()).collect();
        Packet::video(Codec::H264, data.into(), 0, true)
    }

    #[test]
    fn keyframe_is_given_the_newest_set_of_each_id() {
        let wrong: &[u8] = &[0x67, 66, 0, 30, 0x80, 1];
        let right: &[u8] = &[0x67, 100, 0, 31, 0x80, 2];
        let first: &[u8] = &[0x68, 0xce];
        let second: &[u8] = &[0x68, 0x53];
        let slice: &[u8] = &[0x65, 0x88];
        let mut sets = ParameterSets::default();
        sets.learn(Codec::H264, &frame(&[second, wrong]).data);
        sets.complete(Codec::H264, &mut frame(&[right, first, &[0x41, 0x9a]]));
        let mut keyframe = frame(&[slice]);
        sets.complete(Codec::H264, &mut keyframe);
        assert_eq!(keyframe.data, frame(&[right, first, second, slice]).data);
        sets.complete(Codec::H264, &mut keyframe);
        assert_eq!(nal::units(&keyframe.data).count(), 4);
    }

    #[test]
    fn access_unit_delimiter_stays_first() {
        let units: [&[u8]; 4] = [&[0x09, 0x10], &[0x67, 66, 0, 30, 0x80], &[0x68, 0xce], &[0x65, 0x88]];
        let mut sets = ParameterSets::default();
        sets.learn(Codec::H264, &frame(&units[1..3]).data);
        let mut keyframe = frame(&[units[0], units[3]]);
        sets.complete(Codec::H264, &mut keyframe);
        assert_eq!(keyframe.data, frame(&units).data);
    }

    #[test]
    fn stream_with_no_further_keyframe_carries_the_sets_once_a_second() {
        let mut sets = ParameterSets::default();
        sets.complete(Codec::H264, &mut frame(&[&[0x67, 66, 0, 30, 0x80], &[0x68, 0xce], &[0x65, 0x88]]));
        let with_sets = (1..50).filter(|&tenths| {
            let mut frame =
                Packet { time: RasterTime::from_secs(f64::from(tenths) / 10.0), ..frame(&[&[0x41, 0x9a]]) };
            sets.complete(Codec::H264, &mut frame);
            nal::units(&frame.data).count() == 3
        });
        assert_eq!(with_sets.collect::<Vec<_>>(), [25, 35, 45]);
    }
}
