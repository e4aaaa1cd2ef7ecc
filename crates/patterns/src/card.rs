//! The test card.

use genlock_raster::{Format, Frame, Rect, Region, Rgb};

use crate::grid::{Grid, shorter_side, thickness};
use crate::paint::{ColourEncoder, column_greys, onwards};
use crate::{bars, sweeps};

/// The circle's diameter, as a share of the shorter side.
const DIAMETER: f64 = 0.9;

// Parts of the square around the circle.
const IDENT: Region = Region::new(0.19, 0.13, 0.62, 0.1);
const SCALE: Region = Region::new(0.06, 0.44, 0.88, 0.05);
const TRACK: Region = Region::new(0.03, 0.5, 0.94, 0.06);
const CLOCK: Region = Region::new(0.26, 0.8, 0.48, 0.1);

/// Where the test card leaves black boxes for text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TextBoxes {
    /// The box for the ident, above the bars.
    pub ident: Rect,
    /// The box for the time, below the greys.
    pub clock: Rect,
}

pub(crate) struct Card {
    format: Format,
    /// The circle's radius, in lines.
    radius: f64,
    /// The pixels around the circle.
    square: Rect,
}

impl Card {
    pub fn new(format: Format) -> Self {
        let radius = DIAMETER * shorter_side(format) / 2.0;
        let span = |length: u32, radius: f64| {
            let margin = (f64::from(length) / 2.0 - radius) as u32 & !1;
            (margin, length - 2 * margin)
        };
        let (x, width) = span(format.size.width, radius / format.pixel.ratio());
        let (y, height) = span(format.size.height, radius);
        Self { format, radius, square: Rect::new(x, y, width, height) }
    }

    pub fn text_boxes(&self) -> Option<TextBoxes> {
        const MIN_LEGIBLE_SIDE: u32 = 6;
        let ident = self.square.part(IDENT);
        let clock = self.square.part(CLOCK);
        let legible = [ident, clock].iter().all(|area| area.width.min(area.height) >= MIN_LEGIBLE_SIDE);
        legible.then_some(TextBoxes { ident, clock })
    }

    pub fn draw(&self, frame: &mut Frame, code: ColourEncoder<'_>) {
        self.draw_background(frame, code);
        let mut layer = Frame::new(self.format);
        layer.fill(self.square, code(Rgb::WHITE));
        self.copy_disc(&layer, frame, self.radius);
        self.draw_circle_content(&mut layer, code);
        self.copy_disc(&layer, frame, self.radius - 1.5 * f64::from(thickness(self.format)));
    }

    pub fn animate(&self, frame: &mut Frame, area: Rect, seconds: f64, code: ColourEncoder<'_>) {
        let track = self.square.part(TRACK);
        let centre = self.place_of(if seconds.is_finite() { seconds.rem_euclid(1.0) } else { 0.0 });
        let reach = (f64::from(track.width) / 100.0).max(1.0);
        let shown = track.intersection(area.size().rect());
        if area.x >= frame.size().width || area.y >= frame.size().height {
            return;
        }
        // Soft edges let it stand between pixels, so that any judder seen is not its own.
        column_greys(frame, Rect { x: area.x + shown.x, y: area.y + shown.y, ..shown }, code, |x| {
            cover(f64::from(track.x) + x, centre, reach)
        });
    }

    /// The marker's distance from the card's left edge, at a share of its sweep.
    fn place_of(&self, share: f64) -> f64 {
        let scale = self.square.part(SCALE);
        f64::from(scale.x) + share * f64::from(scale.width)
    }

    /// A grid on grey, inside a chequered border that shows how much a monitor crops.
    fn draw_background(&self, frame: &mut Frame, code: ColourEncoder<'_>) {
        let whole = self.format.size.rect();
        let Grid { verticals, horizontals } = Grid::new(self.format);
        let white = code(Rgb::WHITE);
        let black = code(Rgb::BLACK);
        frame.fill(whole, code(Rgb::grey(0.4)));
        verticals.iter().chain(&horizontals).for_each(|&line| frame.fill(line, white));
        let depth = shorter_side(self.format) * 0.03;
        let wide = (depth / self.format.pixel.ratio()) as u32 & !1;
        let high = depth as u32 & !1;
        let right = whole.width.saturating_sub(wide) & !1;
        let bottom = whole.height.saturating_sub(high) & !1;
        if wide == 0 || high == 0 {
            return;
        }
        let chequers = || [black, white].into_iter().cycle();
        for (y, colour) in [0].into_iter().chain(horizontals.iter().map(|line| line.y)).zip(chequers()) {
            frame.fill(Rect { y, width: wide, ..whole }, colour);
            frame.fill(Rect { y, x: right, ..whole }, colour);
        }
        for (x, colour) in [0].into_iter().chain(verticals.iter().map(|line| line.x)).zip(chequers()) {
            frame.fill(Rect { x, height: high, ..whole }, colour);
            frame.fill(Rect { x, y: bottom, ..whole }, colour);
        }
    }

