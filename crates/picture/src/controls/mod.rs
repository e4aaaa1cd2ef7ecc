//! A camera's picture controls: the settings, and where they put the picture.

mod adjuster;
mod enhancer;
mod median;
mod orientation;
mod window;

use genlock_raster::{Format, Rect, Region, Size};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::adjuster::Adjuster;
pub use self::orientation::{Flip, Orientation, Rotation};
use crate::bounded;

/// A camera's picture controls. The defaults change nothing. Levels are shares of the way from black
/// to white.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "picture controls")]
pub struct Controls {
    /// The level that is added to luma, from -1 to 1.
    #[serde(deserialize_with = "bounded::signed_share")]
    #[schemars(range(min = -1, max = 1))]
    pub brightness: f64,
    /// The gain of luma about mid grey, from 0 to 4.
    #[serde(deserialize_with = "bounded::gain")]
    #[schemars(range(min = 0, max = 4))]
    pub contrast: f64,
    /// The camera's level that is shown as black, from 0 to 1.
    #[serde(deserialize_with = "bounded::share")]
    #[schemars(range(min = 0, max = 1))]
    pub black_level: f64,
    /// The camera's level that is shown as white, from 0 to 1.
    #[serde(deserialize_with = "bounded::share")]
    #[schemars(range(min = 0, max = 1))]
    pub white_level: f64,
    /// The gain of chroma, from 0 to 4.
    #[serde(deserialize_with = "bounded::gain")]
    #[schemars(range(min = 0, max = 4))]
    pub saturation: f64,
    /// The turn of every colour, in degrees anticlockwise on a vectorscope, from -180 to 180.
    #[serde(deserialize_with = "bounded::degrees")]
    #[schemars(range(min = -180, max = 180))]
    pub hue: f64,
    /// Whether colour is removed.
    pub monochrome: bool,
    /// Whether each sample becomes the median of the nine around it.
    pub denoise: bool,
    /// The part of the camera's own picture that is shown.
    pub crop: Option<Region>,
    /// The clockwise rotation of the picture, in degrees, which follows the crop.
    pub rotate: Rotation,
    /// The mirroring of the picture, which follows the rotation.
    pub flip: Flip,
    /// The strength of the detail enhancer, from 0, the original, to 1, fully enhanced.
    #[serde(deserialize_with = "bounded::share")]
    #[schemars(range(min = 0, max = 1))]
    pub detail: f64,
    /// Which detail is enhanced: from -1, horizontal alone, through 0, both, to 1, vertical alone.
    #[serde(deserialize_with = "bounded::signed_share")]
    #[schemars(range(min = -1, max = 1))]
    pub balance: f64,
    /// How much small detail is left alone as noise, from 0 to 1, which is a tenth of white.
    #[serde(deserialize_with = "bounded::share")]
    #[schemars(range(min = 0, max = 1))]
    pub coring: f64,
    /// The cut or boost of the finest horizontal detail, from -1 to 1.
    #[serde(deserialize_with = "bounded::signed_share")]
    #[schemars(range(min = -1, max = 1))]
    pub peaking: f64,
}

impl Default for Controls {
    fn default() -> Self {
        Self {
            brightness: 0.0,
            contrast: 1.0,
            black_level: 0.0,
            white_level: 1.0,
            saturation: 1.0,
            hue: 0.0,
            monochrome: false,
            denoise: false,
            crop: None,
            rotate: Rotation::None,
            flip: Flip::None,
            detail: 0.0,
            balance: 0.0,
            coring: 0.1,
            peaking: 0.0,
        }
    }
}

impl Controls {
    /// The rotation and the flip, combined.
    pub fn orientation(&self) -> Orientation {
        Orientation::new(self.rotate, self.flip)
    }

    /// The size and pixel shape of a camera's picture once it is cropped and turned.
    pub fn shown_format(&self, source: Format) -> Format {
        let size = match self.crop {
            Some(_) => self.source_rect(source.size, Region::WHOLE).size(),
            None => source.size,
        };
        self.orientation().turned(Format { size, ..source })
    }

    /// The camera's pixels under a part of the cropped and turned picture. The rectangle is never empty,
    /// and its edges are even unless the camera's picture is one pixel wide or high.
    pub fn source_rect(&self, source: Size, shown_part: Region) -> Rect {
        let cropped = even_part(source.rect(), self.crop.unwrap_or(Region::WHOLE));
        even_part(cropped, self.orientation().before_turning(shown_part))
    }
}

/// The pixels of `region` within `whole`, with at least one chroma sample whatever the region is.
fn even_part(whole: Rect, region: Region) -> Rect {
    let span = |start: f64, share: f64, length: u32| {
        let pairs = (length / 2).max(1);
        let edge = |fraction: f64| (fraction * f64::from(length) / 2.0 + 1e-6).round() as u32;
        let first = edge(start).min(pairs - 1);
        let end = edge(start + share).clamp(first + 1, pairs);
        (first * 2, ((end - first) * 2).min(length.max(1)))
    };
    let (x, width) = span(region.x, region.width, whole.width);
    let (y, height) = span(region.y, region.height, whole.height);
    Rect::new(whole.x + x, whole.y + y, width, height)
}
