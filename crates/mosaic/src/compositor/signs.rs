//! The lettering on a mosaic: captions, badges, slates and clocks.

use std::sync::Arc;

use genlock_raster::{Format, Frame, Rect, Rgb, Size};

use crate::text::Mask;
use crate::{Badge, Lettering, WallClock, Weight, paint};

const INK: Rgb = Rgb::hex(0xf4_f5_f7);
const QUIET_INK: Rgb = Rgb::hex(0xb4_ba_c4);
const SLATE: Rgb = Rgb::hex(0x12_15_1a);
const FAULT_SLATE: Rgb = Rgb::hex(0x2a_0e_10);
const RED: Rgb = Rgb::hex(0xd0_2b_2b);
const AMBER: Rgb = Rgb::hex(0xf5_b0_1a);
const BLUE: Rgb = Rgb::hex(0x1f_66_d6);

/// The look of a word on its plate.
#[derive(Clone, Copy)]
struct Plate {
    ink: Rgb,
    ground: Rgb,
    opacity: u8,
}

/// Dark enough that white letters stand out over a white picture.
const SMOKED: Plate = Plate { ink: INK, ground: Rgb::BLACK, opacity: 170 };

impl Badge {
    fn look(self) -> (&'static str, Plate) {
        let (word, ink, ground) = match self {
            Self::Frozen => ("FROZEN", INK, RED),
            Self::Black => ("BLACK", INK, RED),
            Self::Motion => ("MOTION", Rgb::BLACK, AMBER),
            Self::Hold => ("HOLD", INK, BLUE),
            Self::ReducedRate => ("LOW RATE", Rgb::BLACK, QUIET_INK),
        };
        (word, Plate { ink, ground, opacity: 255 })
    }
}

#[derive(Debug)]
pub(super) struct Signs {
    lettering: Lettering,
    format: Format,
}

impl Signs {
    pub(super) fn new(format: Format) -> Self {
        Self { lettering: Lettering::new(format.pixel), format }
    }

    pub(super) fn sweep(&mut self) {
        self.lettering.sweep();
    }

    /// The shorter side of `size` as displayed, in lines.
    fn shorter_side(&self, size: Size) -> u32 {
        size.height.min((f64::from(size.width) * self.format.pixel.ratio()) as u32)
    }

    /// Letters grow with their tile, between what a viewer can read and what would shout.
    fn size_for(&self, tile: Rect) -> u32 {
        let screen = self.shorter_side(self.format.size);
        let least = (screen / 60).max(11);
        let most = (screen / 30).max(11);
        (self.shorter_side(tile.size()) * 2 / 25).clamp(least, most)
    }

    /// Draws `text` on a plate, at the corner of `within` that `place` picks for a plate of a given size.
    fn plate(
        &mut self,
        frame: &mut Frame,
        within: Rect,
        (text, size): (&str, u32),
        look: Plate,
        place: impl FnOnce(Size) -> (u32, u32),
    ) -> Rect {
        let pad = self.lettering.across(size / 2);
        let mask = self.lettering.mask(text, Weight::Bold, size, within.width.saturating_sub(2 * pad));
        if mask.size.width == 0 || mask.size.height > within.height {
            return Rect::default();
        }
        let outer = Size::new(mask.size.width + 2 * pad, mask.size.height);
        let (x, y) = place(outer);
        let plate = Rect::new(x, y, outer.width, outer.height);
        paint::wash(frame, plate, look.ground, look.opacity);
        paint::letter(frame, Rect { x: x + pad, width: mask.size.width, ..plate }, &mask, look.ink);
        plate
    }

    pub(super) fn caption(&mut self, frame: &mut Frame, tile: Rect, text: &str) {
        let size = self.size_for(tile);
        self.plate(frame, tile, (text, size), SMOKED, |plate| (tile.x, tile.bottom() - plate.height));
    }

    pub(super) fn corner_clock(&mut self, frame: &mut Frame, area: Rect, time: &str) {
        let size = (self.shorter_side(self.format.size) / 38).max(11);
        self.plate(frame, area, (time, size), SMOKED, |plate| (area.right() - plate.width, area.y));
    }

