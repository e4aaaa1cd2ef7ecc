//! What the first release of `genlock_raster` exported.

use std::sync::Arc;
use std::time::Duration;

use genlock_raster::setting::{Forms, Seconds, Share};
use genlock_raster::words::{BadValue, normalised, quoted};
use genlock_raster::*;

use crate::checks::*;

traits!(Aspect: Send + Sync + FromStr + Display + Serialize + DeserializeOwned + JsonSchema + Clone +
    Copy + Debug + PartialEq + Eq + Hash);
const _: Aspect = Aspect::SQUARE;
const _: Aspect = Aspect::WIDE;
const _: fn(u32, u32) -> Aspect = Aspect::new;
const _: fn(Aspect, Size) -> Aspect = Aspect::of_pixel;
const _: fn(Aspect) -> f64 = Aspect::ratio;
const _: fn(Aspect) -> (u32, u32) = Aspect::terms;

traits!(BadValue: Send + Sync + Clone + Debug + PartialEq + Eq + Error);
const _: fn(String) -> BadValue = BadValue;
const _: fn(&str, &str, &[&str]) -> BadValue = BadValue::not_one_of;

traits!(Codec: Send + Sync + Words);
const _: fn(Codec) = |value| {
    use Codec::*;
    let (H264 | H265 | Mjpeg | Other) = value;
};

traits!(CodedFrame: Send + Sync + Clone + Debug);
fields! { CodedFrame { codec: Codec, data: bytes::Bytes, time: RtpTime, keyframe: bool } }
const _: fn(&CodedFrame) -> Vec<&[u8]> = |this| this.nal_heads().collect();
const _: fn(&CodedFrame) -> Vec<&[u8]> = |this| this.nal_units().collect();

