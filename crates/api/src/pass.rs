//! A request's right to go on.

use tokio_util::sync::CancellationToken;

/// Every request has one among its extensions. What outlives its request, such as a WebRTC session, must
/// end when this is cancelled: the account has then been removed, or the server is stopping.
#[derive(Clone, Debug)]
pub(crate) struct Pass(pub(crate) CancellationToken);
