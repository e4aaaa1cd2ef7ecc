//! Plays frames that come faster than real time at their own speed.

use std::time::Duration;

use genlock_raster::{RasterTime, Rate, RtpTime};

/// Steps of time outside these, in 90 kHz counts, are a break in the recording and not a frame's length.
const STEPS: std::ops::RangeInclusive<i64> = 90..=900_000;
/// A source this late is not hurried to catch up.
const TOO_LATE: Duration = Duration::from_secs(1);

/// An unbroken timeline for frames whose own may loop or jump.
#[derive(Debug, Default)]
pub(crate) struct Pacer {
    /// The last frame's own time of decoding, and when it was due.
    last: Option<(i64, RasterTime)>,
    /// The same frame's place on the unbroken timeline.
    elapsed: i64,
    /// The last step that made sense.
    step: Option<i64>,
}

impl Pacer {
    /// When a frame is due, and its timestamp. Its times count 90,000 to the second.
    pub(crate) fn pace(
        &mut self,
        decoded: i64,
        shown: i64,
        rate: Option<Rate>,
        now: RasterTime,
    ) -> (RasterTime, RtpTime) {
        let due = self.last.map_or(now, |(last, due)| {
            let steps =
                [Some(decoded.saturating_sub(last)), self.step, rate.map(|rate| rate.timestamp_of(1))];
            let step = steps.into_iter().flatten().find(|step| STEPS.contains(step)).unwrap_or(3600);
            self.step = Some(step);
            self.elapsed = self.elapsed.wrapping_add(step);
            let due = due + Duration::from_secs_f64(step as f64 / f64::from(RtpTime::HZ));
            if now - due > TOO_LATE { now } else { due }
        });
        self.last = Some((decoded, due));
        (due, RtpTime(self.elapsed.wrapping_add(shown.wrapping_sub(decoded)) as u32))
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
            let paced = pacer.pace(own, own, None, RasterTime::ZERO);
            assert_eq!(paced, (RasterTime::from_secs(f64::from(number) / 10.0), RtpTime(number * 9000)));
        }
    }

    #[test]
    fn source_that_stalls_does_not_race_afterwards() {
        let mut pacer = Pacer::default();
        let mut due = |time, now| pacer.pace(time, time, None, RasterTime::from_secs(now)).0.as_secs();
        assert_eq!([due(0, 0.0), due(45_000, 9.0), due(90_000, 9.0)], [0.0, 9.0, 9.5]);
    }
}
