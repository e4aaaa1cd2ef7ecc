//! The shaping and rasterising of one line of text.

use std::sync::{Arc, LazyLock};

use cosmic_text::{
    Align, Attrs, Buffer, Color, Ellipsize, EllipsizeHeightLimit, Family, FontSystem, Metrics, Shaping,
    SwashCache, Wrap, fontdb,
};
use genlock_raster::{Aspect, Size};

/// The locale, and the list of the built-in fonts and the system's. Making it reads every font's header.
static ALL_FONTS: LazyLock<(String, fontdb::Database)> =
    LazyLock::new(|| FontSystem::new_with_fonts(built_in_sources()).into_locale_and_db());

/// How heavy letters are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Weight {
    /// The weight for sentences.
    Regular,
    /// The weight for names and warnings.
    Bold,
}

/// One line of text, and how it is to be rendered.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Line {
    pub(super) text: String,
    pub(super) weight: Weight,
    /// The font size, in lines of the raster.
    pub(super) size: u32,
    /// The pixels that the text may take.
    pub(super) max_width: u32,
    /// Whether text that is too long is made smaller. Otherwise it ends in an ellipsis.
    pub(super) shrinks: bool,
    /// The shape of the raster's pixels.
    pub(super) pixel: Aspect,
}

impl Line {
    /// This line, made smaller if it is too long.
    pub(crate) fn shrinking(self) -> Self {
        Self { shrinks: true, ..self }
    }

    /// The height of the line's mask. Thai and Arabic need the room above and below.
    pub(super) fn height(&self) -> u32 {
        (self.size * 7 / 5).next_multiple_of(2)
    }

    /// A line that is never shortened, for finding out about its glyphs.
    fn unbounded(text: &str, weight: Weight) -> Self {
        Self {
            text: text.to_owned(),
            weight,
            size: 12,
            max_width: 1 << 20,
            shrinks: false,
            pixel: Aspect::SQUARE,
        }
    }
}

/// How much of each pixel the letters cover. Both sides are even.
#[derive(Debug, PartialEq)]
pub(crate) struct Mask {
    pub(crate) size: Size,
    pub(crate) coverage: Vec<u8>,
}

/// A set of fonts, with caches that belong to one thread.
#[derive(Debug)]
pub(super) struct Fonts(FontSystem);

impl Fonts {
    /// DejaVu Sans alone, which is built in so that a machine with no fonts still has captions.
    pub(super) fn built_in() -> Self {
        let mut list = fontdb::Database::new();
        for source in built_in_sources() {
            list.load_font_source(source);
        }
        Self(FontSystem::new_with_locale_and_db("en".to_owned(), list))
    }

    /// DejaVu Sans, and the system's fonts for the scripts that it lacks. Each is loaded at its first use.
    pub(super) fn all() -> Self {
        let (locale, list) = ALL_FONTS.clone();
        Self(FontSystem::new_with_locale_and_db(locale, list))
    }

    /// The mask of `line`, with a box for any character that these fonts lack.
    pub(super) fn render(&mut self, line: &Line) -> Mask {
        let line = self.fit(line);
        let buffer = self.shape(&line);
        self.rasterise(buffer, &line)
    }

    /// The mask of `line`, if these fonts have all its characters.
    pub(super) fn render_if_covered(&mut self, line: &Line) -> Option<Mask> {
        let line = self.fit(line);
        let buffer = self.shape(&line);
        missing_in(&buffer).is_empty().then(|| self.rasterise(buffer, &line))
    }

    /// The characters of `text` that these fonts lack, each given once.
    pub(super) fn missing_characters(&mut self, text: &str) -> Vec<char> {
        missing_in(&self.shape(&Line::unbounded(text, Weight::Bold)))
    }

    /// `line` at the size at which it is to be drawn. One that shrinks keeps a small margin.
    fn fit(&mut self, line: &Line) -> Line {
        let mut fitted = line.clone();
        if line.shrinks {
            let whole = Line { max_width: line.max_width * 16, ..line.clone() };
            let width = width_of(&self.shape(&whole), &whole);
            fitted.size = (line.size * (line.max_width * 15 / 16) / width.max(1)).clamp(1, line.size);
        }
        fitted
    }

    fn shape(&mut self, line: &Line) -> Buffer {
        let text: String =
            line.text.chars().map(|c| if c.is_control() || c.is_whitespace() { ' ' } else { c }).collect();
        let weight = match line.weight {
            Weight::Regular => cosmic_text::Weight::NORMAL,
            Weight::Bold => cosmic_text::Weight::BOLD,
        };
        let mut buffer = Buffer::new_empty(Metrics::new(line.size as f32, line.height() as f32));
        buffer.set_size(Some((f64::from(line.max_width) * line.pixel.ratio()) as f32), None);
        buffer.set_wrap(Wrap::None);
        buffer.set_ellipsize(Ellipsize::End(EllipsizeHeightLimit::Lines(1)));
        let attrs = Attrs::new().family(Family::Name("DejaVu Sans")).weight(weight);
        buffer.set_text(&text, &attrs, Shaping::Advanced, Some(Align::Left));
        buffer.shape_until_scroll(&mut self.0, false);
        buffer
    }

    /// Draws shaped text in square pixels, and spreads each over the raster's own.
    fn rasterise(&mut self, mut buffer: Buffer, line: &Line) -> Mask {
        let height = line.height();
        let stretch = line.pixel.ratio().recip();
        let width = width_of(&buffer, line);
        let mut sums = vec![0.0_f32; (width * height) as usize];
        buffer.draw(&mut self.0, &mut SwashCache::new(), Color::rgb(255, 255, 255), |x, y, _, _, colour| {
            if !(0..height as i32).contains(&y) || x < 0 {
                return;
            }
            let left = f64::from(x) * stretch;
            let right = f64::from(x + 1) * stretch;
            for column in left as u32..(right.ceil() as u32).min(width) {
                let share = right.min(f64::from(column + 1)) - left.max(f64::from(column));
                sums[(y as u32 * width + column) as usize] += share as f32 * f32::from(colour.a());
            }
        });
        Mask {
            size: Size::new(width, height),
            coverage: sums.into_iter().map(|sum| sum.round() as u8).collect(),
        }
    }
}

fn built_in_sources() -> [fontdb::Source; 2] {
    [dejavu::sans::regular(), dejavu::sans::bold()].map(|font| fontdb::Source::Binary(Arc::new(font)))
}

/// The raster's pixels that `line` takes across, once it has been shaped into `buffer`.
fn width_of(buffer: &Buffer, line: &Line) -> u32 {
    let advance = buffer.layout_runs().map(|run| run.line_w).fold(0.0, f32::max);
    let width = f64::from(advance) * line.pixel.ratio().recip();
    (width.ceil() as u32).next_multiple_of(2).min(line.max_width)
}

fn missing_in(buffer: &Buffer) -> Vec<char> {
    let mut missing = Vec::new();
    for run in buffer.layout_runs() {
        // Glyph 0 of every font is the box that stands for a missing character.
        let boxes = run.glyphs.iter().filter(|glyph| glyph.glyph_id == 0);
        for character in
            boxes.flat_map(|glyph| run.text.get(glyph.start..glyph.end).unwrap_or_default().chars())
        {
            if !missing.contains(&character) {
                missing.push(character);
            }
        }
    }
    missing
}
