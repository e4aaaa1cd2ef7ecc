//! What the first release of `genlock_mosaic` exported.

use genlock_mosaic::*;
use genlock_patterns::Generator;
use genlock_raster::setting::{Forms, Seconds, Share};
use genlock_raster::words::BadValue;
use genlock_raster::{Aspect, Format, Frame, Id, RasterTime, Rect, Region, Rgb};

use crate::checks::*;

traits!(Arrangement: Send + Sync + Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned +
    JsonSchema);
fields! { Arrangement {
    layout: Layout, tiles: Vec<Tile>, solo: Option<Source>, fit: Fit, fade: Fade, tour: Tour
} }
const _: fn(&Arrangement, &[Id]) -> Result<(), (String, BadValue)> = Arrangement::check;
const _: fn(&mut Arrangement, &[Id]) = Arrangement::keep_only;
const _: fn(&Arrangement) -> Vec<&Source> = |this| this.sources().collect();

traits!(Badge: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
const _: fn(Badge) = |value| {
    use Badge::*;
    let (Frozen | Black | Motion | Hold | ReducedRate) = value;
};

traits!(Cell<'static>: Send + Sync + Clone + Debug);
fields! { Cell { content: Content<'_>, caption: &str, badges: Vec<Badge> } }

traits!(Compositor: Send + Sync + Debug);
const _: fn(&mut Compositor, &mut Frame, &Plan, &[Cell<'_>], Dressing, &Generator, &WallClock) =
    Compositor::draw;
const _: fn(&mut Compositor, &mut Frame, &Generator, &WallClock) = Compositor::draw_pattern_alone;
const _: fn(Format) -> Compositor = Compositor::new;
const _: fn(&mut Compositor, &mut Frame, Rect, &str) = Compositor::write;

traits!(Content<'static>: Send + Sync + Clone + Copy + Debug);
const _: fn(Content<'static>) = |value| {
    use Content::*;
    let (Picture(_, _) | Connecting | NoSignal(_) | BuiltIn) = value;
};

traits!(Director: Send + Sync + Debug);
const _: fn(&Director) -> &Arrangement = Director::arrangement;
const _: fn(&mut Director, Source, RasterTime) = Director::call_up;
const _: fn(&Director) -> Dressing = Director::dressing;
const _: fn(&mut Director, fn(&Source) -> bool) = Director::end_call_ups;
const _: fn(Format, Dressing, Arrangement, RasterTime) -> Director = Director::new;
const _: fn(&mut Director, RasterTime, &dyn Fn(&Id) -> Sight) -> Plan = Director::plan;
const _: fn(&mut Director, Dressing, Arrangement, RasterTime) = Director::rearrange;

traits!(Dressing: Send + Sync + Default + Clone + Copy + Debug + PartialEq + Serialize);
fields! { Dressing { captions: bool, clock: bool, borders: bool, hide_offline: bool, overscan: Overscan } }

traits!(Fade: Send + Sync + DeserializeOwned + Default + Forms + JsonSchema + Clone + Copy + Debug +
    PartialEq + Serialize);
fields! { Fade { to: FadeColour, level: Share, seconds: _ } }

traits!(FadeColour: Send + Sync + Words);
const _: fn(FadeColour) = |value| {
    use FadeColour::*;
    let (Black | White) = value;
};

traits!(Fit: Send + Sync + Words + Default);
const _: fn(Fit) = |value| {
    use Fit::*;
    let (Contain | Cover | Stretch) = value;
};
const _: fn(Fit, Format, Region, Rect, Format) -> Framing = Fit::frame;

traits!(Framing: Send + Sync + Clone + Copy + Debug + PartialEq);
fields! { Framing { part: Region, rect: Rect } }

traits!(Layout: Send + Sync + DeserializeOwned + Clone + Debug + Default + PartialEq + Forms + Serialize
    + JsonSchema);
const _: fn(Layout) = |value| {
    use Layout::*;
    let (Auto
    | Grid { columns: _, rows: _ }
    | OnePlusFive
    | OnePlusSeven
    | TwoPlusEight
    | OnePlusTwelve
    | PictureInPicture
    | Free(_)) = value;
};

traits!(Lettering: Send + Sync + Debug);
const _: fn(Aspect) -> Lettering = Lettering::new;

const _: usize = MOST_TILES;

traits!(Overscan: Send + Sync + Default + Clone + Copy + Debug + PartialEq + Serialize +
    DeserializeOwned + JsonSchema);
fields! { Overscan { inset: _, shift_x: _, shift_y: _ } }

traits!(Placement: Send + Sync + Clone + Debug + PartialEq);
fields! { Placement { source: Source, tile: Option<usize>, rect: Rect, inner: Rect, zoom: Region } }

traits!(Plan: Send + Sync + Clone + Debug + Default + PartialEq);
fields! { Plan {
    placements: Vec<Placement>, area: Rect, fit: Fit, tint: Tint, call_up: Option<Source>,
    scene: Option<usize>, upcoming: Vec<Id>
} }
const _: fn(&Plan) -> bool = Plan::is_bare_pattern;

traits!(Scene: Send + Sync + Clone + Debug + PartialEq + Serialize + DeserializeOwned + JsonSchema);
fields! { Scene { layout: Layout, tiles: Vec<Tile>, seconds: Seconds } }

traits!(Sight: Send + Sync + Clone + Copy + Debug + Default);
fields! { Sight { live: bool, shape: Option<f64> } }

traits!(Source: Send + Sync + Clone + Debug + PartialEq + Eq + Hash + FromStr + Display + Serialize +
    DeserializeOwned + JsonSchema);
const _: fn(Source) = |value| {
    use Source::*;
    let (Camera(_) | Pattern | Clock | Empty) = value;
};
const _: [&str; 3] = Source::BUILT_IN;
const _: fn(&Source) -> Option<&Id> = Source::camera;
const _: fn(&Source, &[Id]) -> Result<(), BadValue> = Source::check;

traits!(Tile: Send + Sync + DeserializeOwned + Forms + From<Source> + Serialize + JsonSchema + Clone +
    Debug + PartialEq);
fields! { Tile { seconds: Seconds, zoom: Option<Region> } .. }
const _: fn(&Tile) -> &[Source] = Tile::sources;

traits!(Tint: Send + Sync + From<Fade> + Clone + Copy + Debug + Default + PartialEq);
const _: fn(Tint) -> Option<(Rgb, f64)> = Tint::mix;

traits!(Tour: Send + Sync + DeserializeOwned + Forms + JsonSchema + Clone + Debug + Default + PartialEq
    + Serialize);
fields! { Tour { running: bool, scenes: Vec<Scene> } }

traits!(WallClock: Send + Sync + Clone + Debug + Default);
fields! { WallClock { time: String, date: String, fraction: f64 } }

traits!(Weight: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: fn(Weight) = |value| {
    use Weight::*;
    let (Regular | Bold) = value;
};
