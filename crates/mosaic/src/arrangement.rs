//! What a user asks a mosaic to show.

use genlock_raster::words::BadValue;
use genlock_raster::{Id, Rect, Region};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Fade, Fit, Layout, MAX_TILES, Source, Tile, Tour};

/// The settings of a mosaic that an operator can change while it runs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "a mosaic's settings")]
pub struct Arrangement {
    /// Where the mosaic's tiles go.
    pub layout: Layout,
    /// What the mosaic's tiles show. Tiles for which the layout has no place are kept for a larger one.
    pub tiles: Vec<Tile>,
    /// A source to show full screen.
    pub solo: Option<Source>,
    /// What is done when a picture and its tile differ in shape.
    pub fit: Fit,
    /// How far the whole mosaic is faded to black or white.
    pub fade: Fade,
    /// Scenes that are shown in turn, in place of the layout and tiles.
    pub tour: Tour,
}

impl Arrangement {
    const MAX_SCENES: usize = 256;

    /// Refuses an arrangement that names an unknown camera or passes a limit, and says in which field.
    pub fn check(&self, cameras: &[Id]) -> Result<(), (String, BadValue)> {
        if self.tour.scenes.len() > Self::MAX_SCENES {
            return Err(("tour".into(), BadValue(format!("a tour has at most {} scenes", Self::MAX_SCENES))));
        }
        let scenes = self.tour.scenes.iter().enumerate();
        let scenes = scenes.map(|(at, scene)| (format!("tour.scenes[{at}].tiles"), &scene.tiles));
        for (field, tiles) in scenes.chain([("tiles".into(), &self.tiles)]) {
            if tiles.len() > MAX_TILES {
                let count = tiles.len();
                return Err((
                    field,
                    BadValue(format!("a mosaic has at most {MAX_TILES} tiles, not {count}")),
                ));
            }
            for (at, tile) in tiles.iter().enumerate() {
                let checked = tile.sources().iter().try_for_each(|source| source.check(cameras));
                checked.map_err(|error| (format!("{field}[{at}]"), error))?;
            }
        }
        self.solo.iter().try_for_each(|solo| solo.check(cameras)).map_err(|error| ("solo".into(), error))
    }

    /// Drops the cameras that are not among `cameras`. Other tiles stay where they were put.
    pub fn keep_only(&mut self, cameras: &[Id]) {
        let scenes = self.tour.scenes.iter_mut().flat_map(|scene| &mut scene.tiles);
        self.tiles.iter_mut().chain(scenes).for_each(|tile| tile.keep_only(cameras));
        self.solo.take_if(|solo| solo.check(cameras).is_err());
    }

    /// Every tile of the layout and of the tour's scenes.
    pub fn all_tiles(&self) -> impl Iterator<Item = &Tile> {
        self.tiles.iter().chain(self.tour.scenes.iter().flat_map(|scene| &scene.tiles))
    }

    /// Every source that the arrangement names, with repeats.
    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.all_tiles().flat_map(Tile::sources).chain(&self.solo)
    }
}

genlock_raster::bounded! {
    /// A margin on each side, as a share of the picture.
    pub struct Inset(f64): "a share of the picture", 0.0..=0.25;
}

genlock_raster::bounded! {
    /// A displacement, as a share of the picture.
    pub struct Shift(f64): "a share of the picture", -0.25..=0.25;
}

/// The margins for a monitor that does not show the edges of its picture.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "inset, shift_x and shift_y")]
pub struct Overscan {
    /// The margin on each side, as a share of the picture.
    pub inset: Inset,
    /// How far the mosaic is moved to the right, as a share of the picture.
    pub shift_x: Shift,
    /// How far the mosaic is moved down, as a share of the picture.
    pub shift_y: Shift,
}

impl Default for Overscan {
    fn default() -> Self {
        Self { inset: Inset(0.0), shift_x: Shift(0.0), shift_y: Shift(0.0) }
    }
}

impl Overscan {
    /// What is left of the `raster`. A shift past its edge narrows the mosaic, so nothing is cut off.
    pub(crate) fn area(self, raster: Rect) -> Rect {
        let span = |shift: f64| ((self.inset.0 + shift).max(0.0), (1.0 - self.inset.0 + shift).min(1.0));
        let (left, right) = span(self.shift_x.0);
        let (top, bottom) = span(self.shift_y.0);
        raster.part(Region::new(left, top, right - left, bottom - top))
    }
}

/// A mosaic's captions, clock, borders and margins, which only the config file changes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct OverlaySettings {
    /// Whether tiles have captions.
    pub captions: bool,
    /// Whether the mosaic has a clock.
    pub clock: bool,
    /// Whether there are lines between tiles.
    pub borders: bool,
    /// Whether cameras with no signal give up their tiles.
    pub hide_offline: bool,
    /// The margins for a monitor's overscan.
    pub overscan: Overscan,
}

impl Default for OverlaySettings {
    fn default() -> Self {
        Self {
            captions: true,
            clock: true,
            borders: true,
            hide_offline: false,
            overscan: Overscan::default(),
        }
    }
}
