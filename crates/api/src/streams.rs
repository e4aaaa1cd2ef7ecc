//! A mosaic's live streams.

mod hls;
mod mjpeg;
mod push;
mod whep;

use std::convert::Infallible;
use std::io;

use axum::Extension;
use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures_util::StreamExt;
use genlock_config::Server;
use genlock_engine::Engine;
use genlock_output::hls::Hls;
use tokio_util::sync::CancellationToken;

use crate::App;
use crate::pass::Pass;
use crate::problem::Problem;
use crate::route::Route;

/// Tells nginx to pass on each piece of an endless reply as it comes.
pub(crate) const UNBUFFERED: (&str, &str) = ("x-accel-buffering", "no");
const MP4: &str = "video/mp4";
const TS: &str = "video/mp2t";

/// What the streams' handlers share.
#[derive(Clone)]
pub(crate) struct Streams {
    hls: Hls,
    presses: mjpeg::Presses,
    whep: whep::Whep,
}

impl Streams {
    pub(crate) fn start(_engine: &Engine, server: &Server, stop: &CancellationToken) -> io::Result<Self> {
        Ok(Self {
            hls: Hls::default(),
            presses: mjpeg::Presses::default(),
            whep: whep::Whep::start(server, stop)?,
        })
    }
}

pub(crate) fn routes() -> Vec<Route> {
    let own = vec![
        Route::get("mosaics/{id}/stream.mp4", "The live mosaic as fragmented MP4", mp4).gives_media(MP4),
        Route::get("mosaics/{id}/stream.ts", "The live mosaic as an MPEG transport stream", ts)
            .gives_media(TS),
    ];
    [own, mjpeg::routes(), hls::routes(), whep::routes(), push::routes()].into_iter().flatten().collect()
}

async fn mp4(
    State(app): State<App>,
    Path(id): Path<String>,
    Extension(pass): Extension<Pass>,
) -> Result<Response, Problem> {
    Ok(endless(MP4, genlock_output::mp4_stream(app.engine.mosaic_stream(&id)?.join()), pass))
}

async fn ts(
    State(app): State<App>,
    Path(id): Path<String>,
    Extension(pass): Extension<Pass>,
) -> Result<Response, Problem> {
    Ok(endless(TS, genlock_output::ts_stream(app.engine.mosaic_stream(&id)?.join()), pass))
}

fn endless(
    media_type: &'static str,
    bytes: impl futures_util::Stream<Item = Bytes> + Send + 'static,
    pass: Pass,
) -> Response {
    let body = Body::from_stream(bytes.take_until(pass.0.cancelled_owned()).map(Ok::<_, Infallible>));
    ([(header::CONTENT_TYPE, media_type)], [UNBUFFERED], body).into_response()
}

/// The query that carries a request's token on to an address that its reply names. It is still encoded as it
/// came, and an address can hold no space or line break.
fn token_query(uri: &Uri) -> String {
    let mut pairs = uri.query().unwrap_or_default().split('&');
    pairs.find(|pair| pair.starts_with("token=")).map(|pair| format!("?{pair}")).unwrap_or_default()
}
