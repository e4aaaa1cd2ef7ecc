//! One camera's three detectors, behind one interface.

use genlock_raster::{Range, RasterTime, Size};

use super::black::Black;
use super::frozen::{Coding, Frozen};
use super::grid::{Luma, SampleGrid, zones_under};
use super::motion::Motion;
use super::settings::AlarmSettings;
use crate::Mask;

genlock_raster::words! {
    /// Something about a camera's picture that an operator should know.
    pub enum Alarm: "an alarm" {
        /// Pictures arrive, but they are all the same one.
        Frozen = "frozen",
        /// Pictures arrive, but they are black.
        Black = "black",
        /// Something in the picture moves.
        Motion = "motion",
    }
}

/// Five samples a second fall on the same frames of every keyframe interval at the usual frame rates,
/// which shows up a re-encoded still soonest.
const SAMPLES_A_SECOND: f64 = 5.0;

/// Watches one camera's pictures.
#[derive(Clone, Debug)]
pub struct Detector {
    frozen: Option<Frozen>,
    black: Option<Black>,
    motion: Option<Motion>,
    last: Option<(RasterTime, Size, Range)>,
    last_keyframe: Option<RasterTime>,
}

impl Detector {
    /// A detector that has seen nothing, with no alarm active.
    pub fn new(settings: &AlarmSettings) -> Self {
        Self::with_masks(settings, &[])
    }

    /// A detector that ignores what `masks` cover.
    pub fn with_masks(AlarmSettings { frozen, black, motion }: &AlarmSettings, masks: &[Mask]) -> Self {
        let masked = zones_under(masks);
        Self {
            frozen: frozen.enabled.then(|| Frozen::new(frozen, &masked)),
            black: black.enabled.then(|| Black::new(black, &masked)),
            motion: motion.enabled.then(|| Motion::new(motion, &masked)),
            last: None,
            last_keyframe: None,
        }
    }

    /// Whether the detector would look at a picture of this moment. A keyframe may be looked at even if not.
    pub fn wants(&self, now: RasterTime) -> bool {
        (self.frozen.is_some() || self.black.is_some() || self.motion.is_some())
            && self.last.is_none_or(|(last, ..)| slot(last) != slot(now))
    }

    /// Looks at a picture that did not come from a codec with keyframes, unless the picture is not wanted, is
    /// empty, or has fewer samples than its size needs. For a camera, use [`Self::observe_decoded`].
    pub fn observe(&mut self, luma: Luma<'_>, now: RasterTime) {
        if self.wants(now) {
            self.sample(luma, now, Coding::Unknown);
        }
    }

    /// Looks at a decoded picture. A still scene's noise may be coded only in keyframes, so the frozen alarm
    /// waits for them. With intra refresh, a recovery point counts as a `keyframe`.
    pub fn observe_decoded(&mut self, luma: Luma<'_>, now: RasterTime, keyframe: bool) {
        if keyframe && self.wants_keyframe(now) {
            self.last_keyframe = Some(now);
            self.sample(luma, now, Coding::Keyframe);
        } else if self.wants(now) {
            self.sample(luma, now, Coding::Predicted);
        }
    }

    /// Whether [`Self::observe_decoded`] would look at a picture of this moment.
    pub fn wants_decoded(&self, now: RasterTime, keyframe: bool) -> bool {
        self.wants(now) || keyframe && self.wants_keyframe(now)
    }

    fn wants_keyframe(&self, now: RasterTime) -> bool {
        self.frozen.is_some() && self.last_keyframe.is_none_or(|last| slot(last) != slot(now))
    }

    fn sample(&mut self, luma: Luma<'_>, now: RasterTime, coding: Coding) {
        let Some(grid) = SampleGrid::of(luma, now) else { return };
        // Another size puts other pixels under the grid, which is no evidence either way.
        let comparable = self
            .last
            .replace((now, luma.size, luma.range))
            .is_some_and(|(last, size, range)| last <= now && size == luma.size && range == luma.range);
        if let Some(black) = &mut self.black {
            black.observe(&grid);
        }
        if let Some(motion) = &mut self.motion {
            motion.observe(&grid, comparable);
        }
        if let Some(frozen) = &mut self.frozen {
            frozen.observe(grid, coding, comparable, self.black.as_ref().is_some_and(Black::is_dark));
        }
    }

    /// The active alarms, as of the last picture that was looked at.
    pub fn alarms(&self) -> impl Iterator<Item = Alarm> + use<> {
        let black = self.black.as_ref().is_some_and(Black::is_active);
        // A black picture is a still one too, and one alarm is enough.
        let frozen = !black && self.frozen.as_ref().is_some_and(Frozen::is_active);
        let motion = self.motion.as_ref().is_some_and(Motion::is_active);
        [(Alarm::Frozen, frozen), (Alarm::Black, black), (Alarm::Motion, motion)]
            .into_iter()
            .filter_map(|(alarm, active)| active.then_some(alarm))
    }
}

/// The number of the sampling period in which `time` lies.
fn slot(time: RasterTime) -> f64 {
    (time.as_secs() * SAMPLES_A_SECOND + 1e-3).floor()
}
