//! The reasons for which a client is turned away.

use std::time::Duration;

/// Why a client is not served.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AuthError {
    /// The client gave no login, or one for a session or account that has ended.
    #[error("log in, or give a token or a name and password")]
    NoCredentials,
    /// The client gave a wrong login.
    #[error("the name, password or token is wrong")]
    WrongCredentials,
    /// The client gave a right proof of a token, but one that is too old or has been used.
    #[error("this login is too old or has been used before; check the client's clock")]
    Stale,
    /// What the client asked for is outside its account's scope, so it may not learn whether that exists.
    #[error("not found")]
    NotFound,
    /// The client's logins have failed too often, and it must wait this long.
    #[error("too many logins have failed")]
    Throttled(Duration),
    /// The server is at the limit that the message names.
    #[error("{0}")]
    Unavailable(String),
}

impl AuthError {
    /// Whether the client should be asked for a login.
    pub fn asks_for_login(&self) -> bool {
        matches!(self, Self::NoCredentials | Self::WrongCredentials | Self::Stale)
    }
}
