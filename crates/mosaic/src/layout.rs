//! The division of a picture into tiles.

use genlock_raster::Region;
use genlock_raster::setting::Forms;
use genlock_raster::words::{BadValue, normalised, quoted};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The greatest number of tiles in a mosaic.
pub const MAX_TILES: usize = 64;
/// The greatest number of columns or rows in a grid.
const MAX_GRID_SIDE: u32 = 8;

/// Where the tiles go.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Layout {
    /// The grid that makes the pictures largest.
    #[default]
    Auto,
    /// Equal tiles.
    Grid {
        /// The number of tiles across.
        columns: u32,
        /// The number of tiles down.
        rows: u32,
    },
    /// One large tile and five small.
    OnePlusFive,
    /// One large tile and seven small.
    OnePlusSeven,
    /// Two large tiles above eight small.
    TwoPlusEight,
    /// One large tile and twelve small.
    OnePlusTwelve,
    /// A small tile over a corner of a full one.
    PictureInPicture,
    /// The user's own rectangles. Later ones lie over earlier ones.
    Free(Vec<Region>),
}

const NAMED: [(&str, Layout); 6] = [
    ("auto", Layout::Auto),
    ("1+5", Layout::OnePlusFive),
    ("1+7", Layout::OnePlusSeven),
    ("2+8", Layout::TwoPlusEight),
    ("1+12", Layout::OnePlusTwelve),
    ("pip", Layout::PictureInPicture),
];

impl Layout {
    /// The greatest number of tiles that the layout can show.
    pub fn capacity(&self) -> usize {
        if *self == Self::Auto { MAX_TILES } else { self.regions(1.0, &[]).len() }
    }

    /// The layout's places, large ones first and then in reading order. `screen` and `pictures` are shapes as
    /// displayed, width over height; only `auto` depends on them.
    pub(crate) fn regions(&self, screen: f64, pictures: &[f64]) -> Vec<Region> {
        match *self {
            Self::Auto => {
                let (columns, rows) = best_grid(screen, pictures);
                grid(columns, rows).collect()
            }
            Self::Grid { columns, rows } => grid(columns, rows).collect(),
            Self::OnePlusFive => split(3, 2, 1),
            Self::OnePlusSeven => split(4, 3, 1),
            Self::TwoPlusEight => split(4, 2, 2),
            Self::OnePlusTwelve => split(4, 2, 1),
            Self::PictureInPicture => vec![Region::WHOLE, Region::new(0.675, 0.66, 0.3, 0.3)],
            Self::Free(ref regions) => regions.clone(),
        }
    }
}

fn grid(columns: u32, rows: u32) -> impl Iterator<Item = Region> {
    let width = 1.0 / f64::from(columns);
    let height = 1.0 / f64::from(rows);
    (0..columns * rows).map(move |index| {
        Region::new(f64::from(index % columns) * width, f64::from(index / columns) * height, width, height)
    })
}

/// A square grid of `across` cells a side, with `count` tiles of `span` cells a side along its top.
fn split(across: u32, span: u32, count: u32) -> Vec<Region> {
    let side = f64::from(span) / f64::from(across);
    let large: Vec<Region> =
        (0..count).map(|at| Region::new(f64::from(at) * side, 0.0, side, side)).collect();
    let is_free = |cell: &Region| {
        !large.iter().any(|tile| tile.contains(cell.x + cell.width / 2.0, cell.y + cell.height / 2.0))
    };
    large.iter().copied().chain(grid(across, across).filter(is_free)).collect()
}

/// The grid in which the pictures cover the most screen; of equals, the one with the fewest cells.
pub(crate) fn best_grid(screen: f64, pictures: &[f64]) -> (u32, u32) {
    let count = pictures.len().clamp(1, MAX_TILES) as u32;
    let covered = |(columns, rows): (u32, u32)| {
        let cell = screen * f64::from(rows) / f64::from(columns);
        let filled: f64 = pictures.iter().map(|shape| (shape / cell).min(cell / shape)).sum();
        (filled / f64::from(columns * rows) * 1e6).round() as u64
    };
    (1..=count)
        .map(|columns| (columns, count.div_ceil(columns)))
        .max_by_key(|&(columns, rows)| (covered((columns, rows)), std::cmp::Reverse(columns * rows)))
        .unwrap_or((1, 1))
}

impl Forms for Layout {
    const EXPECTED: &str = "a layout such as auto, 3x3 or 1+7, or a list of rectangles";

