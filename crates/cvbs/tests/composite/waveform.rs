//! The encoder's signal against the figures of ITU-R BT.470.

use std::f64::consts::TAU;

use genlock_cvbs::Standard::{self, Ntsc, Pal};
use genlock_cvbs::{Encoder, EncoderSettings};
use genlock_raster::{Colourimetry, Format, Frame, Yuv};

use crate::pictures::{bars, drawn, flat};
use crate::scope::{Scope, Tone, apart};
use crate::streams::{BOTH, encode, sending};

const RATES: [u32; 4] = [13_500_000, 14_318_182, 17_000_023, 40_000_000];

/// Luma, chroma and phase of each 100% bar.
const BARS: [(f64, f64, f64); 8] = [
    (1.0, 0.0, 0.0),
    (0.886, 0.448, 167.1),
    (0.701, 0.632, 283.5),
    (0.587, 0.591, 240.7),
    (0.413, 0.591, 60.7),
    (0.299, 0.632, 103.5),
    (0.114, 0.448, 347.1),
    (0.0, 0.0, 0.0),
];

/// A standard's figures, in microseconds, megahertz and volts.
struct Specification {
    lines: usize,
    line: f64,
    subcarrier: f64,
    equalising: f64,
    broad: f64,
    burst: (f64, f64),
    picture: (f64, f64),
    sync: f64,
    black: f64,
    white: f64,
}

fn spec(standard: Standard) -> Specification {
    match standard {
        Pal => Specification {
            lines: 625,
            line: 64.0,
            subcarrier: 4.433_618_75,
            equalising: 2.35,
            broad: 27.3,
            burst: (5.6, 2.26),
            picture: (10.5, 52.0),
            sync: -0.3,
            black: 0.0,
            white: 0.7,
        },
        Ntsc => Specification {
            lines: 525,
            line: 1001.0 / 15.75,
            subcarrier: 315.0 / 88.0,
            equalising: 2.3,
            broad: 27.1,
            burst: (5.3, 2.51),
            picture: (9.4, 52.6),
            sync: -40.0 / 140.0,
            black: 7.5 / 140.0,
            white: 100.0 / 140.0,
        },
    }
}

fn scope(settings: EncoderSettings, frame: &Frame, frames: usize) -> Scope {
    Scope { volts: encode(settings, vec![frame; frames]), mhz: f64::from(settings.rate.hz()) / 1e6 }
}

/// The burst on the line that starts `lines` into the signal.
fn burst(scope: &Scope, spec: &Specification, lines: usize) -> Tone {
    scope.tone(lines as f64 * spec.line + spec.burst.0 + 0.4, 1.5, spec.subcarrier)
}

#[test]
fn every_pulse_of_a_frame_has_its_place_and_width() {
    for (standard, hz) in BOTH.into_iter().flat_map(|standard| RATES.map(|hz| (standard, hz))) {
        let spec = spec(standard);
        let e = spec.equalising;
        let b = spec.broad;
        let line = 4.7;
        // How many pulses, their width, and the half lines from each to the next.
        let field_sync = |count| [(count, e, 1), (count, b, 1), (count - 1, e, 1)];
        let runs = match standard {
            Pal => [
                &[(5, b, 1), (5, e, 1), (305, line, 2)][..],
                &field_sync(5),
                &[(1, e, 2), (304, line, 2), (1, line, 1), (5, e, 1)],
            ]
            .concat(),
            Ntsc => [
                &field_sync(6)[..],
                &[(1, e, 1), (253, line, 2), (1, line, 1)],
                &field_sync(6),
                &[(1, e, 2), (253, line, 2)],
            ]
            .concat(),
        };
        let length = spec.lines as f64 * spec.line;
        let mut pulses = scope(sending(standard, hz), &bars(standard), 2).pulses(spec.sync / 2.0);
        pulses.retain(|(start, _)| *start > length - 1.0);
        assert_eq!(pulses.len(), if standard == Pal { 610 + 20 + 10 } else { 507 + 24 + 12 });

        let expected = runs.into_iter().flat_map(|(count, width, gap)| vec![(width, gap); count]);
        let mut due = length;
        let mut worst_start = 0.0_f64;
        let mut worst_width = 0.0_f64;
        for ((start, width), (wanted, gap)) in pulses.into_iter().zip(expected) {
            worst_start = worst_start.max((start - due).abs());
            worst_width = worst_width.max((width - wanted).abs());
            due += f64::from(gap) * spec.line / 2.0;
        }
        println!("{standard} {hz}: starts within {worst_start:.4} µs, widths {worst_width:.4} µs");
        assert!((due - 2.0 * length).abs() < 0.01 && worst_start < 0.02 && worst_width < 0.02);
    }
}

