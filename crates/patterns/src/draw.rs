//! Chooses each pattern's drawing, and draws those that are made of lines and squares.

use genlock_raster::{Format, Frame, Rect, Rgb};

use crate::card::Card;
use crate::paint::Coder;
use crate::{Level, Pattern, bars, sweeps};

pub(crate) fn pattern(frame: &mut Frame, pattern: Pattern, level: Level, code: Coder<'_>) {
    let whole = frame.size().rect();
    let Lattice { uprights, levels } = Lattice::new(frame.format());
    match pattern {
        Pattern::ColourBars => bars::colours(frame, whole, 1.0, code),
        Pattern::Greyscale => bars::greyscale(frame, whole, code),
        Pattern::Crosshatch => white_on_black(frame, [uprights, levels].concat(), code),
        Pattern::VerticalLines => white_on_black(frame, uprights, code),
        Pattern::HorizontalLines => white_on_black(frame, levels, code),
        Pattern::Dots => {
            let dots = uprights.iter().flat_map(|up| levels.iter().map(|level| up.intersection(*level)));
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

fn white_on_black(frame: &mut Frame, shapes: impl IntoIterator<Item = Rect>, code: Coder<'_>) {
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

/// The shorter side as displayed, in lines.
pub(crate) fn shorter_side(format: Format) -> f64 {
    f64::from(format.size.height).min(f64::from(format.size.width) * format.pixel.ratio())
}

/// Of a line: two pixels at least, which is one line for each field, and a whole chroma sample.
pub(crate) fn thickness(format: Format) -> u32 {
    (format.size.height.min(format.size.width) / 540).max(1) * 2
}

/// Lines that cross at the picture's centre and make true squares on the display.
pub(crate) struct Lattice {
    pub uprights: Vec<Rect>,
    pub levels: Vec<Rect>,
}

impl Lattice {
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
            uprights: places(width, pitch / format.pixel.ratio())
                .map(|x| Rect::new(x, 0, thickness, height))
                .collect(),
            levels: places(height, pitch).map(|y| Rect::new(0, y, width, thickness)).collect(),
        }
    }
}
