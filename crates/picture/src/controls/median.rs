//! The 3x3 median, which removes specks and keeps edges.

use super::window::Window;

/// With each column sorted, the median of nine is the median of the greatest low, the middle middle
/// and the least high. That takes minima and maxima alone, and no branch.
pub(super) fn median(window: &Window, out: &mut [u8]) {
    let width = out.len();
    let column = |x| (window.shifted(x, -1, width), window.shifted(x, 0, width), window.shifted(x, 1, width));
    let left = column(-1);
    let centre = column(0);
    let right = column(1);
    for x in 0..width {
        let sort = |(above, level, below): (&[u8], &[u8], &[u8])| sorted(above[x], level[x], below[x]);
        let a = sort(left);
        let b = sort(centre);
        let c = sort(right);
        out[x] = sorted(a.0.max(b.0).max(c.0), sorted(a.1, b.1, c.1).1, a.2.min(b.2).min(c.2)).1;
    }
}

#[inline(always)]
fn sorted(a: u8, b: u8, c: u8) -> (u8, u8, u8) {
    let low = a.min(b);
    let high = a.max(b);
    (low.min(c), low.max(high.min(c)), high.max(c))
}
