//! Names from earlier releases, kept so that programs that use them still compile.

#![allow(deprecated)]

use bytes::Bytes;

use crate::{Codec, Id, Raster, Region, RtpTime, Size};

impl Id {
    /// The earlier name of [`Self::MAX_CHARS`].
    #[deprecated(note = "use `MAX_CHARS`")]
    pub const LONGEST: usize = Self::MAX_CHARS;
}

impl Size {
    /// The earlier name of [`Self::MAX_SIDE`].
    #[deprecated(note = "use `MAX_SIDE`")]
    pub const LONGEST_SIDE: u32 = Self::MAX_SIDE;
}

impl Raster {
    /// The earlier name of [`Self::MIN_SIDE`].
    #[deprecated(note = "use `MIN_SIDE`")]
    pub const SHORTEST_SIDE: u32 = Self::MIN_SIDE;
}

impl Region {
    /// The earlier name of [`Self::MIN_SIDE`].
    #[deprecated(note = "use `MIN_SIDE`")]
    pub const SMALLEST: f64 = Self::MIN_SIDE;
}

/// One compressed frame: an Annex B access unit, or a JPEG file.
#[deprecated(note = "Genlock no longer uses this type")]
#[derive(Clone, Debug)]
pub struct CodedFrame {
    /// How the frame is compressed.
    pub codec: Codec,
    /// The frame's bytes, which clones share.
    pub data: Bytes,
    /// When the frame is to be shown, by its stream's clock.
    pub time: RtpTime,
    /// Whether decoding can start here.
    pub keyframe: bool,
}

impl CodedFrame {
    /// The NAL units of an H.264 or H.265 frame, without their start codes (H.264 annex B.2).
    pub fn nal_units(&self) -> impl Iterator<Item = &[u8]> {
        self.nal_heads()
            .map(|bytes| {
                let unit = &bytes[..start_code(bytes).unwrap_or(bytes.len())];
                // A unit never ends in zero: those bytes are padding, or the head of a longer start code.
                &unit[..unit.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
            })
            .filter(|unit| !unit.is_empty())
    }

    /// The frame from the start of each NAL unit on. A reader of headers is spared the search for the end
    /// of the last unit that it looks at.
    pub fn nal_heads(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.data[..];
        std::iter::from_fn(move || {
            rest = &rest[start_code(rest)? + 3..];
            (!rest.is_empty()).then_some(rest)
        })
    }
}

fn start_code(bytes: &[u8]) -> Option<usize> {
    bytes.windows(3).position(|three| three == [0, 0, 1])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_split_at_short_and_long_start_codes() {
        let data =
            Bytes::from_static(&[0, 0, 0, 1, 0x67, 1, 0, 0, 1, 0, 0, 1, 0x68, 2, 0, 0, 0, 1, 0x65, 0, 3]);
        let frame = CodedFrame { codec: Codec::H264, data, time: RtpTime(0), keyframe: true };
        let units: Vec<_> = frame.nal_units().collect();
        assert_eq!(units, [&[0x67, 1][..], &[0x68, 2], &[0x65, 0, 3]]);
    }
}
