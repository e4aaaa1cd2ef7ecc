//! The frozen-picture detector. A picture is alive while something in it moves or its noise is fresh.
//!
//! A stuck picture that is encoded over and over also changes at each keyframe, often by more than a
//! quiet night's noise, so the size of the change cannot tell them apart. But an encoder that is given
//! the same pixels comes back to exactly the same result here and there, and a sensor never does.

use std::collections::VecDeque;

use genlock_raster::RasterTime;

use super::FrozenSettings;
use super::survey::{Cell, Survey, area, cells_outside, is_in_margin};

/// Noise is fresh if it differs from every survey of these last seconds.
const SURVEYS_KEPT: f64 = 3.1;
/// Fingerprints are small, so they can cover longer keyframe intervals.
const FINGERPRINTS_KEPT: f64 = 8.1;
/// Kept however old, so that there is something to compare when only keyframes are seen.
const FEWEST_SURVEYS: usize = 3;
const FEWEST_FINGERPRINTS: usize = 16;
/// Shares of the cells, and the multiple of the `noise` setting by which they must change. Coding error
/// gathers on detail and noise is everywhere; but a coarse quantiser leaves it in stronger patches.
const NOISY: [(f64, f64); 2] = [(0.85, 1.0), (0.5, 1.75)];
/// The least change, in sample steps, after which a return to earlier values cannot be chance.
const LEAST_RETURN: f64 = 0.25;
/// Seconds that a cell must have been away. In a live picture, too, B-frames stray and come straight back.
const LEAST_ABSENCE: f64 = 0.9;
/// Seconds for which a return discredits noise, since not every keyframe brings one.
const DISCREDITED: f64 = 20.0;
/// The same in surveys, for when they are far apart.
const DISCREDITED_SURVEYS: f64 = 6.0;
/// Noisy surveys that clear the alarm. An encoder's change of quantiser makes one or two.
const NOISY_TO_CLEAR: u32 = 3;

#[derive(Clone, Debug)]
pub(super) struct Frozen {
    settings: FrozenSettings,
    watched: Vec<usize>,
    /// The picture at the last movement, against which slow movement adds up.
    anchor: Vec<Cell>,
    surveys: VecDeque<Survey>,
    fingerprints: VecDeque<(RasterTime, Vec<u32>)>,
    stillness: Option<Stillness>,
}

/// What has been seen since the last movement.
#[derive(Clone, Copy, Debug)]
struct Stillness {
    since: RasterTime,
    last_noise: RasterTime,
    last_return: Option<RasterTime>,
    /// Noisy surveys in the present run of them.
    noisy: u32,
    frozen: bool,
}

impl Stillness {
    fn starting(since: RasterTime) -> Self {
        Self { since, last_noise: since, last_return: None, noisy: 0, frozen: false }
    }
}

impl Frozen {
    pub fn new(settings: &FrozenSettings) -> Self {
        Self {
            settings: settings.clone(),
            watched: cells_outside(&settings.ignore),
            anchor: Vec::new(),
            surveys: VecDeque::new(),
            fingerprints: VecDeque::new(),
            stillness: None,
        }
    }

    /// Time spent `dark` is the black alarm's, and does not count towards this one.
    pub fn observe(&mut self, survey: Survey, comparable: bool, dark: bool) {
        let fingerprints: Vec<u32> = survey.cells.iter().map(Cell::fingerprint).collect();
        if !comparable {
            self.surveys.clear();
            self.fingerprints.clear();
            self.anchor.clone_from(&survey.cells);
        }
        let usable = |still: &Stillness| still.since <= survey.time && !dark && !self.watched.is_empty();
        self.stillness = Some(match self.stillness.filter(usable) {
            Some(still) if !comparable => still,
            Some(still) if !self.has_moved(&survey) => self.judge(still, &survey, &fingerprints),
            _ => {
                self.anchor.clone_from(&survey.cells);
                Stillness::starting(survey.time)
            }
        });
        while self.surveys.len() >= FEWEST_SURVEYS && survey.since(self.surveys[0].time) > SURVEYS_KEPT {
            self.surveys.pop_front();
        }
        while self.fingerprints.len() >= FEWEST_FINGERPRINTS
            && survey.since(self.fingerprints[0].0) > FINGERPRINTS_KEPT
        {
            self.fingerprints.pop_front();
        }
        self.fingerprints.push_back((survey.time, fingerprints));
        self.surveys.push_back(survey);
    }

    pub fn is_active(&self) -> bool {
        self.stillness.is_some_and(|still| still.frozen)
    }

    fn judge(&self, mut still: Stillness, survey: &Survey, fingerprints: &[u32]) -> Stillness {
        let lasted = |since| survey.since(since) > self.settings.after;
        let detailed: Vec<usize> = (self.watched.iter().copied())
            .filter(|&cell| !is_in_margin(cell) && !survey.cells[cell].is_flat())
            .collect();
        if self.has_returned(survey, fingerprints, &detailed) {
            still.last_return = Some(survey.time);
        }
        let interval = self.surveys.back().map_or(0.0, |previous| survey.since(previous.time));
        let discredited = DISCREDITED.max(DISCREDITED_SURVEYS * interval);
        if still.last_return.is_some_and(|time| survey.since(time) < discredited) {
            still.last_noise = still.since;
            still.noisy = 0;
        } else if self.has_fresh_noise(survey, &detailed) {
            still.last_noise = survey.time;
            still.noisy = still.noisy.saturating_add(1);
        } else if lasted(still.last_noise) {
            still.noisy = 0;
        }
        still.frozen = if still.frozen { still.noisy < NOISY_TO_CLEAR } else { lasted(still.last_noise) };
        still
    }

    fn has_moved(&self, survey: &Survey) -> bool {
        let threshold = self.settings.threshold * survey.span;
        let moved = self.watched.iter().copied().filter(|&cell| {
            let now = &survey.cells[cell];
            let then = &self.anchor[cell];
            // Moving texture keeps its mean; but coding error does too, hence the higher bar.
            (now.mean() - then.mean()).abs() > threshold || now.distance(then) > 4.0 * threshold
        });
        area(moved, self.settings.overlay) > 0.0
    }

    fn has_fresh_noise(&self, survey: &Survey, cells: &[usize]) -> bool {
        NOISY.into_iter().any(|(share, strength)| {
            let least = strength * self.settings.noise * survey.span;
            let is_fresh = |cell: usize| {
                self.surveys.iter().rev().all(|old| survey.cells[cell].distance(&old.cells[cell]) > least)
            };
            let fresh = cells.iter().filter(|&&cell| is_fresh(cell)).count();
            fresh > 0 && fresh as f64 >= share * cells.len() as f64
        })
    }

    /// Whether the whole picture has been renewed, as at a keyframe, and yet some cells have come back to
    /// exactly what they once were.
    fn has_returned(&self, survey: &Survey, fingerprints: &[u32], cells: &[usize]) -> bool {
        let Some(previous) = self.surveys.back() else { return false };
        let mut changed = 0;
        let mut returned = 0;
        for &cell in cells {
            if survey.cells[cell].distance(&previous.cells[cell]) >= LEAST_RETURN {
                let last_seen = self.fingerprints.iter().rfind(|(_, old)| old[cell] == fingerprints[cell]);
                changed += 1;
                returned +=
                    usize::from(last_seen.is_some_and(|(time, _)| survey.since(*time) > LEAST_ABSENCE));
            }
        }
        // When nearly all come back at once, a recording is playing in a loop; its noise is judged as usual.
        changed * 3 >= cells.len() * 2 && returned >= 4 && returned * 10 < changed * 9
    }
}
