//! When to send a keepalive, and by which method.

use std::sync::Arc;
use std::time::Duration;

use genlock_raster::RasterTime;
use parking_lot::Mutex;

const MIN_INTERVAL: Duration = Duration::from_millis(500);
const MAX_INTERVAL: Duration = Duration::from_secs(20);
/// A connection that closes this soon after an unanswered keepalive was closed because of it.
const MAX_HANG_UP_DELAY: Duration = Duration::from_secs(1);

/// The method at which the camera last hung up, kept from one session to the next. Cameras list methods that
/// they cannot handle.
#[derive(Clone, Debug, Default)]
pub(crate) struct FatalKeepalive(Arc<Mutex<Option<&'static str>>>);

#[derive(Debug)]
pub(super) struct Keepalive {
    interval: Duration,
    pub(super) due: RasterTime,
    /// The methods to use, the present one first. One that fails goes to the back.
    methods: Vec<&'static str>,
    /// The camera has said which methods it has.
    knows_methods: bool,
    state: State,
    fatal: FatalKeepalive,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Idle,
    Sent,
    /// The last keepalive was refused, and is to be repeated at once.
    Refused,
    Repeated,
}

impl Keepalive {
    /// Three keepalives fit in the session's time-out, so that one may fail.
    pub(super) fn new(session_timeout: Duration, fatal: FatalKeepalive, now: RasterTime) -> Self {
        let interval = (session_timeout / 3).clamp(MIN_INTERVAL, MAX_INTERVAL);
        Self {
            interval,
            due: now + interval,
            methods: vec!["OPTIONS", "GET_PARAMETER"],
            knows_methods: false,
            state: State::Idle,
            fatal,
        }
    }

    /// The method of the keepalive to send now, if one is due.
    pub(super) fn poll(&mut self, now: RasterTime) -> Option<&'static str> {
        if now < self.due {
            return None;
        }
        if matches!(self.state, State::Sent | State::Repeated) {
            self.methods.rotate_left(1);
        }
        if *self.fatal.0.lock() == Some(self.methods[0]) {
            self.methods.rotate_left(1);
        }
        self.state = if self.state == State::Refused { State::Repeated } else { State::Sent };
        self.due = now + self.interval;
        Some(self.methods[0])
    }

    /// Notes that the camera has closed the connection, so that the next session avoids a method that caused it.
    pub(super) fn connection_closed(&self, now: RasterTime) {
        let is_unanswered = matches!(self.state, State::Sent | State::Repeated);
        if is_unanswered && self.due - now + MAX_HANG_UP_DELAY > self.interval {
            *self.fatal.0.lock() = Some(self.methods[0]);
        }
    }

    /// Takes a reply's status and its `Public` header.
    pub(super) fn answered(&mut self, status: u16, public: Option<&str>, now: RasterTime) {
        let state = std::mem::replace(&mut self.state, State::Idle);
        if status < 300 {
            // OPTIONS does not keep every camera's session, so a listed method of the other two is better.
            if let Some(public) = public.filter(|_| !self.knows_methods) {
                let listed = ["SET_PARAMETER", "GET_PARAMETER"].into_iter().filter(|it| public.contains(it));
                self.methods = listed.chain(["OPTIONS"]).collect();
                self.knows_methods = true;
            }
            return;
        }
        // A 401 brings a new nonce, with which the same method should work.
        if status != 401 || state == State::Repeated {
            self.methods.rotate_left(1);
        }
        if state == State::Sent {
            self.state = State::Refused;
            self.due = now;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The keepalives of half a minute, as `second method`, to a camera with a time-out of 30 s.
    fn sent(mut status_of: impl FnMut(&str) -> Option<u16>) -> Vec<String> {
        let mut keepalive =
            Keepalive::new(Duration::from_secs(30), FatalKeepalive::default(), RasterTime::ZERO);
        let mut sent = Vec::new();
        for second in 0..=30 {
            let now = RasterTime::from_secs(second.into());
            while let Some(method) = keepalive.poll(now) {
                sent.push(format!("{second} {method}"));
                if let Some(status) = status_of(method) {
                    keepalive.answered(status, (method == "OPTIONS").then_some("PLAY, GET_PARAMETER"), now);
                }
            }
        }
        sent
    }

    #[test]
    fn keepalive_that_brings_a_new_nonce_is_repeated_at_once() {
        let mut statuses = [200, 401, 200, 401, 200].into_iter();
        let expected =
            ["10 OPTIONS", "20 GET_PARAMETER", "20 GET_PARAMETER", "30 GET_PARAMETER", "30 GET_PARAMETER"];
        assert_eq!(sent(|_| statuses.next()), expected);
    }

    #[test]
    fn method_that_is_refused_or_ignored_gives_way_to_another() {
        let refused = sent(|method| Some(if method == "OPTIONS" { 200 } else { 501 }));
        assert_eq!(refused, ["10 OPTIONS", "20 GET_PARAMETER", "20 OPTIONS", "30 OPTIONS"]);
        let ignored = sent(|method| (method != "OPTIONS").then_some(200));
        assert_eq!(ignored, ["10 OPTIONS", "20 GET_PARAMETER", "30 GET_PARAMETER"]);
    }

    #[test]
    fn method_is_avoided_in_the_next_session_only_if_the_camera_hung_up_at_it() {
        let at = RasterTime::from_secs;
        for (closed, next_method) in [(10.1, "GET_PARAMETER"), (14.0, "OPTIONS")] {
            let fatal = FatalKeepalive::default();
            let mut first = Keepalive::new(Duration::from_secs(30), fatal.clone(), at(0.0));
            assert_eq!(first.poll(at(10.0)), Some("OPTIONS"));
            first.connection_closed(at(closed));
            let mut second = Keepalive::new(Duration::from_secs(30), fatal, at(20.0));
            assert_eq!(second.poll(at(30.0)), Some(next_method));
        }
    }

    #[test]
    fn camera_that_refuses_everything_is_not_flooded() {
        assert_eq!(sent(|_| Some(401)).len(), 6);
    }
}
