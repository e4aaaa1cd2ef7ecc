//! A fake camera: an RTSP server that replays a clip in real time, and can be made to misbehave.

mod login;
mod server;
mod sound;

use std::net::{Shutdown, TcpListener};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

pub use self::login::Login;
use self::server::Shared;
use super::{Clip, Footage, Rgb};

type Pieces = fn(usize) -> Vec<u8>;

/// How a camera behaves.
#[derive(Clone, Copy)]
pub struct Habits {
    pub login: Option<Login>,
    /// The port to listen on. Any but 0 needs a network of the test's own.
    pub port: u16,
    /// Changes the reply to a request of that method; an empty one is not sent.
    pub reply: fn(&str, String) -> String,
    /// Changes an RTP packet of the session's frame of that number; an empty one is not sent.
    pub packet: fn(usize, &mut Vec<u8>),
    /// Bytes that follow each packet in the connection.
    pub padding: &'static [u8],
    /// The camera agrees to TCP, and then sends nothing by it.
    pub mute_by_tcp: bool,
    /// The camera hangs up on a session by TCP after so long.
    pub tcp_session_limit: Option<Duration>,
    /// The camera hangs up at a request of that method.
    pub hangs_up_at: Option<&'static str>,
    /// After the reply to that method, the camera sends these numbered pieces as fast as it can, for ever.
    pub flood: Option<(&'static str, Pieces)>,
}

impl Default for Habits {
    fn default() -> Self {
        Self {
            login: None,
            port: 0,
            reply: |_, reply| reply,
            packet: |_, _| {},
            padding: b"",
            mute_by_tcp: false,
            tcp_session_limit: None,
            hangs_up_at: None,
            flood: None,
        }
    }
}

pub struct Camera {
    port: u16,
    shared: Arc<Shared>,
}

impl Camera {
    /// A well-behaved H.264 camera that looks at a colour.
    pub fn of(colour: Rgb) -> Self {
        Self::start(Footage::of(colour).clip(), Habits::default())
    }

    pub fn start(clip: Arc<Clip>, habits: Habits) -> Self {
        assert!(habits.port == 0 || super::namespace::is_in_own_network());
        let listener = TcpListener::bind(("127.0.0.1", habits.port)).unwrap();
        let port = listener.local_addr().unwrap().port();
        let shared = Arc::new(Shared { clip: clip.into(), habits, state: Default::default() });
        let weak = Arc::downgrade(&shared);
        std::thread::spawn(move || {
            while let (Ok((socket, _)), Some(shared)) = (listener.accept(), weak.upgrade()) {
                if !shared.state.off.load(SeqCst) {
                    shared.state.sockets.lock().unwrap().push(socket.try_clone().unwrap());
                    std::thread::spawn(move || shared.serve(socket));
                }
            }
        });
        Self { port, shared }
    }

    /// Gives the camera a microphone, which hears `sound` from the start of each session.
    pub fn with_sound(self, sound: Arc<Clip>) -> Self {
        self.shared.state.sound.get_or_init(|| sound);
        self
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    pub fn url(&self) -> String {
        format!("rtsp://127.0.0.1:{}/stream", self.port)
    }

    /// Makes the camera film from `epoch` on whether or not anyone is connected, so that a session joins its
    /// loop wherever that has got to.
    #[allow(dead_code, reason = "only measurements need it")]
    pub fn film_from(&self, epoch: Instant) {
        self.shared.state.epoch.set(epoch).unwrap();
    }

    /// Sends `clip` into each connection as another session's, from the first request of `method` on.
    pub fn mix_in(&self, clip: Arc<Clip>, method: &'static str) {
        self.shared.state.other_session.get_or_init(|| (clip, method));
    }

    /// Also describes `clip` at URLs that end in `path`. What it plays there is still its own clip.
    pub fn describe_at(&self, path: &'static str, clip: &Clip) {
        self.shared.state.other_paths.lock().unwrap().push((path, clip.media.clone()));
    }

    /// Stops sending, or goes on, with the connection left open.
    pub fn stall(&self, stalled: bool) {
        self.shared.state.stalled.store(stalled, SeqCst);
    }

    /// Drops every connection, now and as it comes; or works again.
    pub fn switch_off(&self, off: bool) {
        self.shared.state.off.store(off, SeqCst);
        for socket in self.shared.state.sockets.lock().unwrap().drain(..) {
            drop(socket.shutdown(Shutdown::Both));
        }
    }

    /// Cuts to another clip, in the sessions that are running too.
    pub fn show(&self, clip: Arc<Clip>) {
        *self.shared.clip.lock().unwrap() = clip;
    }

    /// The count of sessions that are playing.
    pub fn sessions(&self) -> usize {
        self.shared.state.playing.load(SeqCst)
    }

    /// The count of requests so far whose method and transport begin with `start`.
    pub fn requests(&self, start: &str) -> usize {
        self.shared.state.requests.lock().unwrap().iter().filter(|(text, _)| text.starts_with(start)).count()
    }

    /// The count of requests of `method` that had the right login.
    pub fn authorised(&self, method: &str) -> usize {
        let requests = self.shared.state.requests.lock().unwrap();
        requests.iter().filter(|(text, authorised)| *authorised && text.starts_with(method)).count()
    }

    /// The count of RTCP receiver reports on the camera's own packets.
    pub fn reports(&self) -> usize {
        self.shared.state.reports.load(SeqCst)
    }
}

impl Drop for Camera {
    fn drop(&mut self) {
        self.switch_off(true);
    }
}
