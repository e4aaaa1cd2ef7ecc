//! The fixed limits on a request.

use std::time::Duration;

pub(crate) const MAX_BODY_BYTES: usize = 256 << 10;
/// A login's body is all that a client with no account can make the server hold.
pub(crate) const MAX_LOGIN_BYTES: usize = 4 << 10;
/// The longest time until the head of a reply. A stream's body has no limit.
pub(crate) const REPLY_TIMEOUT: Duration = Duration::from_secs(20);
