//! Gets coded frames from cameras. [`pull`] keeps one stream connected for as long as it is wanted, and
//! hands what arrives to a [`Sink`]. RTSP is read with retina, and with libavformat where that cannot
//! follow the camera; libavformat reads every other kind of stream too. When no way works, the sink is
//! given a [`Cause`] that names the failing step and what to try, and holds no secret.

mod backoff;
mod cause;
mod composite;
mod feed;
mod http;
mod libav;
mod nal;
mod pacer;
mod relay;
mod route;
mod rtsp;
mod thread;

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
pub use genlock_av::input::LARGEST_FRAME;
use genlock_av::{Packet, Track};
use genlock_config::{Address, Camera, Reader, Transport};
use genlock_raster::RasterTime;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use crate::backoff::Backoff;
pub use crate::cause::{Cause, Step};
use crate::feed::Feed;
use crate::route::{Ending, Library, Route, Routes};

/// The longest wait for a camera to connect and agree to play.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The longest wait for a frame, after which the session is given up.
const MEDIA_TIMEOUT: Duration = Duration::from_secs(5);
/// The longest wait for a session to end. A camera that is not told of the end keeps the session, and
/// one of its few places, for a minute.
const FAREWELL: Duration = Duration::from_millis(700);

/// A stream to pull.
#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    /// Its address and login.
    pub address: Address,
    /// How its RTP travels.
    pub transport: Transport,
    /// The library that reads it, if it is RTSP.
    pub reader: Reader,
    /// Whether its TLS certificate must be one that the system trusts.
    pub verify_tls: bool,
    /// How long it may be silent and still count as live.
    pub silence: Duration,
}

impl Target {
    /// The stream of `camera` at `address`.
    pub fn of(camera: &Camera, address: &Address) -> Self {
        Self {
            address: address.clone(),
            transport: camera.transport,
            reader: camera.reader,
            verify_tls: camera.verify_tls,
            silence: Duration::from_secs_f64(camera.no_signal_seconds.0),
        }
    }

    fn media_timeout(&self) -> Duration {
        MEDIA_TIMEOUT.max(self.silence)
    }
}

/// A session that has begun.
#[derive(Clone, Debug)]
pub struct Session {
    /// What its frames hold.
    pub track: Arc<Track>,
    /// The library that reads it.
    pub reader: &'static str,
    /// How its RTP travels, if it is RTSP.
    pub transport: Option<Transport>,
}

/// Takes what a stream brings. No method may block, since sockets are read on the same threads.
pub trait Sink: Send + Sync {
    /// A session has begun. Nothing from an earlier one follows.
    fn opened(&self, session: Session);
    /// A frame has arrived.
    fn arrived(&self, packet: Packet);
    /// Why the session should be given up, if its frames are giving no pictures.
    fn hopeless(&self) -> Option<Cause>;
    /// The camera has answered in a way that calls for another route, which is about to be tried.
    fn answered(&self) {}
    /// Frames are coming by another `way` than before, which failed for the reason `why`.
    fn rerouted(&self, way: &str, why: &str);
    /// A session has ended, or could not begin, and there is no other way to try for now.
    fn failed(&self, cause: Cause);
}

/// What has been learnt of a stream: the way to read it, and when it may next be tried.
#[derive(Clone, Debug, Default)]
pub struct Memory(Arc<Mutex<Learnt>>);

#[derive(Debug, Default)]
struct Learnt {
    routes: Routes,
    backoff: Backoff,
    seen: libav::Seen,
    /// The last failure, and the end of the wait after it.
    rest: Option<(Cause, RasterTime)>,
}

/// Pulls `target` until `stop`, reconnecting for ever.
pub async fn pull(target: Target, memory: Memory, sink: Arc<dyn Sink>, stop: CancellationToken) {
    loop {
        let rest = memory.0.lock().rest.clone().filter(|(_, until)| *until > RasterTime::now());
        if let Some((cause, until)) = rest {
            sink.failed(cause);
            if stop.run_until_cancelled(tokio::time::sleep(until - RasterTime::now())).await.is_none() {
                return;
            }
        }
        let began = RasterTime::now();
        let Some(cause) = pull_once(&target, &memory, &sink, &stop).await else { return };
        let mut learnt = memory.0.lock();
        let now = RasterTime::now();
        let wait = learnt.backoff.after(cause.step, now - began, fastrand::f64());
        learnt.rest = Some((cause, now + wait));
    }
}

/// Pulls `target` by each way that could work, until the last has failed, with the cause, or until `stop`.
pub async fn pull_once(
    target: &Target,
    memory: &Memory,
    sink: &Arc<dyn Sink>,
    stop: &CancellationToken,
) -> Option<Cause> {
    let mut round = memory.0.lock().routes.round(Route::all_for(target));
    loop {
        let route = round.route();
        let seen = memory.0.lock().seen.clone();
        let feed = Feed::new(Arc::clone(sink), route, round.cause().map(|cause| cause.to_string()));
        let has_played = feed.has_played();
        let session = async {
            match route.library {
                Library::Retina => rtsp::session(target, route, feed, stop).await,
                Library::Libavformat | Library::Mended => {
                    libav::session(target, route, feed, seen, stop).await
                }
                Library::Cvbs => composite::session(target, feed, stop).await,
            }
        };
        let ending =
            AssertUnwindSafe(session).catch_unwind().await.unwrap_or_else(|_| Some(Ending::panicked()));
        if has_played() {
            memory.0.lock().routes.played(route);
            round.played();
        }
        if let Some(cause) = round.after(ending?) {
            return Some(cause);
        }
        if round.is_suspect() {
            sink.answered();
        }
    }
}
