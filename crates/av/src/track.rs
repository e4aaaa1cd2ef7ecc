//! What a decoder or muxer must know of a stream before its first frame.

use std::fmt;

use ffmpeg_next::codec::{Id, Parameters};
use ffmpeg_next::ffi;
use genlock_raster::Codec;

use crate::Error;
use crate::error::allocated;

/// A coded video stream's codec and parameter sets.
pub struct Track(pub(crate) Parameters);

// SAFETY: the parameters are this value's own copy, and nothing writes to them once it is made.
unsafe impl Sync for Track {}

impl Track {
    /// A stream of Annex B access units or JPEG files. `parameter_sets` may be empty if they come in band.
    pub fn new(codec: Codec, parameter_sets: &[u8]) -> Result<Self, Error> {
        crate::init();
        let id = match codec {
            Codec::H264 => Id::H264,
            Codec::H265 => Id::HEVC,
            Codec::Mjpeg => Id::MJPEG,
            Codec::Other => Id::None,
        };
        let mut parameters = Parameters::new();
        // SAFETY: the parameters are fresh and ours. They free `extradata`, which therefore comes from
        // FFmpeg's allocator, with the padding that its parsers read into.
        unsafe {
            let raw = &mut *allocated(parameters.as_mut_ptr(), "describe a stream")?;
            (raw.codec_type, raw.codec_id) = (ffi::AVMediaType::AVMEDIA_TYPE_VIDEO, id.into());
            if !parameter_sets.is_empty() {
                let padded = parameter_sets.len() + ffi::AV_INPUT_BUFFER_PADDING_SIZE as usize;
                raw.extradata = allocated(ffi::av_mallocz(padded), "describe a stream")?.cast();
                raw.extradata.copy_from_nonoverlapping(parameter_sets.as_ptr(), parameter_sets.len());
                raw.extradata_size = parameter_sets.len() as i32;
            }
        }
        Ok(Self(parameters))
    }

    /// Its codec, if its frames are Annex B or JPEG.
    pub fn codec(&self) -> Codec {
        // The records of MP4 and Matroska begin with a version, 1; a start code begins with 0.
        let annex_b = self.parameter_sets().first().is_none_or(|&first| first == 0);
        match self.0.id() {
            Id::H264 if annex_b => Codec::H264,
            Id::HEVC if annex_b => Codec::H265,
            Id::MJPEG => Codec::Mjpeg,
            _ => Codec::Other,
        }
    }

    /// The codec's name, for people.
    pub fn codec_name(&self) -> &'static str {
        if self.0.id() == Id::HEVC { Codec::H265.word() } else { self.0.id().name() }
    }

    /// The parameter sets that came outside the stream.
    pub fn parameter_sets(&self) -> &[u8] {
        // SAFETY: `extradata` is null or holds `extradata_size` bytes, and lives as long as `self`.
        unsafe {
            let raw = &*self.0.as_ptr();
            if raw.extradata.is_null() {
                return &[];
            }
            std::slice::from_raw_parts(raw.extradata, raw.extradata_size.max(0) as usize)
        }
    }
}

impl fmt::Debug for Track {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Track").field(&self.codec_name()).finish()
    }
}
