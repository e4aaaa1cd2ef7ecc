//! Conversion between colour matrices and ranges, without leaving Y'CbCr.

use genlock_raster::{Colourimetry, Frame};

/// Bits after the point in the coefficients.
const FRACTION: u32 = 14;

/// Rewrites samples of one colourimetry as the same colours in another.
///
/// swscale goes through R'G'B' for this, at the source's size. It is far cheaper done directly, on a
/// picture that has already been scaled down.
#[derive(Clone, Copy, Debug)]
pub struct Recolour {
    /// For Y', Cb and Cr out: the weights of Y', Cb and Cr in, and a constant.
    rows: [[i32; 4]; 3],
}

impl Recolour {
    /// The conversion, or `None` where there is nothing to do.
    pub fn between(from: Colourimetry, to: Colourimetry) -> Option<Self> {
        let convert = |samples: [f64; 3]| to.encode_exact(from.decode_exact(samples));
        let origin = convert([0.0; 3]);
        let units = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(convert);
        let fixed = |value: f64| (value * f64::from(1 << FRACTION)).round() as i32;
        let rows = [0, 1, 2].map(|out| {
            let [y, cb, cr] = units.map(|unit| fixed(unit[out] - origin[out]));
            [y, cb, cr, fixed(origin[out] + 0.5)]
        });
        (from != to).then_some(Self { rows })
    }

    /// Converts `frame`'s samples in place.
    pub fn apply(&self, frame: &mut Frame) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            #[allow(unsafe_code, reason = "the processor's features are known only at run time")]
            // SAFETY: the processor has AVX2.
            return unsafe { self.convert_with_avx2(frame) };
        }
        self.convert(frame);
    }

    /// The same code, compiled for a processor that can multiply vectors of 32-bit integers.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn convert_with_avx2(&self, frame: &mut Frame) {
        self.convert(frame);
    }

    #[inline(always)]
    fn convert(&self, frame: &mut Frame) {
        let sample = |sum: i32| (sum >> FRACTION).clamp(0, 255) as u8;
        let [to_luma, to_cb, to_cr] = self.rows;
        let mut shares = vec![0_i32; (frame.size().width as usize).next_multiple_of(2)];
        let [luma, cb, cr] = frame.planes_mut();
        let mut luma_rows = luma.rows_mut();
        for (cb, cr) in cb.rows_mut().zip(cr.rows_mut()) {
            for ((cb, cr), share) in cb.iter_mut().zip(cr).zip(shares.as_chunks_mut::<2>().0) {
                let mix = |row: [i32; 4]| row[1] * i32::from(*cb) + row[2] * i32::from(*cr) + row[3];
                *share = [mix(to_luma); 2];
                // Grey is grey in every matrix, so chroma does not depend on luma.
                let blue = sample(mix(to_cb));
                let red = sample(mix(to_cr));
                *cb = blue;
                *cr = red;
            }
            for row in luma_rows.by_ref().take(2) {
                for (y, share) in row.iter_mut().zip(&shares) {
                    *y = sample(to_luma[0] * i32::from(*y) + share);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use genlock_raster::{Aspect, Format, Size, Yuv};

    use super::*;

    #[test]
    fn bars_of_each_standard_become_those_of_the_others() {
        // White, yellow, green and blue at 100%, from BT.601, BT.709 and JFIF.
        let standards = [
            (Colourimetry::SD, [[235, 128, 128], [210, 16, 146], [145, 54, 34], [41, 240, 110]]),
            (Colourimetry::HD, [[235, 128, 128], [219, 16, 138], [173, 42, 26], [32, 240, 118]]),
            (Colourimetry::JPEG, [[255, 128, 128], [226, 1, 149], [150, 44, 21], [29, 255, 107]]),
        ];
        for ((from, given), (to, expected)) in standards.iter().flat_map(|a| standards.map(|b| (a, b))) {
            let Some(recolour) = Recolour::between(*from, to) else {
                assert_eq!(*from, to);
                continue;
            };
            for (given, expected) in given.iter().zip(expected) {
                let mut frame =
                    Frame::new(Format { size: Size::new(5, 3), pixel: Aspect::SQUARE, colourimetry: to });
                frame.fill(frame.size().rect(), Yuv(*given));
                recolour.apply(&mut frame);
                let got = frame.pixel(4, 2).0;
                assert!(
                    got.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= 1),
                    "{got:?} for {expected:?}"
                );
            }
        }
    }
}
