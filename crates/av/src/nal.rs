//! The NAL units of H.264 and H.265 in Annex B framing (H.264 annex B.2). This is the project's one parser
//! of them. It reads only headers, of both codecs alike, and leaves bit strings to `h264-reader`.

use genlock_raster::Codec;
use h264_reader::rbsp::{BitRead, BitReader, ByteReader};

/// The four-byte start code that is written before each unit.
pub const START_CODE: [u8; 4] = [0, 0, 0, 1];

/// The type of a NAL unit, as far as it matters for framing (H.264 table 7-1, H.265 table 7-1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NalKind {
    /// A video parameter set. The kinds of set sort in the order in which a decoder needs them.
    VideoSet,
    /// A sequence parameter set.
    SequenceSet,
    /// A picture parameter set.
    PictureSet,
    /// The first slice of a picture.
    FirstSlice,
    /// Any later slice of a picture.
    LaterSlice,
    /// Any other unit, or one of an H.265 enhancement layer.
    Other,
}

impl NalKind {
    /// The kind of the unit that `unit` begins with.
    pub fn of(codec: Codec, unit: &[u8]) -> Self {
        let slice = |head: u8| if head & 0x80 != 0 { Self::FirstSlice } else { Self::LaterSlice };
        match (codec, unit) {
            (Codec::H264, &[header, head, ..]) => match header & 0x1f {
                1 | 2 | 5 => slice(head),
                7 => Self::SequenceSet,
                8 => Self::PictureSet,
                _ => Self::Other,
            },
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

    /// Whether the unit holds picture data.
    pub fn is_slice(self) -> bool {
        matches!(self, Self::FirstSlice | Self::LaterSlice)
    }

    /// Whether the unit is a parameter set of any kind.
    pub fn is_parameter_set(self) -> bool {
        matches!(self, Self::VideoSet | Self::SequenceSet | Self::PictureSet)
    }
}

/// The NAL units in `bytes`, without their start codes.
pub fn units(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    heads(bytes).map(|head| split_unit(head).0).filter(|unit| !unit.is_empty())
}

/// What is left of `bytes` from the start of each NAL unit on. A reader of headers is spared the search for
/// the end of the last unit that it looks at.
pub fn heads(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        bytes = &bytes[find_start_code(bytes)? + 3..];
        (!bytes.is_empty()).then_some(bytes)
    })
}

/// The offset of the first three-byte start code.
pub fn find_start_code(bytes: &[u8]) -> Option<usize> {
    memchr::memmem::find(bytes, &[0, 0, 1])
}

/// Splits `bytes` at the first start code, into the unit before that and everything after it.
pub fn split_unit(bytes: &[u8]) -> (&[u8], &[u8]) {
    let (unit, rest) = find_start_code(bytes).map_or((bytes, &[][..]), |at| (&bytes[..at], &bytes[at + 3..]));
    // A unit never ends in zero: those bytes are padding, or the head of a longer start code.
    (&unit[..unit.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)], rest)
}

/// The parameter sets that stand before the first slice of `bytes`, each with a start code.
pub fn parameter_sets(codec: Codec, bytes: &[u8]) -> Vec<u8> {
    heads(bytes)
        .take_while(|head| !NalKind::of(codec, head).is_slice())
        .filter(|head| NalKind::of(codec, head).is_parameter_set())
        .flat_map(|head| [&START_CODE[..], split_unit(head).0])
        .collect::<Vec<_>>()
        .concat()
}

/// The id of a parameter set (H.264 section 7.3.2, and H.265 section 7.3.2).
pub fn parameter_set_id(codec: Codec, unit: &[u8]) -> Option<u8> {
    let bytes_before_id = match (codec, NalKind::of(codec, unit)) {
        (Codec::H264, NalKind::SequenceSet) => 4,
        (Codec::H264, NalKind::PictureSet) => 1,
        (_, NalKind::VideoSet) => return Some(unit.get(2)? >> 4),
        // With sub-layers the id has no fixed place, and no camera has two such sets.
        (_, NalKind::SequenceSet) if unit.get(2)? & 0x0e != 0 => return Some(0),
        (_, NalKind::SequenceSet) => 15,
        (_, NalKind::PictureSet) => 2,
        _ => return None,
    };
    let mut bits = payload_bits(unit);
    bits.skip(8 * bytes_before_id, "header").ok()?;
    bits.read_ue("id").ok()?.try_into().ok()
}

