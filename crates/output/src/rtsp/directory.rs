//! Finds the stream that a URL names.

use std::sync::Arc;

use genlock_stream::Stream;

/// The streams that an RTSP server offers.
pub trait Directory: Send + Sync {
    /// The stream for the first segment of a URL's path.
    fn stream(&self, name: &str) -> Option<Arc<Stream>>;
}
