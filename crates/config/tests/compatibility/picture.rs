//! What the first release of `genlock_picture` exported.

use genlock_picture::*;
use genlock_raster::{Colourimetry, Format, Frame, Range, RasterTime, Rect, Region, Size, Yuv};

use crate::checks::*;

traits!(Adjuster: Send + Sync + Clone + Debug);
const _: fn(&mut Adjuster, &mut Frame) = Adjuster::apply;
const _: fn(&Adjuster) -> bool = Adjuster::is_neutral;
const _: fn(&Controls, Colourimetry) -> Adjuster = Adjuster::new;

traits!(Alarm: Send + Sync + Words);
const _: fn(Alarm) = |value| {
    use Alarm::*;
    let (Frozen | Black | Motion) = value;
};

traits!(AlarmSettings: Send + Sync + Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned
    + JsonSchema);
fields! { AlarmSettings { frozen: FrozenSettings, black: BlackSettings, motion: MotionSettings } }

traits!(BlackSettings: Send + Sync + Default + Clone + Debug + PartialEq + Serialize + DeserializeOwned
    + JsonSchema);
fields! { BlackSettings { enabled: bool, after: f64, threshold: f64, area: f64, overlay: f64 } }

traits!(Controls: Send + Sync + Default + Clone + Debug + PartialEq + Serialize + DeserializeOwned +
    JsonSchema);
fields! { Controls {
    brightness: f64, contrast: f64, black_level: f64, white_level: f64, saturation: f64, hue: f64,
    monochrome: bool, denoise: bool, crop: Option<Region>, rotate: Rotation, flip: Flip, detail: f64,
    balance: f64, coring: f64, peaking: f64
} }
const _: fn(&Controls) -> Orientation = Controls::orientation;
const _: fn(&Controls, Format) -> Format = Controls::shown_format;
const _: fn(&Controls, Size, Region) -> Rect = Controls::source_rect;

traits!(Detector: Send + Sync + Clone + Debug);
const _: fn(&Detector) -> Vec<Alarm> = |this| this.alarms().collect();
const _: fn(&AlarmSettings) -> Detector = Detector::new;
const _: fn(&mut Detector, Luma<'_>, RasterTime) = Detector::observe;
const _: fn(&Detector, RasterTime) -> bool = Detector::wants;

traits!(Field: Send + Sync + Words);
const _: fn(Field) = |value| {
    use Field::*;
    let (Top | Bottom) = value;
};

traits!(Flip: Send + Sync + Words + Default);
const _: fn(Flip) = |value| {
    use Flip::*;
    let (None | Horizontal | Vertical | Both) = value;
};

traits!(FrozenSettings: Send + Sync + Default + Clone + Debug + PartialEq + Serialize + DeserializeOwned
    + JsonSchema);
fields! { FrozenSettings {
    enabled: bool, after: f64, threshold: f64, noise: f64, overlay: f64, ignore: Vec<Region>
} }

traits!(Luma<'static>: Send + Sync + Debug + Clone + Copy);
fields! { Luma { samples: &[u8], stride: usize, size: Size, range: Range } }

traits!(MotionSettings: Send + Sync + Default + Clone + Debug + PartialEq + Serialize + DeserializeOwned
    + JsonSchema);
fields! { MotionSettings {
    enabled: bool, after: f64, hold: f64, threshold: f64, area: f64, overlay: f64, ignore: Vec<Region>
} }

traits!(Orientation: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Hash);
const _: fn(&Orientation) -> bool = Orientation::is_upright;
const _: fn(&Orientation, &Frame, &mut Frame) = Orientation::turn;
const _: fn(&Orientation, Format) -> Format = Orientation::turned;

traits!(Recolour: Send + Sync + Clone + Copy + Debug);
const _: fn(&Recolour, &mut Frame) = Recolour::apply;
const _: fn(Colourimetry, Colourimetry) -> Option<Recolour> = Recolour::between;

traits!(Reducer: Send + Sync + Debug);
const _: fn(Rect, Size) -> Option<Reducer> = Reducer::new;
const _: fn(&mut Reducer, [(&[u8], usize); 3], &mut Frame) = Reducer::reduce;

traits!(Rotation: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Hash +
    DeserializeOwned + Serialize + JsonSchema);
const _: fn(Rotation) = |value| {
    use Rotation::*;
    let (None | Quarter | Half | ThreeQuarters) = value;
};
const _: &[Rotation] = Rotation::ALL;
const _: fn(Rotation) -> u16 = Rotation::degrees;

const _: fn(&Frame, &Frame, f64, &mut Frame) = blend;

const _: fn(&mut Frame, Yuv, f64) = fade;

const _: fn(&Frame, Field) -> Frame = one_field;

const _: fn(&Frame) -> Frame = vectorscope;

const _: fn(&Frame) -> Frame = waveform;

const _: fn(&Frame, &Frame, &mut Frame) = weave;
