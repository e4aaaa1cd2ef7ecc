//! Keeps a stream connected: rounds of sessions, with a wait between one round and the next.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use futures_util::FutureExt;
use genlock_raster::RasterTime;
use tokio_util::sync::CancellationToken;

use crate::error::SessionError;
use crate::feed::Feed;
use crate::reconnect::{LoginTurn, StreamState};
use crate::route::{Backend, Route};
use crate::{Cause, ReconnectState, Sink, Target, composite, libav, rtsp};

/// Pulls `target` until `stop`, reconnecting for ever. `camera` is shared by all of a camera's streams.
pub async fn pull(target: Target, camera: ReconnectState, sink: Arc<dyn Sink>, stop: CancellationToken) {
    let stream = camera.stream(&target.address);
    while let Some(turn) = stop.run_until_cancelled(wait_for_turn(&stream, &*sink)).await {
        let Some(cause) = run_round(&target, &stream, &turn, &sink, &stop).await else { return };
        stream.failed(cause, RasterTime::now());
    }
}

/// Pulls `target` by each route that could work, until the last has failed, with the cause, or until `stop`.
/// After a cause that [is a time-out](Cause::is_timeout), a second call waits longer.
pub async fn pull_once(
    target: &Target,
    camera: &ReconnectState,
    sink: &Arc<dyn Sink>,
    stop: &CancellationToken,
) -> Option<Cause> {
    run_round(target, &camera.stream(&target.address), &LoginTurn::default(), sink, stop).await
}

/// Waits until the stream may be tried, and tells the sink why it waits.
async fn wait_for_turn(stream: &StreamState, sink: &dyn Sink) -> LoginTurn {
    loop {
        while let Some((cause, until)) = stream.wait(RasterTime::now()) {
            sink.failed(cause);
            tokio::time::sleep(until - RasterTime::now()).await;
        }
        let turn = stream.take_login_turn().await;
        if stream.wait(RasterTime::now()).is_none() {
            return turn;
        }
    }
}

async fn run_round(
    target: &Target,
    stream: &StreamState,
    turn: &LoginTurn,
    sink: &Arc<dyn Sink>,
    stop: &CancellationToken,
) -> Option<Cause> {
    let routes = Route::all_for(target);
    let timeouts = stream.startup.lock().timeouts(target.silence);
    let waits_longer = stream.startup.lock().tries_longer;
    let mut round = stream.routes.lock().begin_round(routes.clone(), waits_longer);
    let mut has_played = false;
    loop {
        let route = round.route();
        let feed = Feed::new(Arc::clone(sink), route, timeouts, turn.clone(), round.reason());
        let playing_since = feed.playing_since();
        let began = RasterTime::now();
        let session = AssertUnwindSafe(run_session(target, route, feed, stream, stop));
        let error = session.catch_unwind().await.unwrap_or_else(|_| Some(SessionError::panicked()));
        if let Some(&first_frame) = playing_since.get() {
            let lasted = RasterTime::now() - first_frame;
            stream.played(lasted);
            stream.startup.lock().started(first_frame - began);
            stream.routes.lock().played(&routes, route, lasted, error.as_ref());
            round.played();
            has_played = true;
        } else if let Some(error) = &error {
            stream.routes.lock().failed(&routes, route, error);
        }
        if let Some(cause) = round.failed(error?) {
            if !has_played {
                stream.startup.lock().failed(&cause);
            }
            return Some(cause);
        }
        if round.needs_other_route() {
            sink.answered();
        }
    }
}

/// Plays one session until it fails, or until `stop`.
async fn run_session(
    target: &Target,
    route: Route,
    feed: Feed,
    stream: &StreamState,
    stop: &CancellationToken,
) -> Option<SessionError> {
    match route.backend {
        Backend::Builtin | Backend::Relayed => {
            rtsp::session(target, route, feed, stream.fatal_keepalive.clone(), stop).await
        }
        Backend::Libavformat => libav::session(target, route, feed, stream.played_frames.clone(), stop).await,
        Backend::Cvbs => composite::session(target, feed, stop).await,
    }
}
