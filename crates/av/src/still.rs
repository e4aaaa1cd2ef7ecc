//! From a frame to an image file.

use std::sync::Arc;

use bytes::Bytes;
use ffmpeg_next::format::Pixel;
use ffmpeg_next::{Packet, Rational, codec, encoder, ffi};
use genlock_raster::{Colourimetry, Format, Frame, RtpTime};

use crate::error::Doing;
use crate::picture::rational_of;
use crate::{Error, Picture, Scaler};

genlock_raster::words! {
    /// A kind of image file, by its extension.
    pub enum StillFormat: "an image format" {
        /// JFIF.
        Jpeg = "jpg" | "jpeg",
        /// PNG.
        Png = "png",
        /// An uncompressed Windows bitmap.
        Bmp = "bmp",
    }
}

impl StillFormat {
    /// The format's media type.
    pub const fn media_type(self) -> &'static str {
        match self {
            Self::Jpeg => "image/jpeg",
            Self::Png => "image/png",
            Self::Bmp => "image/bmp",
        }
    }
}

/// How to write an image file.
#[derive(Clone, Copy, Debug)]
pub struct Still {
    /// The kind of image file.
    pub format: StillFormat,
    /// Whether to leave out colour.
    pub grey: bool,
    /// JPEG's quantiser, from 2 (finest) to 31.
    pub quantiser: u8,
}

impl Still {
    /// A still in colour, at the finest quality.
    pub const fn new(format: StillFormat) -> Self {
        Self { format, grey: false, quantiser: 2 }
    }

    /// Encodes `frame` as an image file. JPEG and PNG record the shape of the pixels.
    pub fn encode(self, frame: &Arc<Frame>) -> Result<Bytes, Error> {
        const DOING: &str = "encode a still";
        let (id, mut picture) = match (self.format, self.grey) {
            (StillFormat::Jpeg, _) => (codec::Id::MJPEG, self.for_jpeg(frame)?),
            (StillFormat::Png, false) => (codec::Id::PNG, for_bitmap(frame, Pixel::RGB24)?),
            (StillFormat::Png, true) => (codec::Id::PNG, for_bitmap(frame, Pixel::GRAY8)?),
            (StillFormat::Bmp, false) => (codec::Id::BMP, for_bitmap(frame, Pixel::BGR24)?),
            (StillFormat::Bmp, true) => (codec::Id::BMP, for_bitmap(frame, Pixel::GRAY8)?),
        };
        let found = encoder::find(id)
            .ok_or_else(|| Error::Unsupported(format!("this FFmpeg cannot write {}", self.format)))?;
        let mut video = codec::Context::new_with_codec(found).encoder().video().doing(DOING)?;
        video.set_width(frame.size().width);
        video.set_height(frame.size().height);
        video.set_format(picture.0.format());
        video.set_color_range(ffmpeg_next::color::Range::JPEG);
        video.set_aspect_ratio(rational_of(frame.format().pixel));
        video.set_time_base(Rational(1, 1));
        video.set_flags(codec::Flags::QSCALE);
        // SAFETY: the frame is alive and ours.
        unsafe { (*picture.0.as_mut_ptr()).quality = i32::from(self.quantiser) * ffi::FF_QP2LAMBDA };

        let mut encoder = video.open_as(found).doing(DOING)?;
        let mut packet = Packet::empty();
        encoder.send_frame(&picture.0).and_then(|()| encoder.send_eof()).doing(DOING)?;
        encoder.receive_packet(&mut packet).doing(DOING)?;
        Ok(Bytes::copy_from_slice(packet.data().unwrap_or_default()))
    }

    /// JFIF has no way to signal a matrix or range, so the samples must be converted to its own.
    fn for_jpeg(self, frame: &Arc<Frame>) -> Result<Picture, Error> {
        let mut converted = Frame::new(Format { colourimetry: Colourimetry::JPEG, ..frame.format() });
        let mut source = Arc::clone(frame);
        if self.grey {
            Arc::make_mut(&mut source).planes_mut()[1..]
                .iter_mut()
                .for_each(|chroma| chroma.bytes_mut().fill(128));
        }
        Scaler::default().scale(
            &Picture::sharing(&source, RtpTime(0))?,
            frame.size().rect(),
            &mut converted,
        )?;
        let mut picture = Picture::sharing(&Arc::new(converted), RtpTime(0))?;
        picture.0.set_format(Pixel::YUVJ420P);
        Ok(picture)
    }
}

fn for_bitmap(frame: &Arc<Frame>, layout: Pixel) -> Result<Picture, Error> {
    Scaler::default().rgb_of(&Picture::sharing(frame, RtpTime(0))?, layout)
}