traits!(Colourimetry: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
fields! { Colourimetry { matrix: Matrix, range: Range } }
const _: Colourimetry = Colourimetry::HD;
const _: Colourimetry = Colourimetry::JPEG;
const _: Colourimetry = Colourimetry::SD;
const _: fn(Colourimetry, [f64; 3]) -> Rgb = Colourimetry::decode_exact;
const _: fn(Colourimetry, Rgb) -> Yuv = Colourimetry::encode;
const _: fn(Colourimetry, Rgb) -> [f64; 3] = Colourimetry::encode_exact;

traits!(Format: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
fields! { Format { size: Size, pixel: Aspect, colourimetry: Colourimetry } }
const _: fn(Format, Size) -> f64 = Format::shape_of;

traits!(Frame: Send + Sync + Debug + Clone);
const _: fn(&mut Frame, Rect) -> Vec<(&mut Plane, Rect)> = |this, area| this.areas_mut(area).collect();
const _: fn(&mut Frame, Rect, Yuv) = Frame::fill;
const _: fn(&Frame) -> Format = Frame::format;
const _: fn(Format) -> Frame = Frame::new;
const _: fn(&mut Frame, &Frame, u32, u32) = Frame::paste;
const _: fn(&Frame, u32, u32) -> Yuv = Frame::pixel;
const _: fn(&Frame) -> &[Plane; 3] = Frame::planes;
const _: fn(&mut Frame) -> &mut [Plane; 3] = Frame::planes_mut;
const _: fn(&Frame) -> Size = Frame::size;

traits!(FramePool: Send + Sync + Debug + Default);
const _: fn(&mut FramePool, Format) -> Result<Arc<Frame>, u8> =
    |pool, format| pool.draw(format, |_: &mut Frame| Err(0));

traits!(Id: Send + Sync + FromStr + Display + Serialize + DeserializeOwned + JsonSchema + Clone + Debug
    + PartialEq + Eq + PartialOrd + Ord + Hash);
const _: usize = Id::LONGEST;
const _: fn(&Id) -> &str = Id::as_str;

traits!(Matrix: Send + Sync + Words);
const _: fn(Matrix) = |value| {
    use Matrix::*;
    let (Bt601 | Bt709 | Bt2020) = value;
};
const _: fn(Size) -> Matrix = Matrix::usual_for;

traits!(Plane: Send + Sync + Clone);
const _: fn(&mut Plane, Rect) -> Vec<&mut [u8]> = |this, area| this.area_mut(area).collect();
const _: fn(&Plane) -> &[u8] = Plane::bytes;
const _: fn(&mut Plane) -> &mut [u8] = Plane::bytes_mut;
const _: fn(&Plane, usize) -> &[u8] = Plane::row;
const _: fn(&mut Plane, usize) -> &mut [u8] = Plane::row_mut;
const _: fn(&Plane) -> Vec<&[u8]> = |this| this.rows().collect();
const _: fn(&mut Plane) -> Vec<&mut [u8]> = |this| this.rows_mut().collect();
const _: fn(&Plane) -> usize = Plane::stride;

traits!(Range: Send + Sync + Words);
const _: fn(Range) = |value| {
    use Range::*;
    let (Limited | Full) = value;
};
const _: fn(Range) -> (f64, f64, f64) = Range::levels;

traits!(Raster: Send + Sync + FromStr + Display + Serialize + DeserializeOwned + JsonSchema + Clone +
    Copy + Debug + PartialEq + Eq + Hash);
fields! { Raster { size: Size, rate: Rate } }
const _: Raster = Raster::SD_525;
const _: Raster = Raster::SD_625;
const _: u32 = Raster::SHORTEST_SIDE;
const _: fn(Raster, Aspect) -> Format = Raster::format;
const _: fn(Raster) -> Aspect = Raster::usual_aspect;

traits!(RasterTime: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + PartialOrd + Ord + Hash);
const _: RasterTime = RasterTime::ZERO;
const _: fn(RasterTime) -> f64 = RasterTime::as_secs;
const _: fn(RasterTime) -> i64 = RasterTime::as_timestamp;
const _: fn(f64) -> RasterTime = RasterTime::from_secs;
const _: fn() -> RasterTime = RasterTime::now;

traits!(Rate: Send + Sync + Display + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: fn(Rate, Duration) -> u64 = Rate::count_in;
const _: fn(u32, u32) -> Rate = Rate::new;
const _: fn(Rate) -> f64 = Rate::per_second;
const _: fn(Rate) -> (u32, u32) = Rate::terms;
const _: fn(Rate, u64) -> Duration = Rate::time_of;
const _: fn(Rate, u64) -> i64 = Rate::timestamp_of;

traits!(Rect: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Hash);
fields! { Rect { x: u32, y: u32, width: u32, height: u32 } }
const _: fn(Rect) -> u32 = Rect::bottom;
const _: fn(Rect, Size) -> Rect = Rect::centre;
const _: fn(Rect, Rect) -> Rect = Rect::intersection;
const _: fn(Rect) -> bool = Rect::is_empty;
const _: fn(u32, u32, u32, u32) -> Rect = Rect::new;
const _: fn(Rect, Region) -> Rect = Rect::part;
const _: fn(Rect) -> u32 = Rect::right;
const _: fn(Rect) -> Size = Rect::size;

traits!(Region: Send + Sync + Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned + JsonSchema);
fields! { Region { x: f64, y: f64, width: f64, height: f64 } }
const _: f64 = Region::SMALLEST;
const _: Region = Region::WHOLE;
const _: fn(Region, f64, f64) -> bool = Region::contains;
const _: fn(f64, f64, f64, f64) -> Region = Region::new;

traits!(Rgb: Send + Sync + Clone + Copy + Debug + PartialEq);
const _: fn([f64; 3]) -> Rgb = Rgb;
const _: Rgb = Rgb::BLACK;
const _: Rgb = Rgb::WHITE;
const _: fn(f64) -> Rgb = Rgb::grey;
const _: fn(u32) -> Rgb = Rgb::hex;

traits!(RtpTime: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Hash);
const _: fn(u32) -> RtpTime = RtpTime;
const _: u32 = RtpTime::HZ;
const _: fn(i64, u32) -> RtpTime = RtpTime::from_clock;
const _: fn(RtpTime, RtpTime) -> f64 = RtpTime::secs_since;

traits!(Seconds: Send + Sync + Bounded);
const _: fn(f64) -> Seconds = Seconds;
const _: fn(Seconds) -> Duration = Seconds::duration;

traits!(Share: Send + Sync + Bounded);
const _: fn(f64) -> Share = Share;

traits!(Size: Send + Sync + Display + Clone + Copy + Debug + Default + PartialEq + Eq + Hash);
fields! { Size { width: u32, height: u32 } }
const _: u32 = Size::LONGEST_SIDE;
const _: fn(u32, u32) -> Size = Size::new;
const _: fn(Size) -> Rect = Size::rect;

traits!(Yuv: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: fn([u8; 3]) -> Yuv = Yuv;

const _: fn(&str) -> String = normalised;

const _: fn(&str) -> String = quoted;

traits!(RasterTime: std::ops::Add<Duration, Output = RasterTime> + std::ops::Sub<Output = Duration>);

// The macros, and the trait that one of them needs.
genlock_raster::words! { pub enum Word: "a word" { One = "one" | "1", } }
genlock_raster::bounded! { pub struct Percent(u32): "a number", 0..=100; }
struct Short;
impl Forms for Short {
    const EXPECTED: &str = "a word";
}
genlock_raster::deserialize_forms!(Short);
genlock_raster::schema!(Short, |_| { "type": "string" });
traits!(Word: Words);
traits!(Percent: Bounded);
traits!(Short: DeserializeOwned + JsonSchema);
