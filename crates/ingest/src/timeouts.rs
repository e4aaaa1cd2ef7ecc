//! How long to wait for a camera.
//!
//! A battery camera can take many seconds to wake, but a long wait on a camera that has hung delays its
//! return. So the waits are short, some retries after a time-out wait much longer, and a camera that has
//! needed long is given long from then on.

use std::time::Duration;

use crate::Cause;

/// The longest wait for a TCP connection, and the usual wait for each reply.
pub(crate) const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The usual wait for a frame.
const FRAME_TIMEOUT: Duration = Duration::from_secs(5);
/// The longest wait for a reply or for the first frame.
const MAX_TIMEOUT: Duration = Duration::from_secs(30);
/// The longest wait for a session to end, once it is no longer wanted.
pub(crate) const SHUTDOWN_TIMEOUT: Duration = Duration::from_millis(700);

/// The time-outs for one session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Timeouts {
    /// The longest wait for each reply.
    pub(crate) reply: Duration,
    /// What `reply` would be if this were not a trial of a longer wait.
    pub(crate) usual_reply: Duration,
    /// The longest wait from the last reply to the first frame.
    pub(crate) first_frame: Duration,
    /// The longest wait for each later frame.
    pub(crate) frame: Duration,
}

impl Timeouts {
    /// For a request that no picture is waiting on.
    pub(crate) const MAX: Self =
        Self { reply: MAX_TIMEOUT, usual_reply: MAX_TIMEOUT, first_frame: MAX_TIMEOUT, frame: MAX_TIMEOUT };
}

/// What has been learnt of how slow a stream is to start.
#[derive(Debug, Default)]
pub(crate) struct StartupHistory {
    /// Twice the time that recent sessions took to their first frame, or `None` if none has had one.
    allowance: Option<Duration>,
    /// How many rounds have timed out since frames last came.
    timeouts: u32,
    /// The next round is to wait as long as is allowed.
    pub(crate) tries_longer: bool,
}

impl StartupHistory {
    /// The time-outs for a stream that may be silent for `silence` and still count as live.
    pub(crate) fn timeouts(&self, silence: Duration) -> Timeouts {
        let allowance = self.allowance.unwrap_or_default();
        let wait = if self.tries_longer { MAX_TIMEOUT } else { allowance };
        let frame = FRAME_TIMEOUT.max(silence);
        Timeouts {
            reply: CONNECT_TIMEOUT.max(wait),
            usual_reply: CONNECT_TIMEOUT.max(allowance),
            first_frame: frame.max(wait),
            frame,
        }
    }

    /// Notes that a session's first frame came so long after it began to connect.
    pub(crate) fn started(&mut self, startup: Duration) {
        let allowance = (startup * 2).max(self.allowance.unwrap_or_default() * 3 / 4).min(MAX_TIMEOUT);
        *self = Self { allowance: Some(allowance), ..Self::default() };
    }

    /// Notes that a round brought no frame.
    pub(crate) fn failed(&mut self, cause: &Cause) {
        if !cause.is_timeout() {
            return;
        }
        self.timeouts = self.timeouts.wrapping_add(1);
        self.tries_longer = match self.allowance {
            _ if *cause == Cause::no_reply() => self.timeouts % 2 == 1,
            None => self.timeouts % 4 == 1,
            // A camera that has started in time before is more likely to have stalled than to be slow.
            Some(_) => self.timeouts % 6 == 3,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The waits for a reply and for the first frame, in seconds, after each of eight failures.
    fn waits(history: &mut StartupHistory, cause: &Cause) -> [[u64; 2]; 8] {
        [(); 8].map(|()| {
            history.failed(cause);
            let timeouts = history.timeouts(Duration::from_secs(2));
            assert_eq!(timeouts.frame, FRAME_TIMEOUT);
            [timeouts.reply.as_secs(), timeouts.first_frame.as_secs()]
        })
    }

    #[test]
    fn camera_that_is_off_never_gets_a_longer_wait() {
        assert_eq!(waits(&mut StartupHistory::default(), &Cause::no_answer()), [[10, 5]; 8]);
    }

    #[test]
    fn second_try_of_a_slow_camera_waits_thirty_seconds() {
        for cause in [Cause::no_reply(), Cause::no_media()] {
            let waits = waits(&mut StartupHistory::default(), &cause);
            assert_eq!([waits[0], waits[1], waits[4]], [[30, 30], [10, 5], [30, 30]]);
        }
    }

    #[test]
    fn camera_that_has_stalled_is_mostly_retried_with_short_waits() {
        let mut history = StartupHistory::default();
        history.started(Duration::from_millis(200));
        assert_eq!(
            waits(&mut history, &Cause::no_media()).map(|[_, first]| first),
            [5, 5, 30, 5, 5, 5, 5, 5]
        );
    }

    #[test]
    fn slow_camera_keeps_its_long_wait_until_it_is_quick_again() {
        let mut history = StartupHistory::default();
        history.started(Duration::from_secs(20));
        assert_eq!(waits(&mut history, &Cause::no_reply()), [[30, 30]; 8]);
        (0..7).for_each(|_| history.started(Duration::from_millis(200)));
        assert_eq!(waits(&mut history, &Cause::no_answer()), [[10, 5]; 8]);
    }
}
