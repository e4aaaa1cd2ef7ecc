//! How long to wait before trying a camera again.

use std::time::Duration;

use crate::Step;

/// The first and the longest wait, in seconds.
const USUAL: (f64, f64) = (0.25, 3.0);
/// Cameras lock an account after a few refused logins in a row.
const AFTER_REFUSED_LOGIN: (f64, f64) = (120.0, 1800.0);
/// A session that lasted this long was a success, however it ended.
const SOUND: Duration = Duration::from_secs(15);

#[derive(Debug, Default)]
pub(crate) struct Backoff {
    failures: i32,
    refusals: i32,
}

impl Backoff {
    /// The wait after a session that `lasted` so long and failed at `step`. `chance`, from 0 to 1, spreads
    /// the tries of cameras that went down together.
    pub(crate) fn after(&mut self, step: Step, lasted: Duration, chance: f64) -> Duration {
        if lasted >= SOUND {
            *self = Self::default();
        }
        let (count, (first, longest)) = if step == Step::Login {
            (&mut self.refusals, AFTER_REFUSED_LOGIN)
        } else {
            (&mut self.failures, USUAL)
        };
        let wait = (first * 2_f64.powi(*count)).min(longest);
        *count = (*count + 1).min(16);
        Duration::from_secs_f64(wait * (0.5 + chance / 2.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn waits(backoff: &mut Backoff, step: Step, chance: f64) -> Vec<f64> {
        (0..100).map(|_| backoff.after(step, Duration::ZERO, chance).as_secs_f64()).collect()
    }

    #[test]
    fn waits_grow_to_under_five_seconds_and_start_again_after_a_sound_session() {
        let mut backoff = Backoff::default();
        let waits = waits(&mut backoff, Step::Connect, 1.0);
        assert!(waits.is_sorted() && waits[0] < 0.5 && (2.0..=5.0).contains(&waits[99]), "{waits:?}");
        assert!(backoff.after(Step::Media, SOUND, 1.0).as_secs_f64() < 0.5);
    }

    #[test]
    fn wrong_password_is_tried_at_most_five_times_in_half_an_hour() {
        assert!(waits(&mut Backoff::default(), Step::Login, 0.0)[..5].iter().sum::<f64>() >= 1800.0);
    }
}
