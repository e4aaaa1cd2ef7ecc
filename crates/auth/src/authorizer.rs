//! What a stream server asks before it serves a client. The server itself knows nothing of accounts.

use std::net::IpAddr;

use futures_util::future::BoxFuture;

use crate::error::AuthError;
use crate::http_digest::SignedRequest;
use crate::lease::AccessLease;
use crate::permits::{ConnectionPermit, Permit};

/// What a client asks to watch, by its id. There may be no such thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject<'a> {
    /// A mosaic.
    Mosaic(&'a str),
    /// A camera's own stream.
    Camera(&'a str),
}

/// A client's request to watch a stream. It has no `Debug`, so that its secrets cannot be logged.
#[derive(Clone, Copy)]
pub struct AuthRequest<'a> {
    /// The client's address.
    pub from: IpAddr,
    /// What the client asks to watch.
    pub subject: Subject<'a>,
    /// The request's `Authorization` header, with its method and path.
    pub authorization: Option<SignedRequest<'a>>,
    /// The `token` in the query of the request's URL.
    pub token: Option<&'a str>,
}

/// Decides whom the RTSP server serves.
pub trait Authorizer: Send + Sync {
    /// Counts a new connection. With no permit, the connection is to be closed unanswered.
    fn accept_connection(&self, from: IpAddr) -> Option<ConnectionPermit>;

    /// Checks a client's login and scope. The connection must end when the lease is revoked.
    fn authorize<'a>(&'a self, request: AuthRequest<'a>) -> BoxFuture<'a, Result<AccessLease, AuthError>>;

    /// Uses up the Digest login of a request that needed none, so that an eavesdropper cannot use it.
    fn discard_login(&self, _request: AuthRequest<'_>) {}

    /// The `WWW-Authenticate` value that asks a client for a Digest login, if those are taken.
    fn digest_challenge(&self, _from: IpAddr, _is_stale: bool) -> Option<String> {
        None
    }

    /// Counts a new viewer.
    fn add_viewer(&self) -> Result<Permit, AuthError>;
}

/// Lets everyone in, without limit.
#[derive(Debug)]
pub struct AllowAll;

impl Authorizer for AllowAll {
    fn accept_connection(&self, _: IpAddr) -> Option<ConnectionPermit> {
        Some(ConnectionPermit::WithinLimits(Permit::uncounted()))
    }

    fn authorize<'a>(&'a self, _: AuthRequest<'a>) -> BoxFuture<'a, Result<AccessLease, AuthError>> {
        Box::pin(async { Ok(AccessLease::default()) })
    }

    fn add_viewer(&self) -> Result<Permit, AuthError> {
        Ok(Permit::uncounted())
    }
}
