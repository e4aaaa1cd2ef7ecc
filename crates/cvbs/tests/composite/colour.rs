//! The decoder's colour circuits.

use std::f64::consts::TAU;

use genlock_cvbs::Standard::{Ntsc, Pal};
use genlock_cvbs::{ChromaRows, DecoderSettings, EncoderSettings, Signal};
use genlock_raster::Frame;

use crate::faults::noisy;
use crate::pictures::{BAR_CODES, bar_error, bar_middle, bars, drawn, flat, mean_codes};
use crate::scope::{Scope, apart};
use crate::streams::{BOTH, decode, decode_chunks, encode, our_bars, receiving, sending, still};

/// The chroma amplitude and phase of the red bar in `row`, as a vectorscope would show them.
fn red_vector(frame: &Frame, row: usize) -> (f64, f64) {
    let [_, cb, cr] = mean_codes(frame, bar_middle(5), row..row + 1);
    let u = 0.493 * 1.772 * (cb - 128.0) / 224.0;
    let v = 0.877 * 1.402 * (cr - 128.0) / 224.0;
    (u.hypot(v), v.atan2(u).to_degrees())
}

/// Upright stripes of luma, 60 codes either side of grey.
fn stripes(mhz: f64, picture_us: f64) -> impl Fn(usize, usize) -> f64 {
    move |x, _| 126.0 + 60.0 * (TAU * mhz * picture_us * x as f64 / 720.0).sin()
}

fn stripe_amplitude(frame: &Frame, mhz: f64, picture_us: f64) -> f64 {
    let volts = frame.planes()[0].row(200).iter().map(|&code| f32::from(code)).collect();
    Scope { volts, mhz: 720.0 / picture_us }.tone(5.0, 40.0, mhz).amplitude
}

#[test]
fn hue_turns_the_vectors_and_saturation_scales_them() {
    for standard in BOTH {
        let settings = DecoderSettings { hue_degrees: 20.0, saturation: 0.5, ..Default::default() };
        let frames = decode_chunks(settings, [&our_bars(standard, 1)[..]]).frames;
        let (amplitude, degrees) = red_vector(&frames[0], 200);
        assert!((amplitude - 0.316).abs() < 0.01 && apart(degrees, 123.5) < 1.0, "{amplitude} {degrees}");
    }
}

#[test]
fn bars_without_burst_come_out_grey_even_in_noise() {
    for standard in BOTH {
        let samples =
            encode(EncoderSettings { burst: false, ..sending(standard, 13_500_000) }, [&bars(standard); 2]);
        for samples in [noisy(&samples, 24.0), samples.clone()] {
            let decoded = decode(&samples);
            assert_eq!((decoded.frames.len(), decoded.signal), (2, Ok(Signal { standard, colour: false })));
            let mut chroma =
                decoded.frames.iter().flat_map(|frame| &frame.planes()[1..]).flat_map(|plane| plane.rows());
            assert!(chroma.all(|row| row.iter().all(|&code| code == 128)));
        }
        let frame = &decode(&samples).frames[0];
        for (bar, [luma, ..]) in BAR_CODES.into_iter().enumerate() {
            assert!(frame.planes()[0].row(200)[bar_middle(bar)].iter().all(|code| code.abs_diff(luma) <= 2));
        }
    }
}

#[test]
fn monochrome_camera_keeps_fine_detail_at_the_subcarriers_frequency() {
    let fine = stripes(4.43, 52.0);
    let frame = drawn(Pal, 0, |x, y| if (300..380).contains(&x) { fine(x, y) } else { 126.0 });
    let samples = encode(EncoderSettings { burst: false, ..sending(Pal, 13_500_000) }, [&frame]);
    let frames = decode(&samples).frames;
    assert!(frames[0].planes()[0].row(200)[320..360].iter().any(|&code| code > 175));
}

