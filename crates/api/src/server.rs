//! The HTTP listener.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use genlock_auth::{AccessControl, Protocol};
use genlock_engine::Engine;
use genlock_onvif::device::Listener;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Instant, timeout_at};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tower::Layer;

use crate::onvif_device::OnvifDevice;
use crate::peer::Peer;
use crate::router;
use crate::state::Services;
use crate::tls::Tls;

/// The longest wait for a TLS handshake, and for a request's headers.
const HEADER_TIMEOUT: Duration = Duration::from_secs(10);
/// The most that a connection buffers either way. More would hide that a viewer is slow.
const MAX_BUFFER_BYTES: usize = 64 << 10;

/// The HTTP server.
pub struct Api {
    router: Router,
    access: Arc<AccessControl>,
    engine: Engine,
    onvif: Arc<OnvifDevice>,
    tls: Option<Tls>,
    stop: CancellationToken,
}

impl Api {
    /// Builds the routes. With `tls`, they are served by HTTPS.
    pub fn new(services: Services, tls: Option<Tls>) -> io::Result<Self> {
        let access = Arc::clone(&services.access);
        let stop = services.stop.clone();
        let engine = services.engine.clone();
        let onvif = Arc::new(OnvifDevice::new(&services.server));
        Ok(Self { router: router::build(services, Arc::clone(&onvif))?, access, engine, onvif, tls, stop })
    }

    /// Serves until it is told to stop, and then until the replies that are under way have ended.
    pub async fn serve(self, listener: TcpListener) {
        let api = Arc::new(self);
        let connections = TaskTracker::new();
        if let Some(tls) = api.tls.clone() {
            tokio::spawn(api.stop.clone().run_until_cancelled_owned(tls.watch_files()));
        }
        if let Ok(address) = listener.local_addr() {
            let listener = Listener { address, is_secure: api.tls.is_some() };
            let discovery = Arc::clone(&api.onvif).follow_config(api.engine.clone(), listener);
            connections.spawn(api.stop.clone().run_until_cancelled_owned(discovery));
        }
        while let Some((stream, from)) = api.stop.run_until_cancelled(genlock_output::accept(&listener)).await
        {
            let address = from.ip().to_canonical();
            let Some(permit) = api.access.connection_permit(Protocol::Http, address) else { continue };
            let is_within_limits = permit.is_within_limits();
            let Ok(local) = stream.local_addr() else { continue };
            let peer = Peer { address, local, is_secure: false, lacks_tls: false, is_within_limits };
            let api = Arc::clone(&api);
            connections.spawn(async move {
                if let Err(error) = api.serve_connection(stream, peer).await {
                    tracing::debug!("HTTP client {from}: {error}");
                }
                drop(permit);
            });
        }
        connections.close();
        connections.wait().await;
    }

    /// On an HTTPS port, a client that speaks plain HTTP is still answered, for health checks and to tell it so.
    async fn serve_connection(&self, stream: TcpStream, peer: Peer) -> io::Result<()> {
        let Some(tls) = &self.tls else { return self.serve_http(stream, peer).await };
        let deadline = Instant::now() + HEADER_TIMEOUT;
        let peek = timeout_at(deadline, genlock_output::begins_tls(&stream));
        let Some(peeked) = self.stop.run_until_cancelled(peek).await else { return Ok(()) };
        if !peeked?? {
            return self.serve_http(stream, Peer { lacks_tls: true, ..peer }).await;
        }
        let stream = timeout_at(deadline, tls.acceptor().accept(stream)).await??;
        self.serve_http(stream, Peer { is_secure: true, ..peer }).await
    }

    async fn serve_http(&self, stream: impl AsyncRead + AsyncWrite + Unpin, peer: Peer) -> io::Result<()> {
        let service = TowerToHyperService::new(axum::Extension(peer).layer(self.router.clone()));
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(HEADER_TIMEOUT).max_buf_size(MAX_BUFFER_BYTES);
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
