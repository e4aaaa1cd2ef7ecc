//! Sizes, rectangles and aspect ratios.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::words::{BadValue, quoted};

/// A size in pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Size {
    /// Pixels across.
    pub width: u32,
    /// Lines down.
    pub height: u32,
}

impl Size {
    /// The longest side of any picture, coming in or going out.
    pub const MAX_SIDE: u32 = 8192;

    /// The size of that width and height.
    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }

    /// The rectangle of this size at the origin.
    pub const fn rect(self) -> Rect {
        Rect::new(0, 0, self.width, self.height)
    }
}

impl fmt::Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}x{}", self.width, self.height)
    }
}

/// A rectangle of pixels, from the top left of a picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Rect {
    /// The first column.
    pub x: u32,
    /// The first line.
    pub y: u32,
    /// Pixels across.
    pub width: u32,
    /// Lines down.
    pub height: u32,
}

impl Rect {
    /// The rectangle at that position, with that size.
    pub const fn new(x: u32, y: u32, width: u32, height: u32) -> Self {
        Self { x, y, width, height }
    }

    /// The rectangle's size.
    pub const fn size(self) -> Size {
        Size::new(self.width, self.height)
    }

    /// The column after the rectangle's last.
    pub const fn right(self) -> u32 {
        self.x + self.width
    }

    /// The line after the rectangle's last.
    pub const fn bottom(self) -> u32 {
        self.y + self.height
    }

    /// Whether the rectangle holds no pixel.
    pub const fn is_empty(self) -> bool {
        self.width == 0 || self.height == 0
    }

    /// The pixels that this rectangle shares with `other`.
    pub fn intersection(self, other: Self) -> Self {
        let x = self.x.max(other.x);
        let y = self.y.max(other.y);
        let width = self.right().min(other.right()).saturating_sub(x);
        let height = self.bottom().min(other.bottom()).saturating_sub(y);
        Self::new(x, y, width, height)
    }

    /// The pixels of `region` within this. Edges fall on even pixels, as 4:2:0 chroma needs, and
    /// regions that touch give rectangles that touch.
    pub fn part(self, region: Region) -> Self {
        let edge = |fraction: f64, length: u32| {
            ((fraction * f64::from(length) / 2.0 + 1e-6).round() as u32 * 2).min(length & !1)
        };
        let left = edge(region.x, self.width);
        let top = edge(region.y, self.height);
        let right = edge(region.x + region.width, self.width);
        let bottom = edge(region.y + region.height, self.height);
        Self::new(self.x + left, self.y + top, right.saturating_sub(left), bottom.saturating_sub(top))
    }

    /// A rectangle of `size`, or as much as fits, in the middle of this, on even pixels.
    pub fn centre(self, size: Size) -> Self {
        let width = size.width.min(self.width);
        let height = size.height.min(self.height);
        Self::new(
            self.x + (self.width - width) / 4 * 2,
            self.y + (self.height - height) / 4 * 2,
            width,
            height,
        )
    }
}

/// A rectangle within a picture, in fractions of the picture's width and height.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "UncheckedRegion")]
pub struct Region {
    /// The left edge, from 0 to 1.
    pub x: f64,
    /// The top edge, from 0 to 1.
    pub y: f64,
    /// The rectangle's width, as a share of the picture's.
    pub width: f64,
    /// The rectangle's height, as a share of the picture's.
    pub height: f64,
}

impl Region {
    /// All of the picture.
    pub const WHOLE: Self = Self::new(0.0, 0.0, 1.0, 1.0);
    /// The least share of a side that a user may give.
    pub const MIN_SIDE: f64 = 0.01;

    /// The region at that position, with that size.
    pub const fn new(x: f64, y: f64, width: f64, height: f64) -> Self {
        Self { x, y, width, height }
    }

