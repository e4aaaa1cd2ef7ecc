//! Gives the RTSP server the same rules as the HTTP routes.

use std::net::IpAddr;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use genlock_auth::{
    AccessControl, AccessLease, AuthError, AuthRequest, Authorizer, ConnectionPermit, Permit, Subject,
};
use genlock_engine::Engine;

use crate::scope::{CameraScope, lease_for_camera};

/// Decides whom the RTSP server serves. A confined account has the cameras that are on its mosaics.
pub struct RtspAccess {
    /// The accounts and limits.
    pub access: Arc<AccessControl>,
    /// The mosaics.
    pub engine: Engine,
}

impl Authorizer for RtspAccess {
    fn accept_connection(&self, from: IpAddr) -> Option<ConnectionPermit> {
        self.access.accept_connection(from)
    }

    fn authorize<'a>(&'a self, request: AuthRequest<'a>) -> BoxFuture<'a, Result<AccessLease, AuthError>> {
        let Subject::Camera(id) = request.subject else { return self.access.authorize(request) };
        Box::pin(async move {
            let caller = self.access.caller_of(request).await?;
            let is_in_scope = CameraScope::visible_to(&caller.account, &self.engine).includes(id);
            is_in_scope.then(|| lease_for_camera(&caller, id, &self.engine)).ok_or(AuthError::NotFound)
        })
    }

    fn discard_login(&self, request: AuthRequest<'_>) {
        self.access.discard_login(request);
    }

    fn digest_challenge(&self, from: IpAddr, is_stale: bool) -> Option<String> {
        self.access.digest_challenge(from, is_stale)
    }

    fn add_viewer(&self) -> Result<Permit, AuthError> {
        self.access.add_viewer()
    }
}
