//! Cr against Cb.

use genlock_raster::{Colourimetry, Frame, Rgb};

use super::screen::{Align, Point, Screen, polar};
use super::{BARS, FAINT, LABEL, RULE, dimmed, legend, tint};

const SIDE: usize = 640;
const CENTRE: Point = (320.0, 320.0);
/// Pixels across the whole span of Cb or Cr.
const SWING: f64 = 420.0;
const RADIUS: f64 = 276.0;

/// A vectorscope's display of `frame`: 640x640 square pixels, Cb to the right and Cr upwards, with a box
/// for each 75% bar and a ring for each 100% bar.
pub fn vectorscope(frame: &Frame) -> Frame {
    let mut screen = Screen::new(SIDE, SIDE);
    dial(&mut screen);
    targets(&mut screen, frame.format().colourimetry);
    trace(&mut screen, frame);
    screen.into_frame()
}

fn scale(colourimetry: Colourimetry) -> f64 {
    SWING / colourimetry.range.levels().2
}

fn place(cb: f64, cr: f64, colourimetry: Colourimetry) -> Point {
    (CENTRE.0 + (cb - 128.0) * scale(colourimetry), CENTRE.1 - (cr - 128.0) * scale(colourimetry))
}

fn dial(screen: &mut Screen) {
    screen.circle(CENTRE, RADIUS, RULE);
    for degrees in (0..360).step_by(2) {
        let at = |radius| polar(CENTRE, radius, f64::from(degrees).to_radians());
        screen.line(at(RADIUS), at(RADIUS - if degrees % 10 == 0 { 10.0 } else { 4.0 }), RULE);
        if degrees % 90 == 0 {
            screen.line(CENTRE, at(RADIUS), FAINT);
        }
        if degrees % 30 == 0 {
            screen.label(&degrees.to_string(), at(RADIUS + 22.0), Align::Centre, RULE);
        }
    }
    screen.label("CB", (CENTRE.0 + RADIUS - 18.0, CENTRE.1 - 12.0), Align::Right, LABEL);
    screen.label("CR", (CENTRE.0 + 8.0, CENTRE.1 - RADIUS + 24.0), Align::Left, LABEL);
}

fn targets(screen: &mut Screen, colourimetry: Colourimetry) {
    for (name, bar) in BARS {
        let target = |amplitude| {
            let [_, cb, cr] = colourimetry.encode_exact(dimmed(bar, amplitude));
            place(cb, cr, colourimetry)
        };
        screen.line(target(0.08), target(0.53), FAINT);
        screen.label(name, target(0.61), Align::Centre, tint(bar));
        square(screen, target(0.75), tint(bar));
        screen.circle(target(1.0), 9.0, tint(bar));
    }
    let bottom = SIDE as f64 - 20.0;
    square(screen, (564.0, bottom - 26.0), RULE);
    screen.label("75%", (584.0, bottom - 26.0), Align::Left, RULE);
    screen.circle((564.0, bottom), 9.0, RULE);
    screen.label("100%", (584.0, bottom), Align::Left, RULE);
    screen.label(&legend(colourimetry), (16.0, bottom), Align::Left, RULE);
}

fn square(screen: &mut Screen, (x, y): Point, colour: Rgb) {
    let corners = [(-9.0, -9.0), (9.0, -9.0), (9.0, 9.0), (-9.0, 9.0), (-9.0, -9.0)]
        .map(|(right, down)| (x.round() + right, y.round() + down));
    corners.windows(2).for_each(|side| screen.line(side[0], side[1], colour));
}

fn trace(screen: &mut Screen, frame: &Frame) {
    let [_, cb, cr] = frame.planes();
    let colourimetry = frame.format().colourimetry;
    let mut counts = vec![[0_u32; 256]; 256];
    for (&cb, &cr) in cb.rows().flatten().zip(cr.rows().flatten()) {
        counts[usize::from(cb)][usize::from(cr)] += 1;
    }
    let samples: f64 = counts.iter().flatten().map(|&count| f64::from(count)).sum();
    // Two sample steps, so that neighbouring values join and a flat colour is more than a speck.
    let reach = 2.0 * scale(colourimetry);
    for (cb, counts) in counts.iter().enumerate() {
        for (cr, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
            // The floor keeps one stray sample of a large picture in sight.
            let dose = (500.0 * f64::from(count) / samples).max(0.01);
            screen.expose(place(cb as f64, cr as f64, colourimetry), (reach, reach), dose);
        }
    }
}
