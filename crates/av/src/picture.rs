//! Pictures as FFmpeg holds them: in any pixel format, and shared by reference count.

use std::ffi::c_void;
use std::fmt;
use std::sync::Arc;

use ffmpeg_next::format::Pixel;
use ffmpeg_next::{color, ffi, frame};
use genlock_raster::{Aspect, Colourimetry, Format, Frame, Matrix, Range, Rect, RtpTime, Size};

use crate::Error;
use crate::error::{Doing, allocated};

/// Which field of an interlaced frame was taken first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldOrder {
    /// The field with the first line.
    TopFirst,
    /// The field with the second line.
    BottomFirst,
}

/// A decoded picture.
pub struct Picture(pub(crate) frame::Video);

impl Picture {
    /// A picture that shares the samples of `frame`.
    pub fn sharing(frame: &Arc<Frame>, time: RtpTime) -> Result<Self, Error> {
        unsafe extern "C" fn release(frame: *mut c_void, _: *mut u8) {
            // SAFETY: `frame` is the reference that was leaked below, and FFmpeg calls this once.
            drop(unsafe { Arc::from_raw(frame.cast::<Frame>()) });
        }
        crate::init();
        let Format { size, pixel, colourimetry } = frame.format();
        let mut video = frame::Video::empty();
        video.set_format(Pixel::YUV420P);
        video.set_width(size.width);
        video.set_height(size.height);
        video.set_pts(Some(time.0.into()));
        video.set_color_space(space_of(colourimetry.matrix, size));
        video.set_color_range(range_of(colourimetry.range));
        // SAFETY: the buffer holds a reference to `frame`, so the planes outlive every user of them, and
        // it is flagged read-only, so none writes to them.
        unsafe {
            let raw = &mut *video.as_mut_ptr();
            raw.sample_aspect_ratio = rational_of(pixel).into();
            for (index, plane) in frame.planes().iter().enumerate() {
                raw.data[index] = plane.bytes().as_ptr().cast_mut();
                raw.linesize[index] = plane.stride() as i32;
            }
            let owner = Arc::into_raw(Arc::clone(frame));
            let length = frame.planes()[0].bytes().len();
            let flags = ffi::AV_BUFFER_FLAG_READONLY;
            raw.buf[0] = ffi::av_buffer_create(raw.data[0], length as _, Some(release), owner as _, flags);
            allocated(raw.buf[0], "share a frame").inspect_err(|_| drop(Arc::from_raw(owner)))?;
        }
        Ok(Self(video))
    }

    /// The picture's size, and the meaning of its samples once a [`crate::Scaler`] has made them Y'CbCr.
    pub fn format(&self) -> Format {
        let size = Size::new(self.0.width(), self.0.height());
        let ratio = self.0.aspect_ratio();
        let pixel = Aspect::new(ratio.numerator().max(0) as u32, ratio.denominator().max(0) as u32);
        // Cameras signal nonsense here, and no real pixel is further than this from square.
        let pixel = if (0.2..=5.0).contains(&pixel.ratio()) { pixel } else { Aspect::SQUARE };
        let (layout, is_jpeg) = self.layout();
        let matrix = match self.0.color_space() {
            color::Space::BT709 | color::Space::SMPTE240M => Matrix::Bt709,
            color::Space::BT470BG | color::Space::SMPTE170M | color::Space::FCC => Matrix::Bt601,
            color::Space::BT2020NCL | color::Space::BT2020CL => Matrix::Bt2020,
            _ => Matrix::usual_for(size),
        };
        let range =
            if is_jpeg || self.0.color_range() == color::Range::JPEG { Range::Full } else { Range::Limited };
        // swscale itself turns RGB and grey into limited-range BT.601.
        let colourimetry = if is_ycbcr(layout) { Colourimetry { matrix, range } } else { Colourimetry::SD };
        Format { size, pixel, colourimetry }
    }

    /// The picture's timestamp.
    pub fn time(&self) -> RtpTime {
        RtpTime(self.0.pts().or(self.0.timestamp()).unwrap_or(0) as u32)
    }

    /// Sets the picture's timestamp.
    pub fn set_time(&mut self, time: RtpTime) {
        self.0.set_pts(Some(time.0.into()));
    }

    /// The order of the fields, if the picture is flagged as interlaced.
    pub fn field_order(&self) -> Option<FieldOrder> {
        let order = if self.0.is_top_first() { FieldOrder::TopFirst } else { FieldOrder::BottomFirst };
        self.0.is_interlaced().then_some(order)
    }

    /// Whether the decoder had to conceal errors in the picture.
    pub fn is_damaged(&self) -> bool {
        // SAFETY: the frame is alive.
        unsafe { (*self.0.as_ptr()).decode_error_flags != 0 }
    }

