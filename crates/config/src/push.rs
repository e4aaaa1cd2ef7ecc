//! A receiver to which a mosaic is pushed.

use std::fmt;
use std::path::PathBuf;

use genlock_raster::words::escaped;
use percent_encoding::percent_decode_str;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, Serializer};
use url::{Position, Url};

use crate::address::Address;
use crate::bare_url::{FromUrl, UrlOr};
use crate::environment::Environment;
use crate::error::FieldError;
use crate::list::resolve_list;
use crate::secret::{HIDDEN, Secret};

/// The greatest number of push outputs of one mosaic.
const MAX_PUSHES: usize = 16;
/// The options that may follow the `?`, by FFmpeg's names. FFmpeg would silently ignore any other.
const UDP_OPTIONS: &str = "ttl localaddr localport broadcast dscp pkt_size buffer_size";
const SRT_OPTIONS: &str = "mode streamid passphrase pbkeylen latency peerlatency rcvlatency maxbw inputbw oheadbw \
    mss pkt_size payload_size sndbuf ffs ipttl iptos tlpktdrop snddropdelay connect_timeout transtype";

/// The protocol of a push output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PushKind {
    /// MPEG-TS over UDP, to one address or a multicast group.
    Udp,
    /// MPEG-TS over SRT.
    Srt,
    /// RTMP, with or without TLS.
    Rtmp,
}

/// A push output. It prints as its scheme, host and port alone: a stream key can look like any word.
#[derive(Clone, PartialEq)]
pub struct Push {
    /// The output's protocol.
    pub kind: PushKind,
    address: Address,
    key: Option<Secret>,
    passphrase: Option<Secret>,
    ca_file: Option<PathBuf>,
}

impl Push {
    /// The whole address, with its login and key.
    pub fn expose_url(&self) -> String {
        if self.kind != PushKind::Rtmp {
            return self.address.expose().to_string();
        }
        let url = self.address.expose_with_login();
        let Some(key) = &self.key else { return url };
        let (path, query) = url.split_at(url.find('?').unwrap_or(url.len()));
        format!("{}/{}{query}", path.trim_end_matches('/'), key.expose())
    }

    /// The options for FFmpeg's protocol that are not in the address.
    pub fn expose_options(&self) -> Vec<(&'static str, String)> {
        let options = [
            ("passphrase", self.passphrase.as_ref().map(|passphrase| passphrase.expose().to_owned())),
            // Unless it is told to, FFmpeg would hand the stream key to anyone who answered.
            ("tls_verify", (self.address.scheme() == "rtmps").then(|| "1".to_owned())),
            ("ca_file", self.ca_file.as_ref().map(|path| path.to_string_lossy().into_owned())),
        ];
        options.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }

    /// Whether the output listens for its receiver to connect.
    pub fn listens(&self) -> bool {
        self.kind == PushKind::Srt
            && options_of(self.address.expose()).any(|option| option == ("mode", "listener"))
    }

    pub(crate) fn address(&self) -> &Address {
        &self.address
    }

    fn check(&self) -> Result<(), FieldError> {
        let url = self.address.expose();
        let kind = self.kind;
        let misplaced = [
            ("key", self.key.is_some() && kind != PushKind::Rtmp, "RTMP"),
            ("passphrase", self.passphrase.is_some() && kind != PushKind::Srt, "SRT"),
            ("ca_file", self.ca_file.is_some() && url.scheme() != "rtmps", "rtmps"),
        ];
        if let Some((field, _, owner)) = misplaced.into_iter().find(|(_, is_misplaced, _)| *is_misplaced) {
            return Err(FieldError::new(field, format!("only {owner} has this setting")));
        }
        if self
            .key
            .as_ref()
            .is_some_and(|key| key.expose().is_empty() || key.expose().contains(char::is_control))
        {
            return Err(FieldError::new("key", "a stream key is one line of text, and not an empty one"));
        }
        if let Some(path) = self.ca_file.as_ref().filter(|path| !path.is_file()) {
            return Err(FieldError::new(
                "ca_file",
                format!("there is no file at {}", escaped(&path.to_string_lossy())),
            ));
        }
        if self.passphrase.as_ref().is_some_and(|passphrase| !is_passphrase(passphrase.expose())) {
            return Err(FieldError::new("passphrase", PASSPHRASE_RULE));
        }
        let has_login = self.address.login.as_ref().is_some_and(|login| !login.username.is_empty());
        let message = match kind {
            PushKind::Rtmp if url.path().len() < 2 => {
                Some("RTMP needs an application's name, as in rtmp://host.example/live".to_owned())
            }
            PushKind::Rtmp => None,
            _ if has_login => {
                Some("only RTMP has a login; a passphrase with an @ goes in the passphrase field".into())
            }
            _ if url.port().is_none_or(|port| port == 0) => {
                Some(format!("this URL needs a port, as in {}://host.example:5000", url.scheme()))
            }
            PushKind::Udp => options_of(url).find_map(|option| check_option(option, UDP_OPTIONS)),
            PushKind::Srt => options_of(url).find_map(|option| check_option(option, SRT_OPTIONS)),
        };
        message.map_or(Ok(()), |message| Err(FieldError::new("url", message)))
    }
}

