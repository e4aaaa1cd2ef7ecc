//! The settings of a wall that follows activity.

use genlock_raster::Id;
use genlock_raster::setting::Seconds;
use genlock_raster::words::BadValue;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Source;

genlock_raster::words! {
    /// Which of its cameras a mosaic shows.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Show: "a choice of cameras" {
        /// The mosaic shows its layout and tiles.
        #[default]
        All = "all",
        /// The mosaic shows the cameras where something is happening.
        Active = "active",
    }
}

genlock_raster::bounded! {
    /// The greatest number of tiles.
    pub struct MaxTiles(u32): "a number of tiles", 1..=64;
}

/// How a mosaic behaves while it has `show: active`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "dwell, hold, max_tiles, turn_seconds, pinned and idle")]
#[non_exhaustive]
pub struct ActiveSettings {
    /// The least time between two changes of the layout; 3 seconds by default.
    pub dwell: Seconds,
    /// How long a camera stays after its activity has ended; 10 seconds by default.
    pub hold: Seconds,
    /// The greatest number of tiles, with the pinned cameras; 9 by default.
    pub max_tiles: MaxTiles,
    /// How long each camera's turn lasts when there are too few tiles; 10 seconds by default.
    pub turn_seconds: Seconds,
    /// The cameras that are always shown beside the active ones.
    pub pinned: Vec<Id>,
    /// The preset that is shown while no camera is active; by default, the mosaic's own layout and tiles.
    pub idle: Option<Id>,
}

impl Default for ActiveSettings {
    fn default() -> Self {
        Self {
            dwell: Seconds(3.0),
            hold: Seconds(10.0),
            max_tiles: MaxTiles(9),
            turn_seconds: Seconds(10.0),
            pinned: Vec::new(),
            idle: None,
        }
    }
}

impl ActiveSettings {
    /// Refuses pinned cameras that are unknown, repeated or too many, and says in which field.
    pub fn check(&self, cameras: &[Id]) -> Result<(), (String, BadValue)> {
        if self.pinned.len() >= self.max_tiles.0 as usize {
            let message = "these leave no tile for an active camera; raise max_tiles";
            return Err(("pinned".into(), BadValue(message.into())));
        }
        for (at, id) in self.pinned.iter().enumerate() {
            let refuse = |error| (format!("pinned[{at}]"), error);
            Source::Camera(id.clone()).check(cameras).map_err(refuse)?;
            if self.pinned[..at].contains(id) {
                return Err(refuse(BadValue(format!("{id} is pinned twice"))));
            }
        }
        Ok(())
    }
}