    /// What shows through the circle, from the top down.
    fn draw_circle_content(&self, frame: &mut Frame, code: ColourEncoder<'_>) {
        let below = |y| onwards(self.square, 0.0, y);
        let between = |top, bottom| Rect { height: below(bottom).y - below(top).y, ..below(top) };
        let black = code(Rgb::BLACK);
        frame.fill(self.square, code(Rgb::grey(0.75)));
        bars::colours(frame, between(0.26, 0.42), 0.75, code);
        frame.fill(between(0.42, 0.58), black);
        self.draw_scale(frame, code);
        frame.fill(between(0.58, 0.68), code(Rgb::grey(0.5)));
        sweeps::packets(frame, self.square.part(Region::new(0.04, 0.58, 0.92, 0.1)), code);
        bars::greyscale(frame, between(0.68, 0.77), code);
        // Red on yellow shows a delay between luma and chroma.
        frame.fill(below(0.77), code(Rgb([0.75, 0.75, 0.0])));
        frame.fill(self.square.part(Region::new(0.46, 0.9, 0.08, 0.1)), code(Rgb([0.75, 0.0, 0.0])));
        frame.fill(self.square.part(IDENT), black);
        frame.fill(self.square.part(CLOCK), black);
    }

    /// A long mark every 100 ms and, where there is room, a short one every 20 ms.
    fn draw_scale(&self, frame: &mut Frame, code: ColourEncoder<'_>) {
        let band = self.square.part(Region { x: TRACK.x, width: TRACK.width, ..SCALE });
        let reach = f64::from(thickness(self.format)) / 2.0;
        let fine = if band.width >= 250 { 50.0 } else { 10.0 };
        let start = self.place_of(0.0);
        let length = self.place_of(1.0) - self.place_of(0.0);
        for (top, marks) in [(0.0, 2.0), (0.25, 10.0), (0.65, fine)] {
            column_greys(frame, onwards(band, 0.0, top), code, |x| {
                let x = f64::from(band.x) + x;
                let nearest = ((x + 0.5 - start) / length.max(1.0) * marks).round().clamp(0.0, marks);
                cover(x, self.place_of(nearest / marks), reach)
            });
        }
    }

    /// Copies a disc about the picture's centre, round on the display and smooth at its edge.
    fn copy_disc(&self, from: &Frame, to: &mut Frame, radius: f64) {
        let size = self.format.size;
        let pixel = self.format.pixel.ratio();
        let planes = to.areas_mut(self.square).zip(from.planes()).zip([1.0, 2.0, 2.0]);
        for (((to, area), from), step) in planes {
            let from_centre = |at: u32, length: u32| (f64::from(at) + 0.5) * step - f64::from(length) / 2.0;
            for (row, y) in to.area_mut(area).zip(area.y..) {
                let down = from_centre(y, size.height);
                for ((to, &from), x) in
                    row.iter_mut().zip(&from.row(y as usize)[area.x as usize..]).zip(area.x..)
                {
                    let across = from_centre(x, size.width) * pixel;
                    let distance = (across * across + down * down).sqrt();
                    let share = ((radius - distance) / (step * pixel.max(1.0)) + 0.5).clamp(0.0, 1.0);
                    *to = (f64::from(*to) + share * (f64::from(from) - f64::from(*to)) + 0.5) as u8;
                }
            }
        }
    }
}

/// How much of the pixel that starts at `x` lies within `reach` of `centre`.
fn cover(x: f64, centre: f64, reach: f64) -> f64 {
    (reach + 0.5 - (x + 0.5 - centre).abs()).clamp(0.0, 1.0)
}