/// Whether an H.264 frame begins at its first macroblock and has only I slices (section 7.3.3 and table 7-6).
/// A camera that refreshes one slice at a time has frames in which only some are.
pub(crate) fn is_intra_picture(frame: &[u8]) -> bool {
    let mut slices = heads(frame).filter(|head| NalKind::of(Codec::H264, head).is_slice()).peekable();
    let is_intra = |head: &[u8]| {
        // Both fields lie within these bytes, and no emulation prevention byte can come so early.
        let mut bits = BitReader::new(&head[1..head.len().min(8)]);
        bits.read_ue("first_mb_in_slice").is_ok() && matches!(bits.read_ue("slice_type"), Ok(2 | 7))
    };
    slices.peek().is_some_and(|head| NalKind::of(Codec::H264, head) == NalKind::FirstSlice)
        && slices.all(is_intra)
}

/// Whether the messages of an SEI unit include a recovery point (H.264 annex D.1.1, and the same in H.265).
pub(crate) fn has_recovery_point(messages: &[u8]) -> bool {
    const RECOVERY_POINT: u32 = 6;
    fn number(bits: &mut impl BitRead) -> Option<u32> {
        let mut sum = 0_u32;
        loop {
            let byte: u8 = bits.read_to("number").ok()?;
            sum = sum.checked_add(byte.into())?;
            if byte != 255 {
                return Some(sum);
            }
        }
    }
    let mut bits = payload_bits(split_unit(messages).0);
    while let Some((kind, length)) = number(&mut bits).zip(number(&mut bits)) {
        if kind == RECOVERY_POINT {
            return true;
        }
        if bits.skip(length.saturating_mul(8), "payload").is_err() {
            break;
        }
    }
    false
}

/// The bits of `bytes`, without the emulation prevention bytes.
fn payload_bits(bytes: &[u8]) -> impl BitRead {
    BitReader::new(ByteReader::without_skip(bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_split_at_short_and_long_start_codes() {
        let data = [0, 0, 0, 1, 0x67, 1, 0, 0, 1, 0, 0, 1, 0x68, 2, 0, 0, 0, 1, 0x65, 0, 3];
        let units: Vec<_> = units(&data).collect();
        assert_eq!(units, [&[0x67, 1][..], &[0x68, 2], &[0x65, 0, 3]]);
    }

    #[test]
    fn only_the_sets_before_the_first_slice_are_taken() {
        let data =
            [0, 0, 1, 9, 16, 0, 0, 1, 0x67, 1, 0, 0, 1, 0x68, 2, 0, 0, 1, 0x65, 0x88, 0, 0, 1, 0x68, 3];
        assert_eq!(parameter_sets(Codec::H264, &data), [0, 0, 0, 1, 0x67, 1, 0, 0, 0, 1, 0x68, 2]);
    }

    #[test]
    fn set_ids_are_read_past_emulation_prevention() {
        assert_eq!(parameter_set_id(Codec::H264, &[0x67, 66, 0, 30, 0b0110_1000]), Some(2));
        assert_eq!(parameter_set_id(Codec::H264, &[0x68, 0b0101_0011]), Some(1));
        let h265 = [0x42, 1, 1, 1, 0x60, 0, 0, 3, 0, 0x90, 0, 0, 3, 0, 0, 3, 0, 0x5d, 0b0100_1000];
        assert_eq!(parameter_set_id(Codec::H265, &h265), Some(1));
        assert_eq!(parameter_set_id(Codec::H264, &[0x67, 66]), None);
    }

    #[test]
    fn recovery_point_is_found_after_a_message_with_an_escaped_byte() {
        assert!(has_recovery_point(&[5, 3, 0, 0, 3, 1, 6, 1, 0xc4, 0x80]));
        assert!(!has_recovery_point(&[5, 3, 0, 0, 3, 1, 0x80, 0, 0, 1, 6, 1, 0xc4]));
    }

    #[test]
    fn picture_is_intra_only_if_every_slice_is() {
        let is_intra = |slices: &[u8]| {
            is_intra_picture(&slices.iter().flat_map(|&head| [0, 0, 1, 0x41, head]).collect::<Vec<_>>())
        };
        // The Exp-Golomb codes of the first macroblock, 0 or 1, and of the slice's type.
        let first_i = 0b1000_1000;
        let first_p = 0b1001_1010;
        let later_i = 0b0100_1110;
        let later_p = 0b0101_1000;
        assert!(is_intra(&[first_i]) && is_intra(&[0b1011_1000, later_i]));
        assert!(!is_intra(&[first_i, later_p]) && !is_intra(&[first_p, later_i]) && !is_intra(&[later_i]));
    }
}
