//! Finds the macroblocks of a frame that have changed by more than noise, so that an encoder can skip the rest.

mod kernel;

use genlock_raster::{Format, Frame, Plane, Rect};

use self::kernel::Differences;

/// The side of a macroblock in luma samples, and of a block in any plane.
const MACROBLOCK: usize = 16;
const BLOCK: usize = 8;
/// One sample may differ by this many times the tolerance.
const PEAK_PER_MEAN: f32 = 7.0;

/// A copy of a sequence of frames, in which each macroblock is brought up to date only when it has changed.
/// Each frame is compared with the copy and not with the frame before, so a slow change is found too.
#[derive(Debug)]
pub struct ChangeTracker {
    copy: Frame,
    /// For each macroblock in reading order, 1 if it was left as it was and 0 if it was copied.
    unchanged: Vec<u8>,
}

impl ChangeTracker {
    /// A tracker for frames of `format`. Its first frame must be given to [`Self::replace`].
    pub fn new(format: Format) -> Self {
        let [columns, rows] =
            [format.size.width, format.size.height].map(|side| side.div_ceil(MACROBLOCK as u32));
        Self { copy: Frame::new(format), unchanged: vec![0; (columns * rows) as usize] }
    }

    /// The copy.
    pub fn frame(&self) -> &Frame {
        &self.copy
    }

    /// For each macroblock in reading order, 1 if the last frame left it as it was, and otherwise 0.
    pub fn unchanged(&self) -> &[u8] {
        &self.unchanged
    }

    /// Copies the whole of `frame`.
    pub fn replace(&mut self, frame: &Frame) {
        self.copy.paste(frame, 0, 0);
        self.unchanged.fill(0);
    }

    /// Copies each macroblock in which an 8x8 block of any plane differs by a mean of more than `tolerance`
    /// levels, or is brighter or darker by half that. Returns the sum of their absolute differences.
    pub fn update(&mut self, frame: &Frame, tolerance: f32) -> u64 {
        let max_sum = (tolerance * (BLOCK * BLOCK) as f32) as u16;
        let max_peak = (tolerance * PEAK_PER_MEAN) as u8;
        let differs = |block: Differences| {
            let Differences { rises, falls, peak } = block;
            (rises + falls > max_sum) | (rises.abs_diff(falls) > max_sum / 2) | (peak > max_peak)
        };
        let columns = (frame.size().width as usize).div_ceil(MACROBLOCK);
        let mut activity = 0;
        for (row, unchanged) in self.unchanged.chunks_exact_mut(columns).enumerate() {
            let [luma, cb, cr] = [0, 1, 2].map(|index| (&frame.planes()[index], &self.copy.planes()[index]));
            let height = frame.size().height as usize;
            // Each comparison takes two blocks side by side: half a macroblock's luma, or two macroblocks' chroma.
            for (pair, unchanged) in unchanged.chunks_mut(2).enumerate() {
                let cb = compare(cb, pair, row, height.div_ceil(2));
                let cr = compare(cr, pair, row, height.div_ceil(2));
                for (side, unchanged) in unchanged.iter_mut().enumerate() {
                    let [a, b] = compare(luma, pair * 2 + side, row * 2, height);
                    let [c, d] = compare(luma, pair * 2 + side, row * 2 + 1, height);
                    let blocks = [a, b, c, d, cb[side], cr[side]];
                    let has_changed = blocks.iter().fold(false, |any, &block| any | differs(block));
                    *unchanged = u8::from(!has_changed);
                    if has_changed {
                        activity +=
                            blocks.iter().map(|block| u64::from(block.rises + block.falls)).sum::<u64>();
                    }
                }
            }
            let mut column = 0;
            for run in unchanged.chunk_by(|a, b| a == b) {
                if run[0] == 0 {
                    let [x, y, width] = [column, row, run.len()].map(|count| (count * MACROBLOCK) as u32);
                    copy_area(frame, &mut self.copy, Rect::new(x, y, width, MACROBLOCK as u32));
                }
                column += run.len();
            }
        }
        activity
    }
}

/// Compares the pair of blocks at that column and row. A plane's lines are padded to whole pairs, and the
/// padding is never written.
#[inline(always)]
fn compare((new, old): (&Plane, &Plane), column: usize, row: usize, height: usize) -> [Differences; 2] {
    let [new, old] = [new, old].map(|plane| (plane.bytes().as_chunks().0, plane.stride() / (2 * BLOCK)));
    let line = |(pairs, stride): (&[[u8; 2 * BLOCK]], usize), y: usize| {
        // The lines are too many and too short for the processor to see them coming.
        kernel::prefetch(pairs.as_ptr().wrapping_add((y + MACROBLOCK) * stride + column).cast());
        pairs[y * stride + column]
    };
    kernel::compare((row * BLOCK..height.min((row + 1) * BLOCK)).map(|y| (line(new, y), line(old, y))))
}

fn copy_area(from: &Frame, to: &mut Frame, area: Rect) {
    for ((plane, area), source) in to.areas_mut(area).zip(from.planes()) {
        let columns = area.x as usize..area.right() as usize;
        for y in area.y as usize..area.bottom() as usize {
            plane.row_mut(y)[columns.clone()].copy_from_slice(&source.row(y)[columns.clone()]);
        }
    }
}
