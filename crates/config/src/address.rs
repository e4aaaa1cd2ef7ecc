//! Addresses of cameras and receivers, which may hold secrets anywhere.

mod local;
mod login;

use std::fmt;
use std::path::PathBuf;

use genlock_raster::words::BadValue;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Serialize, Serializer};
use url::Url;

pub use self::local::Composite;
pub use self::login::Login;
use self::login::{ambiguous, read_login, split_login};
use crate::environment::Environment;
use crate::error::FieldError;
use crate::secret::{HIDDEN, Secret};
use crate::typography::{refuse_curly_quotes, refuse_stray_characters};

/// A URL with its login taken out. It prints with anything that could be a secret hidden.
#[derive(Clone, PartialEq, Eq)]
pub struct Address {
    url: Url,
    /// Whether the URL was written as `rtspx://`.
    pub(crate) any_certificate: bool,
    /// The login for the URL.
    pub login: Option<Login>,
}

impl Address {
    /// Reads a URL of one of `schemes`. Its password may be percent-encoded or pasted in as it is.
    pub fn parse(text: &str, schemes: &[&str], environment: &Environment) -> Result<Self, BadValue> {
        let text = environment.apply_defaults(text.trim());
        let text = text.as_str();
        refuse_curly_quotes(text)?;
        let (rest, login) = match split_login(text)? {
            (rest, Some(login)) => {
                (environment.expand_with(&rest, str::to_owned)?, Some(read_login(login, Some(environment))?))
            }
            (rest, None) => {
                let expanded = environment.expand_with(&rest, str::to_owned)?;
                let (rest, login) = split_login(expanded.trim())?;
                (rest, login.map(|login| read_login(login, None)).transpose()?)
            }
        };
        let example = || format!("{}://host.example/path", schemes.first().unwrap_or(&"rtsp"));
        let mut url = match local::url_of(&rest, environment) {
            Some(url) => url?,
            None if !rest.contains("://") => {
                return Err(BadValue(format!("this is not a URL such as {}", example())));
            }
            None => {
                refuse_stray_characters(&rest)?;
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

    /// This address with the `username` and `password` settings, each of which wins over the URL's own.
    pub(crate) fn with_login(
        mut self,
        username: Option<String>,
        password: Option<Secret>,
    ) -> Result<Self, FieldError> {
        let (url_username, url_password) =
            self.login.take().map(|login| (login.username, login.password)).unzip();
        self.login = match (username.or(url_username), password.or(url_password)) {
            (Some(username), password) => Some(Login { username, password: password.unwrap_or_default() }),
            (None, Some(_)) => {
                return Err(FieldError::new("username", "there is a password, but no username"));
            }
            (None, None) => None,
        };
        Ok(self)
    }

    /// The address of a stream that the ONVIF camera at this address has named. It has this address's login,
    /// so it must be on the same host.
    pub fn of_stream(&self, url: Url) -> Self {
        Self { url, any_certificate: false, login: self.login.clone() }
    }

    /// The path, if the address is that of a file or pipe.
    pub fn path(&self) -> Option<PathBuf> {
        local::is_local(self.scheme()).then(|| local::decoded(self.url.path()))
    }

    /// The decoder's settings, if the address is that of composite samples.
    pub fn composite(&self) -> Option<Composite> {
        Composite::of(&self.url).ok().filter(|_| self.scheme() == "cvbs")
    }

    /// The URL's scheme, in lower case.
    pub fn scheme(&self) -> &str {
        self.url.scheme()
    }

    /// The URL without the login. Its path and query may still be secret.
    pub fn expose(&self) -> &Url {
        &self.url
    }

    /// Whether the address prints with nothing hidden but its login.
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
            self.url.path().split('/').filter(|segment| !is_harmless(segment)).collect();
        secrets.extend(
            self.url
                .query()
                .into_iter()
                .flat_map(|query| query.split(['&', '=']))
                .filter(|part| !is_harmless(part)),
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
            if !is_harmless(segment) {
                return write!(formatter, "/{HIDDEN}");
            }
            write!(formatter, "/{segment}")?;
        }
        match self.url.query() {
            Some(query) if query.split(['&', '=']).all(is_harmless) => write!(formatter, "?{query}"),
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
fn is_harmless(piece: &str) -> bool {
    const WORDS: &str = "action amp av axis bin cam camera cgi ch channel channels flv h hevc high hls index \
        isapi live low m main mainstream master media mjpeg mjpg mp onvif p playlist preview profile \
        realmonitor sdp smp stream streaming sub substream subtype ts u unicast video videomain videosub x";
    let piece = piece.to_ascii_lowercase();
    let mut words = piece.split(|c: char| c.is_ascii_digit() || "-_.".contains(c));
    let max_digits = if piece.starts_with(|c: char| c.is_ascii_digit()) { 3 } else { 4 };
    words.all(|word| word.is_empty() || WORDS.split(' ').any(|known| known == word))
        && piece.split(|c: char| !c.is_ascii_digit()).all(|digits| digits.len() <= max_digits)
}

#[cfg(test)]
mod tests;
