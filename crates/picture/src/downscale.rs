//! Makes 8-bit 4:2:0 pictures smaller, which is the commonest work in a mosaic after the codecs'.
//!
//! It filters down the columns first, where whole rows go through vectors as they lie, and so has few rows
//! left to filter along. swscale goes the other way round. Those rows are turned on their side, eight at a time,
//! so that the second pass too works on whole vectors.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;
mod taps;
#[cfg(test)]
mod tests;

use genlock_raster::{Frame, Rect, Size};

use self::taps::{ByteTaps, Kernel, Taps, WHOLE_ACROSS};

/// One plane of a source: its samples, and the bytes from row to row.
pub type Samples<'a> = (&'a [u8], usize);

/// The rows that are filtered along at once.
const BAND: usize = 8;

/// The filters from one part of a picture to one size.
#[derive(Debug)]
pub struct Downscaler {
    luma: Filter,
    chroma: Filter,
    passes: Passes,
    /// A band of rows, filtered down the columns, in 64ths of a level.
    rows: Vec<i16>,
    /// The same band on its side.
    columns: Vec<ColumnPair>,
    /// The same band, filtered along its rows too.
    finished: Vec<u8>,
}

/// Two neighbouring columns of a band, in whichever order suits the processor.
type ColumnPair = [i16; 2 * BAND];

#[derive(Debug)]
struct Filter {
    part: Rect,
    across: Taps,
    down: ByteTaps,
}

#[derive(Clone, Copy, Debug)]
struct Passes {
    /// Sums rows that lie a stride apart, by their weights, into a row of at least 16 samples. The sums are
    /// shifted right by so many bits.
    down: fn(Samples<'_>, &[[i8; 2]], u32, &mut [i16]),
    /// Turns a band's rows, whose length is a multiple of 8, into pairs of columns.
    transpose: fn(&[i16], &mut [ColumnPair]),
    /// Filters those into a band of rows, each with one sample for each of the taps' outputs.
    across: fn(&[ColumnPair], &Taps, &mut [u8]),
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
            across: Taps::new(kernel, part.width >> shift, to.width >> shift, sited, WHOLE_ACROSS).in_pairs(),
            down: ByteTaps::new(kernel, part.height >> shift, to.height >> shift),
        };
        // Chroma lies on the left one of its two luma samples (ITU-T H.264 figure 6-1).
        let luma = filter(0, 0.5);
        let chroma = filter(1, 0.25);
        Some(Self {
            rows: vec![0; BAND * luma.row_length()],
            columns: vec![[0; 2 * BAND]; luma.row_length() / 2],
            finished: vec![0; BAND * luma.across.starts.len()],
            luma,
            chroma,
            passes,
        })
    }

    /// Fills `frame`, which has the size that was asked for, from planes that hold the part.
    pub fn scale(&mut self, planes: [Samples<'_>; 3], frame: &mut Frame) {
        let filters = [&self.luma, &self.chroma, &self.chroma];
        for (((samples, stride), plane), filter) in planes.into_iter().zip(frame.planes_mut()).zip(filters) {
            let Filter { part, across, down } = filter;
            let rows = &mut self.rows[..BAND * filter.row_length()];
            let columns = &mut self.columns[..filter.row_length() / 2];
            let finished = &mut self.finished[..BAND * across.starts.len()];
            let mut taps = down.each();
            let mut outs = plane.rows_mut();
            for _ in (0..down.starts.len()).step_by(BAND) {
                for (row, (start, weights)) in rows.chunks_exact_mut(filter.row_length()).zip(&mut taps) {
                    let first = (part.y as usize + start) * stride + part.x as usize;
                    (self.passes.down)(
                        (&samples[first..], stride),
                        weights,
                        down.extra_bits,
                        &mut row[..part.width as usize],
                    );
                }
                (self.passes.transpose)(rows, columns);
                (self.passes.across)(columns, across, finished);
                for (row, out) in finished.chunks_exact(across.starts.len()).zip(&mut outs) {
                    out.copy_from_slice(&row[..out.len()]);
                }
            }
        }
    }
}

/// The same `N` samples of the two rows of a pair of taps. A row that is past the end has no weight, so zeros will do.
#[inline(always)]
fn lines<const N: usize>((samples, stride): Samples<'_>, pair: usize, x: usize) -> [&[u8; N]; 2] {
    let line = |tap: usize| samples.get(tap * stride + x..)?.first_chunk();
    [line(pair * 2).unwrap_or(&[0; N]), line(pair * 2 + 1).unwrap_or(&[0; N])]
}

impl Filter {
    /// The part's width, with room for the taps that are only padding.
    fn row_length(&self) -> usize {
        (self.part.width as usize + 2).next_multiple_of(8)
    }
}