    /// Whether the point, in fractions, lies within the region.
    pub fn contains(self, x: f64, y: f64) -> bool {
        (self.x..self.x + self.width).contains(&x) && (self.y..self.y + self.height).contains(&y)
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a rectangle with x, y, width and height")]
struct UncheckedRegion {
    /// The rectangle's left edge, from 0 to 1.
    x: f64,
    /// The rectangle's top edge, from 0 to 1.
    y: f64,
    /// The rectangle's width, as a share of the picture's.
    width: f64,
    /// The rectangle's height, as a share of the picture's.
    height: f64,
}

impl TryFrom<UncheckedRegion> for Region {
    type Error = BadValue;

    fn try_from(UncheckedRegion { x, y, width, height }: UncheckedRegion) -> Result<Self, BadValue> {
        // Thirds get typed as 0.334 and 0.667, which overshoot a little.
        let fits =
            |start: f64, length: f64| start >= 0.0 && length >= Self::MIN_SIDE && start + length <= 1.01;
        if fits(x, width) && fits(y, height) {
            return Ok(Self::new(x, y, width, height));
        }
        Err(BadValue(format!(
            "x, y, width and height are fractions of the picture, from 0 to 1; the rectangle must lie \
             within it and be at least {} wide and high",
            Self::MIN_SIDE
        )))
    }
}

/// Width to height, of a picture or of one pixel, in lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Aspect {
    width: u32,
    height: u32,
}

impl Aspect {
    /// 1:1.
    pub const SQUARE: Self = Self { width: 1, height: 1 };
    /// 16:9.
    pub const WIDE: Self = Self { width: 16, height: 9 };

    /// The ratio in lowest terms. A zero term, which streams send for "unknown", gives a square.
    pub fn new(width: u32, height: u32) -> Self {
        if width == 0 || height == 0 {
            return Self::SQUARE;
        }
        let mut divisor = width;
        let mut rest = height;
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        Self { width: width / divisor, height: height / divisor }
    }

    /// The ratio's two terms: width, and height.
    pub const fn terms(self) -> (u32, u32) {
        (self.width, self.height)
    }

    /// Width over height.
    pub fn ratio(self) -> f64 {
        f64::from(self.width) / f64::from(self.height)
    }

    /// The shape of one pixel, when a picture of this shape has `size` pixels.
    pub fn of_pixel(self, size: Size) -> Self {
        Self::new(self.width * size.height, self.height * size.width)
    }
}

impl FromStr for Aspect {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        let term = |term: &str| term.trim().parse().ok().filter(|n| (1..=Size::MAX_SIDE).contains(n));
        text.split_once([':', '/'])
            .and_then(|(width, height)| Some(Self::new(term(width)?, term(height)?)))
            .ok_or_else(|| {
                BadValue(format!("{} is not an aspect; write one such as 16:9 or 4:3", quoted(text)))
            })
    }
}

impl fmt::Display for Aspect {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.width, self.height)
    }
}

crate::serde_as_text!(Aspect, "an aspect such as 16:9");

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn standard_definition_pixels_have_their_usual_shapes() {
        let pixel = |aspect: &str, lines| aspect.parse::<Aspect>().unwrap().of_pixel(Size::new(720, lines));
        assert_eq!(pixel("16:9", 576).terms(), (64, 45));
        assert_eq!(pixel("4:3", 576).terms(), (16, 15));
        assert_eq!(pixel("16:9", 480).terms(), (32, 27));
        assert_eq!(pixel("4:3", 480).terms(), (8, 9));
    }

    #[test]
    fn sevenths_of_a_rectangle_touch_on_even_pixels() {
        let whole = Rect::new(10, 0, 702, 576);
        let mut edge = whole.x;
        for column in 0..7 {
            let part = whole.part(Region::new(f64::from(column) / 7.0, 0.0, 1.0 / 7.0, 1.0));
            assert_eq!((part.x, part.width % 2), (edge, 0));
            edge = part.right();
        }
        assert_eq!(edge, whole.right());
    }
}
