//! The waveform monitor and the vectorscope.

mod glyphs;
mod screen;
mod vectorscope;
mod waveform;

use genlock_raster::{Colourimetry, Matrix, Range, Rgb};

pub use self::vectorscope::vectorscope;
pub use self::waveform::waveform;

/// The coloured bars, with the names that scopes give them.
const BARS: [(&str, Rgb); 6] = [
    ("YL", Rgb::hex(0xffff00)),
    ("CY", Rgb::hex(0x00ffff)),
    ("G", Rgb::hex(0x00ff00)),
    ("MG", Rgb::hex(0xff00ff)),
    ("R", Rgb::hex(0xff0000)),
    ("B", Rgb::hex(0x0000ff)),
];

const FAINT: Rgb = Rgb::hex(0x333b40);
const RULE: Rgb = Rgb::hex(0x6b767d);
const LABEL: Rgb = Rgb::hex(0xb4bec4);

/// A bar's colour at some amplitude.
fn dimmed(Rgb(bar): Rgb, amplitude: f64) -> Rgb {
    Rgb(bar.map(|primary| primary * amplitude))
}

/// A bar's colour, made pale enough to read on the dark screen.
fn tint(Rgb(bar): Rgb) -> Rgb {
    Rgb(bar.map(|primary| 0.42 + 0.5 * primary))
}

/// Says what the graticule was drawn for.
fn legend(Colourimetry { matrix, range }: Colourimetry) -> String {
    let matrix = match matrix {
        Matrix::Bt601 => "601",
        Matrix::Bt709 => "709",
        Matrix::Bt2020 => "2020",
    };
    let range = match range {
        Range::Limited => "LIMITED",
        Range::Full => "FULL",
    };
    format!("BT.{matrix} {range}")
}
