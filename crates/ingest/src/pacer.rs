//! Plays frames that arrive faster than real time at their own speed.

use std::time::Duration;

use genlock_raster::{RasterTime, Rate, RtpTime};

/// A step between timestamps outside this range, at 90 kHz, is a discontinuity and not a frame's duration.
const PLAUSIBLE_STEPS: std::ops::RangeInclusive<i64> = 90..=900_000;
/// The step that is assumed when nothing gives a better one: 25 frames a second.
const DEFAULT_STEP: i64 = 3600;
/// After a longer stall, playing goes on from the present and does not hurry to catch up.
const MAX_LATENESS: Duration = Duration::from_secs(1);

/// When a frame is to be sent on, and its timestamps on an unbroken timeline.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Slot {
    pub(crate) due: RasterTime,
    pub(crate) dts: i64,
    pub(crate) pts: i64,
}

/// Makes an unbroken timeline for frames whose own may loop or jump.
#[derive(Debug, Default)]
pub(crate) struct Pacer {
    /// The last frame's own decode time, and its slot.
    last: Option<(i64, Slot)>,
    /// The last plausible step.
    step: Option<i64>,
}

impl Pacer {
    /// The slot of the next frame, when playing at `speed` times the frames' own rate.
    pub(crate) fn pace(
        &mut self,
        dts: i64,
        pts: i64,
        rate: Option<Rate>,
        speed: f64,
        now: RasterTime,
    ) -> Slot {
        let scaled = |ticks: i64| (ticks as f64 / speed).round() as i64;
        let mut slot = Slot { due: now, dts: 0, pts: 0 };
        if let Some((last_dts, last)) = self.last {
            let steps =
                [Some(dts.saturating_sub(last_dts)), self.step, rate.map(|rate| rate.timestamp_of(1))];
            let step = steps.into_iter().flatten().find(|step| PLAUSIBLE_STEPS.contains(step));
            self.step = step;
            let step = scaled(step.unwrap_or(DEFAULT_STEP));
            let due = last.due + Duration::from_secs_f64(step as f64 / f64::from(RtpTime::HZ));
            slot.due = if now - due > MAX_LATENESS { now } else { due };
            slot.dts = last.dts.wrapping_add(step);
        }
        slot.pts = slot.dts.wrapping_add(scaled(pts.saturating_sub(dts)));
        self.last = Some((dts, slot));
        slot
    }
}

/// Chooses the speed for a live source that arrives in bursts, as HLS does, so that delay cannot build up.
///
/// Two bursts in the buffer hide the wait for the next one. A frame that has waited longer than that shows
/// that the source is being played more slowly than it arrives: its clock is fast, its timestamps are wrong,
/// or it has caught up after a stall.
#[derive(Debug, Default)]
pub(crate) struct CatchUp {
    last_arrival: Option<RasterTime>,
    /// The usual time between bursts, in seconds.
    interval: f64,
}

impl CatchUp {
    /// A shorter gap between frames lies within a burst.
    const MIN_INTERVAL: f64 = 0.2;
    /// How many intervals a frame may wait.
    const INTERVALS_BUFFERED: f64 = 2.25;
    /// The excess wait, in seconds, at which the speed is doubled.
    const DOUBLE_SPEED_AT: f64 = 2.0;
    /// How fast the interval is forgotten while frames arrive with no gaps, in seconds a second.
    const DECAY: f64 = 0.1;

    /// Notes that a frame has arrived.
    pub(crate) fn arrived(&mut self, at: RasterTime) {
        let gap = (at - self.last_arrival.replace(at).unwrap_or(at)).as_secs_f64();
        self.interval = if gap < Self::MIN_INTERVAL {
            (self.interval - gap * Self::DECAY).max(0.0)
        } else {
            gap.max(self.interval.midpoint(gap))
        };
    }

