//! One row of a frame as band-limited Y, U and V at the output's rate.

use genlock_raster::{Colourimetry, Frame, Rgb};

use crate::filter::Resampler;
use crate::standard::{Parameters, U_WEIGHT, V_WEIGHT, WIDTH};
use crate::{ChromaRows, EncoderSettings};

/// Pixels on each side that the filters read.
const RADIUS: usize = 8;
/// Edge pixels are repeated this far, to cover the filters and the slope of the blanking.
const MARGIN: usize = 16;
/// Gives less than 3 dB of loss at 1.3 MHz and more than 20 dB at 3.6 MHz, as both standards ask.
const CHROMA_CUTOFF_MHZ: f64 = 2.1;

pub(super) struct Components {
    parameters: &'static Parameters,
    chroma_rows: ChromaRows,
    pixels_per_sample: f64,
    luma_filter: Resampler,
    chroma_filter: Resampler,
    pixels: [Vec<f32>; 3],
    samples: [Vec<f32>; 3],
}

impl Components {
    pub fn new(settings: &EncoderSettings) -> Self {
        let parameters = settings.standard.parameters();
        Self {
            parameters,
            chroma_rows: settings.chroma_rows,
            pixels_per_sample: parameters.pixels_per_us() / settings.rate.per_us(),
            luma_filter: Resampler::new(RADIUS, parameters.luma_cutoff_mhz / parameters.pixels_per_us()),
            chroma_filter: Resampler::new(RADIUS, CHROMA_CUTOFF_MHZ / parameters.pixels_per_us()),
            pixels: std::array::from_fn(|_| vec![0.0; WIDTH + 2 * MARGIN]),
            samples: Default::default(),
        }
    }

    /// Y, U and V in volts, for `count` samples of `row` from `first_us` into the line.
    pub fn scan(&mut self, frame: &Frame, row: usize, first_us: f64, count: usize) -> &[Vec<f32>; 3] {
        self.load(frame, row);
        let start = self.parameters.column_at(first_us) + MARGIN as f64;
        let filters = [&self.luma_filter, &self.chroma_filter, &self.chroma_filter];
        for ((filter, pixels), samples) in filters.into_iter().zip(&self.pixels).zip(&mut self.samples) {
            samples.resize(count, 0.0);
            filter.apply(pixels, start, self.pixels_per_sample, samples);
        }
        &self.samples
    }

    fn load(&mut self, frame: &Frame, row: usize) {
        let [luma, cb, cr] = frame.planes();
        let chroma_row = self.chroma_rows.serving(row);
        let luma = luma.row(row);
        let cb = widened(cb.row(chroma_row));
        let cr = widened(cr.row(chroma_row));

        // The conversion is affine, so four points fix it for any matrix and range.
        let volts = |codes| volts(self.parameters, frame.format().colourimetry, codes);
        let zero = volts([0.0; 3]);
        let units = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(volts);
        for (component, pixels) in self.pixels.iter_mut().enumerate() {
            let [per_y, per_cb, per_cr] = units.map(|unit| (unit[component] - zero[component]) as f32);
            let zero = zero[component] as f32;
            for (((pixel, &y), cb), cr) in pixels[MARGIN..].iter_mut().zip(luma).zip(&cb).zip(&cr) {
                *pixel = zero + per_y * f32::from(y) + per_cb * cb + per_cr * cr;
            }
            let left = pixels[MARGIN];
            let right = pixels[MARGIN + WIDTH - 1];
            pixels[..MARGIN].fill(left);
            pixels[MARGIN + WIDTH..].fill(right);
        }
    }
}

/// Chroma for every pixel, from samples that sit on the even ones.
fn widened(chroma: &[u8]) -> [f32; WIDTH] {
    let mut wide = [f32::from(chroma[WIDTH / 2 - 1]); WIDTH];
    for ((pair, &this), &next) in wide.as_chunks_mut().0.iter_mut().zip(chroma).zip(&chroma[1..]) {
        *pair = [f32::from(this), (f32::from(this) + f32::from(next)) / 2.0];
    }
    wide
}

fn volts(parameters: &Parameters, colourimetry: Colourimetry, codes: [f64; 3]) -> [f64; 3] {
    let Rgb([red, green, blue]) = colourimetry.decode_exact(codes);
    let y = 0.299 * red + 0.587 * green + 0.114 * blue;
    let span = f64::from(parameters.white - parameters.black);
    [f64::from(parameters.black) + span * y, span * U_WEIGHT * (blue - y), span * V_WEIGHT * (red - y)]
}
