//! An RTSP 1.0 server (RFC 2326) for live channels, over TCP and UDP.

mod connection;
mod doorman;
mod methods;
mod rtp;
mod sdp;
mod transport;

use std::sync::Arc;

use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use self::connection::Connection;
pub use self::doorman::{Claim, Doorman, Open, Place, Rebuff};
use self::methods::Client;
use genlock_stream::Stream;

/// Finds the channel that a URL names.
pub trait Directory: Send + Sync {
    /// The channel for the first segment of a URL's path.
    fn channel(&self, name: &str) -> Option<Arc<Stream>>;
}

/// Serves the `directory` to those whom the `doorman` lets in, until `stop`, which also ends every session.
pub async fn serve(
    listener: TcpListener,
    directory: Arc<dyn Directory>,
    doorman: Arc<dyn Doorman>,
    stop: CancellationToken,
) {
    while let Some((stream, peer)) = stop.run_until_cancelled(crate::accept(&listener)).await {
        let (Some((place, is_welcome)), Ok(local)) =
            (doorman.connect(peer.ip().to_canonical()), stream.local_addr())
        else {
            continue;
        };
        let client = Client::new(Arc::clone(&directory), Arc::clone(&doorman), local, peer);
        tokio::spawn(stop.clone().run_until_cancelled_owned(async move {
            if let Err(error) = Connection::new(stream, client, is_welcome).serve().await {
                tracing::debug!("RTSP viewer {peer}: {error}");
            }
            drop(place);
        }));
    }
}

#[cfg(test)]
mod tests;
