//! This processor's vector code beside the same sums, taken a sample at a time.

use genlock_raster::{Aspect, Colourimetry, Format};

use super::*;

fn down((samples, stride): Samples<'_>, weights: &[[i8; 2]], shift: u32, row: &mut [i16]) {
    for (x, out) in row.iter_mut().enumerate() {
        let taps = weights.as_flattened().iter().enumerate().filter(|(_, weight)| **weight != 0);
        let sum: i32 =
            taps.map(|(tap, &weight)| i32::from(samples[tap * stride + x]) * i32::from(weight)).sum();
        *out = (sum >> shift).try_into().unwrap();
    }
}

fn transpose(rows: &[i16], columns: &mut [ColumnPair]) {
    let length = rows.len() / BAND;
    for (at, sample) in columns.as_flattened_mut().iter_mut().enumerate() {
        *sample = rows[at % BAND * length + at / BAND];
    }
}

fn across(columns: &[ColumnPair], taps: &Taps, out: &mut [u8]) {
    for (row, out) in out.chunks_mut(taps.starts.len()).enumerate() {
        for (out, (start, weights)) in out.iter_mut().zip(taps.each()) {
            let product = |(x, &weight): (usize, &i16)| {
                i32::from(columns.as_flattened()[x * BAND + row]) * i32::from(weight)
            };
            let sum: i32 = (start..).zip(weights).map(product).sum();
            *out = ((sum + (1 << 19)) >> 20).clamp(0, 255) as u8;
        }
    }
}

#[test]
fn vector_code_agrees_with_the_scalar_reference() {
    let mut random = fastrand::Rng::with_seed(1);
    for case in 0..300 {
        let part = Rect::new(2 * random.u32(..4), 2 * random.u32(..4), 2 * random.u32(16..200), 96);
        let ratio = if case % 2 == 0 { 1.0 + random.f64() } else { 2.0 + random.f64() * 10.0 };
        let [width, height] = [part.width, 94].map(|side| (f64::from(side) / ratio / 2.0) as u32 * 2);
        let size = Size::new(width, height);
        let stride = part.right() as usize + random.usize(..40);
        // Black beside white makes the cubic overshoot both ends of the range.
        let mut sample = || if case % 3 == 0 { 255 * u8::from(random.bool()) } else { random.u8(..) };
        let samples: Vec<u8> = (0..stride * part.bottom() as usize).map(|_| sample()).collect();

        let scale = |passes: Option<Passes>| {
            let mut downscaler = Downscaler::new(part, size).expect("this test needs AVX2 or NEON");
            downscaler.passes = passes.unwrap_or(downscaler.passes);
            let mut frame =
                Frame::new(Format { size, pixel: Aspect::SQUARE, colourimetry: Colourimetry::SD });
            downscaler.scale([(&samples, stride); 3], &mut frame);
            frame.planes().each_ref().map(|plane| plane.bytes().to_vec())
        };
        assert!(scale(None) == scale(Some(Passes { down, transpose, across })), "{part:?} to {size:?}");
    }
}