    /// The luma plane and its stride, if the picture has such a plane of 8-bit samples in memory.
    pub fn luma(&self) -> Option<(&[u8], usize)> {
        use Pixel::{NV12, NV21, YUV411P, YUV420P, YUV422P, YUV440P, YUV444P};
        // SAFETY: the frame is alive.
        let downwards = unsafe { (*self.0.as_ptr()).linesize[0] } > 0;
        let planar = matches!(self.layout().0, YUV420P | YUV422P | YUV444P | YUV440P | YUV411P | NV12 | NV21);
        (planar && downwards && !self.is_on_device()).then(|| (self.0.data(0), self.0.stride(0)))
    }

    /// The pixel format, and whether that implies full range. The range is taken out of the format,
    /// because swscale would convert it, and more slowly than we do.
    pub(crate) fn layout(&self) -> (Pixel, bool) {
        match self.pool().map_or(self.0.format(), |pool| pool.sw_format.into()) {
            Pixel::YUVJ420P => (Pixel::YUV420P, true),
            Pixel::YUVJ422P => (Pixel::YUV422P, true),
            Pixel::YUVJ444P => (Pixel::YUV444P, true),
            Pixel::YUVJ440P => (Pixel::YUV440P, true),
            Pixel::YUVJ411P => (Pixel::YUV411P, true),
            other => (other, false),
        }
    }

    /// Another reference to the same samples.
    pub fn reference(&self) -> Result<Self, Error> {
        let mut video = frame::Video::empty();
        // SAFETY: both frames are alive, and the destination is empty.
        unsafe { ffi::av_frame_ref(video.as_mut_ptr(), self.0.as_ptr()) }.doing("share a picture")?;
        Ok(Self(video))
    }

    /// A reference to as much of `part` as lies in the picture.
    pub(crate) fn cropped(&self, part: Rect) -> Result<Self, Error> {
        let mut cropped = self.reference()?;
        let whole = self.format().size;
        let part = part.intersection(whole.rect());
        // SAFETY: the frame is ours. FFmpeg checks the margins, and only moves pointers within the planes.
        unsafe {
            let raw = &mut *cropped.0.as_mut_ptr();
            raw.crop_left = part.x as _;
            raw.crop_top = part.y as _;
            raw.crop_right = whole.width.saturating_sub(part.right()) as _;
            raw.crop_bottom = whole.height.saturating_sub(part.bottom()) as _;
            ffi::av_frame_apply_cropping(raw, ffi::AV_FRAME_CROP_UNALIGNED as i32).doing("crop a picture")?;
        }
        Ok(cropped)
    }

    /// Flags the picture as interlaced.
    pub(crate) fn set_field_order(&mut self, order: FieldOrder) {
        // SAFETY: the frame is alive and borrowed exclusively.
        let raw = unsafe { &mut *self.0.as_mut_ptr() };
        let top_first = i32::from(order == FieldOrder::TopFirst);
        #[cfg(ffmpeg_6_1)]
        {
            raw.flags &= !ffi::AV_FRAME_FLAG_TOP_FIELD_FIRST;
            raw.flags |= ffi::AV_FRAME_FLAG_INTERLACED | (top_first * ffi::AV_FRAME_FLAG_TOP_FIELD_FIRST);
        }
        #[cfg(not(ffmpeg_6_1))]
        {
            raw.interlaced_frame = 1;
            raw.top_field_first = top_first;
        }
    }
}

impl fmt::Debug for Picture {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Picture").field(&self.format()).finish()
    }
}

fn is_ycbcr(layout: Pixel) -> bool {
    layout.descriptor().is_some_and(|descriptor| {
        // SAFETY: descriptors are static.
        let flags = unsafe { (*descriptor.as_ptr()).flags };
        descriptor.nb_components() >= 3 && flags & ffi::AV_PIX_FMT_FLAG_RGB as u64 == 0
    })
}

/// BT.601's matrix has two names in H.273, one for each of its rasters.
pub(crate) fn space_of(matrix: Matrix, size: Size) -> color::Space {
    match matrix {
        Matrix::Bt601 if size.height == 480 => color::Space::SMPTE170M,
        Matrix::Bt601 => color::Space::BT470BG,
        Matrix::Bt709 => color::Space::BT709,
        Matrix::Bt2020 => color::Space::BT2020NCL,
    }
}

pub(crate) fn range_of(range: Range) -> color::Range {
    match range {
        Range::Limited => color::Range::MPEG,
        Range::Full => color::Range::JPEG,
    }
}

pub(crate) fn rational_of(pixel: Aspect) -> ffmpeg_next::Rational {
    let (width, height) = pixel.terms();
    ffmpeg_next::Rational(width as i32, height as i32)
}
