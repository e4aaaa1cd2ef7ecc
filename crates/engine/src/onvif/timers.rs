//! When a camera is asked for its streams, asked for a keyframe, and told to stop moving.

use std::time::Duration;

use genlock_ingest::Step;
use genlock_raster::RasterTime;
use genlock_runtime::Backoff;

/// The waits after a refused login. Cameras lock an account after a few in a row.
pub(super) const LOGIN_WAITS: Backoff = Backoff::new(Duration::from_secs(120), Duration::from_secs(1800));
/// The waits after a request that got no usable answer.
const FAILURE_WAITS: Backoff = Backoff::new(Duration::from_millis(500), Duration::from_secs(5));
/// The waits after an answer whose streams do not work.
const ANSWER_WAITS: Backoff = Backoff::new(Duration::from_secs(5), Duration::from_secs(120));
/// How long a stream must have failed before its address is doubted. A reconnection takes less.
const FAULT_DELAY: Duration = Duration::from_secs(2);
/// The same for a refused login, which is more likely a wrong password than an address that has expired.
const LOGIN_FAULT_DELAY: Duration = Duration::from_secs(120);
/// The waits between requests for a keyframe. They grow, since keyframes make a lossy network worse.
const KEYFRAME_WAITS: Backoff = Backoff::new(Duration::from_secs(1), Duration::from_secs(30));
/// After this long with no keyframe awaited, the next is asked for at once.
const KEYFRAME_CALM: Duration = Duration::from_secs(5);
/// The waits before a camera that has not acknowledged a stop is told again.
const STOP_WAITS: Backoff = Backoff::new(Duration::from_millis(200), Duration::from_secs(2));

/// How a camera's streams are doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Health {
    Connecting,
    Working,
    Failing,
    LoginRefused,
}

/// Decides when a camera is asked for its streams again.
pub(super) struct LookupTimer {
    earliest: RasterTime,
    has_answer: bool,
    failing_since: Option<RasterTime>,
    login_waits: Backoff,
    failure_waits: Backoff,
    answer_waits: Backoff,
}

impl Default for LookupTimer {
    fn default() -> Self {
        Self {
            earliest: RasterTime::ZERO,
            has_answer: false,
            failing_since: None,
            login_waits: LOGIN_WAITS,
            failure_waits: FAILURE_WAITS,
            answer_waits: ANSWER_WAITS,
        }
    }
}

impl LookupTimer {
    /// Notes a request, which was answered unless it `failed_at` a step.
    pub(super) fn asked(&mut self, failed_at: Option<Step>, now: RasterTime) {
        self.has_answer = failed_at.is_none();
        self.failing_since = None;
        let wait = match failed_at {
            Some(Step::Login) => self.login_waits.next_wait(),
            Some(_) => self.failure_waits.next_wait(),
            None => {
                self.login_waits.reset();
                self.failure_waits.reset();
                self.answer_waits.next_wait()
            }
        };
        self.earliest = now + wait;
    }

    pub(super) fn is_due(&mut self, health: Health, now: RasterTime) -> bool {
        let is_failing = matches!(health, Health::Failing | Health::LoginRefused);
        self.failing_since = self.failing_since.or(Some(now)).filter(|_| is_failing);
        if now < self.earliest {
            return false;
        }
        if health == Health::Working {
            self.answer_waits.reset();
        }
        let delay = if health == Health::LoginRefused { LOGIN_FAULT_DELAY } else { FAULT_DELAY };
        !self.has_answer || self.failing_since.is_some_and(|since| now - since >= delay)
    }
}

/// Decides when a camera is asked for a keyframe of one stream.
pub(super) struct KeyframeTimer {
    earliest: RasterTime,
    last_awaited: RasterTime,
    waits: Backoff,
}

impl Default for KeyframeTimer {
    fn default() -> Self {
        Self { earliest: RasterTime::ZERO, last_awaited: RasterTime::ZERO, waits: KEYFRAME_WAITS }
    }
}

