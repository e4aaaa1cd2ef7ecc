//! Privacy masks: parts of a camera's picture that are blacked out.

use genlock_raster::words::BadValue;
use genlock_raster::{Frame, Rect, Region, Rgb, Size};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Pixels that are blacked out all round a mask. Chroma is shared between neighbours, and in an interlaced
/// picture between lines that are two apart.
const MARGIN: f64 = 2.0;

/// A part of a camera's own picture that is blacked out: a rectangle or a polygon.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "MaskEntry", into = "MaskEntry")]
pub struct Mask(Shape);

#[derive(Clone, Debug, PartialEq)]
enum Shape {
    Rectangle(Region),
    Polygon(Vec<[f64; 2]>),
}

/// A privacy mask. Give either `x`, `y`, `width` and `height`, or `points`. All are shares of the camera's own
/// picture, from its top left corner, before any crop, rotation or flip.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a mask with x, y, width and height, or with points")]
#[schemars(rename = "Mask")]
struct MaskEntry {
    /// The rectangle's left edge, from 0 to 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    x: Option<f64>,
    /// The rectangle's top edge, from 0 to 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    y: Option<f64>,
    /// The rectangle's width, up to 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    width: Option<f64>,
    /// The rectangle's height, up to 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    height: Option<f64>,
    /// The polygon's corners in order, each as [x, y].
    #[serde(skip_serializing_if = "Option::is_none")]
    points: Option<Vec<[f64; 2]>>,
}

impl TryFrom<MaskEntry> for Mask {
    type Error = BadValue;

    fn try_from(entry: MaskEntry) -> Result<Self, BadValue> {
        match entry {
            MaskEntry { x: Some(x), y: Some(y), width: Some(width), height: Some(height), points: None } => {
                Self::rectangle(Region::new(x, y, width, height))
            }
            MaskEntry { x: None, y: None, width: None, height: None, points: Some(points) } => {
                Self::polygon(points)
            }
            _ => Err(BadValue("a mask needs either x, y, width and height, or points".into())),
        }
    }
}

impl From<Mask> for MaskEntry {
    fn from(mask: Mask) -> Self {
        match mask.0 {
            Shape::Rectangle(Region { x, y, width, height }) => {
                Self { x: Some(x), y: Some(y), width: Some(width), height: Some(height), points: None }
            }
            Shape::Polygon(points) => Self { points: Some(points), ..Self::default() },
        }
    }
}

impl Mask {
    /// The most corners that a polygon can have.
    pub const MAX_POINTS: usize = 64;

    /// A rectangular mask, unless `region` is empty or lies outside the picture.
    pub fn rectangle(region: Region) -> Result<Self, BadValue> {
        // Thirds get typed as 0.334 and 0.667, which overshoot a little.
        let fits =
            |start: f64, length: f64| (0.0..1.0).contains(&start) && length > 0.0 && start + length <= 1.01;
        if fits(region.x, region.width) && fits(region.y, region.height) {
            return Ok(Self(Shape::Rectangle(region)));
        }
        Err(BadValue(
            "x, y, width and height are shares of the picture, from 0 to 1, and not pixels; the rectangle must \
             lie within the picture, and not be empty"
                .into(),
        ))
    }

    /// A mask with these corners, unless they enclose nothing or lie outside the picture.
    pub fn polygon(points: Vec<[f64; 2]>) -> Result<Self, BadValue> {
        if !(3..=Self::MAX_POINTS).contains(&points.len()) {
            return Err(BadValue(format!("a polygon has 3 to {} points", Self::MAX_POINTS)));
        }
        if !points.as_flattened().iter().all(|share| (0.0..=1.0).contains(share)) {
            return Err(BadValue(
                "a point is [x, y] in shares of the picture, from 0 to 1, and not in pixels".into(),
            ));
        }
        let [x, y] = points[0];
        let spans_an_area =
            |[a, b]: [[f64; 2]; 2]| ((a[0] - x) * (b[1] - y) - (b[0] - x) * (a[1] - y)).abs() > 1e-9;
        if !edges(&points).any(spans_an_area) {
            return Err(BadValue("the points lie on one line, so the mask would hide nothing".into()));
        }
        Ok(Self(Shape::Polygon(points)))
    }

