//! The frozen-picture detector. A picture is live while something in it moves or it has new noise.
//!
//! An encoder skips the noise of a still scene in predicted frames, so a live picture can stay the same from
//! one keyframe to the next, however far apart they are. The alarm therefore needs a keyframe that brought
//! no new noise, or else a wait that is longer than the camera's keyframe interval can be.
//!
//! A stuck picture that is encoded over and over also changes at each keyframe, often by more than a
//! quiet night's noise, so the size of the change cannot tell them apart. But an encoder that is given
//! the same pixels repeats exactly the same result here and there, and a sensor never does.

use genlock_raster::{RasterTime, Region};

use super::grid::{Cell, SampleGrid, area, cells_outside, is_in_margin};
use super::history::{History, Sample};
use super::settings::FrozenSettings;

/// How long a repeat shows noise to be the encoder's. Not every keyframe brings a repeat.
const REPEAT_SECONDS: f64 = 20.0;
/// How many intervals between samples a repeat lasts, if that is longer.
const REPEAT_INTERVALS: f64 = 6.0;
/// Noisy samples that clear the alarm. An encoder's change of quantiser makes one or two.
const NOISY_SAMPLES_TO_CLEAR: u32 = 3;
/// The keyframe interval that any camera is allowed, whether or not it has been seen to have one so long.
const ASSUMED_KEYFRAME_SECONDS: f64 = 60.0;
/// A longer gap between keyframes is taken for a gap in the stream.
const MAX_KEYFRAME_SECONDS: f64 = 600.0;
/// A keyframe is overdue after this multiple of the keyframe interval.
const OVERDUE: f64 = 1.25;

/// How a picture was coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Coding {
    Keyframe,
    Predicted,
    /// Any picture may have new noise, so there is no keyframe to wait for.
    Unknown,
}

#[derive(Clone, Debug)]
pub(super) struct Frozen {
    settings: FrozenSettings,
    watched: Vec<usize>,
    /// The picture at the last movement, against which slow movement adds up.
    reference: Vec<Cell>,
    /// Every sample.
    recent: History,
    /// Keyframes alone.
    keyframes: History,
    /// The longest time that has been seen between keyframes, in seconds.
    keyframe_interval: f64,
    stillness: Option<Stillness>,
}

/// What has been seen since the last movement.
#[derive(Clone, Copy, Debug)]
struct Stillness {
    since: RasterTime,
    last_noise: RasterTime,
    /// Until when noise is put down to the encoder, because cells have been repeating.
    repeating_until: RasterTime,
    /// What the last keyframe showed, if there has been one to compare.
    keyframe: Option<Noise>,
    /// Noisy samples in the present run of them.
    noisy_samples: u32,
    frozen: bool,
}

impl Stillness {
    fn starting(since: RasterTime) -> Self {
        Self {
            since,
            last_noise: since,
            repeating_until: since,
            keyframe: None,
            noisy_samples: 0,
            frozen: false,
        }
    }
}

/// Whether a sample has noise from a sensor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Noise {
    Present,
    /// Intra refresh has changed most of the picture, but not all. Once, that may be an unfinished refresh.
    Doubtful,
    Absent,
}

/// What one sample shows.
struct Evidence {
    noise: Noise,
    /// The seconds between the samples among which cells repeat, if they do.
    repeat_interval: Option<f64>,
    /// Whether the sample is a keyframe that was compared with earlier ones.
    compared_keyframes: bool,
}

impl Frozen {
    pub fn new(settings: &FrozenSettings, masked: &[Region]) -> Self {
        Self {
            settings: settings.clone(),
            watched: cells_outside(&[&settings.ignore, masked].concat()),
            reference: Vec::new(),
            recent: History::default(),
            keyframes: History::default(),
            keyframe_interval: 0.0,
            stillness: None,
        }
    }

