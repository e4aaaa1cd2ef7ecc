//! HLS playlists and segments.

use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::IntoResponse;

use super::streams::MPEG_TS;
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;
use crate::watched::{Watched, inherited_query};

const PLAYLIST: &str = "application/vnd.apple.mpegurl";
/// The longest wait for an idle stream's first segments.
const START_TIMEOUT: Duration = Duration::from_secs(15);

pub(super) fn routes() -> Vec<Route> {
    let playlists = Watched::routes("hls/index.m3u8", |watched, path, permission| {
        let handler = move |State(app), Path(id), uri| playlist(watched, app, id, uri);
        Route::get(path, permission, "Get the live HLS playlist", handler).returns_media(PLAYLIST)
    });
    let segments = Watched::routes("hls/{segment}", |watched, path, permission| {
        let handler = move |State(app), Path(path), uri, headers| segment(watched, app, path, uri, headers);
        Route::get(path, permission, "Get a segment that the HLS playlist names", handler)
            .returns_media(MPEG_TS)
    });
    playlists.into_iter().chain(segments).collect()
}

/// A playlist changes every second, and HTTP cannot give a cache a shorter lifetime, so no cache may reuse it.
async fn playlist(
    watched: Watched,
    app: AppState,
    id: String,
    uri: Uri,
) -> Result<impl IntoResponse, Problem> {
    let stream = watched.open(&app, &id, &uri).await?;
    let query = inherited_query(&uri);
    let text = tokio::time::timeout(START_TIMEOUT, app.hls.playlist(&stream, &query)).await.ok().flatten();
    let text = text.ok_or_else(|| {
        Problem::new(StatusCode::SERVICE_UNAVAILABLE, format!("{} {id} is sending no video", watched.word()))
    })?;
    Ok(([(header::CONTENT_TYPE, PLAYLIST), (header::CACHE_CONTROL, "no-cache")], text))
}

async fn segment(
    watched: Watched,
    app: AppState,
    (id, name): (String, String),
    uri: Uri,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Problem> {
    let bytes = watched
        .current(&app, &id, &uri)?
        .and_then(|stream| app.hls.segment(&stream, &name))
        .ok_or_else(|| {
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
