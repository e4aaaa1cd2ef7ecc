//! What a decoder or muxer must know of a stream before its first frame.

use std::fmt;

use ffmpeg_next::codec::{Id, Parameters};
use ffmpeg_next::ffi;
use genlock_raster::{Codec, Format, Rate};

use crate::error::{Doing, allocated};
use crate::picture::{range_of, rational_of, space_of};
use crate::{Error, FieldOrder};

/// A coded video stream's codec and parameter sets.
pub struct Track {
    pub(crate) parameters: Parameters,
    /// The format of the pictures, if that is known before any is decoded.
    pub format: Option<Format>,
    /// The frame rate, if that is known in advance.
    pub rate: Option<Rate>,
}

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
        Self::build(|raw| raw.codec_id = id.into())?.with_parameter_sets(parameter_sets)
    }

    /// A stream of the codec that FFmpeg calls `name`, such as `png`, whose frames describe themselves.
    pub fn of_codec_named(name: &str) -> Result<Self, Error> {
        crate::init();
        let decoder = ffmpeg_next::decoder::find_by_name(name)
            .ok_or_else(|| Error::Unsupported(format!("FFmpeg has no decoder for {name}")))?;
        Self::build(|raw| raw.codec_id = decoder.id().into())
    }

    /// A stream of uncompressed frames, each the lines of its three planes with no padding.
    pub fn uncompressed(format: Format, field_order: Option<FieldOrder>) -> Result<Self, Error> {
        crate::init();
        Self::build(|raw| {
            raw.codec_id = Id::RAWVIDEO.into();
            raw.format = ffi::AVPixelFormat::AV_PIX_FMT_YUV420P as i32;
            raw.width = format.size.width as i32;
            raw.height = format.size.height as i32;
            raw.sample_aspect_ratio = rational_of(format.pixel).into();
            raw.color_space = space_of(format.colourimetry.matrix, format.size).into();
            raw.color_range = range_of(format.colourimetry.range).into();
            raw.field_order = match field_order {
                None => ffi::AVFieldOrder::AV_FIELD_PROGRESSIVE,
                Some(FieldOrder::TopFirst) => ffi::AVFieldOrder::AV_FIELD_TT,
                Some(FieldOrder::BottomFirst) => ffi::AVFieldOrder::AV_FIELD_BB,
            };
        })
    }

    /// The H.264 from an encoder that is not FFmpeg's.
    pub(crate) fn of_h264_encoder(format: Format, rate: Rate, parameter_sets: &[u8]) -> Result<Self, Error> {
        let mut track = Self::uncompressed(format, None)?.with_parameter_sets(parameter_sets)?;
        // SAFETY: the parameters are the track's own.
        let raw = unsafe { &mut *track.parameters.as_mut_ptr() };
        raw.codec_id = Id::H264.into();
        (raw.color_primaries, raw.color_trc) = crate::encoder::primaries_and_transfer(format);
        Ok(Self { format: Some(format), rate: Some(rate), ..track })
    }

    fn build(fill: impl FnOnce(&mut ffi::AVCodecParameters)) -> Result<Self, Error> {
        let mut parameters = Parameters::new();
        // SAFETY: the parameters are fresh and ours.
        let raw = unsafe { &mut *allocated(parameters.as_mut_ptr(), "describe a stream")? };
        raw.codec_type = ffi::AVMediaType::AVMEDIA_TYPE_VIDEO;
        fill(raw);
        Ok(Self { parameters, format: None, rate: None })
    }

    pub(crate) fn copy_of(parameters: &ffi::AVCodecParameters) -> Result<Self, Error> {
        let mut copy = Self::build(|_| {})?;
        // SAFETY: both are alive.
        unsafe { ffi::avcodec_parameters_copy(copy.parameters.as_mut_ptr(), parameters) }
            .doing("describe a stream")?;
        Ok(copy)
    }

    /// A copy of the track with other parameter sets.
    pub(crate) fn with_parameter_sets(&self, sets: &[u8]) -> Result<Self, Error> {
        // SAFETY: the copy is ours. It frees `extradata`, which therefore comes from FFmpeg's allocator,
        // with the padding that its parsers read into.
        unsafe {
            let mut copy = Self::copy_of(&*self.parameters.as_ptr())?;
            let raw = &mut *copy.parameters.as_mut_ptr();
            ffi::av_freep((&raw mut raw.extradata).cast());
            raw.extradata_size = 0;
            if !sets.is_empty() {
                let padded = sets.len() + ffi::AV_INPUT_BUFFER_PADDING_SIZE as usize;
                raw.extradata = allocated(ffi::av_mallocz(padded), "describe a stream")?.cast();
                raw.extradata.copy_from_nonoverlapping(sets.as_ptr(), sets.len());
                raw.extradata_size = sets.len() as i32;
            }
            Ok(copy)
        }
    }

    /// The codec, if the frames are Annex B or JPEG.
    pub fn codec(&self) -> Codec {
        // The records of MP4 and Matroska begin with a version, 1; a start code begins with 0.
        let annex_b = self.parameter_sets().first().is_none_or(|&first| first == 0);
        match self.parameters.id() {
            Id::H264 if annex_b => Codec::H264,
            Id::HEVC if annex_b => Codec::H265,
            Id::MJPEG => Codec::Mjpeg,
            _ => Codec::Other,
        }
    }

    /// Whether FFmpeg recognises the codec.
    pub fn is_known(&self) -> bool {
        self.parameters.id() != Id::None
    }

    /// The codec's name, for people.
    pub fn codec_name(&self) -> &'static str {
        if self.parameters.id() == Id::HEVC { Codec::H265.word() } else { self.parameters.id().name() }
    }

    /// The parameter sets that came outside the stream.
    pub fn parameter_sets(&self) -> &[u8] {
        // SAFETY: `extradata` is null or holds `extradata_size` bytes, and lives as long as `self`.
        unsafe {
            let raw = &*self.parameters.as_ptr();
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
