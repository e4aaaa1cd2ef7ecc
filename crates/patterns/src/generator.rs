//! The pattern generator's settings, and the drawing of its pattern.

use genlock_raster::{Colourimetry, Format, Frame, Rect, Rgb, Yuv};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::card::{Card, TextBoxes};
use crate::draw;
use crate::pattern::Pattern;
use crate::settings::{Ident, Level};

/// The pattern generator's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "the pattern generator's settings")]
pub struct Generator {
    /// The pattern that the generator draws.
    pub pattern: Pattern,
    /// Whether the red primary is on.
    pub red: bool,
    /// Whether the green primary is on.
    pub green: bool,
    /// Whether the blue primary is on.
    pub blue: bool,
    /// Whether the pattern has colour. Without the burst only luma is shown, as on a receiver.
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

    /// The samples for a colour, after the switches for the primaries and the burst.
    fn code(&self, Rgb([red, green, blue]): Rgb, colourimetry: Colourimetry) -> Yuv {
        let gate = |level: f64, on: bool| if on { level } else { 0.0 };
        let coded =
            colourimetry.encode(Rgb([gate(red, self.red), gate(green, self.green), gate(blue, self.blue)]));
        if self.burst { coded } else { Yuv([coded.0[0], 128, 128]) }
    }
}
