//! A live stream as fragmented MP4 or MPEG-TS, and what the other stream routes share with these.

use std::convert::Infallible;

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures_util::{Stream, StreamExt};

use crate::headers::UNBUFFERED;
use crate::permission::RouteKind;
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;
use crate::watched::Watched;

const MP4: &str = "video/mp4";
pub(super) const MPEG_TS: &str = "video/mp2t";

pub(super) fn routes() -> Vec<Route> {
    let mp4 = Watched::routes("stream.mp4", |watched, path, permission| {
        let handler = move |State(app), Path(id), uri| mp4(watched, app, id, uri);
        Route::get(path, permission, "Watch as fragmented MP4", handler).returns_media(MP4)
    });
    let ts = Watched::routes("stream.ts", |watched, path, permission| {
        let handler = move |State(app), Path(id), uri| ts(watched, app, id, uri);
        Route::get(path, permission, "Watch as an MPEG transport stream", handler).returns_media(MPEG_TS)
    });
    mp4.into_iter().chain(ts).map(|route| route.kind(RouteKind::Stream)).collect()
}

async fn mp4(watched: Watched, app: AppState, id: String, uri: Uri) -> Result<Response, Problem> {
    Ok(endless_response(MP4, genlock_output::mp4_stream(watched.open(&app, &id, &uri).await?.join())))
}

async fn ts(watched: Watched, app: AppState, id: String, uri: Uri) -> Result<Response, Problem> {
    Ok(endless_response(MPEG_TS, genlock_output::ts_stream(watched.open(&app, &id, &uri).await?.join())))
}

/// A reply that lasts as long as `bytes` does. The guard ends it when the caller's lease is revoked.
pub(super) fn endless_response(
    media_type: &'static str,
    bytes: impl Stream<Item = Bytes> + Send + 'static,
) -> Response {
    let body = Body::from_stream(bytes.map(Ok::<_, Infallible>));
    ([(header::CONTENT_TYPE, media_type)], [UNBUFFERED], body).into_response()
}
