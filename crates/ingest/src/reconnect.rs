//! What is remembered of a camera between sessions, and when each of its streams may next be tried.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use genlock_raster::RasterTime;
use genlock_runtime::Backoff;
use parking_lot::Mutex;
use tokio::sync::OwnedMutexGuard;
use url::Url;

use crate::route::history::RouteHistory;
use crate::rtsp::FatalKeepalive;
use crate::timeouts::StartupHistory;
use crate::{Address, Cause, Step, libav};

const USUAL_BACKOFF: Backoff = Backoff::new(Duration::from_millis(250), Duration::from_secs(3));
/// Cameras lock an account after a few refused logins in a row.
const LOGIN_BACKOFF: Backoff = Backoff::new(Duration::from_secs(120), Duration::from_secs(1800));
/// After a session that played for this long, the next is tried at once.
const SUCCESSFUL_SESSION: Duration = Duration::from_secs(15);
/// The stream whose login was refused waits this much longer, so that the other has the next try.
const OTHER_STREAM_FIRST: Duration = Duration::from_secs(1);
/// The longest that a stream waits to learn whether the other's login is accepted.
const MAX_TURN_WAIT: Duration = Duration::from_secs(3);

/// What has been learnt of one camera: the route and time-outs for each stream, and whether its login is
/// refused. Give a clone of the same value to each of the camera's streams.
#[derive(Clone, Default)]
pub struct ReconnectState(Arc<Mutex<Vec<Arc<StreamState>>>>);

impl ReconnectState {
    pub(crate) fn stream(&self, address: &Address) -> Arc<StreamState> {
        let mut streams = self.0.lock();
        if let Some(known) = streams.iter().find(|stream| stream.address == *address) {
            return Arc::clone(known);
        }
        let shares_account = |stream: &&Arc<StreamState>| {
            stream.address.url.host() == address.url.host() && stream.address.login == address.login
        };
        let account = streams.iter().find(shares_account).map(|stream| Arc::clone(&stream.account));
        let stream = Arc::new(StreamState {
            address: address.clone(),
            account: account.unwrap_or_else(|| Arc::new(Account::new())),
            retry: Mutex::new(Retry::new(USUAL_BACKOFF)),
            fatal_keepalive: FatalKeepalive::default(),
            routes: Mutex::default(),
            startup: Mutex::default(),
            played_frames: libav::PlayedFrames::default(),
        });
        streams.push(Arc::clone(&stream));
        stream
    }
}

impl fmt::Debug for ReconnectState {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("ReconnectState").finish_non_exhaustive()
    }
}

struct Retry {
    backoff: Backoff,
    /// The last failure, and the end of the wait after it.
    wait: Option<(Cause, RasterTime)>,
}

impl Retry {
    fn new(backoff: Backoff) -> Self {
        Self { backoff, wait: None }
    }
}

/// One login at one host, which a camera's streams usually share.
struct Account {
    refusals: Mutex<Retry>,
    /// The streams for which the login works. An account may be allowed only one of a camera's streams, so
    /// the other's refusals do not hold these up.
    accepted_for: Mutex<Vec<Url>>,
    /// Held by the stream that is finding out whether the login is accepted.
    turn: Arc<tokio::sync::Mutex<()>>,
}

impl Account {
    fn new() -> Self {
        Self {
            refusals: Mutex::new(Retry::new(LOGIN_BACKOFF)),
            accepted_for: Mutex::default(),
            turn: Arc::default(),
        }
    }
}

/// A stream's turn to try a login. It ends when it is released, or when its last clone is dropped.
#[derive(Clone, Default)]
pub(crate) struct LoginTurn(Arc<Mutex<Option<OwnedMutexGuard<()>>>>);

impl LoginTurn {
    pub(crate) fn release(&self) {
        self.0.lock().take();
    }
}

/// What has been learnt of one stream.
pub(crate) struct StreamState {
    address: Address,
    account: Arc<Account>,
    retry: Mutex<Retry>,
    pub(crate) fatal_keepalive: FatalKeepalive,
    pub(crate) routes: Mutex<RouteHistory>,
    pub(crate) startup: Mutex<StartupHistory>,
    pub(crate) played_frames: libav::PlayedFrames,
}

impl StreamState {
    /// Why the stream may not be tried `now`, and when it may.
    pub(crate) fn wait(&self, now: RasterTime) -> Option<(Cause, RasterTime)> {
        let own = self.retry.lock().wait.clone();
        let shared = self.account.refusals.lock().wait.clone();
        let waits = [own, shared.filter(|_| !self.login_works())];
        waits.into_iter().flatten().filter(|(_, until)| *until > now).max_by_key(|(_, until)| *until)
    }

