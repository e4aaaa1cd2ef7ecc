//! Digest logins for HTTP and RTSP, with MD5, which is all that most recorders have (RFC 2617 section 3).

use std::net::IpAddr;

use http_auth::ChallengeParser;
use md5::{Digest as _, Md5};

use crate::network::client_network;
use crate::proof::Proof;
use crate::secrets::digest;

const REALM: &str = "Genlock";

/// An `Authorization` header, with the request that carries it.
#[derive(Clone, Copy)]
pub struct SignedRequest<'a> {
    /// The request's `Authorization` header.
    pub authorization: &'a str,
    /// The request's method.
    pub method: &'a str,
    /// The path of the request's URL.
    pub path: &'a str,
}

/// Makes and recognises nonces, and stores none. A nonce is good only for the client to which it was sent.
pub(crate) struct Nonces {
    pub(crate) key: String,
}

impl Nonces {
    /// The value of a `WWW-Authenticate` header. `is_stale` tells the client that only its nonce was wrong.
    pub(crate) fn challenge(&self, from: IpAddr, is_stale: bool, now: i64) -> String {
        let nonce = self.nonce(now as u32, fastrand::u32(..), from);
        let stale = if is_stale { ", stale=true" } else { "" };
        format!("Digest realm=\"{REALM}\", nonce=\"{nonce}\"{stale}, qop=\"auth\"")
    }

    /// Some recorders have room for no more than these 32 hexadecimal digits.
    fn nonce(&self, time: u32, random: u32, from: IpAddr) -> String {
        let stamp = format!("{time:08x}{random:08x}");
        let signature = md5(&digest(&[&self.key, &stamp, &client_network(from).to_string()]));
        stamp + &signature[..16]
    }

    /// When a nonce was made, if it is one of ours for this client.
    fn time_of(&self, nonce: &str, from: IpAddr) -> Option<i64> {
        let number = |at: usize| u32::from_str_radix(nonce.get(at..at + 8)?, 16).ok();
        let time = number(0)?;
        (digest(&[&self.nonce(time, number(8)?, from)]) == digest(&[nonce])).then_some(time.into())
    }

    /// Reads a Digest login, if it is one for this request. One with a nonce that is not ours counts as too old.
    pub(crate) fn proof_of(&self, request: SignedRequest<'_>, from: IpAddr) -> Option<Proof> {
        let login = ChallengeParser::new(request.authorization.trim()).next()?.ok()?;
        let field = |name: &str| {
            login
                .params
                .iter()
                .find(|(key, _)| key.eq_ignore_ascii_case(name))
                .map(|(_, value)| value.to_unescaped())
        };
        let uri = field("uri")
            .filter(|uri| login.scheme.eq_ignore_ascii_case("digest") && covers(uri, request.path))?;
        let name = field("username")?;
        let nonce = field("nonce")?;
        let made = self.time_of(&nonce, from).unwrap_or(0);
        // RTSP clients often leave out qop, and answer as RFC 2069 has it.
        let counted = match field("qop") {
            Some(qop) => format!("{nonce}:{}:{}:{qop}", field("nc")?, field("cnonce")?),
            None => nonce,
        };
        let request = md5(&format!("{}:{uri}", request.method));
        let expected = move |token: &str| {
            md5(&format!("{}:{counted}:{request}", md5(&format!("{name}:{REALM}:{token}"))))
        };
        Some(Proof { given: field("response")?.to_ascii_lowercase(), made, expected: Box::new(expected) })
    }
}

/// Whether the `uri` that a client signed stands for `path`. RTSP clients sign a stream's URL for its tracks too,
/// and a proxy may have taken a prefix off the path.
fn covers(uri: &str, path: &str) -> bool {
    let signed = uri.split_once("://").map_or(uri, |(_, rest)| rest.find('/').map_or("", |at| &rest[at..]));
    let signed = signed.split('?').next().unwrap_or_default().trim_end_matches('/');
    let is_parent = path.strip_prefix(signed).is_some_and(|rest| rest.starts_with('/'));
    !signed.is_empty() && (is_parent || signed.ends_with(path))
}

fn md5(text: &str) -> String {
    format!("{:x}", Md5::digest(text))
}

#[cfg(test)]
mod tests {
    use http_auth::{PasswordClient, PasswordParams};

    use super::*;

    #[test]
    fn answer_of_an_independent_client_holds_only_for_its_token_method_path_and_address() {
        let nonces = Nonces { key: "key".into() };
        let [here, there] = [[192, 0, 2, 1], [192, 0, 2, 2]].map(IpAddr::from);
        let challenge = nonces.challenge(here, false, 1000);
        for challenge in [challenge.clone(), challenge.replace(", qop=\"auth\"", "")] {
            let uri = "rtsp://wall.example:8554/onvif/main/";
            let login =
                PasswordParams { username: "nvr", password: "token", uri, method: "SETUP", body: None };
            let header = PasswordClient::try_from(challenge.as_str()).unwrap().respond(&login).unwrap();
            let proof = |method, path, from| {
                nonces.proof_of(SignedRequest { authorization: &header, method, path }, from)
            };
            let right = proof("SETUP", "/onvif/main/video", here).unwrap();
            assert!(right.is_of("token") && !right.is_of("other") && right.made == 1000);
            assert!(!proof("DESCRIBE", "/onvif/main", here).unwrap().is_of("token"));
            assert!(proof("SETUP", "/onvif/main2", here).is_none());
            assert_eq!(proof("SETUP", "/onvif/main", there).unwrap().made, 0);
        }
    }
}
