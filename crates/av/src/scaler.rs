//! Scales a picture of any pixel format into a 4:2:0 frame.

use std::ptr::{null, null_mut};

use ffmpeg_next::ffi;
use ffmpeg_next::format::Pixel;
use ffmpeg_next::software::scaling::Flags;
use genlock_picture::{Downscaler, Recolour};
use genlock_raster::{Frame, Rect, Size};

use crate::error::Doing;
use crate::hardware::Reducer;
use crate::{Error, Picture};

/// Scales pictures. It keeps its filters for as long as the sizes stay the same.
#[derive(Debug)]
pub struct Scaler {
    context: *mut ffi::SwsContext,
    /// The last part and size, and the downscaler for them if there is one.
    downscaler: Option<((Rect, Size), Option<Downscaler>)>,
    reducer: Reducer,
}

// SAFETY: a scaling context has no tie to a thread, and is used only through `&mut self`.
unsafe impl Send for Scaler {}

impl Default for Scaler {
    fn default() -> Self {
        Self { context: null_mut(), downscaler: None, reducer: Reducer::default() }
    }
}

impl Drop for Scaler {
    fn drop(&mut self) {
        // SAFETY: the context is ours, or null, which is allowed.
        unsafe { ffi::sws_freeContext(self.context) }
    }
}

impl Scaler {
    /// Fills `frame` with the `part` of `picture`, in the frame's own colourimetry.
    pub fn scale(&mut self, picture: &Picture, part: Rect, frame: &mut Frame) -> Result<(), Error> {
        let downloaded =
            picture.is_on_device().then(|| self.reducer.download(picture, part, frame.size())).transpose()?;
        let (source, part) = downloaded.as_ref().map_or((picture, part), |(source, part)| (source, *part));
        if self.downscale(source, part, frame).is_none() {
            self.by_swscale(source, part, frame)?;
        }
        if let Some(recolour) = Recolour::between(picture.format().colourimetry, frame.format().colourimetry)
        {
            recolour.apply(frame);
        }
        Ok(())
    }

    /// Scales with our own faster downscaler, if that can handle the picture and the ratio.
    fn downscale(&mut self, picture: &Picture, part: Rect, frame: &mut Frame) -> Option<()> {
        // SAFETY: the frame is alive.
        let downwards = unsafe { (*picture.0.as_ptr()).linesize }[..3].iter().all(|&stride| stride > 0);
        if picture.layout().0 != Pixel::YUV420P || !downwards {
            return None;
        }
        let job = (part.intersection(picture.format().size.rect()), frame.size());
        self.downscaler.take_if(|(last, _)| *last != job);
        let downscaler =
            self.downscaler.get_or_insert_with(|| (job, Downscaler::new(job.0, job.1))).1.as_mut()?;
        downscaler.scale([0, 1, 2].map(|plane| (picture.0.data(plane), picture.0.stride(plane))), frame);
        Some(())
    }

    fn by_swscale(&mut self, picture: &Picture, part: Rect, frame: &mut Frame) -> Result<(), Error> {
        let format = picture.format();
        let cropped = (part != format.size.rect()).then(|| picture.cropped(part)).transpose()?;
        let source = cropped.as_ref().unwrap_or(picture);
        let size = frame.size();
        // swscale widens both filters by the ratio, so neither aliases. At half size and below, the
        // cubic's extra sharpness is slight and its taps are twice as many.
        let small = size.width * 2 <= part.width && size.height * 2 <= part.height;
        self.prepare(source, size, Pixel::YUV420P, if small { Flags::BILINEAR } else { Flags::BICUBIC })?;
        let [luma, cb, cr] = frame.planes_mut();
        let strides = [luma.stride() as i32, cb.stride() as i32, cr.stride() as i32, 0];
        let planes = [luma, cb, cr].map(|plane| plane.bytes_mut().as_mut_ptr());
        // SAFETY: the planes are those of a 4:2:0 frame of `size`, padded for vector stores.
        unsafe { self.run(source, [planes[0], planes[1], planes[2], null_mut()], strides) }
    }

