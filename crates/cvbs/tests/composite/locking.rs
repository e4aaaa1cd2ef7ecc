//! Finding, keeping and losing a signal.

use genlock_cvbs::Standard::{Ntsc, Pal};
use genlock_cvbs::{DecoderSettings, NoSync, Signal};
use genlock_raster::Frame;

use crate::faults::{noisy, scaled};
use crate::pictures::{bar_error, bars, drawn, flat, mean_codes, same};
use crate::streams::{
    BOTH, decode, decode_chunks, encode, line_and_lines, our_bars, receiving, sending, still,
};

#[test]
fn one_frame_in_gives_one_frame_out_at_any_rate() {
    for standard in BOTH {
        for hz in [13_500_000, 14_318_182, 17_734_475, 28_636_364, 40_000_000] {
            let samples = encode(sending(standard, hz), [&bars(standard)]);
            let frames = decode_chunks(receiving(hz), [&samples[..]]).frames;
            assert_eq!(frames.len(), 1, "{standard} {hz}");
            assert!(bar_error(&frames) < 3.0, "{standard} {hz}: {}", bar_error(&frames));
        }
    }
}

#[test]
fn round_trip_leaves_a_line_in_its_column() {
    for standard in BOTH {
        let sent = drawn(standard, 0, |x, _| if (20..24).contains(&(x % 336)) { 200.0 } else { 50.0 });
        let frame = &decode(&still(standard, &sent, 1)).frames[0];
        for left in [20, 356, 692] {
            let light = |x: usize| mean_codes(frame, x..x + 1, 100..108)[0] - 50.0;
            let around = left - 10..left + 14;
            let centre =
                around.clone().map(|x| x as f64 * light(x)).sum::<f64>() / around.map(light).sum::<f64>();
            assert!((centre - left as f64 - 1.5).abs() < 0.2, "{standard}: {centre}");
        }
    }
}

#[test]
fn start_anywhere_gives_the_next_whole_frame_with_its_own_two_fields() {
    for standard in BOTH {
        let level = |frame: usize, y: usize| (40 + 60 * frame + 30 * (y % 2)) as f64;
        let sent: Vec<Frame> = (0..3).map(|frame| drawn(standard, 0, |_, y| level(frame, y))).collect();
        let samples = encode(sending(standard, 13_500_000), &sent);
        let (line, lines) = line_and_lines(standard);
        for start in (12 * line..lines * line).step_by(23 * line + 101).chain([lines * line - 1]) {
            let frames = decode(&samples[start..]).frames;
            assert_eq!(frames.len(), 2, "{standard} from {start}");
            for (frame, y) in [(0, 2), (0, 3), (0, 477), (1, 200), (1, 201)] {
                let [luma, ..] = mean_codes(&frames[frame], 100..600, y..y + 1);
                assert!((luma - level(frame + 1, y)).abs() < 1.0, "{standard} from {start}, row {y}: {luma}");
            }
        }
    }
}

#[test]
fn size_of_the_chunks_changes_no_pixel() {
    let samples = noisy(&our_bars(Ntsc, 2), 30.0);
    let whole = decode(&samples).frames;
    for length in [1, 857, 65_537] {
        let frames = decode_chunks(DecoderSettings::default(), samples.chunks(length)).frames;
        assert!(frames.len() == 2 && frames.iter().zip(&whole).all(|(a, b)| same(a, b)), "{length}");
    }
}

#[test]
fn sample_clock_that_is_300_ppm_out_keeps_its_colours() {
    for standard in BOTH {
        for hz in [19_994_000, 20_006_000] {
            let samples = encode(sending(standard, hz), [&bars(standard); 2]);
            let frames = decode_chunks(receiving(20_000_000), [&samples[..]]).frames;
            assert!(frames.len() == 2 && bar_error(&frames) < 3.0, "{standard} {hz}");
        }
    }
}

#[test]
fn change_of_standard_and_level_is_followed() {
    let pal = our_bars(Pal, 2);
    let ntsc = scaled(&our_bars(Ntsc, 3), 0.4, 0.3);
    let frames = decode(&[&pal[..], &ntsc[100_000..], &pal[200_000..]].concat()).frames;
    assert!(frames.iter().map(|frame| frame.size().height).eq([576, 576, 480, 480, 576]));
    assert!(bar_error(&frames) < 3.0);
}

