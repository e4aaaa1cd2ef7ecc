//! The detail enhancer. Luma less a low-passed copy of its neighbours is its detail; small differences
//! are cored out, a share of the rest is added back, and the sum is clipped at black and white.
//!
//! Sums are in sixteenths of a sample step, and fit 16 bits so that a vector holds many of them.

use genlock_raster::Range;

use super::Controls;
use super::window::Window;

/// The share of the detail that is added at `detail: 1`.
const FULL_GAIN: f64 = 3.0;
/// The level that is cored out at `coring: 1`.
const FULL_CORING: f64 = 0.1;

/// A factor from -2 to 2.
#[derive(Clone, Copy, Debug)]
struct Gain(i16);

impl Gain {
    fn new(factor: f64) -> Self {
        Self((factor * 16384.0).round() as i16)
    }

    /// The high half of a 16-bit product is one instruction.
    #[inline(always)]
    fn of(self, value: i16) -> i16 {
        ((i32::from(value << 2) * i32::from(self.0)) >> 16) as i16
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Enhancer {
    horizontal: Gain,
    vertical: Gain,
    /// Halved, to be within what a `Gain` can hold.
    half_detail: Gain,
    peaking: Gain,
    coring: i16,
    black: i16,
    white: i16,
}

impl Enhancer {
    /// The enhancer, or `None` where it would do nothing.
    pub fn new(controls: &Controls, range: Range) -> Option<Self> {
        let (black, span, _) = range.levels();
        (controls.detail != 0.0 || controls.peaking != 0.0).then(|| Self {
            horizontal: Gain::new((1.0 - controls.balance).clamp(0.0, 1.0)),
            vertical: Gain::new((1.0 + controls.balance).clamp(0.0, 1.0)),
            half_detail: Gain::new(controls.detail * FULL_GAIN / 2.0),
            peaking: Gain::new(controls.peaking),
            coring: (controls.coring.clamp(0.0, 1.0) * FULL_CORING * span * 16.0).round() as i16,
            black: black as i16,
            white: (black + span) as i16,
        })
    }

    pub fn apply(self, window: &Window, out: &mut [u8]) {
        let width = out.len();
        let pair = |x: isize, y: isize| (window.shifted(-x, -y, width), window.shifted(x, y, width));
        let near_across = pair(1, 0);
        let far_across = pair(2, 0);
        let near_down = pair(0, 1);
        let far_down = pair(0, 2);
        for x in 0..width {
            let luma = i16::from(out[x]);
            let above = |(a, b): (&[u8], &[u8])| 2 * luma - i16::from(a[x]) - i16::from(b[x]);
            // What the low-pass 1 4 6 4 1 takes away, along the line and across the lines.
            let across = self.horizontal.of(4 * above(near_across) + above(far_across));
            let down = self.vertical.of(4 * above(near_down) + above(far_down));
            // Nothing wraps; saying so lets the loop vectorise where overflow is checked.
            let detail = across.wrapping_add(down);
            let cored = detail.wrapping_sub(detail.min(self.coring).max(self.coring.wrapping_neg()));
            let change =
                (self.half_detail.of(cored) << 1).wrapping_add(self.peaking.of(4 * above(near_across)));
            let sum = luma.wrapping_add(change.wrapping_add(8) >> 4);
            // A sample that came in beyond black or white is not this filter's to clip.
            out[x] = sum.max(self.black.min(luma)).min(self.white.max(luma)) as u8;
        }
    }
}
