//! The drawing of a plan.

mod content;
mod meter;
mod overlays;

use std::sync::Arc;

use genlock_patterns::Generator;
use genlock_raster::{Format, Frame, Rect, Rgb, Size};

use self::content::WAITING_FOR_KEYFRAME;
pub use self::content::{Badge, Cell, Content, EventBadge, WallClock};
use self::overlays::Overlays;
use crate::text::TextRenderer;
use crate::{OverlaySettings, Placement, Plan, Source, paint};

const BORDER: Rgb = Rgb::hex(0x30_34_3a);
const EMPTY: Rgb = Rgb::hex(0x0b_0c_0e);

/// Draws one mosaic's frames.
#[derive(Debug)]
pub struct Compositor {
    format: Format,
    overlays: Overlays,
    /// The pattern, at each size at which the last frame showed it.
    patterns: Vec<Frame>,
    generator: Generator,
    /// The event badges of each placement.
    events: Vec<Vec<EventBadge>>,
    /// The level of each placement's sound.
    levels: Vec<Option<f32>>,
    /// The text that each placement shows.
    texts: Vec<Option<Arc<str>>>,
    warning: Option<String>,
}

impl Compositor {
    /// A compositor for frames of `format`, whose every frame has all its text. Drawing stops to shape
    /// text and load fonts, so a raster uses [`Self::real_time`].
    pub fn new(format: Format) -> Self {
        Self::with_text(format, TextRenderer::new(format.pixel))
    }

    /// A compositor for frames of `format`, whose drawing never shapes text, loads a font or waits for
    /// another thread. Text is rendered on a thread that this function starts, and new text is left out
    /// for the frame or two until it is ready: see [`Self::is_complete`].
    pub fn real_time(format: Format) -> Self {
        Self::with_text(format, TextRenderer::real_time(format.pixel))
    }

    fn with_text(format: Format, text: TextRenderer) -> Self {
        Self {
            format,
            overlays: Overlays::new(format, text),
            patterns: Vec::new(),
            generator: Generator::default(),
            events: Vec::new(),
            levels: Vec::new(),
            texts: Vec::new(),
            warning: None,
        }
    }

    /// Whether the last frame that was drawn had all its text.
    pub fn is_complete(&self) -> bool {
        self.overlays.is_complete()
    }

    /// Sets the event badges for the frames that follow: one list for each of the plan's placements.
    pub fn set_event_badges(&mut self, events: Vec<Vec<EventBadge>>) {
        self.events = events;
    }

    /// Sets the level meters for the frames that follow: a level in dBFS for each of the plan's placements that
    /// has a meter.
    pub fn set_sound_levels(&mut self, levels: Vec<Option<f32>>) {
        self.levels = levels;
    }

    /// Sets the text that each of the plan's placements shows in place of its content, in the frames that follow.
    pub fn set_texts(&mut self, texts: Vec<Option<Arc<str>>>) {
        self.texts = texts;
    }

    /// Sets a line that is drawn in red over the top of the frames that follow.
    pub fn set_warning(&mut self, warning: Option<String>) {
        self.warning = warning;
    }

    /// Writes every sample of `frame`. There is one of `cells` for each of the plan's placements.
    pub fn draw(
        &mut self,
        frame: &mut Frame,
        plan: &Plan,
        cells: &[Cell<'_>],
        overlay_settings: OverlaySettings,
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
        let has_text = !plan.is_bare_pattern();
        for (index, (placement, cell)) in plan.placements.iter().zip(cells).enumerate() {
            fill_around(frame, placement.rect, placement.inner, BORDER);
            match self.texts.get(index) {
                Some(Some(text)) => self.overlays.text_card(frame, placement.inner, text),
                _ => self.draw_content(frame, placement, cell.content, clock),
            }
            let caption = match placement.source {
                Source::Pattern => &self.generator.pattern.word().replace('-', " ").to_uppercase(),
                _ => cell.caption,
            };
            if has_text && overlay_settings.captions && !caption.is_empty() {
                self.overlays.caption(frame, placement.inner, caption);
            }
            if let Some(&Some(level)) = self.levels.get(index) {
                meter::draw(frame, placement.inner, level);
            }
            let events = self.events.get(index).map_or(&[][..], Vec::as_slice);
            self.overlays.badges(frame, placement.inner, events, &cell.badges);
        }
        if has_text
            && overlay_settings.clock
            && plan.placements.iter().all(|tile| tile.source != Source::Clock)
        {
            self.overlays.corner_clock(frame, plan.area, &clock.time);
        }
        if let Some(warning) = self.warning.as_ref().filter(|_| has_text) {
            self.overlays.warning(frame, plan.area, warning);
        }
        if let Some((colour, level)) = plan.tint.mix() {
            paint::blend(frame, self.format.size.rect(), colour, (level * 255.0).round() as u8);
        }
        self.overlays.end_frame();
    }

    /// Fills `frame` with the generator's pattern, as a mosaic that has it solo does.
    pub fn draw_pattern_alone(&mut self, frame: &mut Frame, generator: &Generator, clock: &WallClock) {
        self.set_generator(generator);
        self.draw_pattern(frame, self.format.size.rect(), clock);
        self.overlays.end_frame();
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
            (Content::Connecting, _) => self.overlays.waiting(frame, tile, "CONNECTING"),
            (Content::NoSignal(WAITING_FOR_KEYFRAME), _) => {
                self.overlays.waiting(frame, tile, "WAITING FOR KEYFRAME")
            }
            (Content::NoSignal(cause), _) => self.overlays.no_signal(frame, tile, cause),
            (Content::BuiltIn, Source::Pattern) => self.draw_pattern(frame, tile, clock),
            (Content::BuiltIn, Source::Clock) => self.overlays.clock_face(frame, tile, clock),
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
            let in_tile = |place: Rect| Rect { x: tile.x + place.x, y: tile.y + place.y, ..place };
            self.overlays.fill_with(frame, in_tile(boxes.ident), self.generator.ident.as_str());
            self.overlays.fill_with_time(frame, in_tile(boxes.clock), &clock.time);
        }
    }

    /// Writes `text` as large as fits in the middle of `area`.
    pub fn write(&mut self, frame: &mut Frame, area: Rect, text: &str) {
        self.overlays.fill_with(frame, area, text);
        self.overlays.end_frame();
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
