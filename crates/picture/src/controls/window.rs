//! Lets a filter rewrite a plane in place while it reads the original samples around each one.

use genlock_raster::Plane;

/// Samples that a filter can see on each side.
const REACH: usize = 2;
const LINES: usize = 2 * REACH + 1;

/// Copies of the lines around the one being written, with the picture's edges repeated outwards.
#[derive(Clone, Debug, Default)]
pub(super) struct Window {
    lines: [Vec<u8>; LINES],
}

impl Window {
    /// Calls `filter` for each line of `plane`, from the top.
    pub fn slide(&mut self, plane: &mut Plane, filter: impl Fn(&Self, &mut [u8])) {
        let height = plane.rows().count();
        for y in 0..height {
            if y == 0 {
                (0..=REACH).for_each(|_| self.push(plane.row(0)));
                (1..REACH).for_each(|below| self.push(plane.row(below.min(height - 1))));
            }
            self.push(plane.row((y + REACH).min(height - 1)));
            filter(self, plane.row_mut(y));
        }
    }

    /// The line's `width` samples, each replaced by its neighbour at that offset. Slices of one known
    /// length are what lets a filter's loop drop its bounds checks and vectorise.
    #[inline(always)]
    pub fn shifted(&self, right: isize, down: isize, width: usize) -> &[u8] {
        &self.lines[REACH.wrapping_add_signed(down)][REACH.wrapping_add_signed(right)..][..width]
    }

    fn push(&mut self, row: &[u8]) {
        self.lines.rotate_left(1);
        let line = &mut self.lines[LINES - 1];
        line.clear();
        line.extend([row.first().copied().unwrap_or(0); REACH]);
        line.extend(row);
        line.extend([row.last().copied().unwrap_or(0); REACH]);
    }
}
