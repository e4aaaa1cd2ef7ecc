//! This processor's vector code beside the same sums, taken a sample at a time.

use genlock_raster::{Aspect, Colourimetry, Format};

use super::*;

fn down((samples, stride): Samples<'_>, weights: &[i16], row: &mut [i16]) {
    for (x, out) in row.iter_mut().enumerate() {
        // A weight has 14 bits below the point, and each product is rounded to 6.
        let product = |(tap, &weight): (usize, &i16)| {
            (i32::from(samples[tap * stride + x]) * i32::from(weight) + 128) >> 8
        };
        *out = weights.iter().enumerate().map(product).sum::<i32>().try_into().unwrap();
    }
}

fn across(row: &[i16], taps: &Taps, out: &mut [u8]) {
    for (x, out) in out.iter_mut().enumerate() {
        let place = Taps::ORDER.iter().position(|&output| output == x % 8).unwrap();
        let weight = |tap: usize| taps.weights[x / 8 * 8 * taps.length + tap / 8 * 64 + place * 8 + tap % 8];
        let sum: i32 =
            (0..taps.length).map(|tap| i32::from(row[taps.starts[x] + tap]) * i32::from(weight(tap))).sum();
        *out = ((sum + (1 << 19)) >> 20).clamp(0, 255) as u8;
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
        assert!(scale(None) == scale(Some(Passes { down, across })), "{part:?} to {size:?}");
    }
}
