//! The right to go on being served.

use std::sync::Arc;
use std::time::Duration;

use tokio_util::sync::{CancellationToken, WaitForCancellationFutureOwned};

/// How often the condition of a lease is checked.
const CHECK_INTERVAL: Duration = Duration::from_millis(500);

/// A caller's right to be served. It is revoked when the account is removed or changed, when the session
/// ends, and when the server stops. A holder can only observe that; the default is never revoked.
#[derive(Clone, Debug, Default)]
pub struct AccessLease(Arc<CancellationToken>);

impl AccessLease {
    /// A lease that is revoked at the latest when `parent` is cancelled.
    pub fn until(parent: &CancellationToken) -> Self {
        Self(Arc::new(parent.child_token()))
    }

    /// A lease that ends with this one, and also when `condition` no longer holds. That is checked on the
    /// caller's runtime, for as long as the new lease or a clone of it is kept.
    pub fn only_while(&self, condition: impl Fn() -> bool + Send + 'static) -> Self {
        let lease = self.child();
        let token = Arc::downgrade(&lease.0);
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(CHECK_INTERVAL).await;
                let Some(token) = token.upgrade().filter(|token| !token.is_cancelled()) else { return };
                if !condition() {
                    token.cancel();
                }
            }
        });
        lease
    }

    /// Whether the lease has been revoked.
    pub fn is_revoked(&self) -> bool {
        self.0.is_cancelled()
    }

    /// Completes when the lease is revoked.
    pub fn revoked(&self) -> WaitForCancellationFutureOwned {
        CancellationToken::clone(&self.0).cancelled_owned()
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
