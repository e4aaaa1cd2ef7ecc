//! A sparse sample of a picture: a grid of cells, each of 64 scattered pixels. The pixels are not
//! averaged, as a scaler would, because their noise is the sign of a live sensor.

use std::array;
use std::fmt;

use genlock_raster::{Range, RasterTime, Region, Size};

use crate::Mask;

const COLUMNS: usize = 32;
const ROWS: usize = 18;
const CELLS: usize = COLUMNS * ROWS;
/// Rows of cells, at the top and again at the bottom, where cameras write their name and the time.
const MARGIN: usize = ROWS / 6;
/// Samples along a cell's side.
const SIDE: usize = 8;
/// Samples in a cell.
const SAMPLES: usize = SIDE * SIDE;

/// The luma of a decoded picture.
#[derive(Clone, Copy)]
pub struct Luma<'a> {
    /// The picture's lines, from the top.
    pub samples: &'a [u8],
    /// Bytes from one line to the next.
    pub stride: usize,
    /// The picture's size.
    pub size: Size,
    /// Which samples are black and white.
    pub range: Range,
}

impl fmt::Debug for Luma<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Luma").field(&self.size).field(&self.range).finish()
    }
}

/// The samples of one small part of the picture.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell(pub [u8; SAMPLES]);

impl Cell {
    pub fn mean(&self) -> f64 {
        // It cannot wrap; saying so lets the loop vectorise where overflow is checked.
        f64::from(self.0.iter().fold(0_u16, |sum, &sample| sum.wrapping_add(sample.into()))) / SAMPLES as f64
    }

    /// The mean absolute difference.
    pub fn distance(&self, other: &Self) -> f64 {
        Self(array::from_fn(|at| self.0[at].abs_diff(other.0[at]))).mean()
    }

    /// Clipped, masked and smoothed-out areas are flat, and look the same live or stuck.
    pub fn is_flat(&self) -> bool {
        let (min, max) = self.0.iter().fold((u8::MAX, 0), |(min, max), &s| (min.min(s), max.max(s)));
        max - min < 3
    }

    /// A hash, by which a cell is recognised later.
    pub fn fingerprint(&self) -> u32 {
        // 2^64 over the golden ratio, which spreads every bit upwards.
        const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;
        let words = self.0.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
        (words.fold(0_u64, |hash, word| (hash.rotate_left(29) ^ word).wrapping_mul(SPREAD)) >> 32) as u32
    }
}

/// One picture's cells, in reading order.
#[derive(Clone, Debug)]
pub(super) struct SampleGrid {
    pub cells: Vec<Cell>,
    pub time: RasterTime,
    /// The sample value of black.
    pub black: f64,
    /// The difference between the sample values of white and black.
    pub span: f64,
}

impl SampleGrid {
    pub fn of(luma: Luma<'_>, time: RasterTime) -> Option<Self> {
        const ACROSS: usize = COLUMNS * SIDE;
        const STAGGERS: usize = 4;
        let width = luma.size.width as usize;
        let height = luma.size.height as usize;
        if width == 0 || height == 0 {
            return None;
        }
        // Lines are staggered, so that a thin vertical object cannot hide between two columns.
        let columns: [[usize; ACROSS]; STAGGERS] = array::from_fn(|stagger| {
            array::from_fn(|at| (at * STAGGERS + stagger) * width / (ACROSS * STAGGERS))
        });
        let mut cells = vec![Cell([0; SAMPLES]); CELLS];
        for line in 0..ROWS * SIDE {
            let y = (2 * line + 1) * height / (2 * ROWS * SIDE);
            let row = luma.samples.get(y.checked_mul(luma.stride)?..)?.get(..width)?;
            let cells = &mut cells[line / SIDE * COLUMNS..];
            for (cell, columns) in cells.iter_mut().zip(columns[line % STAGGERS].chunks_exact(SIDE)) {
                for (sample, &x) in cell.0[line % SIDE * SIDE..].iter_mut().zip(columns) {
                    *sample = row[x];
                }
            }
        }
        let (black, span, _) = luma.range.levels();
        Some(Self { cells, time, black, span })
    }

    /// Seconds from `earlier` to this.
    pub fn since(&self, earlier: RasterTime) -> f64 {
        (self.time - earlier).as_secs_f64()
    }
}

/// The cells that lie wholly outside every zone.
pub(super) fn cells_outside(zones: &[Region]) -> Vec<usize> {
    let overlaps = |at: usize, of: usize, start: f64, length: f64| {
        let at = at as f64;
        let of = of as f64;
        start * of < at + 0.999 && (start + length) * of > at + 0.001
    };
    let touches = |cell: usize, zone: &Region| {
        overlaps(cell % COLUMNS, COLUMNS, zone.x, zone.width)
            && overlaps(cell / COLUMNS, ROWS, zone.y, zone.height)
    };
    (0..CELLS).filter(|&cell| !zones.iter().any(|zone| touches(cell, zone))).collect()
}

/// Zones that between them touch every cell that `masks` do.
pub(super) fn zones_under(masks: &[Mask]) -> Vec<Region> {
    let height = 1.0 / ROWS as f64;
    let in_row = |row: usize| {
        let top = row as f64 * height;
        let spans = masks.iter().flat_map(move |mask| mask.spans_between(top, top + height));
        spans.map(move |[left, right]| Region::new(left, top, right - left, height))
    };
    (0..ROWS).flat_map(in_row).collect()
}

/// Whether the camera may have written its own text on this cell.
pub(super) fn is_in_margin(cell: usize) -> bool {
    !(MARGIN..ROWS - MARGIN).contains(&(cell / COLUMNS))
}

/// The share of the picture that `cells` cover. Those in the margins count only if they cover more
/// than `overlay`, and so cannot be the camera's text.
pub(super) fn area(cells: impl Iterator<Item = usize>, overlay: f64) -> f64 {
    let mut counts = [0_u32; 2];
    cells.for_each(|cell| counts[usize::from(is_in_margin(cell))] += 1);
    let [middle, margins] = counts.map(|count| f64::from(count) / CELLS as f64);
    if margins > overlay { middle + margins } else { middle }
}