    /// Waits while the other stream tries a login that may be wrong.
    pub(crate) async fn take_login_turn(&self) -> LoginTurn {
        if self.address.login.is_none() {
            return LoginTurn::default();
        }
        let guard = tokio::time::timeout(MAX_TURN_WAIT, Arc::clone(&self.account.turn).lock_owned()).await;
        LoginTurn(Arc::new(Mutex::new(guard.ok())))
    }

    fn login_works(&self) -> bool {
        self.account.accepted_for.lock().contains(&self.address.url)
    }

    /// Notes that the camera has accepted the login for this stream.
    pub(crate) fn login_accepted(&self) {
        if !self.login_works() {
            self.account.accepted_for.lock().push(self.address.url.clone());
        }
    }

    /// Notes that a session brought frames for so long.
    pub(crate) fn played(&self, lasted: Duration) {
        self.login_accepted();
        if lasted >= SUCCESSFUL_SESSION {
            self.retry.lock().backoff.reset();
            self.account.refusals.lock().backoff.reset();
        }
    }

    /// Notes that a round has failed, and starts the wait before the next.
    pub(crate) fn failed(&self, cause: Cause, now: RasterTime) {
        let wait = if cause.step == Step::Login {
            let mut refusals = self.account.refusals.lock();
            let wait = refusals.backoff.next_wait_with_jitter();
            // A 403 is about the stream, not the password.
            if cause == Cause::of_status(401) {
                refusals.wait = Some((cause.clone(), now + wait));
                if self.login_works() {
                    // The password has been changed, and so is wrong for the other stream too.
                    self.account.accepted_for.lock().clear();
                }
            }
            wait + OTHER_STREAM_FIRST
        } else {
            self.retry.lock().backoff.next_wait_with_jitter()
        };
        self.retry.lock().wait = Some((cause, now + wait));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Login;

    fn stream(camera: &ReconnectState, url: &str) -> Arc<StreamState> {
        let login = Some(Login { username: "viewer".into(), password: "wrong".into() });
        camera.stream(&Address { login, ..Address::of_url(url.parse().unwrap()) })
    }

    #[test]
    fn waits_grow_to_three_seconds_and_start_again_after_a_long_session() {
        let stream = stream(&ReconnectState::default(), "rtsp://gate.example/main");
        let wait = || {
            stream.failed(Cause::no_answer(), RasterTime::ZERO);
            stream.wait(RasterTime::ZERO).unwrap().1.as_secs()
        };
        let waits: Vec<f64> = (0..100).map(|_| wait()).collect();
        assert!(waits[0] <= 0.25 && (1.5..=3.0).contains(&waits[99]), "{waits:?}");
        stream.played(SUCCESSFUL_SESSION);
        assert!(wait() <= 0.25);
    }

    #[test]
    fn wrong_password_is_tried_at_most_five_times_in_half_an_hour_by_both_streams_in_turn() {
        let camera = ReconnectState::default();
        let streams = ["main", "sub"].map(|path| stream(&camera, &format!("rtsp://gate.example/{path}")));
        let mut tries = Vec::new();
        for now in (0..3600).map(|halves| RasterTime::from_secs(f64::from(halves) / 2.0)) {
            for (index, stream) in streams.iter().enumerate() {
                if stream.wait(now).is_none() {
                    stream.failed(Cause::of_status(401), now);
                    tries.push(index);
                }
            }
        }
        assert!(tries == [0, 1, 0, 1] || tries == [0, 1, 0, 1, 0], "{tries:?}");
    }

    #[test]
    fn password_that_is_changed_on_the_camera_is_refused_once_for_both_streams() {
        let camera = ReconnectState::default();
        let [main, sub] = ["main", "sub"].map(|path| stream(&camera, &format!("rtsp://gate.example/{path}")));
        main.played(SUCCESSFUL_SESSION);
        sub.played(SUCCESSFUL_SESSION);
        main.failed(Cause::of_status(401), RasterTime::ZERO);
        assert_eq!(sub.wait(RasterTime::from_secs(59.0)).unwrap().0, Cause::of_status(401));
    }

    #[test]
    fn refusal_holds_up_neither_a_stream_that_plays_nor_another_host() {
        let camera = ReconnectState::default();
        let sub = stream(&camera, "rtsp://gate.example/sub");
        sub.played(Duration::ZERO);
        stream(&camera, "rtsp://gate.example/main").failed(Cause::of_status(401), RasterTime::ZERO);
        assert_eq!(sub.wait(RasterTime::ZERO), None);
        assert_eq!(stream(&camera, "rtsp://recorder.example/1").wait(RasterTime::ZERO), None);
        assert!(stream(&camera, "rtsp://gate.example/main").wait(RasterTime::ZERO).is_some());
    }
}