#[test]
fn bars_have_their_levels_and_phases_through_the_colour_sequence() {
    for (standard, hz) in BOTH.into_iter().flat_map(|standard| RATES.map(|hz| (standard, hz))) {
        let spec = spec(standard);
        let scope = scope(sending(standard, hz), &bars(standard), 5);
        let span = spec.white - spec.black;
        let mut worst_level = 0.0_f64;
        let mut worst_phase = 0.0_f64;
        for lines in (0..5).flat_map(|frame| [50, 51, 400, 401].map(|line| frame * spec.lines + line)) {
            let start = lines as f64 * spec.line;
            let sign = if standard == Pal && lines % 2 == 1 { -1.0 } else { 1.0 };
            let burst = burst(&scope, &spec, lines);
            let mut levels = vec![
                scope.at(start + 2.0) - spec.sync,
                scope.at(start - 0.7),
                burst.level,
                burst.amplitude + spec.sync / 2.0,
            ];
            let mut phases = vec![apart(burst.degrees, if standard == Pal { sign * 135.0 } else { 180.0 })];
            for (bar, (luma, chroma, degrees)) in (0..).zip(BARS) {
                let middle = start + spec.picture.0 + spec.picture.1 * (f64::from(bar) + 0.5) / 8.0;
                let tone = scope.tone(middle - 2.0, 4.0, spec.subcarrier);
                levels.extend([tone.level - spec.black - luma * span, tone.amplitude - chroma * span]);
                phases.extend((chroma > 0.0).then(|| apart(tone.degrees, sign * degrees)));
            }
            worst_level = levels.into_iter().fold(worst_level, |worst, volts| worst.max(volts.abs() / span));
            worst_phase = phases.into_iter().fold(worst_phase, f64::max);
        }
        println!("{standard} {hz}: levels within {worst_level:.4} of white, phases {worst_phase:.2}°");
        assert!(worst_level < 0.01 && worst_phase < 1.0);
    }
}

#[test]
fn pal_burst_is_blanked_for_nine_lines_that_meander() {
    let scope = scope(sending(Pal, 13_500_000), &bars(Pal), 2);
    let blanked = (0..1250).filter(|&lines| burst(&scope, &spec(Pal), lines).amplitude < 0.01);
    let expected = [1..=6, 310..=318, 622..=625, 1..=5, 311..=319, 623..=625];
    assert!(blanked.map(|lines| lines % 625 + 1).eq(expected.into_iter().flatten()));
}

#[test]
fn burst_and_picture_start_and_end_on_time_and_sync_edges_are_shaped() {
    for (standard, rise) in [(Pal, 0.2), (Ntsc, 0.14)] {
        let spec = spec(standard);
        let scope = scope(sending(standard, 40_000_000), &flat(standard, [235, 128, 128]), 1);
        let start = 100.0 * spec.line;
        let crossings = |level, from: f64, to: f64| -> Vec<f64> {
            scope.crossings(level).map(|time| time - start).filter(|time| (from..to).contains(time)).collect()
        };
        let picture = crossings(spec.white / 2.0, 0.0, spec.line);
        assert!((picture[0] - spec.picture.0).abs() < 0.02, "{picture:?}");
        assert!((picture[1] - picture[0] - spec.picture.1).abs() < 0.02, "{picture:?}");

        // Each cycle that passes half the burst's amplitude crosses it twice.
        let cycles = crossings(-spec.sync / 4.0, 5.0, 9.0);
        assert!((cycles[0] - spec.burst.0).abs() < 0.25, "{cycles:?}");
        assert!((cycles[cycles.len() - 1] - spec.burst.0 - spec.burst.1).abs() < 0.25, "{cycles:?}");

        let measured = crossings(0.9 * spec.sync, -1.0, 1.0)[0] - crossings(0.1 * spec.sync, -1.0, 1.0)[0];
        assert!((measured - rise).abs() < 0.02, "{standard}: {measured}");
    }
}

