//! Addresses of cameras and receivers, which may hold secrets anywhere.

mod local;

use std::fmt;

use genlock_raster::words::BadValue;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::{Serialize, Serializer};
use url::Url;

pub use self::local::Composite;
use crate::secret::{HIDDEN, refuse_curly_quotes, refuse_strays};
use crate::{Secret, Surroundings};

/// A user name and password.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Login {
    /// The user name.
    pub username: String,
    /// The password.
    pub password: Secret,
}

/// A URL with its login taken out. It prints with anything that could be a secret hidden.
#[derive(Clone, PartialEq, Eq)]
pub struct Address {
    url: Url,
    /// Whether the URL was written as `rtspx://`.
    pub(crate) any_certificate: bool,
    /// The login that goes with it.
    pub login: Option<Login>,
}

impl Address {
    /// Reads a URL of one of `schemes`. Its password may be percent-encoded or pasted in as it is.
    pub fn parse(text: &str, schemes: &[&str], surroundings: &Surroundings) -> Result<Self, BadValue> {
        let text = text.trim();
        refuse_curly_quotes(text)?;
        let (rest, login) = match split_login(text)? {
            (rest, Some(login)) => (
                surroundings.expand_with(&rest, str::to_owned)?,
                Some(read_login(login, Some(surroundings))?),
            ),
            (rest, None) => {
                let expanded = surroundings.expand_with(&rest, str::to_owned)?;
                let (rest, login) = split_login(expanded.trim())?;
                (rest, login.map(|login| read_login(login, None)).transpose()?)
            }
        };
        let example = || format!("{}://host.example/path", schemes.first().unwrap_or(&"rtsp"));
        let mut url = match local::url_of(&rest, &surroundings.folder) {
            Some(url) => url?,
            None if !rest.contains("://") => {
                return Err(BadValue(format!("this is not a URL such as {}", example())));
            }
            None => {
                refuse_strays(&rest)?;
                Url::parse(&rest).map_err(|error| BadValue(format!("this is not a valid URL: {error}")))?
            }
        };
        if !schemes.contains(&url.scheme()) {
            return Err(BadValue::not_one_of(url.scheme(), "a kind of URL that can be used here", schemes));
        }
        if !local::is_local(url.scheme()) && url.host_str().is_none_or(str::is_empty) {
            return Err(BadValue(format!("this URL has no host; write one such as {}", example())));
        }
        if !url.username().is_empty() || url.password().is_some() {
            return Err(ambiguous());
        }
        let any_certificate = url.scheme() == "rtspx";
        if any_certificate {
            url.set_scheme("rtsps").map_err(|()| BadValue("this is not a valid URL".into()))?;
        }
        if url.scheme() == "rtsps" {
            remove_srtp_option(&mut url);
        }
        Ok(Self { url, any_certificate, login })
    }

    /// Whether the URL was written as `rtspx://`, which is read as `rtsps://` with no check of the
    /// certificate. In a camera's settings, `verify_tls` says so instead.
    pub fn accepts_any_certificate(&self) -> bool {
        self.any_certificate
    }

    /// Its scheme, in lower case.
    pub fn scheme(&self) -> &str {
        self.url.scheme()
    }

    /// The URL without the login. Its path and query may still be secret.
    pub fn expose(&self) -> &Url {
        &self.url
    }

    /// Whether it prints with nothing hidden but its login.
    pub fn prints_whole(&self) -> bool {
        self.to_string() == self.url.as_str()
    }

    /// The URL with the login in it, for a library that takes it in no other way.
    pub fn expose_with_login(&self) -> String {
        // RFC 3986 section 2.3.
        const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
        let Some(Login { username, password }) = &self.login else {
            return self.url.to_string();
        };
        let [username, password] =
            [username, password.expose()].map(|part| utf8_percent_encode(part, RESERVED));
        self.url.as_str().replacen("://", &format!("://{username}:{password}@"), 1)
    }

