//! The HTTP listener.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::StatusCode;
use genlock_config::Network;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tower::Layer;

use crate::Tls;
use crate::access::{Access, Protocol};
use crate::problem::Problem;

/// The longest wait for a TLS handshake, and for a request's headers.
const HEADER_TIME: Duration = Duration::from_secs(10);
/// The most that a connection buffers either way. More would hide a slow viewer from its channel.
const BUFFER: usize = 64 << 10;
/// The first byte of a TLS handshake (RFC 8446 section 5.1).
const HANDSHAKE: u8 = 22;

/// The other end of a request's connection.
#[derive(Clone, Copy)]
pub(crate) struct Peer {
    pub(crate) address: IpAddr,
    pub(crate) is_secure: bool,
    /// Whether it speaks plain HTTP where it should speak HTTPS.
    lacks_tls: bool,
    is_within_limits: bool,
}

impl Peer {
    /// Refuses a connection that is good only for a health check.
    pub(crate) fn check(&self) -> Result<(), Problem> {
        if self.lacks_tls {
            Err(Problem::new(
                StatusCode::BAD_REQUEST,
                "this port speaks HTTPS; begin the address with https://",
            ))
        } else if !self.is_within_limits {
            let detail = "too many connections are open (see limits.connections); try again later";
            Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, detail))
        } else {
            Ok(())
        }
    }
}

/// The routes, and what their listener needs.
pub struct Api {
    pub(crate) router: Router,
    pub(crate) access: Arc<Access>,
    pub(crate) proxies: Vec<Network>,
    pub(crate) stop: CancellationToken,
}

impl Api {
    /// Serves until it is told to stop, and then until the replies that are under way have ended.
    pub async fn serve(self, listener: TcpListener, tls: Option<Arc<Tls>>) {
        let connections = TaskTracker::new();
        let api = Arc::new(self);
        if let Some(tls) = &tls {
            tokio::spawn(Arc::clone(tls).follow(api.stop.clone()));
        }
        while let Some((stream, from)) = api.stop.run_until_cancelled(genlock_output::accept(&listener)).await
        {
            let address = from.ip().to_canonical();
            let trusted = address.is_loopback() || api.proxies.iter().any(|proxy| proxy.contains(address));
            let place = api.access.places.connect(Protocol::Http, address, trusted, &api.access.limits());
            let Some((place, is_within_limits)) = place else { continue };
            let peer = Peer { address, is_secure: false, lacks_tls: false, is_within_limits };
            let api = Arc::clone(&api);
            let tls = tls.clone();
            connections.spawn(async move {
                if let Err(error) = api.greet(stream, peer, tls).await {
                    tracing::debug!("HTTP client {from}: {error}");
                }
                drop(place);
            });
        }
        connections.close();
        connections.wait().await;
    }

    async fn greet(&self, stream: TcpStream, peer: Peer, tls: Option<Arc<Tls>>) -> io::Result<()> {
        let Some(tls) = tls else { return self.converse(stream, peer).await };
        let mut first = [0];
        let deadline = tokio::time::Instant::now() + HEADER_TIME;
        let Some(peeked) = self.stop.run_until_cancelled(timeout(HEADER_TIME, stream.peek(&mut first))).await
        else {
            return Ok(());
        };
        if peeked?? == 0 || first != [HANDSHAKE] {
            return self.converse(stream, Peer { lacks_tls: true, ..peer }).await;
        }
        let stream = tokio::time::timeout_at(deadline, tls.acceptor().accept(stream)).await??;
        self.converse(stream, Peer { is_secure: true, ..peer }).await
    }

    async fn converse(&self, stream: impl AsyncRead + AsyncWrite + Unpin, peer: Peer) -> io::Result<()> {
        let service = TowerToHyperService::new(axum::Extension(peer).layer(self.router.clone()));
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(HEADER_TIME).max_buf_size(BUFFER);
        http.keep_alive(peer.check().is_ok());
        let mut connection = std::pin::pin!(http.serve_connection(TokioIo::new(stream), service));
        let ended = match self.stop.run_until_cancelled(connection.as_mut()).await {
            Some(ended) => ended,
            None => {
                connection.as_mut().graceful_shutdown();
                connection.await
            }
        };
        ended.map_err(io::Error::other)
    }
}
