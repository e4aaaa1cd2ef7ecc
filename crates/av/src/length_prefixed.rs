//! H.264 and H.265 as MP4, Matroska and FLV hold them, with a length before each NAL unit (ISO/IEC 14496-15).

use ffmpeg_next::codec::Id;
use genlock_raster::Codec;

use crate::nal::START_CODE;
use crate::{Packet, RandomAccess, Track};

/// Turns one such track's packets into Annex B, which is how every other source gives these codecs.
#[derive(Clone, Debug)]
pub struct LengthPrefixed {
    /// The track's codec.
    pub codec: Codec,
    /// The parameter sets in the track's configuration record, as Annex B.
    pub parameter_sets: Vec<u8>,
    /// The bytes in each length.
    length_size: usize,
}

impl LengthPrefixed {
    /// Reads the configuration record of `track`, if it is such a track (sections 5.3.3.1 and 8.3.3.1).
    pub fn of(track: &Track) -> Option<Self> {
        let record = Some(track.parameter_sets()).filter(|_| track.codec() == Codec::Other)?;
        let (codec, at) = match track.parameters.id() {
            Id::H264 => (Codec::H264, 4),
            Id::HEVC => (Codec::H265, 21),
            _ => return None,
        };
        let (sizes, mut rest) = record.get(at..)?.split_first()?;
        let mut parameter_sets = Vec::new();
        let lists = if codec == Codec::H264 { 2 } else { take_number(&mut rest, 1)? };
        for list in 0..lists {
            let count = match (codec, list) {
                (Codec::H264, 0) => take_number(&mut rest, 1)? & 0x1f,
                (Codec::H264, _) => take_number(&mut rest, 1)?,
                _ => take_number(&mut rest, 3)? & 0xffff,
            };
            for _ in 0..count {
                append_unit(&mut rest, 2, &mut parameter_sets)?;
            }
        }
        Some(Self { codec, parameter_sets, length_size: usize::from(sizes & 3) + 1 })
    }

    /// The packet in Annex B. One whose lengths do not add up counts as following a loss.
    pub fn to_annex_b(&self, packet: Packet) -> Packet {
        let mut rest = &packet.data[..];
        let mut data = Vec::with_capacity(rest.len());
        let mut is_whole = true;
        while is_whole && rest.iter().any(|&byte| byte != 0) {
            is_whole = append_unit(&mut rest, self.length_size, &mut data).is_some();
        }
        let access = RandomAccess::of(self.codec, &data, packet.is_keyframe());
        Packet { data: data.into(), access, lost: packet.lost.max((!is_whole).into()), ..packet }
    }
}

fn take_number(bytes: &mut &[u8], size: usize) -> Option<usize> {
    Some(bytes.split_off(..size)?.iter().fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

fn append_unit(bytes: &mut &[u8], length_size: usize, annex_b: &mut Vec<u8>) -> Option<()> {
    let length = take_number(bytes, length_size)?;
    let unit = bytes.split_off(..length).filter(|unit| !unit.is_empty())?;
    annex_b.extend_from_slice(&START_CODE);
    annex_b.extend_from_slice(unit);
    Some(())
}
