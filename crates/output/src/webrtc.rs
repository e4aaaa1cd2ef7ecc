//! WebRTC for viewers, on one UDP port. The server is an ICE-lite agent (RFC 8445 section 2.5): it names
//! its addresses, and sends only to those who then prove by STUN that they have had the answer. Each
//! session is a task; the RTP payloads are shared, and only their encryption is each viewer's own.

mod candidates;
mod error;
mod peer;
mod port;
mod routes;
mod session;
mod threads;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use genlock_auth::AccessLease;
use genlock_raster::Codec;
use genlock_stream::Stream;
use parking_lot::Mutex;
use str0m::IceCreds;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

pub use self::error::OfferError;
use self::peer::Peer;
use self::port::{Datagram, Port};
use self::routes::{Routes, SessionHandle};
use self::session::Session;
use self::threads::Threads;

/// Datagrams that may wait for one session.
const INBOX_LENGTH: usize = 64;

/// A session that has begun.
#[derive(Debug)]
pub struct Answer {
    /// The session's name, which cannot be guessed.
    pub session: String,
    /// The SDP for the viewer.
    pub sdp: String,
}

/// The WebRTC server. Clones share it.
#[derive(Clone, Debug)]
pub struct Webrtc {
    port: Arc<Port>,
    routes: Arc<Mutex<Routes>>,
    max_viewers: usize,
    threads: Arc<Threads>,
}

impl Webrtc {
    /// Listens at `address` until `stop` is cancelled.
    pub fn start(address: SocketAddr, max_viewers: usize, stop: CancellationToken) -> io::Result<Self> {
        let threads = Arc::new(Threads::start()?);
        let _runtime_context = threads.handle.enter();
        let port = Arc::new(Port::open(address)?);
        let routes = Arc::default();
        threads.spawn(stop.run_until_cancelled_owned(dispatch(Arc::clone(&port), Arc::clone(&routes))));
        Ok(Self { port, routes, max_viewers, threads: Arc::clone(&threads) })
    }

    /// The address of the server's UDP port.
    pub fn address(&self) -> SocketAddr {
        self.port.address
    }

    /// The addresses of this machine at which the port can be reached.
    pub fn own_addresses(&self) -> Vec<SocketAddr> {
        candidates::of_machine(self.address())
    }

    /// Begins a session that shows `stream` until `lease` is revoked. The viewer is told to try `addresses`,
    /// of which the first is the likeliest.
    pub fn answer(
        &self,
        offer: &str,
        addresses: &[SocketAddr],
        stream: Arc<Stream>,
        lease: AccessLease,
    ) -> Result<Answer, OfferError> {
        let check_room = |routes: &Routes| match routes.sessions.len() < self.max_viewers {
            true => Ok(()),
            false => Err(OfferError::Full(self.max_viewers)),
        };
        check_room(&self.routes.lock())?;
        if stream.has_b_frames() {
            return Err(OfferError::BFrames);
        }
        let random = || crate::random::name().map_err(|error| OfferError::Unavailable(error.to_string()));
        let name = random()?;
        let ice_user = random()?[..16].to_owned();
        let credentials = IceCreds { ufrag: ice_user.clone(), pass: random()? };
        // A mosaic's encoder starts only for its first viewer, and makes H.264.
        let codec = stream.info().map_or(Codec::H264, |info| info.video.codec());
        let (peer, sdp) =
            Peer::answer(offer, codec, stream.has_audio(), credentials, addresses, Instant::now())?;

        let (inbox, datagrams) = mpsc::channel(INBOX_LENGTH);
        let end = lease.child_token();
        let mut routes = self.routes.lock();
        check_room(&routes)?;
        let handle = SessionHandle {
            name: name.clone(),
            stream: Arc::clone(&stream),
            inbox: inbox.clone(),
            end: end.clone(),
        };
        routes.sessions.insert(ice_user.clone(), handle);
        drop(routes);
        let port = Arc::clone(&self.port);
        let routes = Arc::clone(&self.routes);
        let session =
            Session { peer, stream, port, routes, ice_user, inbox, paths: Vec::new(), _lease: lease };
        self.threads.spawn(session.run(datagrams, end));
        Ok(Answer { session: name, sdp })
    }

    /// Ends a session of `stream`, and says whether there was one with that name.
    pub fn end(&self, stream: &Arc<Stream>, session: &str) -> bool {
        let mut routes = self.routes.lock();
        let mut ended = routes
            .sessions
            .extract_if(|_, handle| handle.name == session && Arc::ptr_eq(&handle.stream, stream));
        ended.next().map(|(_, handle)| handle.end.cancel()).is_some()
    }
}

/// Hands each datagram to its session.
async fn dispatch(port: Arc<Port>, routes: Arc<Mutex<Routes>>) {
    let mut buffer = vec![0; 1 << 16];
    loop {
        for (path, bytes) in port.receive(&mut buffer).await {
            // What does not fit is lost, as it could have been on the way.
            if let Some(Ok(slot)) = routes.lock().inbox_for(path.remote, bytes).map(mpsc::Sender::try_reserve)
            {
                slot.send(Datagram { path, bytes: bytes.to_vec() });
            }
        }
    }
}
