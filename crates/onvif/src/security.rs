//! WS-Security's UsernameToken, with a password digest.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use genlock_runtime::Login;
use jiff::Timestamp;
use ring::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use ring::rand::{SecureRandom, SystemRandom};

use crate::xml::{Element, escape};

const OASIS: &str = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss";

/// The proof of a login, for one request. It has no `Debug`, since passwords could be guessed against it.
pub struct UsernameToken {
    /// The user name.
    pub username: String,
    /// Random bytes, never used before.
    pub nonce: Vec<u8>,
    /// The time by the receiver's clock, exactly as it is written.
    pub created: String,
    /// The [`password_digest`].
    pub digest: String,
}

impl UsernameToken {
    /// A token made at `now`. Some cameras refuse a nonce of over 16 bytes, or a time with fractions.
    pub fn new(login: &Login, now: Timestamp) -> Self {
        let nonce = random_bytes().to_vec();
        let created = whole_seconds(now);
        let digest = password_digest(&nonce, &created, &login.password);
        Self { username: login.username.clone(), nonce, created, digest }
    }

    /// When the token was made, in Unix seconds. A time with no zone is taken for UTC.
    pub fn unix_time(&self) -> Option<i64> {
        let time = self.created.parse().or_else(|_| format!("{}Z", self.created).parse());
        time.ok().map(Timestamp::as_second)
    }

    /// The `Security` element for a header. It has no `mustUnderstand`, which would make a camera that takes
    /// only HTTP Digest answer with a fault in place of its challenge.
    pub fn to_xml(&self) -> String {
        format!(
            "<wsse:Security xmlns:wsse=\"{OASIS}-wssecurity-secext-1.0.xsd\" \
             xmlns:wsu=\"{OASIS}-wssecurity-utility-1.0.xsd\">\
             <wsse:UsernameToken><wsse:Username>{}</wsse:Username>\
             <wsse:Password Type=\"{OASIS}-username-token-profile-1.0#PasswordDigest\">{}</wsse:Password>\
             <wsse:Nonce EncodingType=\"{OASIS}-soap-message-security-1.0#Base64Binary\">{}</wsse:Nonce>\
             <wsu:Created>{}</wsu:Created></wsse:UsernameToken></wsse:Security>",
            escape(&self.username),
            escape(&self.digest),
            BASE64_STANDARD.encode(&self.nonce),
            escape(&self.created),
        )
    }
}

/// The login in a request's header. It has no `Debug`, so that it cannot be logged.
pub enum GivenLogin {
    /// The password is given as it is.
    Text(Login),
    /// The password is given as a digest.
    Digest(UsernameToken),
}

impl GivenLogin {
    /// Reads the UsernameToken in a SOAP header, if there is a whole one.
    pub fn of(header: &Element) -> Option<Self> {
        let token = header.at("Security/UsernameToken")?;
        let username = token.text_at("Username").unwrap_or_default().to_owned();
        let password = token.text_at("Password")?.to_owned();
        let nonce = token.text_at("Nonce");
        // Some recorders send a digest, and leave out its type.
        let is_digest =
            token.at("Password")?.attribute("Type").map_or(nonce.is_some(), |it| it.ends_with("Digest"));
        Some(match is_digest {
            true => Self::Digest(UsernameToken {
                username,
                nonce: BASE64_STANDARD.decode(nonce?).ok()?,
                created: token.text_at("Created")?.to_owned(),
                digest: password,
            }),
            false => Self::Text(Login { username, password }),
        })
    }
}

/// Base64 of the SHA-1 of the three together (UsernameToken Profile 1.0, section 3.1).
pub fn password_digest(nonce: &[u8], created: &str, password: &str) -> String {
    let joined = [nonce, created.as_bytes(), password.as_bytes()].concat();
    BASE64_STANDARD.encode(digest(&SHA1_FOR_LEGACY_USE_ONLY, &joined))
}

/// An `xs:dateTime` in UTC, with no fraction.
pub(crate) fn whole_seconds(time: Timestamp) -> String {
    time.strftime("%Y-%m-%dT%H:%M:%SZ").to_string()
}

/// A random UUID (RFC 9562 section 5.4), for a message's id.
pub(crate) fn random_uuid() -> String {
    format_uuid(random_bytes())
}

/// The UUID that these random bytes make.
pub(crate) fn format_uuid(bytes: [u8; 16]) -> String {
    let bits = u128::from_be_bytes(bytes) & !(0xf << 76 | 3 << 62) | 4 << 76 | 2 << 62;
    let hex = format!("{bits:032x}");
    [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
}

pub(crate) fn random_bytes() -> [u8; 16] {
    let mut bytes = [0; 16];
    // These need only differ each time, so the time will do on a system with no random source.
    if SystemRandom::new().fill(&mut bytes).is_err() {
        bytes = Timestamp::now().as_nanosecond().to_le_bytes();
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digest_is_that_of_openssl() {
        assert_eq!(
            password_digest(b"0123456789abcdef", "2020-01-02T03:04:05Z", "secret"),
            "N4+CJm0WakKEsY42Yh1m1tVKiDY="
        );
    }

    #[test]
    fn token_has_a_short_new_nonce_and_whole_seconds() {
        let login = Login { username: "a<b".into(), password: "secret".into() };
        let now = "2020-01-02T03:04:05.678Z".parse().unwrap();
        let [first, second] = [(); 2].map(|()| UsernameToken::new(&login, now));
        assert!(first.nonce.len() == 16 && first.nonce != second.nonce);
        let written = Element::parse(first.to_xml().as_bytes()).unwrap();
        assert_eq!(written.text_at("UsernameToken/Created"), Some("2020-01-02T03:04:05Z"));
        assert_eq!(written.text_at("UsernameToken/Username"), Some("a<b"));
    }
}
