//! A tile's sound level meter.

use genlock_raster::{Frame, Rect, Rgb};

use crate::paint;

/// The level at the foot of the meter, in dBFS.
const FLOOR: f32 = -60.0;
/// The level at the top of each band of colour, the highest first. Green ends just above the line-up tone.
const BANDS: [(f32, Rgb); 3] =
    [(0.0, Rgb::hex(0xe0_3b_3b)), (-6.0, Rgb::hex(0xf5_b0_1a)), (-17.0, Rgb::hex(0x35_c7_59))];

/// Draws a bar for `level`, in dBFS, at the right of `tile`.
pub(super) fn draw(frame: &mut Frame, tile: Rect, level: f32) {
    let even = |length: u32| length & !1;
    let width = even(tile.width / 50).clamp(4, 16);
    let height = even(tile.height / 2);
    if tile.width < 8 * width || height < 12 {
        return;
    }
    let meter = Rect::new(even(tile.right() - 2 * width), even(tile.y + tile.height * 3 / 10), width, height);
    paint::blend(frame, meter, Rgb::BLACK, 170);
    for (top, colour) in BANDS {
        let share = 1.0 - level.clamp(FLOOR, top) / FLOOR;
        let length = even((share * height as f32).round() as u32);
        if length > 0 {
            paint::fill(frame, Rect { y: meter.bottom() - length, height: length, ..meter }, colour);
        }
    }
}
