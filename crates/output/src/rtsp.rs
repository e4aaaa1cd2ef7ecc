//! An RTSP 1.0 server (RFC 2326) for live streams, over TCP and UDP.

mod client;
mod connection;
mod directory;
mod message;
mod path;
mod response;
mod rtp;
mod sdp;
mod session;
mod transport;

use std::sync::Arc;

use genlock_auth::Authorizer;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use self::client::Client;
use self::connection::Connection;
pub use self::directory::{Directory, StreamError};

/// Serves the streams in `directory` to the clients that `authorizer` allows. Cancelling `stop` ends the
/// server and every session.
pub async fn serve(
    listener: TcpListener,
    directory: Arc<dyn Directory>,
    authorizer: Arc<dyn Authorizer>,
    stop: CancellationToken,
) {
    while let Some((socket, peer)) = stop.run_until_cancelled(crate::accept(&listener)).await {
        let Some(permit) = authorizer.accept_connection(peer.ip().to_canonical()) else { continue };
        let Ok(local) = socket.local_addr() else { continue };
        let client = Client::new(Arc::clone(&directory), Arc::clone(&authorizer), local, peer);
        tokio::spawn(stop.clone().run_until_cancelled_owned(async move {
            if let Err(error) = Connection::new(socket, client, permit.is_within_limits()).serve().await {
                tracing::debug!("RTSP viewer {peer}: {error}");
            }
            drop(permit);
        }));
    }
}

#[cfg(test)]
mod tests;
