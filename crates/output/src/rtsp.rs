//! An RTSP 1.0 server (RFC 2326) for live streams, over TCP, UDP and TLS.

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

use std::io;
use std::sync::Arc;

use genlock_auth::Authorizer;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;

use self::client::Client;
use self::connection::{Connection, REQUEST_TIMEOUT};
pub use self::directory::{Directory, StreamError};

/// Gives the server's current certificate and key.
pub type TlsSource = Arc<dyn Fn() -> TlsAcceptor + Send + Sync>;

/// Serves the streams in `directory` to the clients that `authorizer` allows. With `tls`, the same port
/// also speaks RTSPS. Cancelling `stop` ends the server and every session.
pub async fn serve(
    listener: TcpListener,
    directory: Arc<dyn Directory>,
    authorizer: Arc<dyn Authorizer>,
    tls: Option<TlsSource>,
    stop: CancellationToken,
) {
    while let Some((socket, peer)) = stop.run_until_cancelled(crate::accept(&listener)).await {
        let Some(permit) = authorizer.accept_connection(peer.ip().to_canonical()) else { continue };
        let Ok(local) = socket.local_addr() else { continue };
        let client = Client::new(Arc::clone(&directory), Arc::clone(&authorizer), local, peer);
        let tls = tls.as_ref().map(|source| source());
        tokio::spawn(stop.clone().run_until_cancelled_owned(async move {
            if let Err(error) = serve_client(socket, client, tls, permit.is_within_limits()).await {
                tracing::debug!("RTSP viewer {peer}: {error}");
            }
            drop(permit);
        }));
    }
}

async fn serve_client(
    socket: TcpStream,
    mut client: Client,
    tls: Option<TlsAcceptor>,
    is_within_limits: bool,
) -> io::Result<()> {
    if let Some(tls) = tls
        && timeout(REQUEST_TIMEOUT, crate::begins_tls(&socket)).await??
    {
        client.is_secure = true;
        let socket = timeout(REQUEST_TIMEOUT, tls.accept(socket)).await??;
        return Connection::new(socket, client, is_within_limits).serve().await;
    }
    Connection::new(socket, client, is_within_limits).serve().await
}

#[cfg(test)]
mod tests;