const PASSPHRASE_RULE: &str = "an SRT passphrase has from 10 to 79 characters";

fn is_passphrase(text: &str) -> bool {
    (10..=79).contains(&text.len()) && !text.contains('\0')
}

/// The options as FFmpeg reads them: it does not stop at a `#`, with which many a `streamid` begins.
fn options_of(url: &Url) -> impl Iterator<Item = (&str, &str)> {
    let options = url[Position::BeforeQuery..].split('&').filter(|option| !option.is_empty());
    options.map(|option| option.split_once('=').unwrap_or((option, "")))
}

/// What is wrong with an option. An unknown name is not quoted, since it may be the rest of a passphrase.
fn check_option((name, value): (&str, &str), known: &str) -> Option<String> {
    let known: Vec<&str> = known.split_whitespace().collect();
    let needs = |is_good: bool, what: &str| (!is_good).then(|| format!("{name} must be {what}"));
    match name {
        _ if !known.contains(&name) => {
            Some(format!("an option after the ? is not one of {}", known.join(", ")))
        }
        "streamid" => None,
        "passphrase" => {
            let passphrase = percent_decode_str(value).decode_utf8_lossy();
            (!is_passphrase(&passphrase)).then(|| PASSPHRASE_RULE.to_owned())
        }
        "mode" => {
            needs(["caller", "listener", "rendezvous"].contains(&value), "caller, listener or rendezvous")
        }
        "transtype" => needs(value == "live", "live"),
        "localaddr" => needs(value.parse::<std::net::IpAddr>().is_ok(), "one of this machine's IP addresses"),
        "ttl" => needs(value.parse::<u8>().is_ok(), "from 0 to 255"),
        "pkt_size" | "payload_size" => needs(
            value.parse().is_ok_and(|size: u16| (188..=1316).contains(&size) && size.is_multiple_of(188)),
            "a multiple of 188, up to 1316",
        ),
        _ => needs(value.parse::<i64>().is_ok(), "a whole number"),
    }
}

impl fmt::Display for Push {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let url = self.address.expose();
        formatter.write_str(&url[..Position::AfterPort])?;
        if self.kind == PushKind::Rtmp { write!(formatter, "/{HIDDEN}") } else { Ok(()) }
    }
}

impl fmt::Debug for Push {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl Serialize for Push {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A receiver to which the mosaic is pushed.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a push output with a url")]
#[schemars(rename = "Push")]
pub(crate) struct PushEntry {
    /// The receiver's address: udp://, srt://, rtmp:// or rtmps://.
    url: Secret,
    /// RTMP's stream key, if it is not in the URL.
    #[serde(default, deserialize_with = "Secret::not_null")]
    key: Option<Secret>,
    /// A file that holds RTMP's stream key.
    key_file: Option<PathBuf>,
    /// SRT's passphrase, of 10 to 79 characters.
    #[serde(default, deserialize_with = "Secret::not_null")]
    passphrase: Option<Secret>,
    /// A file that holds SRT's passphrase.
    passphrase_file: Option<PathBuf>,
    /// A file of the certificates to trust for rtmps, in place of the system's.
    ca_file: Option<PathBuf>,
}

impl FromUrl for PushEntry {
    const EXPECTED: &str = "a URL, or a push output with a url";

    fn from_url(url: Secret) -> Self {
        Self { url, ..Self::default() }
    }
}

impl PushEntry {
    fn resolve(self, environment: &Environment) -> Result<Push, FieldError> {
        let address = Address::parse(self.url.expose(), &["udp", "srt", "rtmp", "rtmps"], environment);
        let address = address.map_err(|error| FieldError::new("url", error))?;
        let push = Push {
            kind: match address.scheme() {
                "udp" => PushKind::Udp,
                "srt" => PushKind::Srt,
                _ => PushKind::Rtmp,
            },
            address,
            key: environment.secret("key", self.key, self.key_file)?,
            passphrase: environment.secret("passphrase", self.passphrase, self.passphrase_file)?,
            ca_file: self.ca_file.map(|path| environment.path("ca_file", &path)).transpose()?,
        };
        push.check().map(|()| push)
    }
}

/// A mosaic's `push` list.
pub(crate) fn resolve_pushes(
    entries: Option<Vec<UrlOr<PushEntry>>>,
    environment: &Environment,
) -> Result<Vec<Push>, FieldError> {
    let pushes = resolve_list("push", entries, MAX_PUSHES, |entry| entry.0.resolve(environment))?;
    for (at, push) in pushes.iter().enumerate() {
        if let Some(first) = pushes[..at].iter().position(|earlier| earlier == push) {
            return Err(FieldError::new(format!("push[{at}]"), format!("this is the same as push[{first}]")));
        }
    }
    Ok(pushes)
}

#[cfg(test)]
mod tests;