    fn from_text(text: &str) -> Result<Self, BadValue> {
        let word = normalised(&text.replace(' ', ""));
        if let Some((_, layout)) = NAMED.into_iter().find(|(name, _)| *name == word) {
            return Ok(layout);
        }
        let sides =
            word.split_once('x').and_then(|(columns, rows)| columns.parse().ok().zip(rows.parse().ok()));
        match sides {
            Some((columns @ 1..=MAX_GRID_SIDE, rows @ 1..=MAX_GRID_SIDE)) => Ok(Self::Grid { columns, rows }),
            Some(_) => Err(BadValue(format!("a grid has 1 to {MAX_GRID_SIDE} columns and rows, not {word}"))),
            None => Err(BadValue(format!(
                "{} is not a layout; use auto, COLUMNSxROWS such as 3x3, 1+5, 1+7, 2+8, 1+12, pip, or a \
                 list of rectangles",
                quoted(text)
            ))),
        }
    }

    fn from_list<'de, D: Deserializer<'de>>(list: D) -> Result<Self, D::Error> {
        let regions = Vec::deserialize(list)?;
        if !(1..=MAX_TILES).contains(&regions.len()) {
            return Err(Error::custom(format_args!("a layout has 1 to {MAX_TILES} rectangles")));
        }
        Ok(Self::Free(regions))
    }
}

genlock_raster::deserialize_forms!(Layout);
genlock_raster::schema!(Layout, |schemas| {
    "anyOf": [
        { "type": "string", "enum": NAMED.map(|(name, _)| name) },
        { "type": "string", "pattern": "^[1-8][xX×][1-8]$" },
        { "type": "array", "items": schemas.subschema_for::<Region>(), "minItems": 1, "maxItems": MAX_TILES }
    ]
});

impl Serialize for Layout {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Free(regions) => regions.serialize(serializer),
            Self::Grid { columns, rows } => serializer.collect_str(&format_args!("{columns}x{rows}")),
            named => {
                NAMED.iter().find(|(_, layout)| layout == named).map(|(name, _)| name).serialize(serializer)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use genlock_raster::{Rect, Size};

    use super::*;

    const WIDE: f64 = 16.0 / 9.0;

    fn rects(name: &str, size: Size) -> Vec<Rect> {
        let regions = Layout::from_text(name).unwrap().regions(WIDE, &[]);
        regions.into_iter().map(|region| size.rect().part(region)).collect()
    }

    #[test]
    fn splits_cover_every_pixel_once() {
        for (name, count) in [("1+5", 6), ("1+7", 8), ("2+8", 10), ("1+12", 13), ("4x2", 8), ("7×5", 35)] {
            for size in [Size::new(720, 576), Size::new(1080, 1920), Size::new(66, 70)] {
                let rects = rects(name, size);
                assert_eq!(rects.len(), count, "{name}");
                let area: u32 = rects.iter().map(|rect| rect.width * rect.height).sum();
                assert_eq!(area, size.width * size.height, "{name} at {size}");
                for (at, rect) in rects.iter().enumerate() {
                    assert!(rects[..at].iter().all(|other| rect.intersection(*other).is_empty()));
                }
            }
        }
    }

    #[test]
    fn one_plus_seven_has_its_large_tile_first_and_the_rest_in_reading_order() {
        let rects = rects("1+7", Size::new(720, 576));
        assert_eq!(rects[0], Rect::new(0, 0, 540, 432));
        assert_eq!(rects[1], Rect::new(540, 0, 180, 144));
        assert_eq!(rects[4], Rect::new(0, 432, 180, 144));
    }

    #[test]
    fn auto_makes_the_pictures_as_large_as_it_can() {
        for (count, grid) in [(1, (1, 1)), (2, (2, 1)), (3, (2, 2)), (6, (3, 2)), (8, (3, 3)), (64, (8, 8))] {
            assert_eq!(best_grid(WIDE, &vec![WIDE; count]), grid, "{count}");
        }
        assert_eq!(best_grid(1.0 / WIDE, &[WIDE; 3]), (1, 3));
        assert_eq!(best_grid(WIDE, &[1.0 / WIDE; 3]), (3, 1));
    }

    #[test]
    fn bad_layouts_are_refused_with_the_reason() {
        let error = |json: &str| serde_json::from_str::<Layout>(json).unwrap_err().to_string();
        assert!(error(r#""9x2""#).contains("1 to 8"));
        assert!(error(r#""0x2""#).contains("1 to 8"));
        assert!(error(r#""quad""#).contains("\"quad\" is not a layout"));
        assert!(error("[]").contains("1 to 64"));
        assert!(error(r#"[{"x":0.5,"y":0,"width":0.6,"height":1}]"#).contains("within"));
    }
}