    /// Stacks the badges in the tile's top left corner, and frames the tile in the first one's colour.
    pub(super) fn badges(&mut self, frame: &mut Frame, tile: Rect, badges: &[Badge]) {
        let size = self.size_for(tile);
        if let Some(first) = badges.iter().find(|badge| **badge != Badge::ReducedRate) {
            let line = (self.shorter_side(self.format.size) / 288).max(1).next_multiple_of(2);
            paint::outline(frame, tile, line, first.look().1.ground);
        }
        let mut room = tile;
        for badge in badges {
            let (word, look) = badge.look();
            let taken = self.plate(frame, room, (word, size), look, |_| (room.x, room.y)).height;
            room = Rect { y: room.y + taken, height: room.height - taken, ..room };
        }
    }

    pub(super) fn fill_with(&mut self, frame: &mut Frame, area: Rect, text: &str) {
        let tallest = ((area.height & !1) * 5 / 7).max(1);
        let width = self.lettering.mask(text, Weight::Bold, tallest, area.width * 16).size.width;
        let size = tallest.min(tallest * (area.width * 15 / 16) / width.max(1));
        stack(frame, area, &[(self.lettering.mask(text, Weight::Bold, size, area.width), INK)]);
    }

    pub(super) fn connecting(&mut self, frame: &mut Frame, tile: Rect) {
        paint::fill(frame, tile, SLATE);
        let line = self.lettering.mask("CONNECTING", Weight::Bold, self.size_for(tile), tile.width);
        stack(frame, tile, &[(line, QUIET_INK)]);
    }

    pub(super) fn no_signal(&mut self, frame: &mut Frame, tile: Rect, cause: &str) {
        paint::fill(frame, tile, FAULT_SLATE);
        paint::outline(frame, tile, 2, RED);
        let size = self.size_for(tile);
        let room = tile.width * 15 / 16;
        let headline = (self.shorter_side(tile.size()) / 8).max(size);
        let mut lines = vec![(self.lettering.mask("NO SIGNAL", Weight::Bold, headline, room), INK)];
        // The advice after a cause is for the log and the API; a tile has room for what happened.
        let cause = cause.split("; ").next().unwrap_or(cause);
        for line in self.wrap(cause, size, room) {
            lines.push((self.lettering.mask(line, Weight::Regular, size, room), QUIET_INK));
        }
        stack(frame, tile, &lines);
    }

    /// `text` as one line, or as two of about equal length if one would not fit.
    fn wrap<'a>(&mut self, text: &'a str, size: u32, room: u32) -> Vec<&'a str> {
        let fits = self.lettering.mask(text, Weight::Regular, size, room * 4).size.width <= room;
        let middle = text.match_indices(' ').map(|(at, _)| at).min_by_key(|at| at.abs_diff(text.len() / 2));
        middle.filter(|_| !fits).map_or_else(|| vec![text], |at| vec![&text[..at], &text[at + 1..]])
    }

    pub(super) fn clock_face(&mut self, frame: &mut Frame, tile: Rect, clock: &WallClock) {
        paint::fill(frame, tile, SLATE);
        let across = (f64::from(tile.width) * self.format.pixel.ratio()) as u32;
        let size = (across * 4 / 25).min(tile.height * 2 / 5);
        let time = self.lettering.mask(&clock.time, Weight::Bold, size, tile.width);
        let date = self.lettering.mask(&clock.date, Weight::Regular, size * 2 / 5, tile.width);
        stack(frame, tile, &[(time, INK), (date, QUIET_INK)]);
    }
}

/// Centres as many of the lines as fit, one under another.
fn stack(frame: &mut Frame, tile: Rect, lines: &[(Arc<Mask>, Rgb)]) {
    let height_of = |count: usize| lines[..count].iter().map(|(mask, _)| mask.size.height).sum::<u32>();
    let count = (2..=lines.len()).rev().find(|&count| height_of(count) <= tile.height * 3 / 4).unwrap_or(1);
    let mut y = tile.centre(Size::new(0, height_of(count))).y;
    for (mask, ink) in &lines[..count] {
        let line = Rect { y, ..tile.centre(mask.size) };
        paint::letter(frame, line.intersection(tile), mask, *ink);
        y += mask.size.height;
    }
}
