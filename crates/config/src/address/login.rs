//! The login in a URL, whose password may be percent-encoded or pasted in as it is.

use genlock_raster::words::BadValue;
use percent_encoding::percent_decode_str;
use serde::Serialize;

use super::local;
use crate::environment::Environment;
use crate::secret::Secret;

/// A user name and password.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Login {
    /// The user name.
    pub username: String,
    /// The password.
    pub password: Secret,
}

pub(super) fn ambiguous() -> BadValue {
    BadValue(
        "cannot tell where the password ends and the host begins; use the username and password fields, \
         and write any other @ as %40"
            .into(),
    )
}

/// The URL without its login, and the login. A pasted password may hold `@` and `/`, and so may a path,
/// so each `@` is tried, and the first to be followed by an unmistakable host wins.
pub(super) fn split_login(text: &str) -> Result<(String, Option<&str>), BadValue> {
    let Some((scheme, rest)) =
        text.split_once("://").filter(|(scheme, rest)| rest.contains('@') && !local::is_local(scheme))
    else {
        return Ok((text.to_owned(), None));
    };
    let starts = std::iter::once(0).chain(rest.match_indices('@').map(|(at, _)| at + 1));
    let readings: Vec<(usize, &str)> =
        starts.filter_map(|start| Some((start, host_at(&rest[start..])?))).collect();
    let is_clearly_a_host =
        |host: &str| host.contains(['.', '[', '$']) || host.eq_ignore_ascii_case("localhost");
    let start = match readings.as_slice() {
        // With no colon before the first slash there is no password, so every @ is in the path.
        [(0, host), ..] if !rest[host.len()..].starts_with(':') => 0,
        [(start, _)] => *start,
        several => {
            let mut clear = several.iter().filter(|(_, host)| is_clearly_a_host(host));
            let first = clear.next().ok_or_else(ambiguous)?.0;
            // A wrong guess would show part of the password as a host, and send that host the rest. Only
            // a name with no port or path after it is taken for a mail address.
            let is_rival = |&(start, host): &(usize, &str)| {
                start + host.len() < rest.len() || !host.contains(char::is_alphabetic)
            };
            if clear.any(is_rival) {
                return Err(ambiguous());
            }
            first
        }
    };
    Ok((format!("{scheme}://{}", &rest[start..]), start.checked_sub(1).map(|end| &rest[..end])))
}

/// The host, if `text` begins with a host and perhaps a port.
fn host_at(text: &str) -> Option<&str> {
    let authority = text.split(['/', '?']).next()?;
    let end = if authority.starts_with('[') {
        authority.find(']')? + 1
    } else {
        authority.find(':').unwrap_or(authority.len())
    };
    let (host, port) = authority.split_at(end);
    let host_ok = host.starts_with('[') || host.chars().all(|c| c.is_alphanumeric() || "-._${}".contains(c));
    let port_ok = port.is_empty()
        || port.starts_with(":${") && !port.contains('@')
        || port.get(1..).is_some_and(|port| port.parse::<u16>().is_ok());
    (!host.is_empty() && host_ok && port_ok).then_some(host)
}

/// Reads `username:password`. A part is percent-decoded unless it holds a character that encoding would
/// have replaced, which shows that the part was pasted in as it is.
pub(super) fn read_login(login: &str, environment: Option<&Environment>) -> Result<Login, BadValue> {
    let read = |part: &str| {
        let escapes_ok = part
            .split('%')
            .skip(1)
            .all(|after| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2);
        let encoded = escapes_ok
            && !part.contains(['@', '#', '/', '?', ' '])
            && percent_decode_str(part).decode_utf8().is_ok();
        let literal = |piece: &str| {
            if encoded { percent_decode_str(piece).decode_utf8_lossy().into() } else { piece.to_owned() }
        };
        environment.map_or_else(|| Ok(literal(part)), |environment| environment.expand_with(part, literal))
    };
    let (username, password) = login.split_once(':').unwrap_or((login, ""));
    Ok(Login { username: read(username)?, password: read(password)?.into() })
}