    /// Takes the next sample. Time that is spent `dark` is the black alarm's, and does not count here.
    pub fn observe(&mut self, grid: SampleGrid, coding: Coding, comparable: bool, dark: bool) {
        let sample = Sample::new(grid);
        let grid = &sample.grid;
        if !comparable {
            self.recent = History::default();
            self.keyframes = History::default();
            self.reference.clone_from(&grid.cells);
        }
        let usable = |still: &Stillness| still.since <= grid.time && !dark && !self.watched.is_empty();
        self.stillness = Some(match self.stillness.filter(usable) {
            Some(still) if !comparable => still,
            Some(still) if !self.has_moved(grid) => {
                self.judge(still, &self.examine(&sample, coding), grid, coding)
            }
            _ => {
                self.reference.clone_from(&grid.cells);
                Stillness::starting(grid.time)
            }
        });
        if coding == Coding::Keyframe {
            let interval =
                self.keyframes.interval_to(&sample).filter(|&seconds| seconds <= MAX_KEYFRAME_SECONDS);
            self.keyframe_interval = self.keyframe_interval.max(interval.unwrap_or(0.0));
            self.keyframes.push(&sample);
        }
        self.recent.push(&sample);
    }

    pub fn is_active(&self) -> bool {
        self.stillness.is_some_and(|still| still.frozen)
    }

    fn has_moved(&self, grid: &SampleGrid) -> bool {
        let threshold = self.settings.threshold * grid.span;
        let moved = self.watched.iter().copied().filter(|&cell| {
            let now = &grid.cells[cell];
            let then = &self.reference[cell];
            // Moving texture keeps its mean; but coding error does too, hence the higher bar.
            (now.mean() - then.mean()).abs() > threshold || now.distance(then) > 4.0 * threshold
        });
        area(moved, self.settings.overlay) > 0.0
    }

    fn examine(&self, sample: &Sample, coding: Coding) -> Evidence {
        let is_detailed = |&cell: &usize| !is_in_margin(cell) && !sample.grid.cells[cell].is_flat();
        let cells: Vec<usize> = self.watched.iter().copied().filter(is_detailed).collect();
        let repeat_in =
            |history: &History| history.interval_to(sample).filter(|_| history.finds_repeat(sample, &cells));

        let compared_keyframes = coding == Coding::Keyframe && self.keyframes.interval_to(sample).is_some();
        let history = if compared_keyframes { &self.keyframes } else { &self.recent };
        // A recovery point is marked as a keyframe, but its picture was renewed bit by bit.
        let is_refresh = compared_keyframes && !self.recent.finds_sudden_change(sample, &cells);
        let noise = if !history.finds_new_noise(sample, &cells, self.settings.noise) {
            Noise::Absent
        } else if is_refresh && !history.finds_refreshed_noise(sample, &cells, self.settings.noise) {
            Noise::Doubtful
        } else {
            Noise::Present
        };
        let repeat_interval = compared_keyframes
            .then(|| repeat_in(&self.keyframes))
            .flatten()
            .or_else(|| repeat_in(&self.recent));
        Evidence { noise, repeat_interval, compared_keyframes }
    }

    fn judge(
        &self,
        mut still: Stillness,
        evidence: &Evidence,
        grid: &SampleGrid,
        coding: Coding,
    ) -> Stillness {
        if let Some(interval) = evidence.repeat_interval {
            let seconds = REPEAT_SECONDS.max(REPEAT_INTERVALS * interval);
            still.repeating_until =
                still.repeating_until.max(RasterTime::from_secs(grid.time.as_secs() + seconds));
        }
        let is_repeating = grid.time < still.repeating_until;
        if evidence.compared_keyframes {
            let is_doubtful_again = evidence.noise == Noise::Doubtful
                && still.keyframe.is_some_and(|last| last != Noise::Present);
            still.keyframe = Some(if is_doubtful_again { Noise::Absent } else { evidence.noise });
        }
        if is_repeating {
            still.keyframe = Some(Noise::Absent);
            still.last_noise = still.since;
            still.noisy_samples = 0;
        } else if evidence.noise == Noise::Present {
            still.last_noise = grid.time;
            still.noisy_samples = still.noisy_samples.saturating_add(1);
        }

        let wait_for_keyframe = if still.keyframe == Some(Noise::Absent) || coding == Coding::Unknown {
            0.0
        } else {
            OVERDUE * self.keyframe_interval.max(ASSUMED_KEYFRAME_SECONDS)
        };
        let is_stuck = grid.since(still.last_noise) > self.settings.after.max(wait_for_keyframe);
        if is_stuck {
            still.noisy_samples = 0;
        }
        still.frozen = if still.frozen { still.noisy_samples < NOISY_SAMPLES_TO_CLEAR } else { is_stuck };
        still
    }
}
