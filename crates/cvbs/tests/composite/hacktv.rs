//! The decoder against an independent encoder: FFmpeg's bars, sent by hacktv.

use std::process::{Command, Stdio};
use std::sync::LazyLock;

use genlock_cvbs::{SampleFormat, SampleReader, Signal, Standard};

use crate::faults::{jittered, noisy, rolled, scaled};
use crate::pictures::{bar_error, mean_codes, patch_error, row_shift};
use crate::streams::{BOTH, decode, decode_chunks, line_and_lines, receiving};

const FRAMES: usize = 4;
const BARS: &str = "pal100bars=size=720x576";

static SIGNALS: LazyLock<[Vec<f32>; 2]> =
    LazyLock::new(|| BOTH.map(|standard| hacktv(BARS, standard, 13_500_000, SampleFormat::Int16)));

fn run(command: &mut Command) -> Vec<u8> {
    let name = command.get_program().display().to_string();
    let output = command.stdin(Stdio::null()).output();
    let output = output.unwrap_or_else(|error| panic!("cannot run {name}: {error}; install it"));
    assert!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

/// The first frames of what hacktv makes of the FFmpeg filter graph `source`.
fn hacktv(source: &str, standard: Standard, hz: u32, format: SampleFormat) -> Vec<f32> {
    let folder = tempfile::tempdir().unwrap();
    run(Command::new("ffmpeg")
        .current_dir(&folder)
        .args(["-v", "error", "-f", "lavfi", "-i", source, "-t", "0.32", "-c:v", "ffv1", "in.mkv"]));
    let kind = match format {
        SampleFormat::Int16 => "int16",
        SampleFormat::U8 => "uint8",
        SampleFormat::F32 => "float",
    };
    let bytes = run(Command::new("hacktv").current_dir(&folder).args([
        "-m",
        standard.word(),
        "-s",
        &hz.to_string(),
        "-t",
        kind,
        "-o",
        "file:-",
        "ffmpeg:in.mkv",
    ]));
    let length = (FRAMES as f64 + 0.01) * f64::from(hz) / standard.raster().rate.per_second();
    SampleReader::new(format).read(&bytes)[..length as usize].to_vec()
}

/// Every frame must come out, with its colours within 12/255 and every row within half a pixel.
fn survives(name: &str, fault: impl Fn(&[f32], usize) -> Vec<f32>) {
    for (standard, clean) in BOTH.into_iter().zip(&*SIGNALS) {
        let decoded = decode(&fault(clean, line_and_lines(standard).0));
        assert_eq!(decoded.signal, Ok(Signal { standard, colour: true }));
        assert_eq!(decoded.frames.len(), FRAMES, "{standard}");
        let error = bar_error(&decoded.frames);
        let shift = row_shift(&decoded.frames, &decode(clean).frames);
        println!("{standard}, {name}: colour within {error:.1}/255, rows within {shift:.2} pixels");
        assert!(error <= 12.0 && shift <= 0.5);
    }
}

#[test]
fn bars_decode_within_12_of_255() {
    survives("clean", |samples, _| samples.to_vec());
}

#[test]
fn bars_survive_half_gain() {
    survives("half gain", |samples, _| scaled(samples, 0.5, 0.0));
}

#[test]
fn bars_survive_an_offset_either_way() {
    survives("+0.4 V", |samples, _| scaled(samples, 1.0, 0.4));
    survives("-0.4 V", |samples, _| scaled(samples, 1.0, -0.4));
}

#[test]
fn bars_survive_mains_hum() {
    let hum = |index: usize| 0.1 * (std::f32::consts::TAU * 50.0 * index as f32 / 13.5e6).sin();
    survives("hum", |samples, _| {
        samples.iter().enumerate().map(|(index, volts)| volts + hum(index)).collect()
    });
}

#[test]
fn bars_survive_noise_at_30_db() {
    survives("noise", |samples, _| noisy(samples, 30.0));
}

#[test]
fn bars_survive_half_a_microsecond_of_line_jitter() {
    survives("jitter", jittered);
    survives("rolled lines", rolled);
}

/// With jitter no line can borrow timing or phase from its neighbours. One sync edge in this noise fixes a
/// row to 0.2 pixels and one burst its hue to 4°, as standard deviations, so bars are judged whole.
#[test]
fn bars_survive_gain_offset_noise_and_jitter_together() {
    for (standard, clean) in BOTH.into_iter().zip(&*SIGNALS) {
        let spoilt = scaled(&noisy(&jittered(clean, line_and_lines(standard).0), 30.0), 0.5, 0.2);
        let frames = decode(&spoilt).frames;
        let error = patch_error(&frames, 460);
        let shift = row_shift(&frames, &decode(clean).frames);
        println!("{standard}, all four: whole bars within {error:.1}/255, rows within {shift:.2} pixels");
        assert!(error <= 12.0 && shift <= 1.0);
    }
}

/// hacktv's own hues are wrong unless a line is a whole number of samples, and it warns of that.
#[test]
fn bars_decode_at_other_rates_and_in_other_formats() {
    for (standard, hz, format) in [
        (Standard::Pal, 16_000_000, SampleFormat::F32),
        (Standard::Pal, 20_250_000, SampleFormat::U8),
        (Standard::Pal, 40_000_000, SampleFormat::Int16),
        (Standard::Ntsc, 18_000_000, SampleFormat::F32),
        (Standard::Ntsc, 27_000_000, SampleFormat::U8),
        (Standard::Ntsc, 36_000_000, SampleFormat::Int16),
    ] {
        let frames = decode_chunks(receiving(hz), [&hacktv(BARS, standard, hz, format)[..]]).frames;
        let error = bar_error(&frames);
        println!("{standard}, {hz} Hz, {format}: colour within {error:.1}/255");
        assert!(frames.len() == FRAMES && error <= 12.0);
    }
}

#[test]
fn rows_come_out_in_their_places_with_the_fields_the_right_way_round() {
    for standard in BOTH {
        let size = standard.raster().size;
        let source = format!("color=size={size},format=gray,geq=lum='255*eq(mod(Y,7),3)'");
        let frames = decode(&hacktv(&source, standard, 13_500_000, SampleFormat::Int16)).frames;
        for y in 1..size.height as usize - 1 {
            let [luma, ..] = mean_codes(&frames[1], 300..400, y..y + 1);
            assert!(
                (luma - if y % 7 == 3 { 235.0 } else { 16.0 }).abs() < 10.0,
                "{standard} row {y}: {luma}"
            );
        }
    }
}