    /// The speed, of 1 or more, at which to play the frame that `arrived` then.
    pub(crate) fn speed(&self, arrived: RasterTime, now: RasterTime) -> f64 {
        let silence = (now - self.last_arrival.unwrap_or(now)).as_secs_f64();
        let allowed = Self::INTERVALS_BUFFERED * self.interval.max(silence).max(Self::MIN_INTERVAL);
        1.0 + ((now - arrived).as_secs_f64() - allowed).max(0.0) / Self::DOUBLE_SPEED_AT
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loop_of_three_frames_keeps_an_even_pace_and_unbroken_timestamps() {
        let mut pacer = Pacer::default();
        for number in 0..10 {
            let own = i64::from(number % 3) * 9000;
            let due = RasterTime::from_secs(f64::from(number) / 10.0);
            let dts = i64::from(number) * 9000;
            assert_eq!(
                pacer.pace(own, own + 50, None, 1.0, RasterTime::ZERO),
                Slot { due, dts, pts: dts + 50 }
            );
        }
    }

    #[test]
    fn source_that_stalls_does_not_race_afterwards() {
        let mut pacer = Pacer::default();
        let mut due = |time, now| pacer.pace(time, time, None, 1.0, RasterTime::from_secs(now)).due.as_secs();
        assert_eq!([due(0, 0.0), due(45_000, 9.0), due(90_000, 9.0)], [0.0, 9.0, 9.5]);
    }

    /// Plays segments of 50 frames, stamped 25 a second, that arrive at the times that `arrival` gives for their
    /// numbers. Returns each frame's wait in the buffer, and the time from the frame before.
    fn play(segments: usize, arrival: impl Fn(usize) -> f64) -> Vec<(f64, f64)> {
        let arrivals: Vec<_> =
            (0..segments * 50).map(|frame| RasterTime::from_secs(arrival(frame / 50))).collect();
        let mut pacer = Pacer::default();
        let mut catch_up = CatchUp::default();
        let mut waiting = arrivals.iter().peekable();
        let mut now = RasterTime::ZERO;
        let mut played = Vec::new();
        for (&arrived, dts) in arrivals.iter().zip((0..).step_by(3600)) {
            let before = now;
            now = now.max(arrived);
            while let Some(&at) = waiting.next_if(|&&at| at <= now) {
                catch_up.arrived(at);
            }
            now = now.max(pacer.pace(dts, dts, None, catch_up.speed(arrived, now), now).due);
            played.push(((now - arrived).as_secs_f64(), (now - before).as_secs_f64()));
        }
        played
    }

    fn longest_wait(played: &[(f64, f64)]) -> f64 {
        played.iter().map(|(wait, _)| *wait).fold(0.0, f64::max)
    }

    #[test]
    fn segments_that_come_on_time_or_a_little_late_play_evenly() {
        let played =
            play(100, |number| number.saturating_sub(1) as f64 * 2.0 + (number / 2 % 3) as f64 * 0.4);
        assert!(played[1..].iter().all(|(_, step)| (step - 0.04).abs() < 0.001));
    }

    #[test]
    fn source_whose_timestamps_run_fast_adds_no_delay_in_hours() {
        for seconds_a_segment in [1.998, 50.0 / 30.0, 1.0] {
            let played = play(10_000, |number| number.saturating_sub(1) as f64 * seconds_a_segment);
            // The last segments are played after the source has stopped, when there is no need to hurry.
            let wait = longest_wait(&played[..9_990 * 50]);
            assert!(wait < 5.0, "{seconds_a_segment}: {wait}");
            assert!(played.iter().all(|(_, step)| *step < 0.041), "{seconds_a_segment}");
        }
    }

    #[test]
    fn delay_from_a_stall_is_gone_half_a_minute_later() {
        let on_time = |number: usize| number.saturating_sub(1) as f64 * 2.0;
        let played =
            play(60, |number| if (10..18).contains(&number) { on_time(18) } else { on_time(number) });
        assert!(longest_wait(&played) > 10.0);
        assert!(longest_wait(&played[33 * 50..]) < 5.0);
    }
}
