//! Shaped text, as coverage masks.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use cosmic_text::{
    Align, Attrs, Buffer, Color, Ellipsize, EllipsizeHeightLimit, Family, FontSystem, Metrics, Shaping,
    SwashCache, Wrap, fontdb,
};
use genlock_raster::{Aspect, Size};
use parking_lot::Mutex;

/// DejaVu Sans is built in, so that a machine with no fonts still has captions. The system's fonts
/// supply the scripts that it lacks.
static FONTS: LazyLock<Mutex<FontSystem>> = LazyLock::new(|| {
    let built_in = [dejavu::sans::regular(), dejavu::sans::bold()];
    Mutex::new(FontSystem::new_with_fonts(built_in.map(|font| fontdb::Source::Binary(Arc::new(font)))))
});

/// How heavy letters are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Weight {
    /// For sentences.
    Regular,
    /// For names and warnings.
    Bold,
}

/// One line of text, as it is to be set.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Line {
    text: String,
    weight: Weight,
    /// The font size, in lines of the raster.
    size: u32,
    /// The pixels that it may take; longer text ends in an ellipsis.
    room: u32,
}

/// How much of each pixel the letters cover. Both sides are even.
#[derive(Debug)]
pub(crate) struct Mask {
    pub(crate) size: Size,
    pub(crate) coverage: Vec<u8>,
}

/// Sets text for a raster with one shape of pixel, and keeps what is still in use.
#[derive(Debug)]
pub struct Lettering {
    pixel: Aspect,
    /// Each mask, and the sweep at which it was last used.
    masks: HashMap<Line, (Arc<Mask>, u64)>,
    sweeps: u64,
}

impl Lettering {
    /// Sweeps that a mask may go unused. A clock makes a new one every second.
    const KEPT_FOR: u64 = 50;

    /// Lettering for pixels of that shape. The first one made reads the system's list of fonts.
    pub fn new(pixel: Aspect) -> Self {
        LazyLock::force(&FONTS);
        Self { pixel, masks: HashMap::new(), sweeps: 0 }
    }

    /// The height of a line's mask. Thai and Arabic need the room above and below.
    pub(crate) fn height_for(size: u32) -> u32 {
        (size * 7 / 5).next_multiple_of(2)
    }

    /// The pixels across that are as long on screen as `lines` are high.
    pub(crate) fn across(&self, lines: u32) -> u32 {
        ((f64::from(lines) / self.pixel.ratio()).round() as u32).next_multiple_of(2)
    }

    pub(crate) fn mask(&mut self, text: &str, weight: Weight, size: u32, room: u32) -> Arc<Mask> {
        let line = Line { text: text.to_owned(), weight, size: size.max(1), room: room & !1 };
        let pixel = self.pixel;
        let entry = self.masks.entry(line).or_insert_with_key(|line| (Arc::new(set(line, pixel)), 0));
        entry.1 = self.sweeps;
        Arc::clone(&entry.0)
    }

    /// Forgets masks that have gone out of use. Call it once a frame.
    pub(crate) fn sweep(&mut self) {
        self.sweeps += 1;
        self.masks.retain(|_, (_, used)| self.sweeps - *used <= Self::KEPT_FOR);
    }
}

/// Sets a line in square pixels, and spreads each over the raster's own.
fn set(line: &Line, pixel: Aspect) -> Mask {
    let height = Lettering::height_for(line.size);
    let stretch = pixel.ratio().recip();
    let text: String =
        line.text.chars().map(|c| if c.is_control() || c.is_whitespace() { ' ' } else { c }).collect();
    let weight = match line.weight {
        Weight::Regular => cosmic_text::Weight::NORMAL,
        Weight::Bold => cosmic_text::Weight::BOLD,
    };
    let mut buffer = Buffer::new_empty(Metrics::new(line.size as f32, height as f32));
    buffer.set_size(Some((f64::from(line.room) / stretch) as f32), None);
    buffer.set_wrap(Wrap::None);
    buffer.set_ellipsize(Ellipsize::End(EllipsizeHeightLimit::Lines(1)));
    let attrs = Attrs::new().family(Family::Name("DejaVu Sans")).weight(weight);
    buffer.set_text(&text, &attrs, Shaping::Advanced, Some(Align::Left));

    let mut fonts = FONTS.lock();
    buffer.shape_until_scroll(&mut fonts, false);
    let advance = buffer.layout_runs().map(|run| run.line_w).fold(0.0, f32::max);
    let width = ((f64::from(advance) * stretch).ceil() as u32).next_multiple_of(2).min(line.room);
    let mut sums = vec![0.0_f32; (width * height) as usize];
    buffer.draw(&mut fonts, &mut SwashCache::new(), Color::rgb(255, 255, 255), |x, y, _, _, colour| {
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
    Mask { size: Size::new(width, height), coverage: sums.into_iter().map(|sum| sum.round() as u8).collect() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mask(text: &str, pixel: Aspect, room: u32) -> Arc<Mask> {
        Lettering::new(pixel).mask(text, Weight::Bold, 24, room)
    }

    fn width(text: &str) -> u32 {
        mask(text, Aspect::SQUARE, 1000).size.width
    }

    #[test]
    fn letters_keep_their_shape_on_wide_pixels() {
        let narrowed = f64::from(mask("Front gate", Aspect::new(64, 45), 1000).size.width);
        assert!((narrowed - f64::from(width("Front gate")) * 45.0 / 64.0).abs() <= 2.0);
    }

    #[test]
    fn arabic_letters_join() {
        // Three behs: their initial, medial and final forms are far narrower than three isolated ones.
        assert!(width("ببب") < width("ب") * 3 * 4 / 5);
    }

    #[test]
    fn accents_combine() {
        let coverage = |text| mask(text, Aspect::SQUARE, 1000).coverage.clone();
        assert_eq!(coverage("Entre\u{301}e"), coverage("Entrée"));
        assert_ne!(coverage("Entree"), coverage("Entrée"));
    }

    #[test]
    fn thai_has_real_glyphs_and_its_marks_stack() {
        let coverage = |text| mask(text, Aspect::SQUARE, 1000).coverage.clone();
        assert_ne!(coverage("ก"), coverage("ข"), "both are boxes: install a Thai font");
        assert_eq!(width("ที่"), width("ท"));
        assert_ne!(coverage("ที่"), coverage("ท"));
    }

    #[test]
    fn long_text_in_either_direction_is_shortened_to_its_room() {
        for text in ["Loading bay, north side, by the gate", "البوابة الأمامية للمبنى الرئيسي في الشمال"]
        {
            let short = mask(text, Aspect::SQUARE, 200);
            assert!((150..=200).contains(&short.size.width), "{text}: {}", short.size);
            let inked =
                |column: usize| short.coverage.chunks(short.size.width as usize).any(|row| row[column] > 0);
            assert!((0..8).any(inked) && (140..150).any(inked), "{text}");
        }
    }

    #[test]
    fn masks_of_a_running_clock_do_not_pile_up() {
        let mut lettering = Lettering::new(Aspect::SQUARE);
        for frame in 0..1000 {
            lettering.mask(&(frame / 25).to_string(), Weight::Bold, 12, 100);
            lettering.sweep();
        }
        assert!(lettering.masks.len() <= 3);
    }
}
