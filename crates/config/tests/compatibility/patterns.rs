//! What the first release of `genlock_patterns` exported.

use genlock_patterns::*;
use genlock_raster::{Format, Frame, Rect};

use crate::checks::*;

traits!(Generator: Send + Sync + Default + Clone + Copy + Debug + PartialEq + Eq + Hash + Serialize +
    DeserializeOwned + JsonSchema);
fields! { Generator {
    pattern: Pattern, red: bool, green: bool, blue: bool, burst: bool, level: Level, ident: Ident
} }
const _: fn(&Generator, &mut Frame, Rect, Format, f64) = Generator::animate;
const _: fn(&Generator, Format) -> Frame = Generator::draw;
const _: fn(&Generator, Format) -> Option<TextBoxes> = Generator::text_boxes;

traits!(Ident: Send + Sync + Default + FromStr + Debug + Display + Serialize + DeserializeOwned +
    JsonSchema + Clone + Copy + PartialEq + Eq + Hash);
const _: usize = Ident::LONGEST;
const _: fn(&Ident) -> &str = Ident::as_str;

traits!(Level: Send + Sync + Default + FromStr + TryFrom<f64> + Debug + JsonSchema + Clone + Copy +
    PartialEq + Eq + Hash + Serialize + DeserializeOwned);
const _: fn(Level) -> f64 = Level::get;

traits!(Pattern: Send + Sync + Words);
const _: fn(Pattern) = |value| {
    use Pattern::*;
    let (ColourBars | Greyscale | Crosshatch | VerticalLines | HorizontalLines | Dots | White | Black
    | EbuBars | SmpteBars | Ramp | Multiburst | Pluge | ZonePlate | Checkerboard | TestCard) = value;
};

traits!(TextBoxes: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
fields! { TextBoxes { ident: Rect, clock: Rect } }

traits!(f64: From<Level>);
