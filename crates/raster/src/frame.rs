//! Uncompressed pictures: 8-bit planar Y'CbCr 4:2:0.

use std::fmt;
use std::sync::Arc;

use crate::{Format, Rect, Size, Yuv};

/// One component of a frame.
#[derive(Clone)]
pub struct Plane {
    samples: Vec<u8>,
    width: usize,
    height: usize,
    stride: usize,
}

impl Plane {
    /// Vector code reads and writes whole registers, so lines start at multiples of this, and the
    /// last one has as much again to spare.
    const ALIGNMENT: usize = 64;

    fn new(width: usize, height: usize) -> Self {
        let stride = width.max(1).next_multiple_of(Self::ALIGNMENT);
        Self { samples: vec![0; stride * height + Self::ALIGNMENT], width, height, stride }
    }

    /// Bytes from one line to the next.
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// All of the plane's memory, padding included.
    pub fn bytes(&self) -> &[u8] {
        &self.samples
    }

    /// All of the plane's memory, padding included.
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.samples
    }

    /// The samples of line `y`.
    pub fn row(&self, y: usize) -> &[u8] {
        &self.samples[y * self.stride..][..self.width]
    }

    /// The samples of line `y`.
    pub fn row_mut(&mut self, y: usize) -> &mut [u8] {
        &mut self.samples[y * self.stride..][..self.width]
    }

    /// The plane's lines, from the top.
    pub fn rows(&self) -> impl Iterator<Item = &[u8]> {
        self.samples.chunks(self.stride).take(self.height).map(|row| &row[..self.width])
    }

    /// The plane's lines, from the top.
    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [u8]> {
        self.samples.chunks_mut(self.stride).take(self.height).map(|row| &mut row[..self.width])
    }

    /// The lines of `area`, which must lie within the plane.
    pub fn area_mut(&mut self, area: Rect) -> impl Iterator<Item = &mut [u8]> {
        let columns = area.x as usize..area.right() as usize;
        let lines = if area.is_empty() { 0 } else { area.height as usize };
        self.rows_mut().skip(area.y as usize).take(lines).map(move |row| &mut row[columns.clone()])
    }
}

/// A picture. Chroma has half the lines and columns of luma, rounded up.
#[derive(Clone)]
pub struct Frame {
    format: Format,
    planes: [Plane; 3],
}

impl Frame {
    /// A frame whose samples are yet to be written.
    pub fn new(format: Format) -> Self {
        let width = format.size.width as usize;
        let height = format.size.height as usize;
        let chroma = || Plane::new(width.div_ceil(2), height.div_ceil(2));
        Self { format, planes: [Plane::new(width, height), chroma(), chroma()] }
    }

    /// The frame's format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The frame's size.
    pub fn size(&self) -> Size {
        self.format.size
    }

    /// The planes Y', Cb and Cr.
    pub fn planes(&self) -> &[Plane; 3] {
        &self.planes
    }

    /// The planes Y', Cb and Cr.
    pub fn planes_mut(&mut self) -> &mut [Plane; 3] {
        &mut self.planes
    }

    /// The samples of one pixel.
    pub fn pixel(&self, x: u32, y: u32) -> Yuv {
        let [luma, cb, cr] = &self.planes;
        let x = x as usize;
        let y = y as usize;
        Yuv([luma.row(y)[x], cb.row(y / 2)[x / 2], cr.row(y / 2)[x / 2]])
    }

    /// Each plane, with the samples of it that lie under `area`.
    pub fn areas_mut(&mut self, area: Rect) -> impl Iterator<Item = (&mut Plane, Rect)> {
        let luma = area.intersection(self.size().rect());
        let x = luma.x / 2;
        let y = luma.y / 2;
        let chroma = if luma.is_empty() {
            Rect::default()
        } else {
            Rect::new(x, y, luma.right().div_ceil(2) - x, luma.bottom().div_ceil(2) - y)
        };
        self.planes.iter_mut().zip([luma, chroma, chroma])
    }

    /// Paints as much of `area` as lies in the frame.
    pub fn fill(&mut self, area: Rect, colour: Yuv) {
        for ((plane, area), sample) in self.areas_mut(area).zip(colour.0) {
            plane.area_mut(area).for_each(|row| row.fill(sample));
        }
    }

    /// Copies as much of `source` as fits to the even position `x`, `y`.
    pub fn paste(&mut self, source: &Frame, x: u32, y: u32) {
        let area = Rect::new(x, y, source.size().width, source.size().height);
        for ((plane, area), from) in self.areas_mut(area).zip(&source.planes) {
            for (row, from) in plane.area_mut(area).zip(from.rows()) {
                let length = row.len().min(from.len());
                row[..length].copy_from_slice(&from[..length]);
            }
        }
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Frame").field(&self.format).finish()
    }
}

/// Reuses frames that their readers have let go, which spares an allocation and its page faults.
#[derive(Debug, Default)]
pub struct FramePool {
    frames: Vec<Arc<Frame>>,
}

impl FramePool {
    /// Any further frames are freed by their last reader.
    const MAX_KEPT: usize = 4;

    /// A frame of `format`, once `draw` has written every sample of it.
    pub fn draw<E>(
        &mut self,
        format: Format,
        draw: impl FnOnce(&mut Frame) -> Result<(), E>,
    ) -> Result<Arc<Frame>, E> {
        self.frames.retain(|frame| frame.format == format);
        let free = self.frames.iter().position(|frame| Arc::strong_count(frame) == 1);
        let mut frame = free.map_or_else(|| Arc::new(Frame::new(format)), |at| self.frames.swap_remove(at));
        draw(Arc::make_mut(&mut frame))?;
        if self.frames.len() < Self::MAX_KEPT {
            self.frames.push(Arc::clone(&frame));
        }
        Ok(frame)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Aspect, Colourimetry};

    fn format(width: u32, height: u32) -> Format {
        Format { size: Size::new(width, height), pixel: Aspect::SQUARE, colourimetry: Colourimetry::SD }
    }

    #[test]
    fn drawing_past_the_edge_is_clipped() {
        let mut patch = Frame::new(format(8, 8));
        patch.fill(Rect::new(0, 0, 100, 100), Yuv([1, 2, 3]));
        let mut frame = Frame::new(format(11, 9));
        frame.paste(&patch, 6, 4);
        frame.paste(&patch, 40, 2);
        frame.fill(Rect::new(2, 40, 4, 4), Yuv([9, 9, 9]));
        assert_eq!(frame.pixel(10, 8), Yuv([1, 2, 3]));
        assert_eq!(frame.pixel(6, 4), Yuv([1, 2, 3]));
        assert_eq!(frame.pixel(5, 4), Yuv([0, 0, 0]));
    }

    #[test]
    fn pool_reuses_a_frame_only_after_its_reader_lets_go() {
        let mut pool = FramePool::default();
        let mut draw = || pool.draw::<()>(format(4, 4), |_| Ok(())).unwrap();
        let first = draw();
        let second = draw();
        assert!(!Arc::ptr_eq(&first, &second));
        let address = Arc::as_ptr(&first);
        drop(first);
        assert_eq!(Arc::as_ptr(&draw()), address);
    }
}
