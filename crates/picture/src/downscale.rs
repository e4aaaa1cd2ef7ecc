//! Makes 8-bit 4:2:0 pictures smaller, which is the commonest work in a mosaic after the codecs'.
//!
//! It filters down the columns first, where whole rows go through vectors as they lie, and so has few rows
//! left to filter along. swscale goes the other way round.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;
mod taps;
#[cfg(test)]
mod tests;

use genlock_raster::{Frame, Rect, Size};

use self::taps::{Kernel, Taps};

/// One plane of a source: its samples, and the bytes from row to row.
pub type Samples<'a> = (&'a [u8], usize);

/// The filters from one part of a picture to one size.
#[derive(Debug)]
pub struct Downscaler {
    luma: Filter,
    chroma: Filter,
    passes: Passes,
    /// One row, filtered down the columns, in 64ths of a level.
    row: Vec<i16>,
}

#[derive(Debug)]
struct Filter {
    part: Rect,
    across: Taps,
    down: Taps,
}

#[derive(Clone, Copy, Debug)]
struct Passes {
    /// Sums rows that lie a stride apart, by their weights, into a row of at least 16 samples.
    down: fn(Samples<'_>, &[i16], &mut [i16]),
    /// Filters along a row that has room for every tap.
    across: fn(&[i16], &Taps, &mut [u8]),
}

impl Downscaler {
    /// Beyond this ratio, the rounding of so many taps could shift a flat level.
    const MAX_RATIO: u32 = 24;

    /// A downscaler from `part`, which lies on even samples, to `to`. There is none if that is no reduction,
    /// or if this processor has no code here.
    pub fn new(part: Rect, to: Size) -> Option<Self> {
        #[cfg(target_arch = "x86_64")]
        let passes = avx2::passes();
        #[cfg(target_arch = "aarch64")]
        let passes = neon::passes();
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let passes = None::<Passes>;

        let even =
            [part.x, part.y, part.width, part.height, to.width, to.height].iter().all(|side| side % 2 == 0);
        let ratio_suits = |from: u32, to: u32| (to..=to * Self::MAX_RATIO).contains(&from);
        let smaller = to.height < part.height
            && ratio_suits(part.height, to.height)
            && ratio_suits(part.width, to.width);
        let passes = passes.filter(|_| even && smaller && part.width >= 32)?;
        // At half size and below, the cubic's extra sharpness is slight and its taps are twice as many.
        let small = to.width * 2 <= part.width && to.height * 2 <= part.height;
        let kernel = if small { Kernel::Triangle } else { Kernel::Cubic };
        let filter = |shift: u32, sited: f64| Filter {
            part: Rect::new(part.x >> shift, part.y >> shift, part.width >> shift, part.height >> shift),
            across: Taps::new(kernel, part.width >> shift, to.width >> shift, sited).in_eights(),
            down: Taps::new(kernel, part.height >> shift, to.height >> shift, 0.5),
        };
        // Chroma lies on the left one of its two luma samples (ITU-T H.264 figure 6-1).
        let luma = filter(0, 0.5);
        let chroma = filter(1, 0.25);
        let row = vec![0; part.width as usize + luma.across.length.max(chroma.across.length)];
        Some(Self { luma, chroma, passes, row })
    }

    /// Fills `frame`, which has the size that was asked for, from planes that hold the part.
    pub fn scale(&mut self, planes: [Samples<'_>; 3], frame: &mut Frame) {
        let filters = [&self.luma, &self.chroma, &self.chroma];
        for (((samples, stride), plane), Filter { part, across, down }) in
            planes.into_iter().zip(frame.planes_mut()).zip(filters)
        {
            for (out, (start, weights)) in plane.rows_mut().zip(down.each()) {
                let first = (part.y as usize + start) * stride + part.x as usize;
                (self.passes.down)(
                    (&samples[first..], stride),
                    weights,
                    &mut self.row[..part.width as usize],
                );
                (self.passes.across)(&self.row, across, out);
            }
        }
    }
}