    /// Another party's `text` about this address, with its secrets and any URL taken out.
    pub fn scrub(&self, text: &str) -> String {
        let mut secrets: Vec<&str> =
            self.url.path().split('/').filter(|segment| !is_plain(segment)).collect();
        secrets.extend(
            self.url
                .query()
                .into_iter()
                .flat_map(|query| query.split(['&', '=']))
                .filter(|part| !is_plain(part)),
        );
        secrets.extend(
            self.login.iter().map(|login| login.password.expose()).filter(|password| !password.is_empty()),
        );
        secrets.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
        let text = secrets.into_iter().fold(text.to_owned(), |text, secret| text.replace(secret, HIDDEN));
        let words = text.split_whitespace().map(|word| if word.contains("://") { HIDDEN } else { word });
        words.collect::<Vec<_>>().join(" ").replace(char::is_control, " ")
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if local::is_local(self.scheme()) {
            return self.url.fmt(formatter);
        }
        formatter.write_str(&self.url[..url::Position::AfterPort])?;
        for segment in self.url.path().split('/').skip(1) {
            if !is_plain(segment) {
                return write!(formatter, "/{HIDDEN}");
            }
            write!(formatter, "/{segment}")?;
        }
        match self.url.query() {
            Some(query) if query.split(['&', '=']).all(is_plain) => write!(formatter, "?{query}"),
            Some(_) => write!(formatter, "?{HIDDEN}"),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl Serialize for Address {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// UniFi Protect's addresses end in `?enableSrtp`, which encrypts each packet a second time inside TLS.
/// Without it the same video comes as plain RTP, which every reader can follow.
fn remove_srtp_option(url: &mut Url) {
    let is_srtp = |option: &&str| ["enablesrtp", "enablesrtp=true"].contains(&option.to_lowercase().as_str());
    let (removed, kept): (Vec<&str>, Vec<&str>) =
        url.query().unwrap_or_default().split('&').partition(is_srtp);
    if !removed.is_empty() {
        let query = kept.join("&");
        url.set_query(Some(query.as_str()).filter(|query| !query.is_empty()));
    }
}

/// Whether a piece of a URL is only cameras' usual words and short numbers. Nothing marks a token in a
/// path as one, so whatever is not known to be harmless is hidden.
fn is_plain(piece: &str) -> bool {
    const WORDS: &str = "action amp av axis bin cam camera cgi ch channel channels flv h hevc high hls index \
        isapi live low m main mainstream master media mjpeg mjpg mp onvif p playlist preview profile \
        realmonitor sdp smp stream streaming sub substream subtype ts u unicast video videomain videosub x";
    let piece = piece.to_ascii_lowercase();
    let mut words = piece.split(|c: char| c.is_ascii_digit() || "-_.".contains(c));
    let most_digits = if piece.starts_with(|c: char| c.is_ascii_digit()) { 3 } else { 4 };
    words.all(|word| word.is_empty() || WORDS.split(' ').any(|known| known == word))
        && piece.split(|c: char| !c.is_ascii_digit()).all(|digits| digits.len() <= most_digits)
}

fn ambiguous() -> BadValue {
    BadValue(
        "cannot tell where the password ends and the host begins; use the username and password fields, \
         and write any other @ as %40"
            .into(),
    )
}

/// The URL without its login, and the login. A pasted password may hold `@` and `/`, and so may a path,
/// so each `@` is tried, and the first to be followed by an unmistakable host wins.
fn split_login(text: &str) -> Result<(String, Option<&str>), BadValue> {
    let Some((scheme, rest)) =
        text.split_once("://").filter(|(scheme, rest)| rest.contains('@') && !local::is_local(scheme))
    else {
        return Ok((text.to_owned(), None));
    };
    let starts = std::iter::once(0).chain(rest.match_indices('@').map(|(at, _)| at + 1));
    let readings: Vec<(usize, &str)> =
        starts.filter_map(|start| Some((start, host_at(&rest[start..])?))).collect();
    let is_sure = |host: &str| host.contains(['.', '[', '$']) || host.eq_ignore_ascii_case("localhost");
    let start = match readings.as_slice() {
        // With no colon before the first slash there is no password, so every @ is in the path.
        [(0, host), ..] if !rest[host.len()..].starts_with(':') => 0,
        [(start, _)] => *start,
        several => {
            let mut sure = several.iter().filter(|(_, host)| is_sure(host));
            let first = sure.next().ok_or_else(ambiguous)?.0;
            // A wrong guess would show part of the password as a host, and send that host the rest. Only
            // a name with no port or path after it is taken for a mail address.
            let rivals = |&(start, host): &(usize, &str)| {
                start + host.len() < rest.len() || !host.contains(char::is_alphabetic)
            };
            if sure.any(rivals) {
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
        || port.starts_with(":${")
        || port.get(1..).is_some_and(|port| port.parse::<u16>().is_ok());
    (!host.is_empty() && host_ok && port_ok).then_some(host)
}

/// A part that holds something which percent-encoding would have hidden is taken as it stands.
fn read_login(login: &str, surroundings: Option<&Surroundings>) -> Result<Login, BadValue> {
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
        surroundings.map_or_else(|| Ok(literal(part)), |surroundings| surroundings.expand_with(part, literal))
    };
    let (username, password) = login.split_once(':').unwrap_or((login, ""));
    Ok(Login { username: read(username)?, password: read(password)?.into() })
}

#[cfg(test)]
mod tests;
