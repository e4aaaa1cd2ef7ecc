//! The pattern generator. A pattern is drawn at the size at which it is shown, never scaled, so its
//! edges are sharp and its levels exact.

mod draw;

use genlock_raster::{Colourimetry, Format, Frame, Rgb, Yuv};
use serde::{Deserialize, Serialize};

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
        /// A flat white field; with primaries off, a purity test.
        White = "white",
        /// A flat black field.
        Black = "black",
    }
}

/// The generator's front panel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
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
}

impl Default for Generator {
    fn default() -> Self {
        Self { pattern: Pattern::ColourBars, red: true, green: true, blue: true, burst: true }
    }
}

impl Generator {
    /// The pattern, filling a frame of `format`.
    pub fn draw(&self, format: Format) -> Frame {
        let mut frame = Frame::new(format);
        draw::pattern(&mut frame, self.pattern, &|colour| self.code(colour, format.colourimetry));
        frame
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
