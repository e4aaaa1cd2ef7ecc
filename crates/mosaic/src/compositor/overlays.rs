//! The text on a mosaic: captions, badges, slates and clocks.

use std::sync::Arc;

use genlock_raster::{Format, Frame, Rect, Rgb, Size};

use super::content::{Badge, EventBadge, WallClock};
use crate::paint;
use crate::text::{Line, Mask, TextRenderer, Weight};

const TEXT: Rgb = Rgb::hex(0xf4_f5_f7);
const DIM_TEXT: Rgb = Rgb::hex(0xb4_ba_c4);
const SLATE: Rgb = Rgb::hex(0x12_15_1a);
const NO_SIGNAL_SLATE: Rgb = Rgb::hex(0x2a_0e_10);
const RED: Rgb = Rgb::hex(0xd0_2b_2b);
const AMBER: Rgb = Rgb::hex(0xf5_b0_1a);
const BLUE: Rgb = Rgb::hex(0x1f_66_d6);

/// About the mean width of a bold letter, as a share of the font's size.
const LETTER_WIDTH: f64 = 0.68;

/// The colours of a label, which is text on a rectangle.
#[derive(Clone, Copy)]
struct LabelStyle {
    colour: Rgb,
    background: Rgb,
    opacity: u8,
}

/// Dark enough that white letters stand out over a white picture.
const CAPTION_STYLE: LabelStyle = LabelStyle { colour: TEXT, background: Rgb::BLACK, opacity: 170 };

impl EventBadge {
    fn word_and_style(self) -> (&'static str, LabelStyle) {
        let (word, styled_as) = match self {
            Self::Person => ("PERSON", Badge::Motion),
            Self::Vehicle => ("VEHICLE", Badge::Motion),
            Self::Tamper => ("TAMPER", Badge::Black),
            Self::Doorbell => ("DOORBELL", Badge::Motion),
            Self::Activity => ("ACTIVITY", Badge::Motion),
        };
        (word, styled_as.word_and_style().1)
    }
}

impl Badge {
    fn word_and_style(self) -> (&'static str, LabelStyle) {
        let (word, colour, background) = match self {
            Self::Frozen => ("FROZEN", TEXT, RED),
            Self::Black => ("BLACK", TEXT, RED),
            Self::Motion => ("MOTION", Rgb::BLACK, AMBER),
            Self::Hold => ("HOLD", TEXT, BLUE),
            Self::ReducedRate => ("LOW RATE", Rgb::BLACK, DIM_TEXT),
        };
        (word, LabelStyle { colour, background, opacity: 255 })
    }
}

#[derive(Debug)]
pub(super) struct Overlays {
    text: TextRenderer,
    format: Format,
}

impl Overlays {
    pub(super) fn new(format: Format, text: TextRenderer) -> Self {
        Self { text, format }
    }

    pub(super) fn is_complete(&self) -> bool {
        self.text.is_complete()
    }

    pub(super) fn end_frame(&mut self) {
        self.text.end_frame();
    }

    /// The shorter side of `size` as displayed, in lines.
    fn shorter_side(&self, size: Size) -> u32 {
        size.height.min((f64::from(size.width) * self.format.pixel.ratio()) as u32)
    }

    /// Letters grow with their tile, between the smallest legible size and one that would hide the picture.
    fn size_for(&self, tile: Rect) -> u32 {
        let screen = self.shorter_side(self.format.size);
        let min = (screen / 60).max(11);
        let max = (screen / 30).max(11);
        (self.shorter_side(tile.size()) * 2 / 25).clamp(min, max)
    }

    /// The line for a label that must fit `within`, and the padding at each end of it.
    fn label_line(&self, text: &str, size: u32, within: Rect) -> (Line, u32) {
        let pad = self.text.across(size / 2);
        (self.text.line(text, Weight::Bold, size, within.width.saturating_sub(2 * pad)), pad)
    }

    pub(super) fn caption(&mut self, frame: &mut Frame, tile: Rect, text: &str) {
        let (line, pad) = self.label_line(text, self.size_for(tile), tile);
        let mask = self.text.mask_of(&line);
        label(frame, tile, &mask, pad, CAPTION_STYLE, |label| (tile.x, tile.bottom() - label.height));
    }

