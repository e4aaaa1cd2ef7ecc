//! Answers a camera's Basic or Digest challenge (RFC 7617, RFC 7616).

use http_auth::digest::Algorithm;
use http_auth::{ChallengeParser, ParamValue, PasswordClient, PasswordParams};

/// A user name and password. The type has no `Debug`, so that neither can be printed by accident.
#[derive(Clone, PartialEq, Eq)]
pub struct Login {
    /// The user name.
    pub username: String,
    /// The password.
    pub password: String,
}

/// The Digest algorithms, as http-auth needs them spelt.
const ALGORITHMS: [&str; 6] =
    ["MD5", "MD5-sess", "SHA-256", "SHA-256-sess", "SHA-512-256", "SHA-512-256-sess"];

/// What a reply of 401 means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Challenge {
    /// The request should be sent again, with the new challenge answered.
    Retry,
    /// The login is wrong or missing. Another try would only bring the camera closer to locking the account.
    Refused,
    /// The camera asks for a kind of login that is not known.
    Unsupported,
}

/// The login state of a conversation with one host.
pub struct Authenticator {
    login: Option<Login>,
    client: Option<PasswordClient>,
    /// The camera has accepted the login, so a later 401 can only mean that its nonce has expired.
    was_accepted: bool,
}

impl Authenticator {
    /// The state before any challenge.
    pub fn new(login: Option<&Login>) -> Self {
        Self { login: login.cloned(), client: None, was_accepted: false }
    }

    /// Takes the `WWW-Authenticate` values of a reply of 401. The caller limits the number of retries.
    pub fn challenged<'a>(&mut self, values: impl Iterator<Item = &'a str>) -> Challenge {
        if self.login.is_none() {
            return Challenge::Refused;
        }
        let mut builder = PasswordClient::builder();
        for mut challenge in values.flat_map(|value| ChallengeParser::new(value).map_while(Result::ok)) {
            for (_, value) in
                challenge.params.iter_mut().filter(|(key, _)| key.eq_ignore_ascii_case("algorithm"))
            {
                *value = standard_spelling(&value.to_unescaped()).unwrap_or(*value);
            }
            builder = builder.challenge(&challenge);
        }
        let was_tried = self.client.is_some();
        let Ok(client) = builder.build() else {
            return if was_tried { Challenge::Refused } else { Challenge::Unsupported };
        };
        let is_stale = matches!(&client, PasswordClient::Digest(digest) if digest.stale());
        self.client = Some(client);
        let was_accepted = std::mem::take(&mut self.was_accepted);
        if !was_tried || is_stale || was_accepted { Challenge::Retry } else { Challenge::Refused }
    }

    /// Notes that a request was not refused.
    pub fn accepted(&mut self) {
        self.was_accepted = self.client.is_some();
    }

    /// Whether the last request carried the login and was not refused.
    pub fn is_accepted(&self) -> bool {
        self.was_accepted
    }

    /// The `Authorization` value for a request with no body, once there has been a challenge.
    pub fn authorization(&mut self, method: &str, uri: &str) -> Option<String> {
        self.authorization_for_body(method, uri, &[])
    }

    /// The `Authorization` value for a request with this body, once there has been a challenge.
    pub fn authorization_for_body(&mut self, method: &str, uri: &str, body: &[u8]) -> Option<String> {
        let login = self.login.as_ref()?;
        let client = self.client.as_mut()?;
        let params = PasswordParams {
            username: &login.username,
            password: &login.password,
            uri,
            method,
            body: Some(body),
        };
        let mut value = client.respond(&params).ok()?;
        // Without `qop`, http-auth does not name the algorithm, and a camera would assume MD5.
        if let PasswordClient::Digest(digest) = client
            && digest.rfc2069_compat()
        {
            value += match digest.algorithm() {
                Algorithm::Sha256 => ", algorithm=SHA-256",
                Algorithm::Sha512Trunc256 => ", algorithm=SHA-512-256",
                _ => "",
            };
        }
        Some(value)
    }
}

/// Cameras also write `md5` and `SHA256`.
fn standard_spelling(algorithm: &str) -> Option<ParamValue<'static>> {
    let squeezed = |name: &str| name.replace('-', "").to_ascii_lowercase();
    let name = ALGORITHMS.into_iter().find(|name| squeezed(name) == squeezed(algorithm))?;
    ParamValue::try_from_escaped(name).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn authenticator() -> Authenticator {
        Authenticator::new(Some(&Login { username: "viewer".into(), password: "secret".into() }))
    }

    #[test]
    fn sha_256_is_answered_however_it_is_spelt_and_is_preferred_to_basic() {
        for spelling in ["SHA-256", "\"sha-256\"", "SHA256"] {
            let mut authenticator = authenticator();
            let digest = format!("Digest realm=\"cam\", nonce=\"n\", algorithm={spelling}");
            assert_eq!(
                authenticator.challenged(["Basic realm=\"cam\"", &digest].into_iter()),
                Challenge::Retry
            );
            let value = authenticator.authorization("PLAY", "rtsp://gate.example/").unwrap();
            // From sha256sum.
            let response = "929f9d01b17b4a201d6f87f9f91b615709ff00a18a73ff0e32680ef50105359f";
            assert!(value.contains(response) && value.ends_with("algorithm=SHA-256"), "{value}");
        }
    }

    #[test]
    fn new_nonce_is_worth_a_retry_only_if_the_password_is_known_to_be_right() {
        let mut authenticator = authenticator();
        let challenge = |it: &mut Authenticator, rest: &str| {
            it.challenged([format!("Digest realm=\"cam\", {rest}").as_str()].into_iter())
        };
        assert_eq!(challenge(&mut authenticator, "nonce=\"1\""), Challenge::Retry);
        assert_eq!(challenge(&mut authenticator, "nonce=\"2\""), Challenge::Refused);
        assert_eq!(challenge(&mut authenticator, "nonce=\"3\", stale=TRUE"), Challenge::Retry);
        authenticator.accepted();
        assert_eq!(challenge(&mut authenticator, "nonce=\"4\""), Challenge::Retry);
        assert!(authenticator.authorization("OPTIONS", "*").unwrap().contains("nonce=\"4\""));
        assert_eq!(challenge(&mut authenticator, "nonce=\"5\""), Challenge::Refused);
    }

    #[test]
    fn unknown_scheme_is_not_a_refusal() {
        assert_eq!(authenticator().challenged(["Negotiate"].into_iter()), Challenge::Unsupported);
    }
}
