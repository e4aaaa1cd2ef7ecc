//! Chooses each pattern's drawing, and draws those that are made of lines and squares.

use genlock_raster::{Format, Frame, Rect, Rgb};

use crate::card::Card;
use crate::grid::{Grid, shorter_side};
use crate::paint::ColourEncoder;
use crate::pattern::Pattern;
use crate::settings::Level;
use crate::{bars, sweeps};

pub(crate) fn pattern(frame: &mut Frame, pattern: Pattern, level: Level, code: ColourEncoder<'_>) {
    let whole = frame.size().rect();
    let Grid { verticals, horizontals } = Grid::new(frame.format());
    match pattern {
        Pattern::ColourBars => bars::colours(frame, whole, 1.0, code),
        Pattern::Greyscale => bars::greyscale(frame, whole, code),
        Pattern::Crosshatch => white_on_black(frame, [verticals, horizontals].concat(), code),
        Pattern::VerticalLines => white_on_black(frame, verticals, code),
        Pattern::HorizontalLines => white_on_black(frame, horizontals, code),
        Pattern::Dots => {
            let dots =
                verticals.iter().flat_map(|up| horizontals.iter().map(|level| up.intersection(*level)));
            white_on_black(frame, dots, code);
        }
        Pattern::White => frame.fill(whole, code(Rgb::grey(level.get()))),
        Pattern::Black => frame.fill(whole, code(Rgb::BLACK)),
        Pattern::EbuBars => bars::colours(frame, whole, 0.75, code),
        Pattern::SmpteBars => bars::smpte(frame, code),
        Pattern::Ramp => sweeps::ramp(frame, code),
        Pattern::Multiburst => sweeps::multiburst(frame, code),
        Pattern::Pluge => bars::pluge(frame, code),
        Pattern::ZonePlate => sweeps::zone_plate(frame, code),
        Pattern::Checkerboard => white_on_black(frame, chequers(frame.format()), code),
        Pattern::TestCard => Card::new(frame.format()).draw(frame, code),
    }
}

fn white_on_black(frame: &mut Frame, shapes: impl IntoIterator<Item = Rect>, code: ColourEncoder<'_>) {
    frame.fill(frame.size().rect(), code(Rgb::BLACK));
    let white = code(Rgb::WHITE);
    shapes.into_iter().for_each(|shape| frame.fill(shape, white));
}

/// Every second square of a board that has eight along its shorter side and a corner at the centre.
fn chequers(format: Format) -> Vec<Rect> {
    let side = shorter_side(format) / 8.0;
    let edges = |length: u32, pitch: f64| {
        let pitch = (pitch / 2.0).round().clamp(1.0, f64::from(length.max(1))) as u32 * 2;
        let inner = (length / 4 * 2 % pitch..length).step_by(pitch as usize).filter(|&edge| edge > 0);
        [0].into_iter().chain(inner).chain([length]).collect::<Vec<u32>>()
    };
    let columns = edges(format.size.width, side / format.pixel.ratio());
    let rows = edges(format.size.height, side);
    let squares = rows.windows(2).enumerate().flat_map(|(row, y)| {
        let white = columns.windows(2).skip(row % 2).step_by(2);
        white.map(|x| Rect::new(x[0], y[0], x[1] - x[0], y[1] - y[0]))
    });
    squares.collect()
}
