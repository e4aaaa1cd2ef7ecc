//! An RTSP 1.0 server (RFC 2326) for live channels, over TCP and UDP.

mod connection;
mod rtp;
mod sdp;
mod transport;

use std::sync::Arc;

use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use crate::Channel;

/// Finds the channel that a URL names.
pub trait Directory: Send + Sync {
    /// The channel for the first segment of a URL's path.
    fn channel(&self, name: &str) -> Option<Arc<Channel>>;
}

/// Serves the `directory` until `stop`, which also ends every session.
pub async fn serve(listener: TcpListener, directory: Arc<dyn Directory>, stop: CancellationToken) {
    while let Some((stream, peer)) = stop.run_until_cancelled(crate::accept(&listener)).await {
        let served =
            stop.clone().run_until_cancelled_owned(connection::serve(stream, Arc::clone(&directory)));
        tokio::spawn(async move {
            if let Some(Err(error)) = served.await {
                tracing::debug!("RTSP viewer {peer}: {error}");
            }
        });
    }
}
