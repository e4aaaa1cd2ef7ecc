//! The drawing of a plan.

mod signs;

use genlock_patterns::Generator;
use genlock_raster::{Format, Frame, Rect, Rgb, Size};

use self::signs::Signs;
use crate::{Dressing, Placement, Plan, Source, paint};

const BORDER: Rgb = Rgb::hex(0x30_34_3a);
const EMPTY: Rgb = Rgb::hex(0x0b_0c_0e);

/// A word on a tile about its picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Badge {
    /// The camera's picture is stuck.
    Frozen,
    /// The camera's picture is black.
    Black,
    /// Something moves.
    Motion,
    /// An operator has frozen the picture.
    Hold,
    /// The machine cannot decode every frame.
    ReducedRate,
}

/// What there is to draw in a tile.
#[derive(Clone, Copy, Debug)]
pub enum Content<'a> {
    /// A camera's picture, already scaled, and its place.
    Picture(&'a Frame, Rect),
    /// A camera's first picture is awaited.
    Connecting,
    /// A camera has no signal, for that reason.
    NoSignal(&'a str),
    /// What the placement's source calls for: the pattern, the clock or nothing.
    BuiltIn,
}

/// One tile's content and lettering.
#[derive(Clone, Debug)]
pub struct Cell<'a> {
    /// What it shows.
    pub content: Content<'a>,
    /// A camera's name.
    pub caption: &'a str,
    /// Words about its picture.
    pub badges: Vec<Badge>,
}

/// The local time, as it is to be shown.
#[derive(Clone, Debug, Default)]
pub struct WallClock {
    /// Hours, minutes and seconds.
    pub time: String,
    /// The date.
    pub date: String,
    /// The part of the second that has passed.
    pub fraction: f64,
}

/// Draws one mosaic's frames.
#[derive(Debug)]
pub struct Compositor {
    format: Format,
    signs: Signs,
    /// The pattern, at each size at which the last frame showed it.
    patterns: Vec<Frame>,
    generator: Generator,
}

impl Compositor {
    /// A compositor for frames of `format`.
    pub fn new(format: Format) -> Self {
        Self { format, signs: Signs::new(format), patterns: Vec::new(), generator: Generator::default() }
    }

    /// Writes every sample of `frame`. There is one of `cells` for each of the plan's placements.
    pub fn draw(
        &mut self,
        frame: &mut Frame,
        plan: &Plan,
        cells: &[Cell<'_>],
        dressing: Dressing,
        generator: &Generator,
        clock: &WallClock,
    ) {
        self.set_generator(generator);
        let shown = |size: Size| plan.placements.iter().any(|placement| placement.inner.size() == size);
        self.patterns.retain(|pattern| shown(pattern.size()));

        let covered: u32 = plan.placements.iter().map(|tile| tile.rect.width * tile.rect.height).sum();
        let tiled = covered == self.format.size.width * self.format.size.height && !overlap(&plan.placements);
        if !tiled {
            paint::fill(frame, self.format.size.rect(), Rgb::BLACK);
        }
        let lettered = !plan.is_bare_pattern();
        for (placement, cell) in plan.placements.iter().zip(cells) {
            fill_around(frame, placement.rect, placement.inner, BORDER);
            self.draw_content(frame, placement, cell.content, clock);
            let caption = match placement.source {
                Source::Pattern => &self.generator.pattern.word().replace('-', " ").to_uppercase(),
                _ => cell.caption,
            };
            if lettered && dressing.captions && !caption.is_empty() {
                self.signs.caption(frame, placement.inner, caption);
            }
            self.signs.badges(frame, placement.inner, &cell.badges);
        }
        if lettered && dressing.clock && plan.placements.iter().all(|tile| tile.source != Source::Clock) {
            self.signs.corner_clock(frame, plan.area, &clock.time);
        }
        if let Some((colour, level)) = plan.tint.mix() {
            paint::wash(frame, self.format.size.rect(), colour, (level * 255.0).round() as u8);
        }
        self.signs.sweep();
    }

    /// Fills `frame` with the generator's pattern, as a mosaic that has it solo does.
    pub fn draw_pattern_alone(&mut self, frame: &mut Frame, generator: &Generator, clock: &WallClock) {
        self.set_generator(generator);
        self.draw_pattern(frame, self.format.size.rect(), clock);
        self.signs.sweep();
    }

    fn set_generator(&mut self, generator: &Generator) {
        if std::mem::replace(&mut self.generator, *generator) != *generator {
            self.patterns.clear();
        }
    }

    fn draw_content(
        &mut self,
        frame: &mut Frame,
        placement: &Placement,
        content: Content<'_>,
        clock: &WallClock,
    ) {
        let tile = placement.inner;
        match (content, &placement.source) {
            (Content::Picture(picture, rect), _) => {
                fill_around(frame, tile, rect, Rgb::BLACK);
                frame.paste(picture, rect.x, rect.y);
            }
            (Content::Connecting, _) => self.signs.connecting(frame, tile),
            (Content::NoSignal(cause), _) => self.signs.no_signal(frame, tile, cause),
            (Content::BuiltIn, Source::Pattern) => self.draw_pattern(frame, tile, clock),
            (Content::BuiltIn, Source::Clock) => self.signs.clock_face(frame, tile, clock),
            (Content::BuiltIn, _) => paint::fill(frame, tile, EMPTY),
        }
    }

    fn draw_pattern(&mut self, frame: &mut Frame, tile: Rect, clock: &WallClock) {
        let format = Format { size: tile.size(), ..self.format };
        let at = self.patterns.iter().position(|pattern| pattern.format() == format).unwrap_or_else(|| {
            self.patterns.push(self.generator.draw(format));
            self.patterns.len() - 1
        });
        frame.paste(&self.patterns[at], tile.x, tile.y);
        self.generator.animate(frame, tile, format, clock.fraction);
        if let Some(boxes) = self.generator.text_boxes(format) {
            for (text, place) in [(self.generator.ident.as_str(), boxes.ident), (&clock.time, boxes.clock)] {
                self.signs.fill_with(frame, Rect { x: tile.x + place.x, y: tile.y + place.y, ..place }, text);
            }
        }
    }

    /// Writes `text` as large as fits in the middle of `area`.
    pub fn write(&mut self, frame: &mut Frame, area: Rect, text: &str) {
        self.signs.fill_with(frame, area, text);
        self.signs.sweep();
    }
}

fn overlap(placements: &[Placement]) -> bool {
    let over_a_lower = |(at, tile): (usize, &Placement)| {
        placements[..at].iter().any(|lower| !lower.rect.intersection(tile.rect).is_empty())
    };
    placements.iter().enumerate().any(over_a_lower)
}

/// Paints what `inner` leaves of `outer`.
fn fill_around(frame: &mut Frame, outer: Rect, inner: Rect, colour: Rgb) {
    let sides = [
        Rect { height: inner.y - outer.y, ..outer },
        Rect { y: inner.bottom(), height: outer.bottom() - inner.bottom(), ..outer },
        Rect { x: outer.x, width: inner.x - outer.x, ..inner },
        Rect { x: inner.right(), width: outer.right() - inner.right(), ..inner },
    ];
    sides.into_iter().for_each(|side| paint::fill(frame, side, colour));
}

#[cfg(test)]
mod tests;
