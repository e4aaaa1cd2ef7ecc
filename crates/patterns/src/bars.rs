//! Patterns of flat patches.

use genlock_raster::{Frame, Rect, Region, Rgb};

use crate::paint::{ColourEncoder, columns, onwards};

/// White, yellow, cyan, green, magenta, red, blue and black.
fn bars(amplitude: f64) -> [Rgb; 8] {
    [0xffffff, 0xffff00, 0x00ffff, 0x00ff00, 0xff00ff, 0xff0000, 0x0000ff, 0x000000]
        .map(|bar| Rgb(Rgb::hex(bar).0.map(|primary| primary * amplitude)))
}

/// Full white, then the colours at `amplitude`.
pub(crate) fn colours(frame: &mut Frame, area: Rect, amplitude: f64, code: ColourEncoder<'_>) {
    let mut bars = bars(amplitude);
    bars[0] = Rgb::WHITE;
    columns(frame, area, &bars, code);
}

pub(crate) fn greyscale(frame: &mut Frame, area: Rect, code: ColourEncoder<'_>) {
    columns(frame, area, &[7, 6, 5, 4, 3, 2, 1, 0].map(|step| Rgb::grey(f64::from(step) / 7.0)), code);
}

pub(crate) fn smpte(frame: &mut Frame, code: ColourEncoder<'_>) {
    let whole = frame.size().rect();
    let [grey, yellow, cyan, green, magenta, red, blue, black] = bars(0.75);
    columns(frame, whole, &[grey, yellow, cyan, green, magenta, red, blue], code);
    columns(frame, onwards(whole, 0.0, 2.0 / 3.0), &[blue, black, magenta, black, cyan, black, grey], code);
    // Each patch's left edge, in widths of a bar.
    for (left, colour) in [
        (0.0, subcarrier(303.0)),
        (1.25, Rgb::WHITE),
        (2.5, subcarrier(33.0)),
        (3.75, black),
        (5.0, Rgb::grey(-0.04)),
        (5.0 + 1.0 / 3.0, black),
        (5.0 + 2.0 / 3.0, Rgb::grey(0.04)),
        (6.0, black),
    ] {
        frame.fill(onwards(whole, left / 7.0, 0.75), code(colour));
    }
}

/// 40 IRE of subcarrier, peak to peak, at a phase. The analogue patch sits at black, which no R'G'B' can
/// show, so it is lifted until no primary is negative.
fn subcarrier(degrees: f64) -> Rgb {
    let (v, u) = degrees.to_radians().sin_cos();
    let red = 0.2 * v / 0.877;
    let blue = 0.2 * u / 0.493;
    let green = -(0.299 * red + 0.114 * blue) / 0.587;
    Rgb([red, green, blue].map(|primary| primary - red.min(green).min(blue)))
}

pub(crate) fn pluge(frame: &mut Frame, code: ColourEncoder<'_>) {
    let whole = frame.size().rect();
    frame.fill(whole, code(Rgb::BLACK));
    for (left, level) in [(0.16, -0.02), (0.32, 0.02)] {
        frame.fill(whole.part(Region::new(left, 0.14, 0.08, 0.72)), code(Rgb::grey(level)));
    }
    for (top, level) in [(0.14, 1.0), (0.32, 0.75), (0.5, 0.5), (0.68, 0.25)] {
        frame.fill(whole.part(Region::new(0.6, top, 0.24, 0.18)), code(Rgb::grey(level)));
    }
}
