//! The pattern generator. A pattern is drawn at the size at which it is shown, never scaled, so its
//! edges are sharp and its levels exact.

mod bars;
mod card;
mod draw;
mod paint;
mod settings;
mod sweeps;

use genlock_raster::{Colourimetry, Format, Frame, Rect, Rgb, Yuv};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::card::Card;
pub use crate::card::TextBoxes;
pub use crate::settings::{Ident, Level};

genlock_raster::words! {
    /// A test pattern.
    pub enum Pattern: "a pattern" {
        /// Eight bars at 100% amplitude and saturation, in falling order of luma.
        ColourBars = "colour-bars" | "color-bars",
        /// Eight equal steps from white to black.
        Greyscale = "greyscale" | "grayscale" | "grey-scale" | "gray-scale",
        /// White lines that make squares, for geometry and convergence.
        Crosshatch = "crosshatch" | "cross-hatch",
        /// The crosshatch's upright lines.
        VerticalLines = "vertical-lines",
        /// The crosshatch's level lines.
        HorizontalLines = "horizontal-lines",
        /// The crosshatch's crossings.
        Dots = "dots",
        /// A flat field, white unless its level is lowered; with primaries off, a purity test.
        White = "white",
        /// A flat black field.
        Black = "black",
        /// White at 100% and the colours at 75%.
        EbuBars = "ebu-bars",
        /// Seven bars at 75%, their blue-only check, and -I, white, +Q and black-level patches.
        SmpteBars = "smpte-bars",
        /// An even rise from black to white.
        Ramp = "ramp",
        /// Six packets of rising frequency and equal amplitude.
        Multiburst = "multiburst" | "multi-burst",
        /// Bars just below and just above black, and four greys, for setting a monitor.
        Pluge = "pluge",
        /// Rings that grow finer outwards, which show up aliasing.
        ZonePlate = "zone-plate" | "zoneplate",
        /// Black and white squares.
        Checkerboard = "checkerboard" | "chequerboard",
        /// A circle on a grid, with bars, gratings, greys, an ident, a clock and a moving marker.
        TestCard = "test-card" | "testcard",
    }
}

/// The generator's front panel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "the pattern generator's settings")]
pub struct Generator {
    /// What it draws.
    pub pattern: Pattern,
    /// Whether the red primary is on.
    pub red: bool,
    /// Whether the green primary is on.
    pub green: bool,
    /// Whether the blue primary is on.
    pub blue: bool,
    /// Whether there is colour. A receiver that finds no burst shows luma alone.
    pub burst: bool,
    /// The brightness of the flat `white` field.
    pub level: Level,
    /// The name on the test card.
    pub ident: Ident,
}

impl Default for Generator {
    fn default() -> Self {
        Self {
            pattern: Pattern::ColourBars,
            red: true,
            green: true,
            blue: true,
            burst: true,
            level: Level::default(),
            ident: Ident::default(),
        }
    }
}

impl Generator {
    /// The pattern, filling a frame of `format`.
    pub fn draw(&self, format: Format) -> Frame {
        let mut frame = Frame::new(format);
        draw::pattern(&mut frame, self.pattern, self.level, &|colour| self.code(colour, format.colourimetry));
        frame
    }

    /// The black boxes for the ident and the clock, if the pattern has them and is not too small.
    pub fn text_boxes(&self, format: Format) -> Option<TextBoxes> {
        self.card(format)?.text_boxes()
    }

    /// Draws the test card's marker as it is at `seconds`; other patterns do not move. `area` is where,
    /// on even pixels, the card that was drawn in `format` lies in `frame`. An earlier marker is erased.
    pub fn animate(&self, frame: &mut Frame, area: Rect, format: Format, seconds: f64) {
        if let Some(card) = self.card(format) {
            card.animate(frame, area, seconds, &|colour| self.code(colour, format.colourimetry));
        }
    }

    fn card(&self, format: Format) -> Option<Card> {
        (self.pattern == Pattern::TestCard).then(|| Card::new(format))
    }

    /// The switches stand between the pattern and the coder, as on the bench instrument.
    fn code(&self, Rgb([red, green, blue]): Rgb, colourimetry: Colourimetry) -> Yuv {
        let gate = |level: f64, on: bool| if on { level } else { 0.0 };
        let coded =
            colourimetry.encode(Rgb([gate(red, self.red), gate(green, self.green), gate(blue, self.blue)]));
        if self.burst { coded } else { Yuv([coded.0[0], 128, 128]) }
    }
}

#[cfg(test)]
mod tests;
