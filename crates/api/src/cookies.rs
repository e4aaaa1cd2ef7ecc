//! The cookie that holds a browser's session key.

use axum::http::{HeaderMap, HeaderName, header};

use crate::headers::header_text;
use crate::peer::Peer;

const NAME_PREFIX: &str = "genlock_session";
const MAX_COOKIES: usize = 32;
/// This is the longest that browsers keep a cookie. The server itself ends an idle session.
const MAX_AGE_SECONDS: u32 = 400 * 24 * 3600;

/// The names and values of a request's session cookies. A browser sends a host's cookies to all its ports, so
/// some may be another Genlock's.
fn session_cookies(headers: &HeaderMap) -> impl Iterator<Item = (&str, &str)> {
    let lines = headers.get_all(header::COOKIE).iter();
    let pairs = lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b';'));
    let pairs = pairs.filter_map(|pair| str::from_utf8(pair).ok()?.trim().split_once('='));
    pairs.filter(|(name, _)| name.starts_with(NAME_PREFIX)).take(MAX_COOKIES)
}

/// Every session key in a request's cookies.
pub(crate) fn session_keys(headers: &HeaderMap) -> Vec<String> {
    session_cookies(headers).map(|(_, key)| key.to_owned()).collect()
}

/// The key in the cookie that [`set_session`] would overwrite.
pub(crate) fn own_session_key(headers: &HeaderMap) -> Option<&str> {
    let own = cookie_name(headers);
    session_cookies(headers).find(|(name, _)| *name == own).map(|(_, key)| key)
}

/// The name has the port that the browser used, so that two servers on one host do not log each other's
/// users out.
fn cookie_name(headers: &HeaderMap) -> String {
    match header_text(headers, "host").and_then(|host| host.rsplit_once(':')?.1.parse::<u16>().ok()) {
        Some(port) => format!("{NAME_PREFIX}_{port}"),
        None => NAME_PREFIX.to_owned(),
    }
}

/// The header that gives the browser a session key or, with none, deletes the cookie.
pub(crate) fn set_session(headers: &HeaderMap, peer: Peer, key: Option<&str>) -> (HeaderName, String) {
    let is_secure = peer.is_secure
        || header_text(headers, "origin").is_some_and(|origin| origin.starts_with("https:"))
        || header_text(headers, "x-forwarded-proto") == Some("https");
    let secure = if is_secure { "; Secure" } else { "" };
    let max_age = if key.is_some() { MAX_AGE_SECONDS } else { 0 };
    let pair = format!("{}={}", cookie_name(headers), key.unwrap_or_default());
    (header::SET_COOKIE, format!("{pair}; Path=/; Max-Age={max_age}; HttpOnly; SameSite=Lax{secure}"))
}
