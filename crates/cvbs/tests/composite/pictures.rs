//! Pictures to send, and measurements of the ones that come back.

use std::ops::Range;

use genlock_cvbs::Standard;
use genlock_raster::{Aspect, Frame, Rect, Yuv};

/// 100% bars in 8-bit BT.601, as FFmpeg's `pal100bars` has them.
pub const BAR_CODES: [[u8; 3]; 8] = [
    [235, 128, 128],
    [210, 16, 146],
    [170, 166, 16],
    [145, 54, 34],
    [106, 202, 222],
    [81, 90, 240],
    [41, 240, 110],
    [16, 128, 128],
];

const BAR_RGB: [u32; 8] = [0xffffff, 0xffff00, 0x00ffff, 0x00ff00, 0xff00ff, 0xff0000, 0x0000ff, 0x000000];

pub fn flat(standard: Standard, codes: [u8; 3]) -> Frame {
    let mut frame = Frame::new(standard.raster().format(Aspect::WIDE));
    frame.fill(frame.size().rect(), Yuv(codes));
    frame
}

pub fn bars(standard: Standard) -> Frame {
    let mut frame = flat(standard, [16, 128, 128]);
    for (bar, codes) in (0..).zip(BAR_CODES) {
        frame.fill(Rect::new(90 * bar, 0, 90, 576), Yuv(codes));
    }
    frame
}

/// A frame whose `plane` has `code(x, y)`, and is otherwise mid grey.
pub fn drawn(standard: Standard, plane: usize, code: impl Fn(usize, usize) -> f64) -> Frame {
    let mut frame = flat(standard, [126, 128, 128]);
    for (y, row) in frame.planes_mut()[plane].rows_mut().enumerate() {
        row.iter_mut().enumerate().for_each(|(x, sample)| *sample = code(x, y).round() as u8);
    }
    frame
}

pub fn mean_codes(frame: &Frame, columns: Range<usize>, rows: Range<usize>) -> [f64; 3] {
    let count = (columns.len() * rows.len()) as f64;
    let mut sums = [0.0; 3];
    for y in rows {
        for x in columns.clone() {
            for (sum, code) in sums.iter_mut().zip(frame.pixel(x as u32, y as u32).0) {
                *sum += f64::from(code);
            }
        }
    }
    sums.map(|sum| sum / count)
}

pub fn bar_middle(bar: usize) -> Range<usize> {
    90 * bar + 20..90 * bar + 70
}

/// [`patch_error`] in patches small enough to show streaks.
pub fn bar_error(frames: &[Frame]) -> f64 {
    patch_error(frames, 8)
}

/// The worst error in R, G or B, out of 255 and before clipping, of any patch of so many `rows` in any bar
/// of any frame. Two rows at the top are left out for PAL's half line, and four at the bottom because hacktv
/// sends no chroma on the PAL lines whose burst is blanked.
pub fn patch_error(frames: &[Frame], rows: usize) -> f64 {
    assert!(!frames.is_empty());
    let mut worst: f64 = 0.0;
    for frame in frames {
        let last = frame.size().height as usize - 4 - rows;
        for top in (2..last).step_by(rows).chain([last]) {
            for (bar, colour) in BAR_RGB.into_iter().enumerate() {
                let [y, cb, cr] = mean_codes(frame, bar_middle(bar), top..top + rows);
                let y = 1.164 * (y - 16.0);
                let cb = cb - 128.0;
                let cr = cr - 128.0;
                let rgb = [y + 1.596 * cr, y - 0.392 * cb - 0.813 * cr, y + 2.017 * cb];
                for (seen, &wanted) in rgb.iter().zip(&colour.to_be_bytes()[1..]) {
                    worst = worst.max((seen - f64::from(wanted)).abs());
                }
            }
        }
    }
    worst
}

/// The furthest, in pixels, that any whole row lies to one side of the same row in `references`.
pub fn row_shift(frames: &[Frame], references: &[Frame]) -> f64 {
    assert_eq!(frames.len(), references.len());
    let mut worst: f64 = 0.0;
    for (frame, reference) in frames.iter().zip(references) {
        for y in 1..frame.size().height as usize - 1 {
            let row = frame.planes()[0].row(y);
            let reference = &reference.planes()[0].row(y)[20..700];
            let misfit = |start: usize| {
                let squares =
                    row[start..].iter().zip(reference).map(|(&a, &b)| u32::from(a.abs_diff(b)).pow(2));
                f64::from(squares.fold(0, u32::wrapping_add))
            };
            let best = (10..=30).min_by_key(|&start| misfit(start) as u64).unwrap();
            let before = misfit(best - 1);
            let at = misfit(best);
            let after = misfit(best + 1);
            let vertex = (before - after) / (2.0 * (before + after - 2.0 * at));
            worst = worst.max((best as f64 - 20.0 + vertex).abs());
        }
    }
    worst
}

pub fn same(a: &Frame, b: &Frame) -> bool {
    a.planes().iter().zip(b.planes()).all(|(a, b)| a.rows().eq(b.rows()))
}
