//! Reads from a keyframe what a container's header needs, since a camera may say none of it in advance.

use std::ffi::c_int;
use std::ptr::null_mut;

use ffmpeg_next::{codec, ffi};
use genlock_raster::Codec;

use crate::error::allocated;
use crate::nal::{self, NalKind};
use crate::{Error, Track};

/// A copy of `track` with the parameter sets and the picture size of `keyframe`.
pub(super) fn complete(track: &Track, keyframe: &[u8]) -> Result<Track, Error> {
    let codec = track.codec();
    if codec == Codec::Mjpeg {
        return track.with_parameter_sets(&[]);
    }
    let in_band = nal::parameter_sets(codec, keyframe);
    let mut completed =
        track.with_parameter_sets(if in_band.is_empty() { track.parameter_sets() } else { &in_band })?;
    let (width, height) = picture_size(&completed, keyframe)?;
    // SAFETY: the parameters are the copy's own.
    let raw = unsafe { &mut *completed.parameters.as_mut_ptr() };
    raw.width = width;
    raw.height = height;
    Ok(completed)
}

/// Whether `keyframe` has no sequence parameter set that `sets` lacks. Picture parameter sets do not count:
/// some cameras change them at every keyframe, and decoders take them from the stream.
pub(super) fn is_same_sequence(codec: Codec, sets: &[u8], keyframe: &[u8]) -> bool {
    codec == Codec::Mjpeg
        || nal::units(&nal::parameter_sets(codec, keyframe))
            .filter(|set| NalKind::of(codec, set) == NalKind::SequenceSet)
            .all(|set| nal::units(sets).any(|known| known == set))
}

/// Asks FFmpeg's parser, which reads only headers and so costs far less than a decoder.
fn picture_size(track: &Track, keyframe: &[u8]) -> Result<(c_int, c_int), Error> {
    let mut bytes = [track.parameter_sets(), keyframe].concat();
    let length = bytes.len().min(c_int::MAX as usize) as c_int;
    bytes.resize(bytes.len() + ffi::AV_INPUT_BUFFER_PADDING_SIZE as usize, 0);
    let id: ffi::AVCodecID = track.parameters.id().into();
    let mut context = codec::Context::new();
    // SAFETY: the context and the parser are checked, and ours until they are freed. The bytes have the
    // padding that the parser reads into, and what it gives back points into them and is not used.
    let (width, height) = unsafe {
        let context = allocated(context.as_mut_ptr(), "read a keyframe")?;
        (*context).codec_id = id;
        (*context).codec_type = ffi::AVMediaType::AVMEDIA_TYPE_VIDEO;
        let parser = allocated(ffi::av_parser_init(id as _), "read a keyframe")?;
        (*parser).flags |= ffi::PARSER_FLAG_COMPLETE_FRAMES;
        let mut frame = null_mut();
        let mut frame_length = 0;
        ffi::av_parser_parse2(
            parser,
            context,
            &mut frame,
            &mut frame_length,
            bytes.as_ptr(),
            length,
            0,
            0,
            0,
        );
        let size = ((*parser).width, (*parser).height);
        ffi::av_parser_close(parser);
        size
    };
    if width <= 0 || height <= 0 {
        return Err(Error::Unsupported("a keyframe's parameter sets are missing or damaged".into()));
    }
    Ok((width, height))
}
