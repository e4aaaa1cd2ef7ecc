//! The measuring patterns, against FFmpeg's sources and by measurement.

use std::f64::consts::TAU;
use std::process::Command;

use genlock_patterns::{Generator, Pattern};
use genlock_raster::{Aspect, Format, Frame, Raster};

fn sd() -> Format {
    Raster::SD_625.format(Aspect::WIDE)
}

fn draw(pattern: Pattern) -> Frame {
    Generator { pattern, ..Generator::default() }.draw(sd())
}

fn line(frame: &Frame, y: usize) -> &[u8] {
    frame.planes()[0].row(y)
}

fn ffmpeg(source: &str) -> Frame {
    let output = Command::new("ffmpeg")
        .args(format!("-nostdin -v error -f lavfi -i {source}=720x576 -frames:v 1").split(' '))
        .args("-pix_fmt yuv420p -f rawvideo -".split(' '))
        .output()
        .expect("these tests need ffmpeg on the PATH");
    assert_eq!(output.stdout.len(), 720 * 576 * 3 / 2);
    let mut frame = Frame::new(sd());
    let samples = frame.planes_mut().iter_mut().flat_map(|plane| plane.rows_mut().flatten());
    samples.zip(output.stdout).for_each(|(sample, theirs)| *sample = theirs);
    frame
}

#[test]
fn ebu_bars_are_ffmpegs_pal75bars() {
    let ours = draw(Pattern::EbuBars);
    let theirs = ffmpeg("pal75bars");
    assert!(ours.planes().iter().zip(theirs.planes()).all(|(ours, theirs)| ours.rows().eq(theirs.rows())));
}

#[test]
fn smpte_bars_have_ffmpegs_values() {
    let ours = draw(Pattern::SmpteBars);
    let theirs = ffmpeg("smptebars");
    for (bar, x) in (51..720).step_by(103).enumerate() {
        assert_eq!(ours.pixel(x, 100), theirs.pixel(x, 100));
        // FFmpeg lifts the strip's black to 19; digital black has no set-up.
        let strip = if bar % 2 == 0 { theirs.pixel(x, 408).0 } else { [16, 128, 128] };
        assert_eq!(ours.pixel(x, 408).0, strip);
    }
    for x in [60, 190, 320, 450, 536, 570, 606, 680] {
        let ours = ours.pixel(x, 500).0;
        let theirs = theirs.pixel(x, 500).0;
        assert!(ours.iter().zip(theirs).all(|(a, b)| a.abs_diff(b) <= 1), "{ours:?} for {theirs:?}");
    }
}

#[test]
fn ramp_rises_through_every_level_from_black_to_white() {
    let mut levels = line(&draw(Pattern::Ramp), 300).to_vec();
    levels.dedup();
    assert_eq!(levels, Vec::from_iter(16..=235));
}

#[test]
fn multiburst_has_its_six_frequencies_at_420_millivolts() {
    let frame = draw(Pattern::Multiburst);
    assert_eq!([line(&frame, 0)[20], line(&frame, 0)[70]], [191, 60]);
    for (packet, megahertz) in line(&frame, 0)[90..].chunks(105).zip([0.5, 1.0, 2.0, 4.0, 4.8, 5.8]) {
        // Fourier's sum over the middle of the packet.
        let mut sin = 0.0;
        let mut cos = 0.0;
        for (x, &sample) in packet[12..93].iter().enumerate() {
            let level = (f64::from(sample) - 125.5) / 219.0;
            let angle = TAU * megahertz / 13.5 * x as f64;
            sin += level * angle.sin();
            cos += level * angle.cos();
        }
        let millivolts = 700.0 * 4.0 * sin.hypot(cos) / 81.0;
        assert!((millivolts - 420.0).abs() < 12.0, "{millivolts} mV at {megahertz} MHz");
    }
}

#[test]
fn pluge_has_bars_two_percent_either_side_of_black() {
    let mut levels = line(&draw(Pattern::Pluge), 100).to_vec();
    levels.dedup();
    assert_eq!(levels, [16, 12, 16, 20, 16, 235, 16]);
}

#[test]
fn zone_plate_is_round_on_the_display_and_finest_at_the_edge() {
    let frame = draw(Pattern::ZonePlate);
    let crossings = |luma: Vec<u8>| -> Vec<f64> {
        (1..luma.len()).filter(|&at| (luma[at] > 125) != (luma[at - 1] > 125)).map(|at| at as f64).collect()
    };
    let across = crossings(line(&frame, 288)[360..].to_vec());
    let down = crossings((288..576).map(|y| frame.pixel(360, y).0[0]).collect());
    assert!((across[30] * 64.0 / 45.0 - down[30]).abs() < 1.5);
    // From nothing to one crossing a pixel is half a crossing a pixel on average.
    assert!(across.len().abs_diff(180) <= 3, "{}", across.len());
}

#[test]
fn checkerboard_is_square_on_the_display() {
    let frame = draw(Pattern::Checkerboard);
    let wide = line(&frame, 0).chunk_by(|a, b| a == b).nth(1).unwrap().len();
    let column: Vec<u8> = (0..576).map(|y| line(&frame, y)[0]).collect();
    assert!(column.chunk_by(|a, b| a == b).all(|square| square.len() == 72));
    assert!((wide as f64 * 64.0 / 45.0 - 72.0).abs() < 1.5);
}

#[test]
fn level_dims_the_white_field_and_nothing_else() {
    for &pattern in Pattern::ALL {
        let dimmed = Generator { pattern, ..serde_saphyr::from_str("level: 0.75").unwrap() }.draw(sd());
        match pattern {
            Pattern::White => assert_eq!(dimmed.pixel(9, 9).0, [180, 128, 128]),
            _ => assert_eq!(dimmed.planes()[0].bytes(), draw(pattern).planes()[0].bytes()),
        }
    }
}

#[test]
fn no_pattern_has_colour_without_burst_even_with_a_primary_off() {
    for &pattern in Pattern::ALL {
        let frame = Generator { pattern, green: false, burst: false, ..Generator::default() }.draw(sd());
        assert!(
            frame.planes()[1..].iter().flat_map(|plane| plane.rows().flatten()).all(|&sample| sample == 128)
        );
    }
}

#[test]
fn settings_survive_json_and_bad_ones_are_refused_by_name() {
    let json = serde_json::json!({ "pattern": "test-card", "level": 0, "ident": "𝔾".repeat(32) });
    let generator: Generator = serde_json::from_value(json).unwrap();
    assert_eq!((generator.level.get(), generator.ident.as_str()), (0.0, &*"𝔾".repeat(32)));
    assert_eq!(
        serde_json::from_str::<Generator>(&serde_json::to_string(&generator).unwrap()).unwrap(),
        generator
    );
    assert_eq!(Generator::default().ident.as_str(), "GENLOCK");
    for (field, value, reason) in [
        ("level", "1.1".to_owned(), "from 0 to 1"),
        ("ident", format!("{:?}", "x".repeat(33)), "at most 32"),
        ("ident", r#""a\nb""#.to_owned(), "one line"),
    ] {
        let text = format!("{{\"{field}\": {value}}}");
        let mut reader = serde_json::Deserializer::from_str(&text);
        let error = serde_path_to_error::deserialize::<_, Generator>(&mut reader).unwrap_err();
        assert_eq!(error.path().to_string(), field);
        assert!(error.to_string().contains(reason), "{error}");
    }
    assert!(
        serde_saphyr::from_str::<Generator>("level: .nan").unwrap_err().to_string().contains("from 0 to 1")
    );
}
