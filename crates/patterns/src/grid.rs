//! The grid of lines that the crosshatch and the test card share.

use genlock_raster::{Format, Rect};

/// The shorter side as displayed, in lines.
pub(crate) fn shorter_side(format: Format) -> f64 {
    f64::from(format.size.height).min(f64::from(format.size.width) * format.pixel.ratio())
}

/// A line's thickness: two pixels at least, which is one line for each field, and a whole chroma sample.
pub(crate) fn thickness(format: Format) -> u32 {
    (format.size.height.min(format.size.width) / 540).max(1) * 2
}

/// Lines that cross at the picture's centre and make true squares on the display.
pub(crate) struct Grid {
    pub verticals: Vec<Rect>,
    pub horizontals: Vec<Rect>,
}

impl Grid {
    pub fn new(format: Format) -> Self {
        let width = format.size.width;
        let height = format.size.height;
        let thickness = thickness(format);
        let pitch = (shorter_side(format) / 13.0).max(12.0);
        let places = |length: u32, pitch: f64| {
            // An even pitch keeps the spacing equal and every line on the chroma grid.
            let pitch = ((pitch / 2.0).round() as u32).max(2).saturating_mul(2);
            let centre = length.saturating_sub(thickness) / 4 * 2;
            (centre % pitch..length).step_by(pitch as usize)
        };
        Self {
            verticals: places(width, pitch / format.pixel.ratio())
                .map(|x| Rect::new(x, 0, thickness, height))
                .collect(),
            horizontals: places(height, pitch).map(|y| Rect::new(0, y, width, thickness)).collect(),
        }
    }
}
