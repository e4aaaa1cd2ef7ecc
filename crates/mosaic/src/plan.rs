//! What one tick shows.

use std::ops::Deref;

use genlock_raster::{Id, Rect, Region};

use crate::{Card, Fit, Source, Tint};

/// One tile, on the raster.
#[derive(Clone, Debug, PartialEq)]
pub struct Placement {
    /// What the tile shows.
    pub source: Source,
    /// Which of the arrangement's tiles this is, unless the tile belongs to a tour, solo or call-up.
    pub tile: Option<usize>,
    /// The tile's pixels, border included.
    pub rect: Rect,
    /// The pixels for the tile's picture.
    pub inner: Rect,
    /// The part of a camera's picture that the tile shows.
    pub zoom: Region,
}

/// All that one tick shows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    /// The tiles, lowest first.
    pub placements: Vec<Placement>,
    /// The part of the raster that the mosaic fills.
    pub area: Rect,
    /// How pictures are fitted to their tiles.
    pub fit: Fit,
    /// The state of the fader.
    pub tint: Tint,
    /// The source that is called up.
    pub call_up: Option<Source>,
    /// The scene that the tour has reached.
    pub scene: Option<usize>,
    /// Cameras that a tour, a cycle or the end of a call-up will soon bring on screen.
    pub upcoming: Vec<Id>,
}

impl Plan {
    /// Whether the plan shows the pattern alone, which is a test signal and so carries no text.
    pub fn is_bare_pattern(&self) -> bool {
        matches!(self.placements.as_slice(), [only] if only.source == Source::Pattern)
    }
}

/// A [`Plan`], with the tiles' texts and images and the cameras that must not go unmentioned.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TickPlan {
    /// The tiles and their places.
    pub plan: Plan,
    /// The text or image of each of the plan's placements, if it has one.
    pub cards: Vec<Option<Card>>,
    /// The cameras that have no signal, and that a wall of active cameras leaves out.
    pub hidden_without_signal: Vec<Id>,
}

impl TickPlan {
    pub(crate) fn push(&mut self, placement: Placement, card: Option<Card>) {
        self.plan.placements.push(placement);
        self.cards.push(card);
    }

    /// Takes every tile off, and returns the cameras that they showed.
    pub(crate) fn clear(&mut self) -> Vec<Id> {
        let cameras = self.cameras().cloned().collect();
        self.plan.placements.clear();
        self.cards.clear();
        cameras
    }

    pub(crate) fn cameras(&self) -> impl Iterator<Item = &Id> {
        self.placements.iter().filter_map(|placement| placement.source.camera())
    }
}

impl Deref for TickPlan {
    type Target = Plan;

    fn deref(&self) -> &Plan {
        &self.plan
    }
}
