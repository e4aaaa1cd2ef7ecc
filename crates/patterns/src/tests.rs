//! Patterns against the figures of ITU-R BT.601 and BT.709.

use genlock_raster::{Aspect, Format, Frame, Raster, Size};

use crate::{Generator, Pattern};

fn sd() -> Format {
    Raster::SD_625.format(Aspect::WIDE)
}

fn draw(pattern: Pattern) -> Frame {
    Generator { pattern, ..Generator::default() }.draw(sd())
}

fn bars(frame: &Frame) -> Vec<[u8; 3]> {
    (0..8).map(|bar| frame.pixel((bar * 2 + 1) * frame.size().width / 16, 10).0).collect()
}

/// Where white begins along a run of luma samples.
fn rising_edges(luma: impl Iterator<Item = u8>) -> Vec<usize> {
    let luma: Vec<u8> = luma.collect();
    (1..luma.len()).filter(|&at| luma[at] > luma[at - 1]).collect()
}

#[test]
fn bars_at_start_up_have_the_bt601_values() {
    let expected = [
        [235, 128, 128],
        [210, 16, 146],
        [170, 166, 16],
        [145, 54, 34],
        [106, 202, 222],
        [81, 90, 240],
        [41, 240, 110],
        [16, 128, 128],
    ];
    assert_eq!(bars(&Generator::default().draw(sd())), expected);
}

#[test]
fn high_definition_bars_have_the_bt709_values() {
    let format = "1080p25".parse::<Raster>().unwrap().format(Aspect::WIDE);
    assert_eq!(
        bars(&Generator::default().draw(format))[1..4],
        [[219, 16, 138], [188, 154, 16], [173, 42, 26]]
    );
}

#[test]
fn greyscale_falls_from_white_to_black_in_equal_steps() {
    assert_eq!(bars(&draw(Pattern::Greyscale)), [235, 204, 172, 141, 110, 79, 47, 16].map(|y| [y, 128, 128]));
}

#[test]
fn switches_gate_their_primary_in_every_pattern() {
    for &pattern in Pattern::ALL {
        let all = draw(pattern);
        let red = Generator { pattern, green: false, blue: false, ..Generator::default() }.draw(sd());
        let none =
            Generator { pattern, red: false, green: false, blue: false, ..Generator::default() }.draw(sd());
        for (x, y) in (0..720).flat_map(|x| [(x, 10), (x, 286)]) {
            if all.pixel(x, y).0 == [235, 128, 128] {
                assert_eq!(red.pixel(x, y).0[0], 81, "{pattern}");
            }
            // Four pixels share one chroma sample, which is red's only if all four were white.
            if [(x, y), (x ^ 1, y), (x, y ^ 1), (x ^ 1, y ^ 1)]
                .iter()
                .all(|&(x, y)| all.pixel(x, y).0[0] == 235)
            {
                assert_eq!(red.pixel(x, y).0, [81, 90, 240], "{pattern}");
            }
            assert_eq!(none.pixel(x, y).0, [16, 128, 128], "{pattern}");
        }
    }
}

#[test]
fn bars_without_burst_keep_their_luma_alone() {
    let frame = Generator { burst: false, ..Generator::default() }.draw(sd());
    assert_eq!(bars(&frame), [235, 210, 170, 145, 106, 81, 41, 16].map(|y| [y, 128, 128]));
}

#[test]
fn crosshatch_is_square_on_the_display_and_the_other_line_patterns_are_its_parts() {
    let across = |frame: &Frame, y| rising_edges((0..720).map(|x| frame.pixel(x, y).0[0]));
    let down = |frame: &Frame, x| rising_edges((0..576).map(|y| frame.pixel(x, y).0[0]));
    let hatch = draw(Pattern::Crosshatch);
    let columns = across(&hatch, 280);
    let rows = down(&hatch, 350);
    let shape = (columns[1] - columns[0]) as f64 * 64.0 / 45.0 / (rows[1] - rows[0]) as f64;
    assert!((shape - 1.0).abs() < 0.04, "{shape}");

    let uprights = draw(Pattern::VerticalLines);
    let levels = draw(Pattern::HorizontalLines);
    assert_eq!((across(&uprights, 280), down(&uprights, 350)), (columns.clone(), vec![]));
    assert_eq!((across(&levels, 280), down(&levels, 350)), (vec![], rows.clone()));
    let dots = draw(Pattern::Dots);
    assert_eq!((across(&dots, rows[0] as u32), across(&dots, 280)), (columns, vec![]));
}

#[test]
fn every_pattern_fills_any_size() {
    for (&pattern, size) in Pattern::ALL.iter().flat_map(|p| {
        [(0, 0), (1, 1), (2, 2), (7, 5), (2, 301), (301, 2), (33, 47), (238, 190)].map(|s| (p, s))
    }) {
        let frame = Generator { pattern, ..Generator::default() }
            .draw(Format { size: Size::new(size.0, size.1), ..sd() });
        // These two go below black on purpose, by 4% and 2%.
        let least = match pattern {
            Pattern::SmpteBars => 7,
            Pattern::Pluge => 12,
            _ => 16,
        };
        let painted =
            frame.planes().iter().all(|plane| plane.rows().flatten().all(|&sample| sample >= least));
        assert!(painted, "{pattern} at {size:?}");
    }
}

#[test]
fn american_spellings_are_accepted() {
    assert_eq!("color-bars".parse(), Ok(Pattern::ColourBars));
    assert_eq!("Grayscale".parse(), Ok(Pattern::Greyscale));
}
