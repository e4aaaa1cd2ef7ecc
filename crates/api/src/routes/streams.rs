//! A mosaic's live stream as fragmented MP4 or MPEG-TS, and what the other stream routes share with these.

use std::convert::Infallible;

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures_util::{Stream, StreamExt};

use crate::headers::UNBUFFERED;
use crate::permission::Permission::Viewer;
use crate::permission::Resource::Mosaic;
use crate::permission::RouteKind;
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;

const MP4: &str = "video/mp4";
pub(super) const MPEG_TS: &str = "video/mp2t";

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::get("mosaics/{id}/stream.mp4", Viewer(Mosaic), "Watch a mosaic as fragmented MP4", mp4)
            .kind(RouteKind::Stream)
            .returns_media(MP4),
        Route::get(
            "mosaics/{id}/stream.ts",
            Viewer(Mosaic),
            "Watch a mosaic as an MPEG transport stream",
            ts,
        )
        .kind(RouteKind::Stream)
        .returns_media(MPEG_TS),
    ]
}

async fn mp4(State(app): State<AppState>, Path(id): Path<String>) -> Result<Response, Problem> {
    Ok(endless_response(MP4, genlock_output::mp4_stream(app.engine.mosaic_stream(&id)?.join())))
}

async fn ts(State(app): State<AppState>, Path(id): Path<String>) -> Result<Response, Problem> {
    Ok(endless_response(MPEG_TS, genlock_output::ts_stream(app.engine.mosaic_stream(&id)?.join())))
}

/// A reply that lasts as long as `bytes` does. The guard ends it when the caller's lease is revoked.
pub(super) fn endless_response(
    media_type: &'static str,
    bytes: impl Stream<Item = Bytes> + Send + 'static,
) -> Response {
    let body = Body::from_stream(bytes.map(Ok::<_, Infallible>));
    ([(header::CONTENT_TYPE, media_type)], [UNBUFFERED], body).into_response()
}

/// The query that passes a request's token on to a URL in its reply. It needs no escaping: it is still
/// encoded as it came, and a URL can hold no space or line break.
pub(super) fn token_query(uri: &Uri) -> String {
    let mut pairs = uri.query().unwrap_or_default().split('&');
    pairs.find(|pair| pair.starts_with("token=")).map(|pair| format!("?{pair}")).unwrap_or_default()
}
