//! Tours, and the stepping that they share with cycling tiles.

use std::time::Duration;

use genlock_raster::RasterTime;
use genlock_raster::setting::{Forms, Seconds};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use crate::{Layout, Tile};

/// One step of a tour.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a scene with layout, tiles and seconds")]
pub struct Scene {
    /// Where the scene's tiles go.
    #[serde(default)]
    pub layout: Layout,
    /// What the scene's tiles show.
    pub tiles: Vec<Tile>,
    /// How long the scene is shown; 10 seconds by default.
    #[serde(default = "Scene::default_seconds", alias = "dwell")]
    pub seconds: Seconds,
}

impl Scene {
    pub(crate) fn default_seconds() -> Seconds {
        Seconds(10.0)
    }
}

/// Scenes that are shown in turn.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Tour {
    /// Whether the tour is running.
    pub running: bool,
    /// The tour's scenes. With none, the tour shows each camera of the mosaic full screen.
    pub scenes: Vec<Scene>,
}

/// A tour shows its scenes in turn.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct TourSettings {
    /// Whether the tour is running; true by default.
    running: Option<bool>,
    /// The tour's scenes. With none, the tour shows each camera of the mosaic full screen.
    #[serde(default)]
    scenes: Vec<Scene>,
}

impl Forms for Tour {
    const EXPECTED: &str = "true, false, a list of scenes, or a tour with running and scenes";

    fn from_switch(running: bool) -> Option<Self> {
        Some(Self { running, scenes: Vec::new() })
    }

    fn from_null() -> Option<Self> {
        Some(Self::default())
    }

    fn from_list<'de, D: Deserializer<'de>>(list: D) -> Result<Self, D::Error> {
        Vec::deserialize(list).map(|scenes| Self { running: !scenes.is_empty(), scenes })
    }

    fn from_map<'de, D: Deserializer<'de>>(map: D) -> Result<Self, D::Error> {
        TourSettings::deserialize(map)
            .map(|tour| Self { running: tour.running.unwrap_or(true), scenes: tour.scenes })
    }
}

genlock_raster::deserialize_forms!(Tour);
genlock_raster::schema!(Tour, |schemas| {
    "anyOf": [
        schemas.subschema_for::<TourSettings>(),
        { "type": "array", "items": schemas.subschema_for::<Scene>() },
        { "type": ["boolean", "null"] }
    ]
});

/// A position in a repeating series of steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stepper {
    pub(crate) at: usize,
    since: RasterTime,
}

/// One step of a series: how long it lasts, and whether it has anything live to show.
pub(crate) type Step = (Duration, bool);

impl Stepper {
    pub(crate) fn new(now: RasterTime) -> Self {
        Self { at: 0, since: now }
    }

    /// The step after this. Steps with nothing live are skipped, unless no step has anything live: then
    /// each is shown in turn, with its cause.
    pub(crate) fn next(&self, steps: &[Step]) -> usize {
        let after = |distance: usize| (self.at + distance) % steps.len();
        (1..=steps.len()).map(after).find(|&at| steps[at].1).unwrap_or_else(|| after(1))
    }

    /// Moves on if the step's time is up, or if only another step has something live. `steps` is not empty.
    pub(crate) fn advance(&mut self, steps: &[Step], now: RasterTime) {
        self.at %= steps.len();
        let (dwell, live) = steps[self.at];
        let next = self.next(steps);
        if now - self.since >= dwell || (!live && steps[next].1) {
            *self = Self { at: next, since: now };
        }
    }

    /// The time until the step ends.
    pub(crate) fn left(&self, steps: &[Step], now: RasterTime) -> Duration {
        (self.since + steps[self.at].0) - now
    }
}