    pub(super) fn corner_clock(&mut self, frame: &mut Frame, area: Rect, time: &str) {
        let size = (self.shorter_side(self.format.size) / 38).max(11);
        let (line, pad) = self.label_line(time, size, area);
        let mask = self.text.clock_mask(&line);
        label(frame, area, &mask, pad, CAPTION_STYLE, |label| (area.right() - label.width, area.y));
    }

    /// A warning at the top of the mosaic, in the middle, where it covers no badge or clock of a whole screen.
    pub(super) fn warning(&mut self, frame: &mut Frame, area: Rect, text: &str) {
        let size = (self.shorter_side(self.format.size) / 32).max(11);
        let (line, pad) = self.label_line(text, size, Rect { width: area.width * 3 / 4, ..area });
        let style = LabelStyle { colour: TEXT, background: RED, opacity: 255 };
        label(frame, area, &self.text.mask_of(&line), pad, style, |label| (area.centre(label).x, area.y));
    }

    /// A tile's own text, as large as its longest line allows.
    pub(super) fn text_card(&mut self, frame: &mut Frame, tile: Rect, text: &str) {
        paint::fill(frame, tile, SLATE);
        let room = tile.width * 15 / 16;
        let lines =
            break_lines(text.trim(), f64::from(room) * self.format.pixel.ratio() / f64::from(tile.height));
        let longest = lines.iter().map(|line| line.chars().count()).max().unwrap_or(0).max(1);
        let across = f64::from(room) * self.format.pixel.ratio() / (longest as f64 * LETTER_WIDTH);
        let size = (across as u32).min(tile.height / (2 * lines.len().max(2) as u32));
        let mask = |line: &String| {
            (self.text.mask_of(&self.text.line(line, Weight::Bold, size, room).shrinking()), TEXT)
        };
        let masks: Vec<_> = lines.iter().map(mask).collect();
        if !masks.is_empty() {
            stack(frame, tile, &masks);
        }
    }

    /// Stacks the badges in the tile's top left corner, and frames the tile in the first one's colour.
    pub(super) fn badges(&mut self, frame: &mut Frame, tile: Rect, events: &[EventBadge], badges: &[Badge]) {
        let size = self.size_for(tile);
        let events = events.iter().map(|event| event.word_and_style());
        let framing =
            badges.iter().filter(|badge| **badge != Badge::ReducedRate).map(|badge| badge.word_and_style());
        if let Some((_, first)) = events.clone().chain(framing).next() {
            let line = (self.shorter_side(self.format.size) / 288).max(1).next_multiple_of(2);
            paint::outline(frame, tile, line, first.background);
        }
        let mut room = tile;
        for (word, style) in events.chain(badges.iter().map(|badge| badge.word_and_style())) {
            let (line, pad) = self.label_line(word, size, room);
            let taken =
                label(frame, room, &self.text.mask_of(&line), pad, style, |_| (room.x, room.y)).height;
            room = Rect { y: room.y + taken, height: room.height - taken, ..room };
        }
    }

    /// Writes `text` as large as fits in the middle of `area`.
    pub(super) fn fill_with(&mut self, frame: &mut Frame, area: Rect, text: &str) {
        stack(frame, area, &[(self.text.mask_of(&self.filling_line(text, area)), TEXT)]);
    }

    /// Writes a time of day as large as fits in the middle of `area`.
    pub(super) fn fill_with_time(&mut self, frame: &mut Frame, area: Rect, time: &str) {
        stack(frame, area, &[(self.text.clock_mask(&self.filling_line(time, area)), TEXT)]);
    }

    fn filling_line(&self, text: &str, area: Rect) -> Line {
        self.text.line(text, Weight::Bold, (area.height & !1) * 5 / 7, area.width).shrinking()
    }

    /// A slate for a camera that has no fault, and no picture yet.
    pub(super) fn waiting(&mut self, frame: &mut Frame, tile: Rect, words: &str) {
        paint::fill(frame, tile, SLATE);
        let size = self.size_for(tile);
        let lines = self.wrap(words, Weight::Bold, size, tile.width);
        let line = |line| (self.text.mask(line, Weight::Bold, size, tile.width), DIM_TEXT);
        stack(frame, tile, &lines.into_iter().map(line).collect::<Vec<_>>());
    }