#[test]
fn pal_picture_starts_and_ends_with_a_half_line() {
    let scope = scope(sending(Pal, 13_500_000), &flat(Pal, [235, 128, 128]), 1);
    let lit = (0..1250).filter(|half| scope.at(f64::from(*half) * 32.0 + 20.0) > 0.6);
    // 23b to 310, and 336 to 623a.
    assert!(lit.eq((45..620).chain(670..1245)));
}

#[test]
fn chroma_loses_under_3_db_at_1_3_mhz_and_over_20_db_at_3_3() {
    for standard in BOTH {
        let spec = spec(standard);
        let sideband = |mhz: f64| {
            let cycles_a_sample = mhz * spec.picture.1 / 360.0;
            let frame = drawn(standard, 1, |x, _| 128.0 + 60.0 * (TAU * cycles_a_sample * x as f64).cos());
            let scope = scope(sending(standard, 40_000_000), &frame, 1);
            scope.tone(100.0 * spec.line + 15.0, 40.0, spec.subcarrier + mhz).amplitude
        };
        let loss = |mhz| 20.0 * (sideband(0.2) / sideband(mhz)).log10();
        assert!(loss(1.3) < 3.0 && loss(3.3) > 20.0, "{standard}: {} and {}", loss(1.3), loss(3.3));
    }
}

#[test]
fn no_burst_leaves_the_back_porch_flat() {
    for standard in BOTH {
        let spec = spec(standard);
        let scope =
            scope(EncoderSettings { burst: false, ..sending(standard, 13_500_000) }, &bars(standard), 1);
        assert!((0..spec.lines).all(|lines| burst(&scope, &spec, lines).amplitude < 1e-4));
    }
}

#[test]
fn iq_carrier_is_full_at_sync_and_an_eighth_at_white() {
    for standard in BOTH {
        let pairs = encode(EncoderSettings { iq: true, ..sending(standard, 13_500_000) }, [&bars(standard)]);
        assert!(pairs.chunks(2).all(|pair| pair[0] >= 0.0 && pair[1] == 0.0));
        let scope = Scope { volts: pairs.into_iter().step_by(2).collect(), mhz: 13.5 };
        let at = |time| scope.at(100.0 * spec(standard).line + time);
        assert!((at(2.0) - 1.0).abs() < 0.001 && (at(13.0) - 0.125).abs() < 0.001);
        assert!((0.725..=0.775).contains(&at(-0.7)));
    }
}

#[test]
fn red_is_sent_alike_from_any_matrix_and_range() {
    for (colourimetry, red) in [(Colourimetry::HD, [63, 102, 240]), (Colourimetry::JPEG, [76, 85, 255])] {
        let mut frame = Frame::new(Format { colourimetry, ..bars(Pal).format() });
        frame.fill(frame.size().rect(), Yuv(red));
        let tone = scope(sending(Pal, 13_500_000), &frame, 1).tone(6420.0, 20.0, spec(Pal).subcarrier);
        assert!((tone.level / 0.7 - 0.299).abs() < 0.005 && (tone.amplitude / 0.7 - 0.632).abs() < 0.005);
        assert!(apart(tone.degrees, 103.5) < 1.0);
    }
}

#[test]
fn frame_of_the_other_standard_is_refused_with_the_size_needed() {
    let error = Encoder::new(sending(Ntsc, 13_500_000)).encode(&bars(Pal)).unwrap_err();
    assert!(error.to_string().contains("must be 720x480, not 720x576"), "{error}");
}
