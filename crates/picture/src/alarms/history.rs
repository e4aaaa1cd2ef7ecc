//! Earlier samples of a picture, against which the frozen detector judges a new one.

use std::collections::VecDeque;
use std::sync::Arc;

use genlock_raster::RasterTime;

use super::grid::{Cell, SampleGrid};

/// Whole grids are kept for this long.
const GRID_SECONDS: f64 = 3.1;
/// Fingerprints are small, so they are kept for longer.
const FINGERPRINT_SECONDS: f64 = 8.1;
/// This many are kept however old, so that there is something to compare when samples are far apart.
const MIN_GRIDS: usize = 3;
const MIN_FINGERPRINTS: usize = 16;
/// Shares of the cells, and the multiple of the `noise` setting by which they must change. Coding error
/// gathers on detail and noise is everywhere; but a coarse quantiser leaves noise in stronger patches.
const NOISE_TESTS: &[(f64, f64)] = &[(0.85, 1.0), (0.5, 1.75)];
/// The test for a picture that is renewed bit by bit. Intra refresh changes nine cells in ten of a stuck
/// picture, and never repeats itself; only a sensor changes them all.
const REFRESH_NOISE_TESTS: &[(f64, f64)] = &[(0.97, 1.0)];
/// The least change, in sample steps, after which a return to earlier values cannot be chance.
const MIN_CHANGE: f64 = 0.25;
/// How long a cell must have differed before its return counts. In a live picture, too, B-frames stray and
/// come straight back.
const MIN_ABSENCE_SECONDS: f64 = 0.9;

/// A grid, and a hash of each of its cells. Clones share both.
#[derive(Clone, Debug)]
pub(super) struct Sample {
    pub grid: Arc<SampleGrid>,
    fingerprints: Arc<[u32]>,
}

impl Sample {
    pub fn new(grid: SampleGrid) -> Self {
        Self { fingerprints: grid.cells.iter().map(Cell::fingerprint).collect(), grid: Arc::new(grid) }
    }
}

/// The latest of a series of samples.
#[derive(Clone, Debug, Default)]
pub(super) struct History {
    grids: VecDeque<Arc<SampleGrid>>,
    fingerprints: VecDeque<(RasterTime, Arc<[u32]>)>,
}

impl History {
    pub fn push(&mut self, Sample { grid, fingerprints }: &Sample) {
        while self.grids.len() >= MIN_GRIDS && grid.since(self.grids[0].time) > GRID_SECONDS {
            self.grids.pop_front();
        }
        while self.fingerprints.len() >= MIN_FINGERPRINTS
            && grid.since(self.fingerprints[0].0) > FINGERPRINT_SECONDS
        {
            self.fingerprints.pop_front();
        }
        self.grids.push_back(Arc::clone(grid));
        self.fingerprints.push_back((grid.time, Arc::clone(fingerprints)));
    }

    /// The seconds from the newest sample here to `sample`, unless there is none.
    pub fn interval_to(&self, sample: &Sample) -> Option<f64> {
        self.grids.back().map(|newest| sample.grid.since(newest.time))
    }

    /// Whether most of `cells` differ from every grid here by more than `noise`, a share of white.
    pub fn finds_new_noise(&self, sample: &Sample, cells: &[usize], noise: f64) -> bool {
        self.passes(NOISE_TESTS, sample, cells, noise)
    }

    /// Whether nearly all of `cells` differ from every grid here by more than `noise`.
    pub fn finds_refreshed_noise(&self, sample: &Sample, cells: &[usize], noise: f64) -> bool {
        self.passes(REFRESH_NOISE_TESTS, sample, cells, noise)
    }

    /// Whether half of `cells` have changed since the newest grid here, as at a true keyframe.
    pub fn finds_sudden_change(&self, Sample { grid, .. }: &Sample, cells: &[usize]) -> bool {
        let Some(previous) = self.grids.back() else { return false };
        let has_changed = |&&cell: &&usize| grid.cells[cell].distance(&previous.cells[cell]) >= MIN_CHANGE;
        cells.iter().filter(has_changed).count() * 2 >= cells.len()
    }

    fn passes(
        &self,
        tests: &[(f64, f64)],
        Sample { grid, .. }: &Sample,
        cells: &[usize],
        noise: f64,
    ) -> bool {
        tests.iter().any(|&(share, strength)| {
            let threshold = strength * noise * grid.span;
            let is_new = |cell: usize| {
                self.grids.iter().rev().all(|old| grid.cells[cell].distance(&old.cells[cell]) > threshold)
            };
            let new = cells.iter().filter(|&&cell| is_new(cell)).count();
            new > 0 && new as f64 >= share * cells.len() as f64
        })
    }

    /// Whether the whole picture has been coded again, as at a keyframe, and yet some of `cells` have come
    /// back to exactly what they once were.
    pub fn finds_repeat(&self, Sample { grid, fingerprints }: &Sample, cells: &[usize]) -> bool {
        let Some(previous) = self.grids.back() else { return false };
        let mut changed = 0;
        let mut returned = 0;
        for &cell in cells {
            if grid.cells[cell].distance(&previous.cells[cell]) >= MIN_CHANGE {
                let last_seen = self.fingerprints.iter().rfind(|(_, old)| old[cell] == fingerprints[cell]);
                changed += 1;
                returned +=
                    usize::from(last_seen.is_some_and(|(time, _)| grid.since(*time) > MIN_ABSENCE_SECONDS));
            }
        }
        // When nearly all come back at once, a recording is playing in a loop; its noise is judged as usual.
        changed * 3 >= cells.len() * 2 && returned >= 4 && returned * 10 < changed * 9
    }
}
