//! The motion detector. A change of exposure, gain or gamma keeps samples in their order of brightness,
//! so matching two pictures' histograms undoes it, and what still differs has moved.

use genlock_raster::{RasterTime, Region};

use super::grid::{Cell, SampleGrid, area, cells_outside};
use super::settings::MotionSettings;

/// Seconds for which a quiet picture stays the reference, so that slow movement adds up.
const REFERENCE_SECONDS: f64 = 0.9;
/// Seconds of quiet that end a run of motion.
const MAX_PAUSE_SECONDS: f64 = 1.1;

#[derive(Clone, Debug)]
pub(super) struct Motion {
    settings: MotionSettings,
    watched: Vec<usize>,
    reference: Option<SampleGrid>,
    last_sample: RasterTime,
    last_motion: RasterTime,
    /// Seconds of motion in the present run.
    run: f64,
    active: bool,
}

impl Motion {
    pub fn new(settings: &MotionSettings, masked: &[Region]) -> Self {
        Self {
            settings: settings.clone(),
            watched: cells_outside(&[&settings.ignore, masked].concat()),
            reference: None,
            last_sample: RasterTime::ZERO,
            last_motion: RasterTime::ZERO,
            run: 0.0,
            active: false,
        }
    }

    pub fn observe(&mut self, grid: &SampleGrid, comparable: bool) {
        let reference = self.reference.take().filter(|_| comparable);
        let moved = reference.as_ref().is_some_and(|reference| self.has_moved(reference, grid));
        if moved {
            self.run += grid.since(self.last_sample);
            self.last_motion = grid.time;
            self.active |= self.run >= self.settings.after;
        } else {
            self.last_motion = self.last_motion.min(grid.time);
            let quiet = grid.since(self.last_motion);
            self.active &= quiet < self.settings.hold;
            if quiet > MAX_PAUSE_SECONDS {
                self.run = 0.0;
            }
        }
        self.last_sample = grid.time;
        self.reference = reference
            .filter(|reference| !moved && grid.since(reference.time) < REFERENCE_SECONDS)
            .or_else(|| Some(grid.clone()));
    }

    pub fn is_active(&self) -> bool {
        self.active
    }

    fn has_moved(&self, before: &SampleGrid, after: &SampleGrid) -> bool {
        let threshold = self.settings.threshold * after.span;
        let curves = self.exposure_changed(before, after).then(|| {
            let before = self.histogram(before);
            let after = self.histogram(after);
            (matching(&before, &after), matching(&after, &before))
        });
        let differs = |a: &Cell, b: &Cell| (a.mean() - b.mean()).abs() > threshold;
        let through = |curve: &[u8; 256], cell: &Cell| Cell(cell.0.map(|sample| curve[usize::from(sample)]));
        let moved = self.watched.iter().copied().filter(|&cell| {
            let before = &before.cells[cell];
            let after = &after.cells[cell];
            match &curves {
                // What was clipped in one picture can be predicted only from the other.
                Some((forward, back)) => {
                    differs(&through(forward, before), after) && differs(&through(back, after), before)
                }
                None => differs(before, after),
            }
        });
        let area = area(moved, self.settings.overlay);
        area > 0.0 && area >= self.settings.area
    }

    /// Whether the level has shifted in most of the picture, or in most of what was not clipped.
    fn exposure_changed(&self, before: &SampleGrid, after: &SampleGrid) -> bool {
        let unclipped = before.black + 2.0..before.black + before.span - 2.0;
        let mut seen = 0;
        let mut shifted = 0;
        let mut all_shifted = 0;
        for &cell in &self.watched {
            let before = before.cells[cell].mean();
            let after = after.cells[cell].mean();
            let shift = usize::from((after - before).abs() >= 1.0);
            all_shifted += shift;
            if unclipped.contains(&before) {
                seen += 1;
                shifted += shift;
            }
        }
        shifted * 2 > seen || all_shifted * 2 > self.watched.len()
    }

    fn histogram(&self, grid: &SampleGrid) -> [u32; 256] {
        let mut counts = [0; 256];
        for &sample in self.watched.iter().flat_map(|&cell| &grid.cells[cell].0) {
            counts[usize::from(sample)] += 1;
        }
        counts
    }
}

/// For each sample value under one histogram, the value of the same rank under the other.
fn matching(from: &[u32; 256], to: &[u32; 256]) -> [u8; 256] {
    let mut below = 0;
    let mut value = 0_u8;
    let mut reached = to[0];
    from.map(|count| {
        let rank = below + count / 2;
        below += count;
        while reached <= rank && value < u8::MAX {
            value += 1;
            reached += to[usize::from(value)];
        }
        value
    })
}