    pub(super) fn no_signal(&mut self, frame: &mut Frame, tile: Rect, cause: &str) {
        paint::fill(frame, tile, NO_SIGNAL_SLATE);
        paint::outline(frame, tile, 2, RED);
        let size = self.size_for(tile);
        let room = tile.width * 15 / 16;
        let headline = (self.shorter_side(tile.size()) / 8).max(size);
        let mut lines = vec![(self.text.mask("NO SIGNAL", Weight::Bold, headline, room), TEXT)];
        // The advice after a cause is for the log and the API; a tile has room for what happened.
        let cause = cause.split("; ").next().unwrap_or(cause);
        for line in self.wrap(cause, Weight::Regular, size, room) {
            lines.push((self.text.mask(line, Weight::Regular, size, room), DIM_TEXT));
        }
        stack(frame, tile, &lines);
    }

    /// `text` as one line, or as two of about equal length if one would not fit.
    fn wrap<'a>(&mut self, text: &'a str, weight: Weight, size: u32, room: u32) -> Vec<&'a str> {
        let fits = self.text.mask(text, weight, size, room * 4).size.width <= room;
        let middle = text.match_indices(' ').map(|(at, _)| at).min_by_key(|at| at.abs_diff(text.len() / 2));
        middle.filter(|_| !fits).map_or_else(|| vec![text], |at| vec![&text[..at], &text[at + 1..]])
    }

    pub(super) fn clock_face(&mut self, frame: &mut Frame, tile: Rect, clock: &WallClock) {
        paint::fill(frame, tile, SLATE);
        let across = (f64::from(tile.width) * self.format.pixel.ratio()) as u32;
        let size = (across * 4 / 25).min(tile.height * 2 / 5);
        let time = self.text.clock_mask(&self.text.line(&clock.time, Weight::Bold, size, tile.width));
        let date = self.text.mask(&clock.date, Weight::Regular, size * 2 / 5, tile.width);
        stack(frame, tile, &[(time, TEXT), (date, DIM_TEXT)]);
    }
}

/// The lines of `text`, with long ones broken between words to suit an area of this `shape`.
fn break_lines(text: &str, shape: f64) -> Vec<String> {
    // A line with its spacing is about three letters' widths high.
    let width = ((text.chars().count() as f64 * 3.0 * shape).sqrt() as usize).max(12);
    let mut lines: Vec<String> = Vec::new();
    for written in text.lines() {
        let mut line = String::new();
        for word in written.split_whitespace() {
            if !line.is_empty() && line.chars().count() + word.chars().count() >= width {
                lines.push(std::mem::take(&mut line));
            }
            line += if line.is_empty() { "" } else { " " };
            line += word;
        }
        lines.push(line);
    }
    lines
}

/// Draws `mask` as a label, at the corner of `within` that `place` picks for a label of a given size.
fn label(
    frame: &mut Frame,
    within: Rect,
    mask: &Mask,
    pad: u32,
    style: LabelStyle,
    place: impl FnOnce(Size) -> (u32, u32),
) -> Rect {
    if mask.size.width == 0 || mask.size.height > within.height {
        return Rect::default();
    }
    let outer = Size::new(mask.size.width + 2 * pad, mask.size.height);
    let (x, y) = place(outer);
    let label = Rect::new(x, y, outer.width, outer.height);
    paint::blend(frame, label, style.background, style.opacity);
    paint::text(frame, Rect { x: x + pad, width: mask.size.width, ..label }, mask, style.colour);
    label
}

/// Centres as many of the lines as fit, one under another.
fn stack(frame: &mut Frame, tile: Rect, lines: &[(Arc<Mask>, Rgb)]) {
    let height_of = |count: usize| lines[..count].iter().map(|(mask, _)| mask.size.height).sum::<u32>();
    let count = (2..=lines.len()).rev().find(|&count| height_of(count) <= tile.height * 3 / 4).unwrap_or(1);
    let mut y = tile.centre(Size::new(0, height_of(count))).y;
    for (mask, colour) in &lines[..count] {
        let line = Rect { y, ..tile.centre(mask.size) };
        paint::text(frame, line.intersection(tile), mask, *colour);
        y += mask.size.height;
    }
}
