//! Blending of text and its background into a frame.

use genlock_raster::{Frame, Rect, Rgb};

use crate::text::Mask;

fn mix(sample: &mut u8, colour: u8, share: u8) {
    let sum = u16::from(*sample) * u16::from(255 - share) + u16::from(colour) * u16::from(share);
    *sample = ((sum + 127) / 255) as u8;
}

/// Covers `area` with a colour.
pub(crate) fn fill(frame: &mut Frame, area: Rect, colour: Rgb) {
    frame.fill(area, frame.format().colourimetry.encode(colour));
}

/// Lays a colour over `area`; an `opacity` of 255 hides what was there.
pub(crate) fn blend(frame: &mut Frame, area: Rect, colour: Rgb, opacity: u8) {
    let colour = frame.format().colourimetry.encode(colour);
    for ((plane, area), colour) in frame.areas_mut(area).zip(colour.0) {
        for row in plane.area_mut(area) {
            row.iter_mut().for_each(|sample| mix(sample, colour, opacity));
        }
    }
}

/// Draws a line round the inside of `area`.
pub(crate) fn outline(frame: &mut Frame, area: Rect, line: u32, colour: Rgb) {
    let across = line.min(area.width);
    let down = line.min(area.height);
    fill(frame, Rect { height: down, ..area }, colour);
    fill(frame, Rect { y: area.bottom() - down, height: down, ..area }, colour);
    fill(frame, Rect { width: across, ..area }, colour);
    fill(frame, Rect { x: area.right() - across, width: across, ..area }, colour);
}

/// Draws as much of a mask as fits in `area`, which starts on even pixels.
pub(crate) fn text(frame: &mut Frame, area: Rect, mask: &Mask, colour: Rgb) {
    let colour = frame.format().colourimetry.encode(colour);
    let area = area.intersection(Rect::new(area.x, area.y, mask.size.width, mask.size.height));
    let width = mask.size.width.max(1) as usize;
    for (index, ((plane, area), colour)) in frame.areas_mut(area).zip(colour.0).enumerate() {
        if index == 0 {
            for (row, coverage) in plane.area_mut(area).zip(mask.coverage.chunks(width)) {
                row.iter_mut().zip(coverage).for_each(|(sample, share)| mix(sample, colour, *share));
            }
            continue;
        }
        for (row, lines) in plane.area_mut(area).zip(mask.coverage.chunks(2 * width)) {
            let (upper, lower) = lines.split_at(width);
            for (sample, (upper, lower)) in
                row.iter_mut().zip(upper.chunks_exact(2).zip(lower.chunks_exact(2)))
            {
                let sum: u16 = [upper[0], upper[1], lower[0], lower[1]].map(u16::from).iter().sum();
                mix(sample, colour, (sum / 4) as u8);
            }
        }
    }
}
