//! Luma against position along the line.

use genlock_raster::{Colourimetry, Frame};

use super::screen::{Align, Screen};
use super::{BARS, FAINT, LABEL, RULE, dimmed, legend, tint};

const WIDTH: usize = 920;
const HEIGHT: usize = 540;
/// The trace's first column, and how many it has.
const LEFT: f64 = 64.0;
const COLUMNS: usize = 720;
/// The screen's line for black, and the lines from there up to white.
const BLACK: f64 = 468.0;
const SWING: f64 = 400.0;

/// A waveform monitor's display of every line of `frame`: 920x540 square pixels, with a scale in per
/// cent of white and, at the right, the levels of 75% and 100% bars.
pub fn waveform(frame: &Frame) -> Frame {
    let mut screen = Screen::new(WIDTH, HEIGHT);
    graticule(&mut screen, frame.format().colourimetry);
    trace(&mut screen, frame);
    screen.into_frame()
}

fn line_of(sample: f64, colourimetry: Colourimetry) -> f64 {
    let (black, span, _) = colourimetry.range.levels();
    BLACK - SWING * (sample - black) / span
}

fn graticule(screen: &mut Screen, colourimetry: Colourimetry) {
    let right = LEFT + COLUMNS as f64;
    for percent in (0..=100).step_by(10) {
        let y = BLACK - SWING * f64::from(percent) / 100.0;
        screen.line((LEFT - 6.0, y), (right, y), if percent % 50 == 0 { RULE } else { FAINT });
        screen.label(&format!("{percent}%"), (LEFT - 14.0, y), Align::Right, LABEL);
    }
    for eighth in 0..=8 {
        let x = LEFT + (right - LEFT) * f64::from(eighth) / 8.0;
        screen.line((x, BLACK - SWING), (x, BLACK + 6.0), FAINT);
    }
    for (heading, amplitude, x) in [("75%", 0.75, right + 14.0), ("100%", 1.0, right + 74.0)] {
        screen.label(heading, (x, BLACK - SWING - 24.0), Align::Left, LABEL);
        for (name, bar) in BARS {
            let y = line_of(colourimetry.encode(dimmed(bar, amplitude)).0[0].into(), colourimetry).round();
            screen.line((x, y), (x + 16.0, y), tint(bar));
            screen.label(name, (x + 23.0, y), Align::Left, tint(bar));
        }
    }
    screen.label(&legend(colourimetry), (LEFT, HEIGHT as f64 - 20.0), Align::Left, RULE);
}

fn trace(screen: &mut Screen, frame: &Frame) {
    let width = frame.size().width as usize;
    let colourimetry = frame.format().colourimetry;
    if width == 0 {
        return;
    }
    // One sample step, so that neighbouring values join with no stripes between.
    let step = line_of(0.0, colourimetry) - line_of(1.0, colourimetry);
    for column in 0..COLUMNS {
        let first = column * width / COLUMNS;
        let pixels = first..((column + 1) * width / COLUMNS).max(first + 1);
        let mut counts = [0_u32; 256];
        for row in frame.planes()[0].rows() {
            row[pixels.clone()].iter().for_each(|&sample| counts[usize::from(sample)] += 1);
        }
        let dose = 60.0 / (pixels.len() as f64 * f64::from(frame.size().height));
        for (sample, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
            let spot = (LEFT + column as f64, line_of(sample as f64, colourimetry));
            screen.expose(spot, (1.0, step), dose * f64::from(count));
        }
    }
}
