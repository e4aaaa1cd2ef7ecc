//! A wall that shows the cameras where something is happening, and does not flicker.

mod settings;

use std::cmp::Reverse;
use std::time::Duration;

use genlock_raster::{Id, RasterTime};

pub use self::settings::{ActiveSettings, MaxTiles, Show};

/// The longest that a cut waits for the decoders of the cameras that it brings on screen.
const MAX_DECODE_WAIT: Duration = Duration::from_secs(3);

/// What an activity wall needs to know of a camera.
#[derive(Clone, Copy, Debug, Default)]
pub struct CameraActivity {
    /// Whether something is happening in front of the camera.
    pub is_active: bool,
    /// Whether the camera is sending pictures.
    pub is_live: bool,
    /// Whether the camera has no signal. One that is still connecting has neither this nor `is_live`.
    pub has_lost_signal: bool,
    /// Whether a tile could have a current picture of the camera at once.
    pub is_decoded: bool,
    /// When there are too few tiles, cameras with a higher priority get them.
    pub priority: i32,
}

/// A grid of active cameras.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ActiveGrid {
    /// The columns and the rows.
    pub(crate) size: (u32, u32),
    /// The camera in each cell, in reading order.
    pub(crate) cells: Vec<Option<Id>>,
}

/// A camera that is active, or was so within the hold time.
#[derive(Debug)]
struct Candidate {
    id: Id,
    leaves_at: RasterTime,
    turn: Turn,
}

#[derive(Clone, Copy, Debug)]
enum Turn {
    NotYetShown,
    Shown { since: RasterTime },
    Waiting { since: RasterTime },
}

impl Turn {
    /// The order in which cameras of one priority get tiles, lowest first.
    fn rank(self, length: Duration, now: RasterTime) -> (u8, Duration) {
        match self {
            Self::Shown { since } if now - since < length => (0, Duration::ZERO),
            Self::NotYetShown => (1, Duration::ZERO),
            Self::Waiting { since } if now - since >= length => (2, Duration::MAX - (now - since)),
            Self::Shown { since } => (3, now - since),
            // To bring this one back at once would set off a cut in every dwell time.
            Self::Waiting { since } => (4, Duration::MAX - (now - since)),
        }
    }
}

/// What surrounds a wall at one tick.
pub(crate) struct Surroundings<'a> {
    pub(crate) settings: &'a ActiveSettings,
    /// The cameras that the wall follows.
    pub(crate) cameras: &'a [Id],
    /// The cameras that are shown while none is active.
    pub(crate) idle_cameras: &'a [Id],
    pub(crate) activity: &'a dyn Fn(&Id) -> CameraActivity,
    /// The columns and rows that make these cameras largest.
    pub(crate) best_grid: &'a dyn Fn(&[Id]) -> (u32, u32),
}

/// Chooses the cameras of one mosaic, and their cells. Time is passed in.
#[derive(Debug, Default)]
pub(crate) struct ActiveWall {
    /// In the order in which they became active.
    candidates: Vec<Candidate>,
    /// What is on screen, unless the wall is idle.
    grid: Option<ActiveGrid>,
    last_cut: Option<RasterTime>,
    /// When a cut that is due began to wait for its pictures.
    waiting_since: Option<RasterTime>,
}

impl ActiveWall {
    pub(crate) fn grid(&self) -> Option<&ActiveGrid> {
        self.grid.as_ref()
    }

    /// Moves on to `now`, and returns the cameras that the next cut will bring on screen.
    pub(crate) fn step(&mut self, around: &Surroundings<'_>, now: RasterTime) -> Vec<Id> {
        self.note_activity(around, now);
        let wanted = self.choose(around, now);
        let shown: Vec<&Id> = self.grid.iter().flat_map(|grid| &grid.cells).flatten().collect();
        if wanted.len() == shown.len() && wanted.iter().all(|id| shown.contains(&id)) {
            self.waiting_since = None;
            return Vec::new();
        }
        let next = if wanted.is_empty() { around.idle_cameras } else { &wanted };
        let entering: Vec<Id> = next.iter().filter(|id| !shown.contains(id)).cloned().collect();
        if self.last_cut.is_some_and(|last| now - last < around.settings.dwell.duration()) {
            return entering;
        }
        let is_ready = entering.iter().map(around.activity).all(|it| it.is_decoded || !it.is_live);
        if is_ready || now - *self.waiting_since.get_or_insert(now) >= MAX_DECODE_WAIT {
            self.cut(wanted, around, now);
        }
        entering
    }

