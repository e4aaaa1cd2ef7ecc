//! Detectors of a frozen picture, a black one, and motion. All three work on one sparse survey of the
//! decoded luma, so their cost does not grow with the picture.

mod black;
mod frozen;
mod motion;
mod settings;
mod survey;

use genlock_raster::{Range, RasterTime, Size};

use self::black::Black;
use self::frozen::Frozen;
use self::motion::Motion;
pub use self::settings::{AlarmSettings, BlackSettings, FrozenSettings, MotionSettings};
pub use self::survey::Luma;
use self::survey::Survey;

genlock_raster::words! {
    /// Something about a camera's picture that an operator should know.
    pub enum Alarm: "an alarm" {
        /// Pictures arrive, but they are all the same one.
        Frozen = "frozen",
        /// Pictures arrive, but they are black.
        Black = "black",
        /// Something moves.
        Motion = "motion",
    }
}

/// Five surveys a second fall on the same frames of every keyframe interval at the usual frame rates,
/// which shows up a re-encoded still soonest.
const SURVEYS_A_SECOND: f64 = 5.0;

/// Watches one camera's pictures.
#[derive(Clone, Debug)]
pub struct Detector {
    frozen: Option<Frozen>,
    black: Option<Black>,
    motion: Option<Motion>,
    last: Option<(RasterTime, Size, Range)>,
}

impl Detector {
    /// A detector that has seen nothing, with no alarm active.
    pub fn new(AlarmSettings { frozen, black, motion }: &AlarmSettings) -> Self {
        Self {
            frozen: frozen.enabled.then(|| Frozen::new(frozen)),
            black: black.enabled.then(|| Black::new(black)),
            motion: motion.enabled.then(|| Motion::new(motion)),
            last: None,
        }
    }

    /// Whether it would look at a picture of this moment.
    pub fn wants(&self, now: RasterTime) -> bool {
        let slot = |time: RasterTime| (time.as_secs() * SURVEYS_A_SECOND + 1e-3).floor();
        (self.frozen.is_some() || self.black.is_some() || self.motion.is_some())
            && self.last.is_none_or(|(last, ..)| slot(last) != slot(now))
    }

    /// Looks at a picture, unless it is not wanted, is empty, or has fewer samples than its size needs.
    pub fn observe(&mut self, luma: Luma<'_>, now: RasterTime) {
        let Some(survey) = self.wants(now).then(|| Survey::of(luma, now)).flatten() else { return };
        // Another size puts other pixels under the survey, which is no evidence either way.
        let comparable = self
            .last
            .replace((now, luma.size, luma.range))
            .is_some_and(|(last, size, range)| last < now && size == luma.size && range == luma.range);
        if let Some(black) = &mut self.black {
            black.observe(&survey);
        }
        if let Some(motion) = &mut self.motion {
            motion.observe(&survey, comparable);
        }
        if let Some(frozen) = &mut self.frozen {
            frozen.observe(survey, comparable, self.black.as_ref().is_some_and(Black::is_dark));
        }
    }

    /// The active alarms, as of the last picture that it looked at.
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
