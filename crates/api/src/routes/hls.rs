//! HLS playlists and segments.

use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::IntoResponse;

use super::streams::{MPEG_TS, token_query};
use crate::permission::Permission::Viewer;
use crate::permission::Resource::Mosaic;
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;

const PLAYLIST: &str = "application/vnd.apple.mpegurl";
/// The longest wait for an idle mosaic's first segments.
const START_TIMEOUT: Duration = Duration::from_secs(15);

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::get(
            "mosaics/{id}/hls/index.m3u8",
            Viewer(Mosaic),
            "Get a mosaic's live HLS playlist",
            playlist,
        )
        .returns_media(PLAYLIST),
        Route::get(
            "mosaics/{id}/hls/{segment}",
            Viewer(Mosaic),
            "Get a segment that the HLS playlist names",
            segment,
        )
        .returns_media(MPEG_TS),
    ]
}

/// A playlist changes every second, and HTTP cannot give a cache a shorter lifetime, so no cache may reuse it.
async fn playlist(
    State(app): State<AppState>,
    Path(id): Path<String>,
    uri: Uri,
) -> Result<impl IntoResponse, Problem> {
    let stream = app.engine.mosaic_stream(&id)?;
    let query = token_query(&uri);
    let text = tokio::time::timeout(START_TIMEOUT, app.hls.playlist(&stream, &query)).await.ok().flatten();
    let text = text.ok_or_else(|| {
        Problem::new(StatusCode::SERVICE_UNAVAILABLE, format!("mosaic {id} is sending no video"))
    })?;
    Ok(([(header::CONTENT_TYPE, PLAYLIST), (header::CACHE_CONTROL, "no-cache")], text))
}

async fn segment(
    State(app): State<AppState>,
    Path((id, name)): Path<(String, String)>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Problem> {
    let bytes = app.hls.segment(&app.engine.mosaic_stream(&id)?, &name).ok_or_else(|| {
        Problem::new(
            StatusCode::NOT_FOUND,
            "there is no such segment now; index.m3u8 lists those that there are",
        )
    })?;
    // A token in the address is part of a cache's key. A login in a header is not, so a shared cache would
    // hand the segment to someone who has none.
    let has_login = [header::AUTHORIZATION, header::COOKIE].iter().any(|name| headers.contains_key(name));
    let caching = if has_login { "private, max-age=30, immutable" } else { "public, max-age=30, immutable" };
    Ok(([(header::CONTENT_TYPE, MPEG_TS), (header::CACHE_CONTROL, caching)], bytes))
}
