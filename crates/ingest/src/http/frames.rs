//! Turns the parts of a multipart stream into coded frames. Their codec is found from their bytes.

use bytes::Bytes;
use genlock_av::input::MAX_FRAME_BYTES;
use genlock_av::nal::{self, NalKind};
use genlock_raster::Codec;

use super::parts::{JPEG_START, PNG_START, Part, has_start_code};
use crate::Cause;

/// The start code of a picture in MPEG-4 part 2 (ISO/IEC 14496-2 table 6-3).
const MPEG4_PICTURE: [u8; 4] = [0, 0, 1, 0xb6];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PartCodec {
    /// H.264, H.265 or JPEG.
    Common(Codec),
    /// Another codec, by FFmpeg's name for it.
    Named(&'static str),
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Frame {
    pub(super) codec: PartCodec,
    pub(super) data: Bytes,
    /// Whether decoding can begin here. For H.264 and H.265 the frame's own headers say so instead.
    pub(super) is_keyframe: bool,
}

#[derive(Default)]
pub(super) struct FrameReader {
    /// This exists once a parameter set has shown which of H.264 and H.265 the stream is.
    access_units: Option<AccessUnits>,
}

impl FrameReader {
    /// The frames that `part` completes. Sound, text and unknown formats give none.
    pub(super) fn push(&mut self, part: Part) -> Result<Vec<Frame>, Cause> {
        let Part { content_type, data } = part;
        let whole = |codec, is_keyframe| Ok(vec![Frame { codec, data: data.clone(), is_keyframe }]);
        if let Some(codec) = image_codec(&data) {
            return whole(codec, true);
        }
        let is_video = content_type.starts_with("video/") || content_type.contains("26");
        if content_type.starts_with("audio/") || !is_video && !has_start_code(&data) {
            return Ok(Vec::new());
        }
        // No NAL unit begins with a set top bit, as the picture start code of MPEG-4 does.
        if self.access_units.is_none()
            && let Some(at) = memchr::memmem::find(&data, &MPEG4_PICTURE)
        {
            let is_intra = data.get(at + MPEG4_PICTURE.len()).is_some_and(|byte| byte >> 6 == 0);
            return whole(PartCodec::Named("mpeg4"), is_intra);
        }
        if let Some(codec) = codec_of_parameter_sets(&data)
            && self.access_units.as_ref().is_none_or(|units| units.codec != codec)
        {
            self.access_units = Some(AccessUnits::new(codec));
        }
        let Some(units) = &mut self.access_units else { return Ok(Vec::new()) };
        let codec = PartCodec::Common(units.codec);
        Ok(units.push(&data)?.into_iter().map(|data| Frame { codec, data, is_keyframe: false }).collect())
    }
}

fn image_codec(data: &[u8]) -> Option<PartCodec> {
    match data {
        _ if data.starts_with(JPEG_START) => Some(PartCodec::Common(Codec::Mjpeg)),
        _ if data.starts_with(PNG_START) => Some(PartCodec::Named("png")),
        [b'G', b'I', b'F', b'8', ..] => Some(PartCodec::Named("gif")),
        [b'B', b'M', _, _, _, _, 0, 0, 0, 0, ..] => Some(PartCodec::Named("bmp")),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Some(PartCodec::Named("webp")),
        _ => None,
    }
}

/// The codec of Annex B bytes, if they hold a parameter set that could not be the other codec's.
fn codec_of_parameter_sets(data: &[u8]) -> Option<Codec> {
    nal::heads(data).find_map(|head| match head {
        [0x40 | 0x42, 1, ..] => Some(Codec::H265),
        [0x27 | 0x47 | 0x67, 66 | 77 | 88 | 100 | 110 | 122 | 244, ..] => Some(Codec::H264),
        _ => None,
    })
}

/// Gathers H.264 or H.265 into frames. A part is usually one frame, but may be one unit, or any run of bytes.
struct AccessUnits {
    codec: Codec,
    pending: Vec<u8>,
    /// Every start code before this offset has been handled.
    scanned: usize,
    has_slice: bool,
    /// Where the first unit after the last slice begins.
    slices_end: Option<usize>,
    /// Whether a frame has been seen to span parts, so that only the next frame shows where one ends.
    frames_span_parts: bool,
}

impl AccessUnits {
    /// A start code, and as much of a unit as tells its kind.
    const HEAD_BYTES: usize = 6;

    fn new(codec: Codec) -> Self {
        Self {
            codec,
            pending: Vec::new(),
            scanned: 0,
            has_slice: false,
            slices_end: None,
            frames_span_parts: false,
        }
    }

    fn push(&mut self, part: &[u8]) -> Result<Vec<Bytes>, Cause> {
        let first = nal::heads(part).next().map(|head| NalKind::of(self.codec, head));
        self.frames_span_parts |= !has_start_code(part) || first == Some(NalKind::LaterSlice);
        self.pending.extend_from_slice(part);
        if self.pending.len() > MAX_FRAME_BYTES {
            return Err(Cause::too_large());
        }
        let mut frames = Vec::new();
        let mut frame_start = 0;
        loop {
            let Some(at) = nal::find_start_code(&self.pending[self.scanned..]).map(|at| self.scanned + at)
            else {
                self.scanned = self.scanned.max(self.pending.len().saturating_sub(2));
                break;
            };
            if self.frames_span_parts && at + Self::HEAD_BYTES > self.pending.len() {
                break;
            }
            self.scanned = at + 3;
            let kind = NalKind::of(self.codec, &self.pending[self.scanned..]);
            let unit_start = if at > frame_start && self.pending[at - 1] == 0 { at - 1 } else { at };
            if kind == NalKind::FirstSlice && self.has_slice {
                let end = self.slices_end.unwrap_or(unit_start);
                frames.push(Bytes::copy_from_slice(&self.pending[frame_start..end]));
                frame_start = end;
            }
            self.has_slice |= kind.is_slice();
            self.slices_end = self.slices_end.or(Some(unit_start)).filter(|_| !kind.is_slice());
        }
        self.pending.drain(..frame_start);
        self.scanned -= frame_start;
        self.slices_end = self.slices_end.map(|end| end - frame_start);
        if self.has_slice && !self.frames_span_parts {
            frames.push(std::mem::replace(self, Self::new(self.codec)).pending.into());
        }
        Ok(frames)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SETS: &[u8] = &[0, 0, 0, 1, 0x67, 66, 0, 30, 0, 0, 0, 1, 0x68, 0xce];
    const FIRST_SLICE: &[u8] = &[0, 0, 0, 1, 0x65, 0x88, 7, 7];
    const LATER_SLICE: &[u8] = &[0, 0, 1, 0x65, 0x40, 8, 8];

    fn read<'a>(content_type: &str, parts: impl IntoIterator<Item = &'a [u8]>) -> Vec<Frame> {
        let mut reader = FrameReader::default();
        let part = |data| Part { content_type: content_type.into(), data: Bytes::copy_from_slice(data) };
        parts.into_iter().flat_map(|data| reader.push(part(data)).unwrap()).collect()
    }

    #[test]
    fn frames_are_the_same_however_the_parts_divide_them() {
        let frame = [SETS, FIRST_SLICE, LATER_SLICE].concat();
        let stream = frame.repeat(5);
        let by_unit = [SETS, FIRST_SLICE, LATER_SLICE].repeat(5);
        for parts in [vec![&frame[..]; 5], vec![&stream[..]], by_unit, stream.chunks(9).collect()] {
            let frames = read("video/h264", parts);
            assert!(frames.len() >= 4, "{frames:?}");
            assert!(frames[2..].iter().all(|found| found.data == frame), "{frames:?}");
        }
    }

    #[test]
    fn frame_in_a_part_of_its_own_is_not_held_back() {
        let frames = read("", [SETS, FIRST_SLICE]);
        assert_eq!(frames.len(), 1);
        assert_eq!(frames[0].data, [SETS, FIRST_SLICE].concat());
    }

    #[test]
    fn codec_comes_from_the_bytes_and_not_from_the_declared_type() {
        let h265: &[u8] = &[0, 0, 1, 0x40, 1, 12, 0, 0, 1, 0x26, 1, 0xaf];
        assert_eq!(read("video/h264", [h265])[0].codec, PartCodec::Common(Codec::H265));
        assert_eq!(read("image/jpeg", [PNG_START])[0].codec, PartCodec::Named("png"));
        assert_eq!(read("audio/basic", [h265]), []);
        assert_eq!(read("text/plain", [&b"motion"[..]]), []);
    }
}