    fn note_activity(&mut self, around: &Surroundings<'_>, now: RasterTime) {
        let leaves_at = now + around.settings.hold.duration();
        self.candidates.retain(|it| now < it.leaves_at && around.cameras.contains(&it.id));
        for id in around.cameras.iter().filter(|id| (around.activity)(id).is_active) {
            match self.candidates.iter_mut().find(|known| known.id == *id) {
                Some(known) => known.leaves_at = leaves_at,
                None => {
                    // A camera whose hold has ended stays on screen until the next cut.
                    let is_shown =
                        self.grid.as_ref().is_some_and(|grid| grid.cells.contains(&Some(id.clone())));
                    let turn = if is_shown { Turn::Shown { since: now } } else { Turn::NotYetShown };
                    self.candidates.push(Candidate { id: id.clone(), leaves_at, turn });
                }
            }
        }
    }

    /// The cameras that should be on screen: the pinned ones, and then the active ones in their order.
    fn choose(&self, around: &Surroundings<'_>, now: RasterTime) -> Vec<Id> {
        let ActiveSettings { pinned, max_tiles, turn_seconds, .. } = around.settings;
        let mut live: Vec<(usize, &Candidate)> =
            self.candidates.iter().filter(|it| (around.activity)(&it.id).is_live).enumerate().collect();
        if live.is_empty() {
            return Vec::new();
        }
        live.retain(|(_, it)| !pinned.contains(&it.id));
        live.sort_by_cached_key(|(_, it)| {
            (Reverse((around.activity)(&it.id).priority), it.turn.rank(turn_seconds.duration(), now))
        });
        live.truncate((max_tiles.0 as usize).saturating_sub(pinned.len()));
        live.sort_by_key(|(order, _)| *order);
        pinned.iter().chain(live.iter().map(|(_, it)| &it.id)).cloned().collect()
    }

    fn cut(&mut self, wanted: Vec<Id>, around: &Surroundings<'_>, now: RasterTime) {
        for candidate in &mut self.candidates {
            candidate.turn = match (candidate.turn, wanted.contains(&candidate.id)) {
                (Turn::Shown { .. }, false) => Turn::Waiting { since: now },
                (Turn::NotYetShown | Turn::Waiting { .. }, true) => Turn::Shown { since: now },
                (unchanged, _) => unchanged,
            };
        }
        let old = self.grid.take();
        self.grid = (!wanted.is_empty()).then(|| arrange(old, (around.best_grid)(&wanted), wanted));
        self.last_cut = Some(now);
        self.waiting_since = None;
    }
}

/// Cameras that stay keep their cells or, in a grid of another size, their order. New ones take the free cells.
fn arrange(old: Option<ActiveGrid>, size: (u32, u32), wanted: Vec<Id>) -> ActiveGrid {
    let (old_size, mut cells) = old.map_or((size, Vec::new()), |old| (old.size, old.cells));
    cells.iter_mut().for_each(|cell| drop(cell.take_if(|id| !wanted.contains(id))));
    if size != old_size {
        cells.retain(Option::is_some);
    }
    cells.resize((size.0 * size.1) as usize, None);
    let mut new: Vec<Id> = wanted.into_iter().rev().collect();
    new.retain(|id| !cells.iter().flatten().any(|placed| placed == id));
    cells.iter_mut().filter(|cell| cell.is_none()).for_each(|cell| *cell = new.pop());
    ActiveGrid { size, cells }
}

#[cfg(test)]
mod tests;