#[test]
fn chroma_that_a_long_cable_has_weakened_is_restored() {
    for standard in BOTH {
        let samples = encode(sending(standard, 27_000_000), [&bars(standard); 2]);
        // At this rate a mean of five samples takes 7 dB off NTSC's chroma and 13 dB off PAL's.
        let dulled: Vec<f32> = samples.windows(5).map(|window| window.iter().sum::<f32>() / 5.0).collect();
        let frames = decode_chunks(receiving(27_000_000), [&dulled[..]]).frames;
        assert!(bar_error(&frames) < 4.0, "{standard}: {}", bar_error(&frames));
    }
}

#[test]
fn pal_delay_line_turns_a_phase_error_into_a_slight_loss_of_saturation() {
    // Delaying the picture behind the burst by one sample at 40 MHz turns its chroma by 39.9°.
    let mut samples = encode(sending(Pal, 40_000_000), [&bars(Pal)]);
    samples.chunks_mut(2560).for_each(|line| line.copy_within(380..2530, 381));
    let settings = receiving(40_000_000);
    let frames = decode_chunks(settings, [&samples[..]]).frames;
    for row in 200..208 {
        let (amplitude, degrees) = red_vector(&frames[0], row);
        assert!(apart(degrees, 103.5) < 1.0, "row {row}: {degrees}");
        assert!((amplitude - 0.632 * 39.9_f64.to_radians().cos()).abs() < 0.01, "row {row}: {amplitude}");
    }
}

#[test]
fn ntsc_comb_keeps_stripes_at_the_subcarriers_frequency_in_luma_and_out_of_chroma() {
    let frames = decode(&still(Ntsc, &drawn(Ntsc, 0, stripes(3.58, 52.6)), 1)).frames;
    assert!(stripe_amplitude(&frames[0], 3.58, 52.6) > 54.0);
    for plane in &frames[0].planes()[1..] {
        assert!((100..104).all(|y| plane.row(y)[20..340].iter().all(|code| code.abs_diff(128) <= 2)));
    }
}

#[test]
fn pal_luma_is_within_1_db_at_2_mhz() {
    let frames = decode(&still(Pal, &drawn(Pal, 0, stripes(2.0, 52.0)), 1)).frames;
    assert!((53.5..67.3).contains(&stripe_amplitude(&frames[0], 2.0, 52.0)));
}

#[test]
fn level_edge_between_colours_is_not_smeared() {
    for standard in BOTH {
        let mut frame = flat(standard, BAR_CODES[1]);
        frame.paste(&flat(standard, BAR_CODES[6]), 0, 200);
        let frames = decode(&still(standard, &frame, 1)).frames;
        for (y, codes) in [(199, BAR_CODES[1]), (200, BAR_CODES[6]), (201, BAR_CODES[6])] {
            let mut pixels = (100..120).map(|x| frames[0].pixel(x, y).0);
            assert!(
                pixels.all(|seen| seen.iter().zip(codes).all(|(a, b)| a.abs_diff(b) <= 2)),
                "{standard} {y}"
            );
        }
    }
}

#[test]
fn interlaced_chroma_stays_with_its_own_field() {
    let chroma_rows = ChromaRows::Interlaced;
    let frame = drawn(Pal, 2, |_, y| if y % 2 == 0 { 188.0 } else { 128.0 });
    let samples = encode(EncoderSettings { chroma_rows, ..sending(Pal, 13_500_000) }, [&frame]);
    let scope = Scope { volts: samples.clone(), mhz: 13.5 };
    let chroma = |line: u32| scope.tone(f64::from(line) * 64.0 + 20.0, 20.0, 4.433_618_75).amplitude;
    assert!((100..104).all(|line| chroma(line) > 0.2 && chroma(line + 313) < 0.001));

    let frames = decode_chunks(DecoderSettings { chroma_rows, ..Default::default() }, [&samples[..]]).frames;
    for y in 100..104 {
        assert!(frames[0].planes()[2].row(y)[180].abs_diff(frame.planes()[2].row(y)[180]) <= 1);
    }
}
