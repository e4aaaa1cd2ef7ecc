//! Headers that several routes use.

use axum::http::HeaderMap;

/// Tells nginx to pass on each piece of an endless reply as it comes.
pub(crate) const UNBUFFERED: (&str, &str) = ("x-accel-buffering", "no");

/// A header's value, if it is text.
pub(crate) fn header_text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}
