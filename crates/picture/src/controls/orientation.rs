//! Quarter turns and flips.

use std::fmt;

use genlock_raster::{Aspect, Format, Frame, Plane, Region, Size};
use serde::de::{Error, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A clockwise turn, written as its degrees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Rotation {
    /// 0 degrees.
    #[default]
    None = 0,
    /// 90 degrees.
    Quarter = 90,
    /// 180 degrees.
    Half = 180,
    /// 270 degrees.
    ThreeQuarters = 270,
}

impl Rotation {
    /// Every turn, in order.
    pub const ALL: &[Self] = &[Self::None, Self::Quarter, Self::Half, Self::ThreeQuarters];

    /// The rotation in degrees.
    pub const fn degrees(self) -> u16 {
        self as u16
    }
}

genlock_raster::schema!(Rotation, |_| { "type": "integer", "enum": [0, 90, 180, 270] });

impl Serialize for Rotation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u16(self.degrees())
    }
}

impl<'de> Deserialize<'de> for Rotation {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Degrees;

        impl Visitor<'_> for Degrees {
            type Value = Rotation;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("0, 90, 180 or 270 degrees")
            }

            fn visit_f64<E: Error>(self, degrees: f64) -> Result<Rotation, E> {
                let turn = Rotation::ALL.iter().find(|turn| f64::from(turn.degrees()) == degrees);
                turn.copied().ok_or_else(|| E::invalid_value(Unexpected::Other(&degrees.to_string()), &self))
            }

            fn visit_i64<E: Error>(self, degrees: i64) -> Result<Rotation, E> {
                self.visit_f64(degrees as f64)
            }

            fn visit_u64<E: Error>(self, degrees: u64) -> Result<Rotation, E> {
                self.visit_f64(degrees as f64)
            }
        }

        deserializer.deserialize_f64(Degrees)
    }
}

genlock_raster::words! {
    /// A mirroring.
    #[derive(Default)]
    pub enum Flip: "a flip" {
        /// The picture is not mirrored.
        #[default]
        None = "none",
        /// Left and right change places.
        Horizontal = "horizontal",
        /// Top and bottom change places.
        Vertical = "vertical",
        /// The picture is mirrored both ways.
        Both = "both",
    }
}

/// One of the eight ways to lay a picture down: lines may become columns, and then either axis may
/// be reversed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Orientation {
    transposed: bool,
    reversed_x: bool,
    reversed_y: bool,
}

impl Orientation {
    pub(super) fn new(rotation: Rotation, flip: Flip) -> Self {
        Self {
            transposed: matches!(rotation, Rotation::Quarter | Rotation::ThreeQuarters),
            reversed_x: matches!(rotation, Rotation::Quarter | Rotation::Half)
                != matches!(flip, Flip::Horizontal | Flip::Both),
            reversed_y: matches!(rotation, Rotation::Half | Rotation::ThreeQuarters)
                != matches!(flip, Flip::Vertical | Flip::Both),
        }
    }

    /// Whether this orientation leaves a picture as it is.
    pub fn is_upright(&self) -> bool {
        *self == Self::default()
    }

    /// The format after the turn, given the one before it; or the reverse.
    pub fn turned(&self, format: Format) -> Format {
        if !self.transposed {
            return format;
        }
        let (wide, high) = format.pixel.terms();
        let size = Size::new(format.size.height, format.size.width);
        Format { size, pixel: Aspect::new(high, wide), ..format }
    }

    /// Writes the turned picture to `to`, which is replaced if it has not the turned size.
    pub fn turn(&self, from: &Frame, to: &mut Frame) {
        let format = self.turned(from.format());
        if to.size() != format.size {
            *to = Frame::new(format);
        }
        for (from, to) in from.planes().iter().zip(to.planes_mut()) {
            self.turn_plane(from, to);
        }
    }

    /// Where a part of the turned picture came from.
    pub(super) fn before_turning(&self, Region { x, y, width, height }: Region) -> Region {
        let x = if self.reversed_x { 1.0 - x - width } else { x };
        let y = if self.reversed_y { 1.0 - y - height } else { y };
        if self.transposed { Region::new(y, x, height, width) } else { Region::new(x, y, width, height) }
    }

    fn turn_plane(&self, from: &Plane, to: &mut Plane) {
        let height = to.rows().count();
        for (y, row) in to.rows_mut().enumerate() {
            let y = if self.reversed_y { height - 1 - y } else { y };
            if self.transposed {
                let column = from.bytes().chunks_exact(from.stride()).map(|line| line[y]);
                row.iter_mut().zip(column).for_each(|(to, from)| *to = from);
            } else {
                row.copy_from_slice(from.row(y));
            }
            if self.reversed_x {
                row.reverse();
            }
        }
    }
}
