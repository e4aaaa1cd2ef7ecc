//! A mosaic's live streams.

use std::convert::Infallible;

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::header;
use axum::response::IntoResponse;
use futures_util::StreamExt;

use crate::App;
use crate::problem::Problem;
use crate::route::Route;

/// Tells nginx to pass on each piece of an endless reply as it comes.
pub(crate) const UNBUFFERED: (&str, &str) = ("x-accel-buffering", "no");

pub(crate) fn routes() -> Vec<Route> {
    vec![
        Route::get("mosaics/{id}/stream.mp4", "The live mosaic as fragmented MP4", mp4)
            .gives_media("video/mp4"),
    ]
}

async fn mp4(State(app): State<App>, Path(id): Path<String>) -> Result<impl IntoResponse, Problem> {
    let bytes = genlock_output::mp4_stream(app.engine.channel(&id)?.join());
    Ok((
        [(header::CONTENT_TYPE, "video/mp4")],
        [UNBUFFERED],
        Body::from_stream(bytes.map(Ok::<_, Infallible>)),
    ))
}

/// What the streams' handlers share.
#[derive(Clone)]
pub(crate) struct Streams;

impl Streams {
    pub(crate) fn start(
        _engine: &genlock_engine::Engine,
        _server: &genlock_config::Server,
        _stop: &tokio_util::sync::CancellationToken,
    ) -> std::io::Result<Self> {
        Ok(Self)
    }
}
