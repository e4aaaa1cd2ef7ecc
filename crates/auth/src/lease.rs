//! The right to go on being served.

use tokio_util::sync::{CancellationToken, WaitForCancellationFutureOwned};

/// A caller's right to be served. It is revoked when the account is removed or changed, when the session
/// ends, and when the server stops. A holder can only observe that; the default is never revoked.
#[derive(Clone, Debug, Default)]
pub struct AccessLease(CancellationToken);

impl AccessLease {
    /// A lease that is revoked at the latest when `parent` is cancelled.
    pub fn until(parent: &CancellationToken) -> Self {
        Self(parent.child_token())
    }

    /// Whether the lease has been revoked.
    pub fn is_revoked(&self) -> bool {
        self.0.is_cancelled()
    }

    /// Completes when the lease is revoked.
    pub fn revoked(&self) -> WaitForCancellationFutureOwned {
        self.0.clone().cancelled_owned()
    }

    /// A token that is cancelled when the lease is revoked. Cancelling it does not affect the lease.
    pub fn child_token(&self) -> CancellationToken {
        self.0.child_token()
    }

    /// A lease that ends with this one, and can also be revoked alone.
    pub(crate) fn child(&self) -> Self {
        Self::until(&self.0)
    }

    pub(crate) fn revoke(&self) {
        self.0.cancel();
    }
}
