//! Who may watch, and how many. The server asks, and knows nothing of accounts.

use std::net::IpAddr;
use std::time::Duration;

use futures_util::future::BoxFuture;
use tokio_util::sync::CancellationToken;

/// A share of a limit, which is given back when it is dropped.
pub type Place = Box<dyn Send + Sync>;

/// A viewer's request for a channel. It has no `Debug`, so that it cannot be logged.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    /// The viewer's address.
    pub from: IpAddr,
    /// The channel's name. There may be no such channel.
    pub channel: &'a str,
    /// The request's Authorization header.
    pub authorization: Option<&'a str>,
    /// The `token` in the query of its URL.
    pub token: Option<&'a str>,
}

/// Why a viewer is turned away.
#[derive(Debug)]
pub enum Rebuff {
    /// Its login is missing or wrong.
    Login,
    /// It may not know whether the channel exists.
    NotFound,
    /// Its logins have failed too often, and it must wait this long.
    Throttled(Duration),
    /// There is no room, as this says.
    Full(String),
}

/// Decides who is served.
pub trait Doorman: Send + Sync {
    /// A place for a new connection, and whether it is to be served or only told that there is no room.
    /// With no place, it is closed at once.
    fn connect(&self, from: IpAddr) -> Option<(Place, bool)>;

    /// A pass to a channel. The connection ends when it is cancelled.
    fn admit<'a>(&'a self, claim: Claim<'a>) -> BoxFuture<'a, Result<CancellationToken, Rebuff>>;

    /// A place for a session.
    fn seat(&self) -> Result<Place, Rebuff>;
}

/// Lets everyone in, without limit.
#[derive(Debug)]
pub struct Open;

impl Doorman for Open {
    fn connect(&self, _: IpAddr) -> Option<(Place, bool)> {
        Some((Box::new(()), true))
    }

    fn admit<'a>(&'a self, _: Claim<'a>) -> BoxFuture<'a, Result<CancellationToken, Rebuff>> {
        Box::pin(async { Ok(CancellationToken::new()) })
    }

    fn seat(&self) -> Result<Place, Rebuff> {
        Ok(Box::new(()))
    }
}

// TEMPORARY: this whole file goes when the server calls `genlock_auth::Authorizer` itself.
impl<T: genlock_auth::Authorizer> Doorman for T {
    fn connect(&self, from: IpAddr) -> Option<(Place, bool)> {
        let permit = self.accept_connection(from)?;
        let is_within_limits = permit.is_within_limits();
        Some((Box::new(permit), is_within_limits))
    }

    fn admit<'a>(&'a self, claim: Claim<'a>) -> BoxFuture<'a, Result<CancellationToken, Rebuff>> {
        let Claim { from, channel: mosaic, authorization, token } = claim;
        let request = genlock_auth::AuthRequest { from, mosaic, authorization, token };
        Box::pin(async move { Ok(self.authorize(request).await?.child_token()) })
    }

    fn seat(&self) -> Result<Place, Rebuff> {
        Ok(Box::new(self.add_viewer()?))
    }
}

impl From<genlock_auth::AuthError> for Rebuff {
    fn from(error: genlock_auth::AuthError) -> Self {
        use genlock_auth::AuthError;
        match error {
            AuthError::NoCredentials | AuthError::WrongCredentials => Self::Login,
            AuthError::NotFound => Self::NotFound,
            AuthError::Throttled(wait) => Self::Throttled(wait),
            AuthError::Unavailable(why) => Self::Full(why),
        }
    }
}
