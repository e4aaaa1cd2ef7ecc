//! The logins that a fake camera can demand (RFC 7617, and RFC 7616 without `qop`).

use base64::Engine;
use md5::{Digest, Md5};
use sha2::Sha256;

use crate::rig::rtsp::Request;

/// A method, with the user name and the password.
#[derive(Clone, Copy)]
pub enum Login {
    Basic(&'static str, &'static str),
    Digest(&'static str, &'static str),
    /// Digest with SHA-256 alone.
    Sha256(&'static str, &'static str),
    /// Digest with a nonce that is good for one request.
    OneTimeNonce(&'static str, &'static str),
}

impl Login {
    /// The header with which to refuse a request, unless it is authorised. So many were `accepted` before
    /// it on the same connection.
    pub fn challenge(self, request: &Request, accepted: usize) -> Option<String> {
        let given = request.header("Authorization");
        let hash = |text: String| match self {
            Self::Sha256(..) => format!("{:x}", Sha256::digest(text)),
            _ => format!("{:x}", Md5::digest(text)),
        };
        let (proof, scheme) = match self {
            Self::Basic(user, password) => (
                base64::prelude::BASE64_STANDARD.encode(format!("{user}:{password}")),
                "Basic realm=\"cam\"".into(),
            ),
            Self::Digest(user, password)
            | Self::Sha256(user, password)
            | Self::OneTimeNonce(user, password) => {
                let nonce = if matches!(self, Self::OneTimeNonce(..)) { accepted } else { 0 };
                let algorithm = if matches!(self, Self::Sha256(..)) { ", algorithm=SHA-256" } else { "" };
                let who = hash(format!("{user}:cam:{password}"));
                let what = hash(format!("{}:{}", request.method, request.url));
                (
                    hash(format!("{who}:n{nonce}:{what}")),
                    format!("Digest realm=\"cam\", nonce=\"n{nonce}\"{algorithm}"),
                )
            }
        };
        (!given.contains(&proof)).then(|| format!("WWW-Authenticate: {scheme}\r\n"))
    }
}