    /// The left and right ends of all that the mask covers anywhere from `top` to `bottom`. They may overlap.
    pub(crate) fn spans_between(&self, top: f64, bottom: f64) -> Vec<[f64; 2]> {
        match &self.0 {
            Shape::Rectangle(region) if region.y < bottom && region.y + region.height > top => {
                vec![[region.x, region.x + region.width]]
            }
            Shape::Rectangle(_) => Vec::new(),
            Shape::Polygon(points) => polygon_spans(points, top, bottom),
        }
    }
}

fn edges(points: &[[f64; 2]]) -> impl Iterator<Item = [[f64; 2]; 2]> {
    points.iter().zip(points.iter().cycle().skip(1)).map(|(&from, &to)| [from, to])
}

/// A covered point of a band either has an edge above or below it within the band, or is covered on the band's
/// middle line too. Where a polygon crosses itself, whatever its outline goes round is covered.
fn polygon_spans(points: &[[f64; 2]], top: f64, bottom: f64) -> Vec<[f64; 2]> {
    let middle = top.midpoint(bottom);
    let mut spans = Vec::new();
    let mut crossings = Vec::new();
    for [from, to] in edges(points) {
        let (upper, lower) = if from[1] <= to[1] { (from, to) } else { (to, from) };
        if upper[1] >= bottom || lower[1] <= top {
            continue;
        }
        let x_at = |y: f64| upper[0] + (lower[0] - upper[0]) * (y - upper[1]) / (lower[1] - upper[1]);
        let first = if upper[1] < top { x_at(top) } else { upper[0] };
        let last = if lower[1] > bottom { x_at(bottom) } else { lower[0] };
        spans.push([first.min(last), first.max(last)]);
        if (upper[1]..lower[1]).contains(&middle) {
            crossings.push((x_at(middle), if from[1] < to[1] { 1 } else { -1 }));
        }
    }
    crossings.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut winding = 0;
    for pair in crossings.windows(2) {
        winding += pair[0].1;
        if winding != 0 {
            spans.push([pair[0].0, pair[1].0]);
        }
    }
    spans
}

/// The pixels that some masks cover in a picture of one size. Every pixel that a mask touches is covered.
#[derive(Clone, Debug)]
pub struct MaskedArea {
    size: Size,
    /// Strips two lines high, with even edges.
    strips: Vec<Rect>,
}

impl MaskedArea {
    /// What `masks` cover in a picture of `size`.
    pub fn new(masks: &[Mask], size: Size) -> Self {
        let width = f64::from(size.width);
        let height = f64::from(size.height);
        let mut strips = Vec::new();
        for y in (0..size.height).step_by(2) {
            let top = (f64::from(y) - MARGIN) / height;
            let bottom = (f64::from(y + 2) + MARGIN) / height;
            let to_pixels = |[left, right]: [f64; 2]| {
                let left = ((left * width - MARGIN) / 2.0).floor() as u32 * 2;
                (left, (((right * width + MARGIN) / 2.0).ceil() as u32 * 2).min(size.width))
            };
            let mut spans: Vec<_> =
                masks.iter().flat_map(|mask| mask.spans_between(top, bottom)).map(to_pixels).collect();
            spans.sort_unstable();
            spans.dedup_by(|next, kept| {
                let overlaps = next.0 <= kept.1;
                kept.1 = if overlaps { kept.1.max(next.1) } else { kept.1 };
                overlaps
            });
            strips.extend(
                spans.into_iter().map(|(left, right)| Rect::new(left, y, right.saturating_sub(left), 2)),
            );
        }
        Self { size, strips }
    }

    /// The size of the pictures.
    pub fn size(&self) -> Size {
        self.size
    }

    /// Blacks the area out in a frame of that size.
    pub fn black_out(&self, frame: &mut Frame) {
        let black = frame.format().colourimetry.encode(Rgb::BLACK);
        for &strip in &self.strips {
            for ((plane, area), sample) in frame.areas_mut(strip).zip(black.0) {
                for y in area.y..area.bottom() {
                    plane.row_mut(y as usize)[area.x as usize..area.right() as usize].fill(sample);
                }
            }
        }
    }
}
