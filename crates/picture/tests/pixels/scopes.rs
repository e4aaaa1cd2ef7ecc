//! The scopes' traces must fall on their own graticules, for bars whose values come from the standards.

use genlock_picture::{vectorscope, waveform};
use genlock_raster::{Aspect, Colourimetry, Format, Frame, Yuv};

use crate::pictures::{format, noise};

/// Red at 75% and at 100%, from BT.601, BT.709 and JFIF.
const REDS: [(Colourimetry, [[u8; 3]; 2]); 3] = [
    (Colourimetry::SD, [[65, 100, 212], [81, 90, 240]]),
    (Colourimetry::HD, [[51, 109, 212], [63, 102, 240]]),
    (Colourimetry::JPEG, [[57, 96, 224], [76, 85, 255]]),
];

/// A scope's bare graticule, and the middle of the trace of a flat colour.
fn show(scope: fn(&Frame) -> Frame, colourimetry: Colourimetry, colour: [u8; 3]) -> (Frame, u32, u32) {
    let bare = scope(&Frame::new(Format { colourimetry, ..format(0, 0) }));
    let mut frame = Frame::new(Format { colourimetry, ..format(8, 8) });
    frame.fill(frame.size().rect(), Yuv(colour));
    let lit = scope(&frame);
    let mut count = 0;
    let mut across = 0;
    let mut down = 0;
    for (y, (lit, bare)) in lit.planes()[0].rows().zip(bare.planes()[0].rows()).enumerate() {
        for x in (0..lit.len()).filter(|&x| lit[x] != bare[x]) {
            count += 1;
            across += x;
            down += y;
        }
    }
    (bare, ((across + count / 2) / count) as u32, ((down + count / 2) / count) as u32)
}

fn is_reddish(frame: &Frame, x: u32, y: u32) -> bool {
    let [luma, cb, cr] = frame.pixel(x, y).0;
    luma > 50 && cb < 128 && cr > 136
}

#[test]
fn red_bars_land_in_the_middle_of_their_vectorscope_targets() {
    for (colourimetry, red) in REDS.into_iter().flat_map(|(of, reds)| reds.map(|red| (of, red))) {
        let (bare, x, y) = show(vectorscope, colourimetry, red);
        for (right, down) in [(1, 0), (-1, 0), (0, 1), (0, -1)] {
            let at = |far: i32| (x.wrapping_add_signed(far * right), y.wrapping_add_signed(far * down));
            assert!((8..=10).map(at).any(|(x, y)| is_reddish(&bare, x, y)), "{colourimetry:?} {red:?}");
        }
    }
}

#[test]
fn red_lies_at_its_bt601_angle() {
    let (bare, x, y) = show(vectorscope, Colourimetry::SD, [81, 90, 240]);
    let centre = f64::from(bare.size().width / 2);
    // Red has Cb = -0.169 and Cr = 0.5.
    assert!(((centre - f64::from(y)).atan2(f64::from(x) - centre).to_degrees() - 108.6).abs() < 0.5);
}

#[test]
fn red_bars_are_level_with_their_waveform_targets() {
    for (colourimetry, reds) in REDS {
        for (red, target) in reds.into_iter().zip([806, 866]) {
            let (bare, _, y) = show(waveform, colourimetry, red);
            assert!((y - 1..=y + 1).any(|y| is_reddish(&bare, target, y)), "{colourimetry:?} {red:?}");
        }
    }
}

#[test]
fn black_and_white_lie_on_the_same_rules_in_either_range() {
    for (limited, full) in [(16, 0), (235, 255)] {
        let (bare, x, y) = show(waveform, Colourimetry::SD, [limited, 128, 128]);
        assert_eq!(show(waveform, Colourimetry::JPEG, [full, 128, 128]).2, y);
        assert!(bare.pixel(x + 9, y).0[0] > 100 && bare.pixel(x + 9, y + 1).0[0] < 20);
    }
}

#[test]
fn scopes_have_one_size_and_square_pixels_whatever_they_are_shown() {
    for frame in [noise(1, 1, 9), noise(3, 0, 9), noise(1921, 3, 9)] {
        let shown = [waveform(&frame), vectorscope(&frame)].map(|scope| scope.format());
        assert_eq!(shown.map(|format| format.size.to_string()), ["920x540", "640x640"]);
        assert_eq!(shown.map(|format| format.pixel), [Aspect::SQUARE; 2]);
    }
}
