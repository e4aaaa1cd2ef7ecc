//! The frames at which decoding can begin.

use genlock_raster::{Codec, CodedFrame};

/// Whether decoding can begin at a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    /// It needs earlier frames.
    No,
    /// The picture is whole some frames after this one, as with intra refresh.
    Recovery,
    /// Nothing before it is needed again.
    Keyframe,
}

impl Entry {
    /// H.264 annex D.1.1, and the same in H.265.
    const RECOVERY_POINT: usize = 6;

    /// Looks at the frame's own headers where it can, since what cameras and demuxers flag as a
    /// keyframe differs.
    pub(crate) fn of(frame: &CodedFrame) -> Self {
        if !matches!(frame.codec, Codec::H264 | Codec::H265) {
            return if frame.keyframe || frame.codec == Codec::Mjpeg { Self::Keyframe } else { Self::No };
        }
        let mut entry = Self::No;
        for unit in frame.nal_heads() {
            // H.264 table 7-1 and H.265 table 7-1. The first slice settles it.
            match (frame.codec, unit[0] & 0x1f, (unit[0] >> 1) & 0x3f) {
                (Codec::H264, 5, _) | (Codec::H265, _, 16..=21) => return Self::Keyframe,
                (Codec::H264, 1, _) if unit.get(1).is_some_and(|&head| is_intra(head)) => {
                    return Self::Recovery;
                }
                (Codec::H264, 1..=4, _) | (Codec::H265, _, 0..=9) => break,
                (Codec::H264, 6, _) if Self::has_recovery_point(&unit[1..]) => entry = Self::Recovery,
                (Codec::H265, _, 39) if unit.get(2..).is_some_and(Self::has_recovery_point) => {
                    entry = Self::Recovery
                }
                _ => {}
            }
        }
        entry
    }

    /// Walks the messages of an SEI unit, up to its trailing bits.
    fn has_recovery_point(mut messages: &[u8]) -> bool {
        let number = |bytes: &mut &[u8]| {
            let last = bytes.iter().position(|&byte| byte != 255)?;
            let value = 255 * last + usize::from(bytes[last]);
            *bytes = &bytes[last + 1..];
            Some(value)
        };
        while messages.first().is_some_and(|&first| first != 0x80)
            && let Some((kind, length)) = number(&mut messages).zip(number(&mut messages))
        {
            if kind == Self::RECOVERY_POINT {
                return true;
            }
            messages = messages.get(length..).unwrap_or_default();
        }
        false
    }
}

/// Whether an H.264 slice header begins with `first_mb_in_slice` 0 and `slice_type` 2 or 7, in
/// Exp-Golomb codes (section 7.3.3).
fn is_intra(head: u8) -> bool {
    head >> 4 == 0b1011 || head == 0b1000_1000
}
