//! What a request gives to show who it is from.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::proof::Proof;

/// A login as a client gives it. It has no `Debug`, so that it cannot be logged.
pub enum Credentials {
    /// An account's token.
    Token(String),
    /// A name and password. A token is also accepted as the password.
    Password {
        /// The user's name.
        name: String,
        /// The user's password.
        password: String,
    },
    /// A hash that only a token's holder can make.
    Proof(Proof),
    /// The session keys in a browser's cookies. A request that gives nothing has none.
    Sessions(Vec<String>),
}

impl Credentials {
    /// Picks the login that a request gives. A token in the URL comes first, since a browser adds the
    /// `Authorization` header and its cookies by itself.
    pub fn from_request(token: Option<&str>, authorization: Option<&str>, sessions: Vec<String>) -> Self {
        // No token has a space, but a query's `+` is read as one.
        let token = token.filter(|token| !token.is_empty()).map(|token| Self::Token(token.replace(' ', "+")));
        token.or_else(|| Self::from_header(authorization?)).unwrap_or(Self::Sessions(sessions))
    }

    /// Reads Bearer (RFC 6750 section 2.1) or Basic (RFC 7617 section 2).
    fn from_header(header: &str) -> Option<Self> {
        let (scheme, value) = header.trim().split_once(' ')?;
        if scheme.eq_ignore_ascii_case("bearer") {
            return Some(Self::Token(value.trim().to_owned()));
        }
        let bytes = STANDARD.decode(value.trim()).ok().filter(|_| scheme.eq_ignore_ascii_case("basic"))?;
        // Some clients send Latin-1, whatever the challenge asks for.
        let text = String::from_utf8(bytes)
            .unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect());
        let (name, password) = text.split_once(':')?;
        Some(Self::Password { name: name.to_owned(), password: password.to_owned() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(token: Option<&str>, header: &str) -> String {
        match Credentials::from_request(token, Some(header), Vec::new()) {
            Credentials::Token(token) => format!("token {token}"),
            Credentials::Password { name, password } => format!("{name} with {password}"),
            Credentials::Proof(_) | Credentials::Sessions(_) => "nothing".into(),
        }
    }

    #[test]
    fn each_form_is_read_and_a_broken_one_counts_as_nothing() {
        let basic = |bytes: &[u8]| read(None, &format!("basic  {}", STANDARD.encode(bytes)));
        assert_eq!(basic("day:a:b é".as_bytes()), "day with a:b é");
        assert_eq!(basic(b"day:\xe9"), "day with é");
        assert_eq!(read(Some(""), "BEARER abc"), "token abc");
        assert_eq!(read(Some("a b"), "Bearer abc"), "token a+b");
        for broken in ["", "Basic", "Basic !", "Basic ZGF5", "Digest ZGF5OmE="] {
            assert_eq!(read(None, broken), "nothing", "{broken}");
        }
    }
}
