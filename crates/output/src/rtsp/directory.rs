//! Finds the stream that a URL names.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use genlock_stream::{Stream, StreamChoice};

/// Why a camera's stream cannot be had.
#[derive(Clone, Debug)]
pub enum StreamError {
    /// There is no such camera, or it has no such stream.
    NotFound,
    /// The stream has no picture for now, for this reason.
    Unavailable(String),
}

/// The streams that an RTSP server offers.
pub trait Directory: Send + Sync {
    /// The stream for the first segment of a URL's path.
    fn stream(&self, name: &str) -> Option<Arc<Stream>>;

    /// One of a camera's own streams, once it has a picture.
    fn camera_stream<'a>(
        &'a self,
        _id: &'a str,
        _choice: StreamChoice,
    ) -> BoxFuture<'a, Result<Arc<Stream>, StreamError>> {
        Box::pin(async { Err(StreamError::NotFound) })
    }
}
