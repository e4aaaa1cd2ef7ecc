//! When the main stream of a camera with a sub-stream is open.
//!
//! It is played only while something needs it. It is also checked once, at the start, so that a wrong address
//! is reported and the scene's shape is known before the first solo.

use std::time::Duration;

use genlock_ingest::Cause;
use genlock_raster::RasterTime;
use genlock_runtime::Backoff;

use super::SignalState;
use super::signal::waiting_for_keyframe;

/// The first and the longest wait before a main stream that has failed is tried again.
const RETRY: Backoff = Backoff::new(Duration::from_secs(15), Duration::from_secs(300));
/// The longest that a main stream is played just to check it. A slow camera can take 30 s to answer.
const MAX_CHECK: Duration = Duration::from_secs(45);

/// What is to be done with a stream's address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Session {
    /// Nothing: the stream is closed.
    None,
    /// The camera is asked to describe the stream, without sending it.
    Describe,
    /// The stream is played.
    Play,
}

/// What the supervisor sees at one step.
pub(super) struct Observation {
    /// Whether a tile or a still needs the main stream, or the sub-stream is down.
    pub(super) is_wanted: bool,
    pub(super) sub_is_live: bool,
    /// The main stream's signal, which means something only while it is played.
    pub(super) signal: SignalState,
    /// Whether a frame of the main stream has been decoded, whole or not.
    pub(super) has_format: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// The check waits for the sub-stream, so that a wrong password is tried once and not twice.
    Unchecked,
    /// The camera is being asked to describe the stream.
    Describing,
    /// The stream is closed, and is played for a check at that time, if any.
    Closed { check_at: Option<RasterTime> },
    /// The stream is played until it gives a frame or fails.
    Checking { since: RasterTime },
    /// The stream is played because it is wanted.
    Open,
}

#[derive(Debug)]
pub(super) struct MainStream {
    state: State,
    /// Why the stream last failed, until it next works.
    fault: Option<Cause>,
    retry: Backoff,
}

impl Default for MainStream {
    fn default() -> Self {
        Self { state: State::Unchecked, fault: None, retry: RETRY }
    }
}

impl MainStream {
    pub(super) fn fault(&self) -> Option<&Cause> {
        self.fault.as_ref()
    }

    /// The session that the stream should have now.
    pub(super) fn step(&mut self, seen: Observation, now: RasterTime) -> Session {
        let has_failed = matches!(seen.signal, SignalState::NoSignal(_));
        // The address of a stream that only waits for its keyframe is right.
        let is_sending = match &seen.signal {
            SignalState::Live | SignalState::WaitingForKeyframe => true,
            SignalState::NoSignal(cause) => *cause == waiting_for_keyframe(),
            SignalState::Connecting => false,
        };
        match (self.state, seen.signal) {
            (State::Open | State::Checking { .. }, _) if is_sending => self.worked(),
            (State::Checking { .. }, _) if seen.has_format => self.worked(),
            (State::Open | State::Checking { .. }, SignalState::NoSignal(cause)) => self.fault = Some(cause),
            _ => {}
        }
        // The signal says "no answer" after a few seconds, while the camera may yet answer.
        let may_answer = self.fault == Some(Cause::no_answer());
        self.state = match self.state {
            _ if seen.is_wanted => State::Open,
            State::Unchecked if seen.sub_is_live => State::Describing,
            State::Closed { check_at: Some(time) } if now >= time && seen.sub_is_live => {
                State::Checking { since: now }
            }
            State::Open => self.closed(now),
            State::Checking { since }
                if seen.has_format || has_failed && !may_answer || now - since > MAX_CHECK =>
            {
                self.closed(now)
            }
            unchanged => unchanged,
        };
        match self.state {
            State::Unchecked | State::Closed { .. } => Session::None,
            State::Describing => Session::Describe,
            State::Checking { .. } | State::Open => Session::Play,
        }
    }

    /// Takes the outcome of [`Session::Describe`]: whether it gave the pictures' format, or why it failed.
    pub(super) fn described(&mut self, gave_format: Result<bool, Cause>, now: RasterTime) {
        if self.state == State::Describing {
            let needs_playing = gave_format == Ok(false);
            self.fault = gave_format.err();
            self.state = if needs_playing { State::Checking { since: now } } else { self.closed(now) };
        }
    }

    fn worked(&mut self) {
        self.fault = None;
        self.retry.reset();
    }

    fn closed(&mut self, now: RasterTime) -> State {
        State::Closed { check_at: self.fault.is_some().then(|| now + self.retry.next_wait()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn step(main: &mut MainStream, seconds: u32, signal: SignalState) -> Session {
        let has_format = signal == SignalState::Live;
        let seen = Observation { is_wanted: false, sub_is_live: true, signal, has_format };
        main.step(seen, RasterTime::from_secs(seconds.into()))
    }

    #[test]
    fn main_stream_that_describes_its_format_is_never_played_unless_it_is_wanted() {
        let mut main = MainStream::default();
        assert_eq!(step(&mut main, 0, SignalState::Connecting), Session::Describe);
        main.described(Ok(true), RasterTime::ZERO);
        assert!((1..1000).all(|second| step(&mut main, second, SignalState::Connecting) == Session::None));
    }

    #[test]
    fn main_stream_that_does_not_describe_its_format_is_played_until_it_shows_it() {
        let mut main = MainStream::default();
        step(&mut main, 0, SignalState::Connecting);
        main.described(Ok(false), RasterTime::ZERO);
        assert_eq!(step(&mut main, 1, SignalState::Connecting), Session::Play);
        assert_eq!(step(&mut main, 2, SignalState::Live), Session::None);
    }

    #[test]
    fn main_stream_that_waits_for_a_keyframe_is_not_at_fault() {
        let mut main = MainStream::default();
        for cause in [Cause::no_answer(), Cause::no_answer(), waiting_for_keyframe()] {
            let signal = SignalState::NoSignal(cause);
            main.step(
                Observation { is_wanted: true, sub_is_live: true, signal, has_format: false },
                RasterTime::ZERO,
            );
        }
        assert_eq!(main.fault(), None);
    }

    #[test]
    fn wrong_address_is_reported_and_tried_less_and_less_often_until_it_works() {
        let cause = Cause::no_media();
        let mut main = MainStream::default();
        step(&mut main, 0, SignalState::Connecting);
        main.described(Err(cause.clone()), RasterTime::ZERO);
        let failing =
            |second: &u32| step(&mut main, *second, SignalState::NoSignal(cause.clone())) == Session::Play;
        assert_eq!((1..200).filter(failing).collect::<Vec<_>>(), [15, 46, 107]);
        assert_eq!(main.fault(), Some(&cause));
        assert_eq!(
            [228, 229].map(|second| step(&mut main, second, SignalState::Live)),
            [Session::Play, Session::None]
        );
        assert_eq!(main.fault(), None);
    }
}