impl KeyframeTimer {
    /// Whether to ask now. If so, the request is taken to be made.
    pub(super) fn asks(&mut self, is_awaited: bool, now: RasterTime) -> bool {
        if !is_awaited {
            return false;
        }
        if now - std::mem::replace(&mut self.last_awaited, now) > KEYFRAME_CALM {
            self.waits.reset();
        } else if now < self.earliest {
            return false;
        }
        self.earliest = now + self.waits.next_wait();
        true
    }
}

/// Decides when a camera that may be moving is told to stop. It is told until it acknowledges that.
pub(super) struct StopTimer {
    due: Option<RasterTime>,
    waits: Backoff,
}

impl Default for StopTimer {
    fn default() -> Self {
        Self { due: None, waits: STOP_WAITS }
    }
}

impl StopTimer {
    pub(super) fn due(&self) -> Option<RasterTime> {
        self.due
    }

    /// Notes a move that is to end at `end`.
    pub(super) fn moving_until(&mut self, end: RasterTime) {
        *self = Self { due: Some(end), ..Self::default() };
    }

    pub(super) fn stopped(&mut self) {
        self.due = None;
    }

    pub(super) fn stop_failed(&mut self, now: RasterTime) {
        self.due = self.due.map(|_| now + self.waits.next_wait());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds, within an hour, at which a camera is asked again after a request at 0.
    fn lookups(failed_at: Option<Step>, health: impl Fn(u32) -> Health) -> Vec<u32> {
        let mut timer = LookupTimer::default();
        timer.asked(failed_at, RasterTime::ZERO);
        let asks = |second: &u32| {
            let now = RasterTime::from_secs((*second).into());
            let is_due = timer.is_due(health(*second), now);
            if is_due {
                timer.asked(failed_at, now);
            }
            is_due
        };
        (1..3600).filter(asks).collect()
    }

    #[test]
    fn camera_is_asked_again_only_while_a_stream_fails_and_less_and_less_often() {
        let failing = |seconds: std::ops::Range<u32>| {
            lookups(None, |second| if seconds.contains(&second) { Health::Failing } else { Health::Working })
        };
        assert_eq!(failing(100..102), [0; 0]);
        assert_eq!(failing(100..200), [102, 107, 117, 137, 177]);
    }

    #[test]
    fn camera_that_is_off_is_asked_every_five_seconds_and_a_wrong_password_four_more_times_in_an_hour() {
        assert_eq!(lookups(Some(Step::Connect), |_| Health::Failing)[..6], [1, 2, 4, 8, 13, 18]);
        assert_eq!(lookups(Some(Step::Login), |_| Health::LoginRefused), [120, 360, 840, 1800]);
        assert_eq!(lookups(None, |_| Health::LoginRefused)[..2], [121, 242]);
    }

    #[test]
    fn keyframe_is_asked_for_at_once_but_ever_more_rarely_on_a_lossy_network() {
        let mut timer = KeyframeTimer::default();
        let is_awaited = |second| (10..80).contains(&second) || second == 90;
        let asks = |&second: &u32| timer.asks(is_awaited(second), RasterTime::from_secs(second.into()));
        assert_eq!((0..200).filter(asks).collect::<Vec<_>>(), [10, 11, 13, 17, 25, 41, 71, 90]);
    }

    #[test]
    fn stop_is_repeated_until_it_is_acknowledged_but_only_after_a_move() {
        let mut timer = StopTimer::default();
        timer.stop_failed(RasterTime::ZERO);
        assert_eq!(timer.due(), None);
        timer.moving_until(RasterTime::from_secs(1.0));
        for _ in 0..1000 {
            let now = timer.due().unwrap();
            timer.stop_failed(now);
            assert!(timer.due().unwrap() - now <= Duration::from_secs(2));
        }
        timer.stopped();
        assert_eq!(timer.due(), None);
    }
}
