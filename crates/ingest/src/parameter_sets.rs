//! What H.264's and H.265's NAL units say of themselves, and the parameter sets among them.

use std::collections::BTreeMap;
use std::time::Duration;

use genlock_av::{Packet, RandomAccess};
use genlock_raster::{Codec, RasterTime};

pub(crate) const START_CODE: [u8; 4] = [0, 0, 0, 1];

/// The part that a NAL unit plays (H.264 table 7-1, H.265 table 7-1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    // Each kind of set refers to the kind before it.
    VideoSet,
    SequenceSet,
    PictureSet,
    FirstSlice,
    LaterSlice,
    Other,
}

impl Role {
    pub(crate) fn of(codec: Codec, unit: &[u8]) -> Self {
        let slice = |head: u8| if head & 0x80 != 0 { Self::FirstSlice } else { Self::LaterSlice };
        match (codec, unit) {
            (Codec::H264, &[header, head, ..]) => match header & 0x1f {
                1 | 2 | 5 => slice(head),
                7 => Self::SequenceSet,
                8 => Self::PictureSet,
                _ => Self::Other,
            },
            // Only the base layer is decoded.
            (Codec::H265, &[header, 1..8, head, ..]) if header & 1 == 0 => match header >> 1 {
                0..=21 => slice(head),
                32 => Self::VideoSet,
                33 => Self::SequenceSet,
                34 => Self::PictureSet,
                _ => Self::Other,
            },
            _ => Self::Other,
        }
    }

    pub(crate) fn is_slice(self) -> bool {
        matches!(self, Self::FirstSlice | Self::LaterSlice)
    }
}

/// The first unit of `bytes`, which may have no start code, and what follows the next start code.
pub(crate) fn split_unit(bytes: &[u8]) -> (&[u8], &[u8]) {
    let code = bytes.windows(3).position(|three| three == [0, 0, 1]);
    let (unit, rest) = code.map_or((bytes, &[][..]), |at| (&bytes[..at], &bytes[at + 3..]));
    (&unit[..unit.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)], rest)
}

/// The newest parameter set of each kind and id. Cameras send them in the SDP, once at the start, or
/// with each keyframe, and those in the stream put right any that were wrong in the SDP.
#[derive(Debug, Default)]
pub(crate) struct ParameterSets {
    sets: BTreeMap<(Role, u8), Vec<u8>>,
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
    pub(crate) fn learn(&mut self, codec: Codec, mut bytes: &[u8]) -> usize {
        let mut seen = Vec::new();
        bytes = split_unit(bytes).1;
        while !bytes.is_empty() && !Role::of(codec, bytes).is_slice() {
            let (unit, rest) = split_unit(bytes);
            let role = Role::of(codec, unit);
            if let Some(id) = id_of(codec, role, unit).filter(|_| unit.len() <= Self::MAX_LENGTH) {
                self.sets.insert((role, id), unit.to_vec());
                seen.extend((!seen.contains(&(role, id))).then_some((role, id)));
            }
            bytes = rest;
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
            frame.data = sets.chain([&frame.data[..]]).collect::<Vec<_>>().concat().into();
        }
    }
}

/// H.264 section 7.3.2, and H.265 section 7.3.2.
fn id_of(codec: Codec, role: Role, unit: &[u8]) -> Option<u8> {
    let escape = |at: usize| at >= 2 && unit[at - 2..=at] == [0, 0, 3];
    let head: Vec<u8> = (0..unit.len().min(32)).filter(|&at| !escape(at)).map(|at| unit[at]).collect();
    let offset = match (codec, role) {
        (Codec::H264, Role::SequenceSet) => 4,
        (Codec::H264, Role::PictureSet) => 1,
        (_, Role::VideoSet) => return Some(head.get(2)? >> 4),
        // With sub-layers the id has no fixed place, and no camera has two such sets.
        (_, Role::SequenceSet) if head.get(2)? & 0x0e != 0 => return Some(0),
        (_, Role::SequenceSet) => 15,
        (_, Role::PictureSet) => 2,
        _ => return None,
    };
    let bits = (0..3).fold(0, |bits, at| bits << 8 | u32::from(*head.get(offset + at).unwrap_or(&0))) << 8;
    // An Exp-Golomb code: so many zeros, a one, and as many bits again.
    let zeros = Some(bits.leading_zeros()).filter(|&zeros| zeros <= 8)?;
    u8::try_from((bits >> (31 - 2 * zeros)) - 1).ok()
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
        assert_eq!(genlock_av::nal::units(&keyframe.data).count(), 4);
    }

    #[test]
    fn stream_with_no_further_keyframe_carries_the_sets_once_a_second() {
        let mut sets = ParameterSets::default();
        sets.complete(Codec::H264, &mut frame(&[&[0x67, 66, 0, 30, 0x80], &[0x68, 0xce], &[0x65, 0x88]]));
        let with_sets = (1..50).filter(|&tenths| {
            let mut frame =
                Packet { time: RasterTime::from_secs(f64::from(tenths) / 10.0), ..frame(&[&[0x41, 0x9a]]) };
            sets.complete(Codec::H264, &mut frame);
            genlock_av::nal::units(&frame.data).count() == 3
        });
        assert_eq!(with_sets.collect::<Vec<_>>(), [25, 35, 45]);
    }
}
