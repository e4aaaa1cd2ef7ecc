//! Separates luma from chroma, with the help of the line above.
//!
//! Chroma is averaged with that line's. In PAL this is the delay line: a phase error turns the two lines'
//! hues opposite ways, and cancels. In NTSC it is the comb: fine luma changes sign against the subcarrier
//! from line to line, so it drops out of chroma and stays in luma. PAL's does not, and its luma is trapped.

use num_complex::Complex32;

use super::burst::Reference;
use super::scan::Scanner;
use crate::Standard;
use crate::standard::WIDTH;

/// Between these differences from the line above, averaging fades out: across a horizontal edge it would smear
/// colour and leave dots. The first is above what noise at 30 dB makes.
const COMB_FADE_START: f32 = 0.12;
const COMB_FADE_END: f32 = 0.24;
/// The mean amplitude near the subcarrier above which a line without burst is taken to hold chroma.
const STRAY_CHROMA: f32 = 0.06;

/// One row of the picture. Black is 0 and white 1.
pub(super) struct Row {
    pub luma: [f32; WIDTH],
    /// U + jV.
    pub chroma: [Complex32; WIDTH],
}

impl Row {
    const BLACK: Self = Self { luma: [0.0; WIDTH], chroma: [Complex32::ZERO; WIDTH] };
}

pub(super) struct Separator {
    standard: Standard,
    /// The last line, separated by frequency alone.
    above: Row,
    row: Row,
}

impl Separator {
    pub fn new(standard: Standard) -> Self {
        Self { standard, above: Row::BLACK, row: Row::BLACK }
    }

    /// The line that `scanner` holds, in colour.
    pub fn colour(&mut self, scanner: &Scanner, reference: &Reference) -> &Row {
        let from_band = reference.u_axis.conj() / reference.amplitude;
        let to_band = reference.u_axis * reference.amplitude;
        let combs_luma = self.standard == Standard::Ntsc;
        for (x, point) in (0..WIDTH).zip(scanner.points()) {
            let trapped = point.without(point.band);
            let mut own = point.band * from_band;
            own.im *= reference.v_sign;
            let above = self.above.chroma[x];
            let difference = (trapped - self.above.luma[x]).abs()
                + (own.norm_sqr().sqrt() - above.norm_sqr().sqrt()).abs();
            let share =
                0.5 * ((COMB_FADE_END - difference) / (COMB_FADE_END - COMB_FADE_START)).clamp(0.0, 1.0);
            let chroma = own + (above - own) * share;
            self.row.luma[x] = if combs_luma { point.without(chroma * to_band) } else { trapped };
            self.row.chroma[x] = chroma;
            self.above.luma[x] = trapped;
            self.above.chroma[x] = own;
        }
        &self.row
    }

    /// The line that `scanner` holds, in grey. A monochrome camera keeps its whole bandwidth, but chroma
    /// that has lost its burst is trapped, or it would show as dots.
    pub fn grey(&mut self, scanner: &Scanner) -> &Row {
        let band = scanner.points().map(|point| point.band.norm_sqr().sqrt()).sum::<f32>() / WIDTH as f32;
        let trap = if band > STRAY_CHROMA { 1.0 } else { 0.0 };
        for (luma, point) in self.row.luma.iter_mut().zip(scanner.points()) {
            *luma = point.without(point.band * trap);
        }
        self.row.chroma.fill(Complex32::ZERO);
        &self.row
    }
}
