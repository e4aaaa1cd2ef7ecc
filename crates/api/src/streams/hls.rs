//! HLS playlists and segments.

use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::IntoResponse;

use super::{TS, token_query};
use crate::App;
use crate::problem::Problem;
use crate::route::Route;

const PLAYLIST: &str = "application/vnd.apple.mpegurl";
/// The longest wait for an idle mosaic's first segments.
const FOR_SEGMENTS: Duration = Duration::from_secs(15);

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::get("mosaics/{id}/hls/index.m3u8", "The live mosaic as an HLS playlist", playlist)
            .gives_media(PLAYLIST),
        Route::get("mosaics/{id}/hls/{segment}", "A segment that the playlist names", segment)
            .gives_media(TS),
    ]
}

/// A playlist changes every second, which is the finest that HTTP can tell a cache, so none may reuse it.
async fn playlist(
    State(app): State<App>,
    Path(id): Path<String>,
    uri: Uri,
) -> Result<impl IntoResponse, Problem> {
    let channel = app.engine.mosaic_stream(&id)?;
    let query = token_query(&uri);
    let text =
        tokio::time::timeout(FOR_SEGMENTS, app.streams.hls.playlist(&channel, &query)).await.ok().flatten();
    let text = text.ok_or_else(|| {
        Problem::new(StatusCode::SERVICE_UNAVAILABLE, format!("mosaic {id} is sending no video"))
    })?;
    Ok(([(header::CONTENT_TYPE, PLAYLIST), (header::CACHE_CONTROL, "no-cache")], text))
}

async fn segment(
    State(app): State<App>,
    Path((id, name)): Path<(String, String)>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Problem> {
    let bytes = app.streams.hls.segment(&app.engine.mosaic_stream(&id)?, &name).ok_or_else(|| {
        Problem::new(
            StatusCode::NOT_FOUND,
            "there is no such segment now; index.m3u8 lists those that there are",
        )
    })?;
    // A token in the address is part of a cache's key. A login in a header is not, so a shared cache would
    // hand the segment to someone who has none.
    let has_login = [header::AUTHORIZATION, header::COOKIE].iter().any(|name| headers.contains_key(name));
    let caching = if has_login { "private, max-age=30, immutable" } else { "public, max-age=30, immutable" };
    Ok(([(header::CONTENT_TYPE, TS), (header::CACHE_CONTROL, caching)], bytes))
}
