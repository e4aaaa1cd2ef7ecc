//! WebRTC for viewers, on one UDP port. The server is an ICE-lite agent (RFC 8445 section 2.5): it names
//! its addresses, and sends only to those who then prove by STUN that they have had the answer. Each
//! session is a task; the RTP payloads are shared, and only their encryption is each viewer's own.

mod candidates;
mod peer;
mod port;
mod session;
mod threads;

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use str0m::IceCreds;
use str0m::ice::StunMessage;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use self::peer::Peer;
use self::port::{Datagram, Port};
use self::threads::Threads;
use genlock_stream::Stream;

/// Datagrams that may wait for one session.
const INBOX: usize = 64;

/// Why an offer has no answer.
#[derive(Debug, thiserror::Error)]
pub enum Rejection {
    /// It is not a WebRTC offer.
    #[error("the offer cannot be used: {0}")]
    Unreadable(String),
    /// It does not ask for what there is.
    #[error("the offer does not ask to receive H.264 video with packetization-mode=1; try stream.mp4 or HLS")]
    NoH264,
    /// There is no room.
    #[error("there are already {0} WebRTC viewers, the most that server.webrtc.max_viewers allows")]
    Full(usize),
    /// The fault is this machine's.
    #[error("WebRTC is not available: {0}")]
    Unavailable(String),
}

/// A session that has begun.
#[derive(Debug)]
pub struct Answer {
    /// Its name, which cannot be guessed.
    pub session: String,
    /// The SDP for the viewer.
    pub sdp: String,
}

/// The WebRTC server. Clones share it.
#[derive(Clone, Debug)]
pub struct Webrtc {
    shared: Arc<Shared>,
    threads: Arc<Threads>,
}

#[derive(Debug)]
struct Shared {
    port: Port,
    most_viewers: usize,
    routes: Mutex<Routes>,
}

/// The ways to the sessions.
#[derive(Debug, Default)]
struct Routes {
    /// By their ICE user names.
    sessions: HashMap<String, Entry>,
    /// By the addresses from which they have had a valid STUN request.
    addresses: HashMap<SocketAddr, mpsc::Sender<Datagram>>,
}

#[derive(Debug)]
struct Entry {
    name: String,
    channel: Arc<Stream>,
    inbox: mpsc::Sender<Datagram>,
    end: CancellationToken,
}

impl Webrtc {
    /// Listens at `address` until `stop`.
    pub fn start(address: SocketAddr, most_viewers: usize, stop: CancellationToken) -> io::Result<Self> {
        let threads = Arc::new(Threads::start()?);
        let _on_its_threads = threads.handle.enter();
        let shared = Arc::new(Shared { port: Port::open(address)?, most_viewers, routes: Mutex::default() });
        threads.spawn(stop.run_until_cancelled_owned(Arc::clone(&shared).listen()));
        Ok(Self { shared, threads: Arc::clone(&threads) })
    }

    /// The address of its port.
    pub fn address(&self) -> SocketAddr {
        self.shared.port.address
    }

    /// The addresses of this machine at which the port can be reached.
    pub fn own_addresses(&self) -> Vec<SocketAddr> {
        candidates::of_machine(self.address())
    }

    /// Begins a session that shows `channel` until `pass` is cancelled. The viewer is told to try
    /// `addresses`, of which the first is the likeliest.
    pub fn answer(
        &self,
        offer: &str,
        addresses: &[SocketAddr],
        channel: Arc<Stream>,
        pass: &CancellationToken,
    ) -> Result<Answer, Rejection> {
        let has_room = |routes: &Routes| {
            (routes.sessions.len() < self.shared.most_viewers)
                .then_some(())
                .ok_or(Rejection::Full(self.shared.most_viewers))
        };
        has_room(&self.shared.routes.lock())?;
        let random = || crate::random::name().map_err(|error| Rejection::Unavailable(error.to_string()));
        let name = random()?;
        let user = random()?[..16].to_owned();
        let login = IceCreds { ufrag: user.clone(), pass: random()? };
        let (peer, sdp) = Peer::answer(offer, login, addresses, Instant::now())?;

        let mut routes = self.shared.routes.lock();
        let (inbox, datagrams) = mpsc::channel(INBOX);
        let end = pass.child_token();
        has_room(&routes)?;
        let entry = Entry {
            name: name.clone(),
            channel: Arc::clone(&channel),
            inbox: inbox.clone(),
            end: end.clone(),
        };
        routes.sessions.insert(user.clone(), entry);
        drop(routes);
        let place = session::Place { shared: Arc::clone(&self.shared), user, inbox, paths: Vec::new() };
        self.threads.spawn(session::run(place, peer, channel, datagrams, end));
        Ok(Answer { session: name, sdp })
    }

    /// Ends a session of `channel`, and says whether there was one with that name.
    pub fn end(&self, channel: &Arc<Stream>, session: &str) -> bool {
        let mut routes = self.shared.routes.lock();
        let mut ended = routes
            .sessions
            .extract_if(|_, entry| entry.name == session && Arc::ptr_eq(&entry.channel, channel));
        ended.next().map(|(_, entry)| entry.end.cancel()).is_some()
    }
}

impl Shared {
    async fn listen(self: Arc<Self>) {
        let mut buffer = vec![0; 1 << 16];
        loop {
            for (path, bytes) in self.port.receive(&mut buffer).await {
                let routes = self.routes.lock();
                // The first byte tells STUN from DTLS and SRTP (RFC 7983 section 7).
                let inbox = match bytes {
                    [0..=3, ..] => StunMessage::parse(bytes).ok().and_then(|message| {
                        routes.sessions.get(message.split_username()?.0).map(|entry| &entry.inbox)
                    }),
                    _ => routes.addresses.get(&path.remote),
                };
                // What does not fit is lost, as it could have been on the way.
                if let Some(Ok(place)) = inbox.map(mpsc::Sender::try_reserve) {
                    place.send(Datagram { path, bytes: bytes.to_vec() });
                }
            }
        }
    }
}
