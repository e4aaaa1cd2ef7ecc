//! Fades and dissolves.

use genlock_raster::{Frame, Yuv};

/// A share in 256ths, so that a weighted sum of two samples fits 16 bits.
#[derive(Clone, Copy)]
struct Weight(u16);

impl Weight {
    const WHOLE: u16 = 256;

    fn new(share: f64) -> Self {
        Self(((share * f64::from(Self::WHOLE)).round() as u16).min(Self::WHOLE))
    }

    #[inline(always)]
    fn mix(self, from: u8, to: u8) -> u8 {
        // Nothing wraps; saying so lets the loops vectorise where overflow is checked.
        let kept = u16::from(from).wrapping_mul(Self::WHOLE.wrapping_sub(self.0));
        (kept.wrapping_add(u16::from(to).wrapping_mul(self.0)).wrapping_add(Self::WHOLE / 2) >> 8) as u8
    }
}

/// Takes `frame` towards a flat colour: not at all at `level` 0, and all the way at 1.
pub fn fade(frame: &mut Frame, to: Yuv, level: f64) {
    let weight = Weight::new(level);
    if weight.0 == 0 {
        return;
    }
    for (plane, to) in frame.planes_mut().iter_mut().zip(to.0) {
        for row in plane.rows_mut() {
            row.iter_mut().for_each(|sample| *sample = weight.mix(*sample, to));
        }
    }
}

/// Mixes two pictures: `from` at `share` 0, and `to` at 1. Pictures of different sizes cannot be mixed,
/// so the nearer is taken. `out` is replaced if it has not the result's size.
pub fn blend(from: &Frame, to: &Frame, share: f64, out: &mut Frame) {
    if from.size() != to.size() {
        let nearer = if share >= 0.5 { to } else { from };
        return blend(nearer, nearer, 0.0, out);
    }
    if out.size() != from.size() {
        *out = Frame::new(from.format());
    }
    let weight = Weight::new(share);
    for ((out, from), to) in out.planes_mut().iter_mut().zip(from.planes()).zip(to.planes()) {
        for ((out, from), to) in out.rows_mut().zip(from.rows()).zip(to.rows()) {
            for ((out, &from), &to) in out.iter_mut().zip(from).zip(to) {
                *out = weight.mix(from, to);
            }
        }
    }
}