    /// A copy of `picture` in an RGB or grey `layout`, converted as accurately as swscale can.
    pub(crate) fn rgb_of(&mut self, picture: &Picture, layout: Pixel) -> Result<Picture, Error> {
        let format = picture.format();
        // With two taps, swscale rounds their weights to a half, which moves chroma and smears the last line.
        let flags = Flags::BICUBIC | Flags::ACCURATE_RND | Flags::FULL_CHR_H_INT;
        self.prepare(picture, format.size, layout, flags)?;
        let space: ffi::AVColorSpace = picture.0.color_space().into();
        let full = i32::from(format.colourimetry.range == genlock_raster::Range::Full);
        let mut video = ffmpeg_next::frame::Video::new(layout, format.size.width, format.size.height);
        // SAFETY: the context was just made, the table is static, and `video` has the size and layout
        // for which the context was made.
        unsafe {
            let table = ffi::sws_getCoefficients(space as i32);
            ffi::sws_setColorspaceDetails(self.context, table, full, table, 1, 0, 1 << 16, 1 << 16);
            let raw = &*video.as_mut_ptr();
            crate::error::allocated(raw.data[0], "convert a picture")?;
            self.run(picture, [raw.data[0], null_mut(), null_mut(), null_mut()], [raw.linesize[0], 0, 0, 0])?;
        }
        Ok(Picture(video))
    }

    /// A copy of `picture` with the same samples in another Y'CbCr `layout`.
    pub(crate) fn in_layout(&mut self, picture: &Picture, layout: Pixel) -> Result<Picture, Error> {
        let size = picture.format().size;
        self.prepare(picture, size, layout, Flags::POINT)?;
        let mut video = ffmpeg_next::frame::Video::new(layout, size.width, size.height);
        // SAFETY: both frames are alive, and `video` has the size and layout for which the context was made.
        unsafe {
            ffi::av_frame_copy_props(video.as_mut_ptr(), picture.0.as_ptr()).doing("convert a picture")?;
            let ffi::AVFrame { data: [a, b, c, d, ..], linesize: [e, f, g, h, ..], .. } = *video.as_ptr();
            self.run(picture, [crate::error::allocated(a, "convert a picture")?, b, c, d], [e, f, g, h])?;
        }
        Ok(Picture(video))
    }

    fn prepare(&mut self, source: &Picture, size: Size, layout: Pixel, flags: Flags) -> Result<(), Error> {
        let from = Size::new(source.0.width(), source.0.height());
        // SAFETY: the context is ours or null. FFmpeg frees it if it makes another, or fails.
        self.context = unsafe {
            ffi::sws_getCachedContext(
                self.context,
                from.width as i32,
                from.height as i32,
                source.layout().0.into(),
                size.width as i32,
                size.height as i32,
                layout.into(),
                flags.bits(),
                null_mut(),
                null_mut(),
                null(),
            )
        };
        if self.context.is_null() {
            Err(Error::Unsupported(format!("cannot scale {from} to {size}")))
        } else {
            Ok(())
        }
    }

    /// # Safety
    /// `source`, `planes` and `strides` must have the sizes and layouts last given to `prepare`.
    unsafe fn run(&mut self, source: &Picture, planes: [*mut u8; 4], strides: [i32; 4]) -> Result<(), Error> {
        // SAFETY: the caller's promise.
        let lines = unsafe {
            let raw = &*source.0.as_ptr();
            let from = raw.data.as_ptr().cast();
            let from_strides = raw.linesize.as_ptr();
            ffi::sws_scale(self.context, from, from_strides, 0, raw.height, planes.as_ptr(), strides.as_ptr())
        };
        lines.doing("scale a picture").map(drop)
    }
}

#[cfg(test)]
mod tests;
