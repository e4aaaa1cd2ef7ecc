//! Asks for a login, in the way that suits the client.

use axum::http::request::Parts;
use axum::http::{HeaderValue, header};
use axum::response::{IntoResponse, Redirect, Response};
use genlock_auth::AuthError;

use crate::headers::header_text;
use crate::permission::RouteKind;
use crate::problem::Problem;

/// The reply to a request whose login was not accepted.
pub(super) fn response(error: AuthError, head: &Parts, kind: RouteKind) -> Response {
    if !error.asks_for_login() {
        return Problem::from(error).into_response();
    }
    if kind == RouteKind::Page {
        return redirect_to_login(head.uri.path());
    }
    let mut response = Problem::from(error).into_response();
    // Players send a password only when asked for Basic, which would make a browser cover the console with
    // a login box of its own.
    let is_from_page = match header_text(&head.headers, "sec-fetch-mode") {
        Some(mode) => mode != "navigate",
        None => head.headers.contains_key(header::REFERER) || head.headers.contains_key(header::ORIGIN),
    };
    if !is_from_page {
        let basic = HeaderValue::from_static("Basic realm=\"Genlock\", charset=\"UTF-8\"");
        let bearer = response.headers_mut().insert(header::WWW_AUTHENTICATE, basic);
        response.headers_mut().extend(bearer.map(|bearer| (header::WWW_AUTHENTICATE, bearer)));
    }
    response
}

/// The redirect is relative, so that it works under any prefix that a proxy adds.
fn redirect_to_login(path: &str) -> Response {
    let page = path.trim_start_matches('/');
    let up = "../".repeat(page.matches('/').count());
    let is_plain = page.chars().all(|c| c.is_ascii_alphanumeric() || "/-_".contains(c));
    let next = if is_plain && !page.is_empty() { format!("?next={page}") } else { String::new() };
    Redirect::to(&format!("{up}login{next}")).into_response()
}
