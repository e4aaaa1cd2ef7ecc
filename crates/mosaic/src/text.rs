//! Text as coverage masks. Each renderer has its own fonts, so mosaics share no lock, and a raster's renderer
//! leaves all shaping to other threads.

mod background;
mod render;

use std::collections::HashMap;
use std::sync::mpsc::{SyncSender, TrySendError};
use std::sync::{Arc, OnceLock};

use genlock_raster::{Aspect, Size};

use self::background::{MaskSlot, Request};
use self::render::Fonts;
pub use self::render::Weight;
pub(crate) use self::render::{Line, Mask};

/// Frames for which every mask is kept after its last use.
const MAX_UNUSED_FRAMES: u64 = 50;
/// Masks are kept for longer while they are within these limits, so that a tour's captions are ready when
/// their turn comes round again.
const MAX_KEPT_MASKS: usize = 512;
const MAX_KEPT_BYTES: usize = 4 << 20;

/// The characters of `text` that no font on this machine has. This may load the system's fonts.
pub fn missing_characters(text: &str) -> Vec<char> {
    if text.is_ascii() { Vec::new() } else { Fonts::all().missing_characters(text) }
}

/// Where text is shaped and rasterised.
#[derive(Debug)]
enum Backend {
    /// On the caller's thread. The system's fonts are loaded when they are first needed.
    Inline { built_in: Box<Fonts>, all: Option<Box<Fonts>> },
    /// On other threads, which fill in each slot that they are sent.
    Background(SyncSender<Request>),
}

impl Backend {
    fn inline() -> Self {
        Self::Inline { built_in: Box::new(Fonts::built_in()), all: None }
    }

    /// Renders `line` or asks for it, unless too many requests are waiting.
    fn start(&mut self, line: &Line) -> Option<MaskSlot> {
        match self {
            Self::Inline { built_in, all } => {
                let mask = built_in
                    .render_if_covered(line)
                    .unwrap_or_else(|| all.get_or_insert_with(|| Box::new(Fonts::all())).render(line));
                Some(Arc::new(OnceLock::from(Arc::new(mask))))
            }
            Self::Background(requests) => {
                let slot = MaskSlot::default();
                match requests.try_send(Request { line: line.clone(), slot: Arc::clone(&slot) }) {
                    Ok(()) => Some(slot),
                    Err(TrySendError::Full(_)) => None,
                    // The thread could not start. A late frame is better than never saying NO SIGNAL.
                    Err(TrySendError::Disconnected(_)) => {
                        *self = Self::inline();
                        self.start(line)
                    }
                }
            }
        }
    }
}

#[derive(Debug)]
struct CachedMask {
    slot: MaskSlot,
    last_used: u64,
    /// Whether the text may well be shown again, as a time of day will not.
    may_recur: bool,
}

/// Renders text for a raster with one shape of pixel, and keeps the masks that are still in use.
#[derive(Debug)]
pub struct TextRenderer {
    pixel: Aspect,
    backend: Backend,
    masks: HashMap<Line, CachedMask>,
    frames: u64,
    /// The last frame in which some text was left out.
    incomplete_frame: Option<u64>,
}

impl TextRenderer {
    /// A renderer for pixels of that shape, which works on the caller's thread.
    pub fn new(pixel: Aspect) -> Self {
        Self::with_backend(pixel, Backend::inline())
    }

    /// A renderer that never waits: text is blank until another thread has rendered it.
    pub(crate) fn real_time(pixel: Aspect) -> Self {
        Self::with_backend(pixel, Backend::Background(background::start()))
    }

    fn with_backend(pixel: Aspect, backend: Backend) -> Self {
        Self { pixel, backend, masks: HashMap::new(), frames: 0, incomplete_frame: None }
    }

    /// The pixels across that are as long on screen as `lines` are high.
    pub(crate) fn across(&self, lines: u32) -> u32 {
        ((f64::from(lines) / self.pixel.ratio()).round() as u32).next_multiple_of(2)
    }

    /// `text` at a font size in lines, to be cut short if it is wider than `max_width`.
    pub(crate) fn line(&self, text: &str, weight: Weight, size: u32, max_width: u32) -> Line {
        Line {
            text: text.to_owned(),
            weight,
            size: size.max(1),
            max_width: max_width & !1,
            shrinks: false,
            pixel: self.pixel,
        }
    }

    /// The mask of [`Self::line`].
    pub(crate) fn mask(&mut self, text: &str, weight: Weight, size: u32, max_width: u32) -> Arc<Mask> {
        self.mask_of(&self.line(text, weight, size, max_width))
    }

    /// The mask of `line`, which has no width while it is not ready.
    pub(crate) fn mask_of(&mut self, line: &Line) -> Arc<Mask> {
        let ready = self.request(line, true);
        self.or_blank(ready, line)
    }

    /// The mask of a `line` that is a time of day. The next second's is asked for now, so that the clock
    /// neither blinks nor lags.
    pub(crate) fn clock_mask(&mut self, line: &Line) -> Arc<Mask> {
        let ready = self.request(line, false);
        if let (Backend::Background(_), Some(text)) = (&self.backend, next_second(&line.text)) {
            self.request(&Line { text, ..*line }, false);
        }
        self.or_blank(ready, line)
    }

    fn request(&mut self, line: &Line, may_recur: bool) -> Option<Arc<Mask>> {
        if !self.masks.contains_key(line) {
            let slot = self.backend.start(line)?;
            self.masks.insert(line.clone(), CachedMask { slot, last_used: self.frames, may_recur });
        }
        let cached = self.masks.get_mut(line)?;
        cached.last_used = self.frames;
        cached.slot.get().cloned()
    }

    fn or_blank(&mut self, ready: Option<Arc<Mask>>, line: &Line) -> Arc<Mask> {
        ready.unwrap_or_else(|| {
            self.incomplete_frame = Some(self.frames);
            Arc::new(Mask { size: Size::new(0, line.height()), coverage: Vec::new() })
        })
    }

    /// Whether the last frame that was ended had all its text.
    pub(crate) fn is_complete(&self) -> bool {
        self.incomplete_frame.is_none_or(|frame| frame + 1 < self.frames)
    }

    /// Counts a frame, and forgets the masks that have gone out of use.
    pub(crate) fn end_frame(&mut self) {
        self.frames += 1;
        let masks = self.masks.values().filter_map(|cached| cached.slot.get());
        let bytes: usize = masks.map(|mask| mask.coverage.len()).sum();
        let has_room = self.masks.len() <= MAX_KEPT_MASKS && bytes <= MAX_KEPT_BYTES;
        self.masks.retain(|_, cached| {
            self.frames - cached.last_used <= MAX_UNUSED_FRAMES || cached.may_recur && has_room
        });
    }
}

/// The time of day that follows `time`, if that is written as 23:59:59 is.
fn next_second(time: &str) -> Option<String> {
    let mut parts = time.splitn(3, ':').map(|part| part.parse::<u8>().ok().map(u32::from));
    let seconds = parts.next()?? * 3600 + parts.next()?? * 60 + parts.next()?? + 1;
    Some(format!("{:02}:{:02}:{:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60))
}

#[cfg(test)]
mod tests;