/// Each repeat breaks the subcarrier's phase and the V switch.
#[test]
fn looped_recording_of_one_frame_keeps_its_colours() {
    for standard in BOTH {
        let frames = decode(&our_bars(standard, 1).repeat(4)).frames;
        assert!(frames.len() == 4 && bar_error(&frames) < 3.0, "{standard}: {}", bar_error(&frames));
    }
}

#[test]
fn dropout_of_ten_lines_spoils_only_those_lines() {
    let mut samples = our_bars(Pal, 2);
    samples[100 * 864..110 * 864].fill(f32::NAN);
    let frames = decode(&samples).frames;
    assert_eq!(frames.len(), 2);
    assert!(bar_error(&frames[1..]) < 3.0);
    let red = mean_codes(&frames[0], 470..520, 180..188);
    assert!(red.iter().zip([81.0, 90.0, 240.0]).all(|(seen, wanted)| (seen - wanted).abs() < 2.0), "{red:?}");
}

#[test]
fn signal_that_loses_every_twentieth_sync_pulse_is_still_found() {
    let mut samples = our_bars(Pal, 2);
    for frame in samples.chunks_mut(625 * 864) {
        for line in (10..300).chain(330..620).step_by(20) {
            frame[line * 864 - 5..][..75].fill(0.0);
        }
    }
    let frames = decode(&samples).frames;
    assert!(frames.len() == 2 && bar_error(&frames) < 3.0);
}

#[test]
fn frame_that_lost_lines_is_dropped_and_never_patched_from_an_older_one() {
    let mut samples = our_bars(Pal, 3);
    samples.drain((625 + 100) * 864..(625 + 200) * 864);
    let frames = decode(&samples).frames;
    assert!(frames.len() == 2 && bar_error(&frames) < 3.0);
}

#[test]
fn source_that_does_not_interlace_still_gives_frames() {
    let field = &still(Ntsc, &flat(Ntsc, [126, 128, 128]), 1)[..262 * 858];
    let frames = decode(&field.repeat(7)).frames;
    assert_eq!(frames.len(), 3);
    assert!((mean_codes(&frames[2], 20..700, 2..478)[0] - 126.0).abs() < 1.0);
}

#[test]
fn silence_noise_inversion_and_a_wrong_rate_are_reported_as_no_sync() {
    let silence = vec![0.0; 1_200_000];
    let inverted = scaled(&our_bars(Pal, 2), -1.0, 0.0);
    let too_fast = encode(sending(Pal, 16_000_000), [&bars(Pal); 2]);
    for (case, samples) in [vec![], noisy(&silence, 10.0), silence, inverted, too_fast].iter().enumerate() {
        let decoded = decode(samples);
        assert_eq!((decoded.frames.len(), decoded.signal), (0, Err(NoSync::NoLines)), "case {case}");
    }
}

#[test]
fn signal_that_stops_is_reported_within_three_milliseconds() {
    let samples = [our_bars(Pal, 1), vec![0.0; 40_500]].concat();
    assert_eq!(decode(&samples[..540_000]).signal, Ok(Signal { standard: Pal, colour: true }));
    assert_eq!(decode(&samples).signal, Err(NoSync::NoLines));
}

#[test]
fn lines_without_field_sync_give_no_frame() {
    let decoded = decode(&our_bars(Pal, 1)[100 * 864..102 * 864].repeat(800));
    assert_eq!((decoded.frames.len(), decoded.signal), (0, Err(NoSync::NoFields)));
}

#[test]
fn signal_of_the_standard_not_asked_for_is_named() {
    for (wanted, found) in [(Pal, Ntsc), (Ntsc, Pal)] {
        let told = |standard| DecoderSettings { standard: Some(standard), ..Default::default() };
        let samples = our_bars(found, 2);
        let decoded = decode_chunks(told(wanted), [&samples[..]]);
        assert_eq!((decoded.frames.len(), decoded.signal), (0, Err(NoSync::OtherStandard { wanted, found })));
        assert_eq!(decode_chunks(told(found), [&samples[..]]).frames.len(), 2);
    }
}
