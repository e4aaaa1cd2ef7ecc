//! Patterns whose level changes from pixel to pixel.

use std::f64::consts::{PI, TAU};

use genlock_raster::{Frame, Rect, Rgb};

use crate::paint::{ColourEncoder, column_greys, columns, greys, onwards};

/// Megahertz at BT.601's sampling rate. At other sizes the cycles per pixel stay the same.
const PACKETS: [f64; 6] = [0.5, 1.0, 2.0, 4.0, 4.8, 5.8];
const SAMPLING: f64 = 13.5;
/// Either side of mid grey, which makes 420 mV from peak to peak.
const PACKET_AMPLITUDE: f64 = 0.3;

pub(crate) fn ramp(frame: &mut Frame, code: ColourEncoder<'_>) {
    let whole = frame.size().rect();
    column_greys(frame, whole, code, |x| x / f64::from(whole.width.max(2) - 1));
}

/// A flag at the packets' top and bottom levels, to compare them with, and then the packets.
pub(crate) fn multiburst(frame: &mut Frame, code: ColourEncoder<'_>) {
    let whole = frame.size().rect();
    let bursts = onwards(whole, 1.0 / 8.0, 0.0);
    let flag = [0.5 + PACKET_AMPLITUDE, 0.5 - PACKET_AMPLITUDE].map(Rgb::grey);
    columns(frame, Rect { width: bursts.x, ..whole }, &flag, code);
    packets(frame, bursts, code);
}

/// Each packet is a whole number of cycles, so that it starts and ends at mid grey.
pub(crate) fn packets(frame: &mut Frame, area: Rect, code: ColourEncoder<'_>) {
    let slot = f64::from(area.width) / PACKETS.len() as f64;
    column_greys(frame, area, code, |x| {
        let frequency = PACKETS[((x / slot) as usize).min(PACKETS.len() - 1)] / SAMPLING;
        let cycles = (0.85 * slot * frequency).floor();
        let phase = (x % slot - slot / 2.0) * frequency + cycles / 2.0;
        if (0.0..cycles).contains(&phase) { 0.5 + PACKET_AMPLITUDE * (TAU * phase).sin() } else { 0.5 }
    });
}

/// True circles, whose frequency rises evenly from the centre until it reaches the sampling limit at an
/// edge. Any other rings on a display are then the display's or a scaler's.
pub(crate) fn zone_plate(frame: &mut Frame, code: ColourEncoder<'_>) {
    let size = frame.size();
    let pixel = frame.format().pixel.ratio();
    let rate = PI / f64::from(size.height).max(f64::from(size.width) * pixel * pixel).max(1.0);
    let phases = |length: u32, scale: f64| -> Vec<(f64, f64)> {
        let from_centre = |at: u32| (f64::from(at) + 0.5 - f64::from(length) / 2.0) * scale;
        (0..length).map(|at| (rate * from_centre(at).powi(2)).sin_cos()).collect()
    };
    let across = phases(size.width, pixel);
    let down = phases(size.height, 1.0);
    // The cosine of a sum. It stops short of black and white, as clipped overshoot would make rings too.
    greys(frame, size.rect(), code, |x, y| 0.5 + 0.4 * (across[x].1 * down[y].1 - across[x].0 * down[y].0));
}
