//! Gathers the rows of two fields into a frame.

use genlock_raster::{Frame, Range};
use num_complex::Complex32;

use super::separate::Row;
use crate::standard::{U_WEIGHT, V_WEIGHT, WIDTH};
use crate::{ChromaRows, DecoderSettings, Standard};

/// The peak-to-peak spans of B − Y and R − Y (ITU-R BT.601).
const BLUE_SPAN: f64 = 1.772;
const RED_SPAN: f64 = 1.402;

pub(super) struct Weaver {
    frame: Frame,
    chroma_rows: ChromaRows,
    /// Hue and saturation together.
    tint: Complex32,
    /// U + jV at the even pixels of every row.
    chroma: Vec<[Complex32; WIDTH / 2]>,
    /// Rows since the top one, once that has been seen.
    rows: Option<usize>,
}

impl Weaver {
    pub fn new(standard: Standard, settings: &DecoderSettings) -> Self {
        let raster = standard.raster();
        Self {
            frame: Frame::new(raster.format(settings.aspect)),
            chroma_rows: settings.chroma_rows,
            tint: Complex32::from_polar(settings.saturation, settings.hue_degrees.to_radians()),
            chroma: vec![[Complex32::ZERO; WIDTH / 2]; raster.size.height as usize],
            rows: None,
        }
    }

    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// Stores row `y`, and says whether that completes a frame with no row left over from an older one.
    pub fn add(&mut self, y: usize, row: &Row) -> bool {
        let (black, span, _) = Range::Limited.levels();
        for (code, luma) in self.frame.planes_mut()[0].row_mut(y).iter_mut().zip(&row.luma) {
            *code = rounded(black as f32 + span as f32 * luma);
        }
        for (kept, [even, _]) in self.chroma[y].iter_mut().zip(row.chroma.as_chunks().0) {
            *kept = *even;
        }
        self.rows = if y == 0 { Some(1) } else { self.rows.map(|rows| rows + 1) };
        let height = self.chroma.len();
        let complete = y == height - 1 && self.rows.take() == Some(height);
        if complete {
            self.write_chroma();
        }
        complete
    }

    fn write_chroma(&mut self) {
        let (_, _, span) = Range::Limited.levels();
        let per_u = (span / BLUE_SPAN / U_WEIGHT) as f32;
        let per_v = (span / RED_SPAN / V_WEIGHT) as f32;
        let tint = self.tint / 2.0;
        let [_, cb, cr] = self.frame.planes_mut();
        for (y, (cb, cr)) in cb.rows_mut().zip(cr.rows_mut()).enumerate() {
            let [upper, lower] = self.chroma_rows.served_by(y).map(|y| &self.chroma[y]);
            for (((cb, cr), upper), lower) in cb.iter_mut().zip(cr).zip(upper).zip(lower) {
                let chroma = (upper + lower) * tint;
                *cb = rounded(128.0 + per_u * chroma.re);
                *cr = rounded(128.0 + per_v * chroma.im);
            }
        }
    }
}

fn rounded(code: f32) -> u8 {
    (code + 0.5) as u8
}
