//! The choice of picture for each tick.

use std::collections::VecDeque;

use genlock_raster::RasterTime;

use crate::Timing;

/// Two spans that differ by less than this many seconds count as the same.
const TOLERANCE_SECONDS: f64 = 0.0015;

/// One camera's pictures, waiting for the ticks of one raster.
///
/// A tick takes the newest picture that is due. Where that would break the cadence, it takes one that
/// is ready but not yet due. So delay grows only when a picture is really missing, and shrinks only when
/// the margin says it is safe. The gap between the two keeps a camera whose phase sits on a tick from
/// repeating and dropping by turns.
#[derive(Debug)]
pub struct Schedule<P> {
    waiting: VecDeque<(Timing, P)>,
    shown: Option<Shown<P>>,
    last_tick: f64,
    /// The media time between the last two pictures.
    spacing: f64,
    overflowed: u64,
}

#[derive(Debug)]
struct Shown<P> {
    picture: P,
    timing: Timing,
    since: f64,
}

impl<P> Default for Schedule<P> {
    fn default() -> Self {
        Self { waiting: VecDeque::new(), shown: None, last_tick: 0.0, spacing: 0.0, overflowed: 0 }
    }
}

impl<P> Schedule<P> {
    /// Enough for 60 frames a second behind the longest margin.
    const CAPACITY: usize = 32;
    /// Pictures further apart than this many seconds are cut, since a mix of them is a double image.
    const MAX_BLEND_SECONDS: f64 = 0.21;

    /// Adds a picture that is ready to show. When full, the oldest makes way and is counted.
    pub fn push(&mut self, timing: Timing, picture: P) {
        if self.waiting.len() == Self::CAPACITY {
            self.waiting.pop_front();
            self.overflowed += 1;
        }
        let last =
            self.waiting.back().map(|(last, _)| last).or(self.shown.as_ref().map(|shown| &shown.timing));
        self.spacing =
            last.map_or(0.0, |last| (timing.media - last.media).clamp(0.0, Self::MAX_BLEND_SECONDS));
        self.waiting.push_back((timing, picture));
    }

    /// The picture for the tick that is due at `time`.
    pub fn tick(&mut self, time: RasterTime) -> Option<&P> {
        let now = time.as_secs();
        let period = now - std::mem::replace(&mut self.last_tick, now);
        let due = self.waiting.iter().rposition(|(timing, _)| timing.due <= time);
        if let Some(choice) = due.max(self.in_cadence(now, period))
            && let Some((timing, picture)) = self.waiting.drain(..=choice).next_back()
        {
            self.shown = Some(Shown { picture, timing, since: now });
        }
        self.shown.as_ref().map(|shown| &shown.picture)
    }

    /// The pictures on each side of the tick at `time`, and the later one's share of a mix of them. The
    /// later one must have come, so this runs one picture behind [`Self::tick`].
    pub fn blend(&mut self, time: RasterTime) -> Option<(&P, Option<(&P, f64)>)> {
        let moment = time.as_secs() - self.spacing;
        self.last_tick = time.as_secs();
        if let Some(choice) = self.waiting.iter().rposition(|(timing, _)| timing.due.as_secs() <= moment)
            && let Some((timing, picture)) = self.waiting.drain(..=choice).next_back()
        {
            self.shown = Some(Shown { picture, timing, since: moment });
        }
        let shown = self.shown.as_ref()?;
        let later = self.waiting.front().and_then(|(timing, picture)| {
            let from = shown.timing.due.as_secs();
            let span = (timing.due - shown.timing.due).as_secs_f64();
            (span > 0.0 && span < Self::MAX_BLEND_SECONDS)
                .then(|| (picture, ((moment - from) / span).clamp(0.0, 1.0)))
        });
        Some((&shown.picture, later))
    }

    /// The newest waiting picture that can follow the one on screen without hurrying the camera's time.
    fn in_cadence(&self, now: f64, period: f64) -> Option<usize> {
        let shown = self.shown.as_ref()?;
        let step = |(timing, _): &(Timing, P)| timing.media - shown.timing.media;
        let reach = (now - shown.since).min(period.max(step(self.waiting.front()?))) + TOLERANCE_SECONDS;
        self.waiting.iter().take_while(|entry| (0.0..=reach).contains(&step(entry))).count().checked_sub(1)
    }

    /// How many pictures were lost because no tick came for them.
    pub fn overflowed(&self) -> u64 {
        self.overflowed
    }
}
