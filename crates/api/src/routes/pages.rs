//! The console's pages and files, which are part of the binary.

use axum::extract::Path;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;

use crate::permission::Permission::{SameSite, Viewer};
use crate::permission::Resource::{Camera, Filtered, Mosaic};
use crate::permission::RouteKind;
use crate::route::Route;

/// Nothing is loaded from elsewhere, nothing inline runs, and no script can turn text into markup.
const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; \
                      media-src 'self' blob:; connect-src 'self'; base-uri 'none'; form-action 'self'; \
                      require-trusted-types-for 'script'; trusted-types 'none'";

#[derive(rust_embed::Embed)]
#[folder = "../../web"]
struct Web;

pub(super) fn routes() -> Vec<Route> {
    let page = |name: &'static str| async move |request: HeaderMap| file(name, &request);
    let routes = [
        Route::get("/", Viewer(Filtered), "Open the console", page("index.html")),
        Route::get("/wall/{id}", Viewer(Mosaic), "Show one mosaic full screen", page("wall.html")),
        Route::get("/wall/camera/{id}", Viewer(Camera), "Show one camera full screen", page("camera.html")),
        Route::get("/docs", Viewer(Filtered), "Read the API's reference", page("docs.html")),
        Route::get("/login", SameSite, "Open the login form", page("login.html")),
        Route::get("/assets/{*path}", SameSite, "Get a script, style sheet or icon", asset),
    ];
    routes.map(|route| route.kind(RouteKind::Page)).into()
}

async fn asset(Path(path): Path<String>, request: HeaderMap) -> Response {
    // A page's relative addresses are right only at its own route.
    if path.ends_with(".html") { StatusCode::NOT_FOUND.into_response() } else { file(&path, &request) }
}

fn file(path: &str, request: &HeaderMap) -> Response {
    let Some(file) = Web::get(path) else { return StatusCode::NOT_FOUND.into_response() };
    let media_type = match path.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "application/octet-stream",
    };
    let tag = format!("\"{}\"", BASE64_URL_SAFE_NO_PAD.encode(&file.metadata.sha256_hash()[..12]));
    let known = request.get(header::IF_NONE_MATCH).and_then(|tags| tags.to_str().ok());
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        // Browsers ask each time, so an upgrade never leaves them with a mixture of versions.
        (header::CACHE_CONTROL, "no-cache"),
        (header::ETAG, tag.as_str()),
    ];
    if known.is_some_and(|tags| tags.contains(&tag)) {
        (StatusCode::NOT_MODIFIED, headers).into_response()
    } else {
        (headers, file.data).into_response()
    }
}
