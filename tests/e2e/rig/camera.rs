//! A fake camera: an RTSP server that replays a clip in real time, and can be made to misbehave.

use std::io::{self, BufReader, Write};
use std::net::{Shutdown, TcpListener, TcpStream, UdpSocket};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use base64::Engine;
use md5::{Digest, Md5};

use super::rtsp::{self, Message, Request};
use super::{Clip, Footage, Rgb};

#[derive(Clone, Copy)]
pub enum Login {
    Basic(&'static str, &'static str),
    Digest(&'static str, &'static str),
}

type Pieces = fn(usize) -> Vec<u8>;

/// How a camera behaves.
#[derive(Clone, Copy)]
pub struct Habits {
    pub login: Option<Login>,
    /// Changes the reply to a request of that method; an empty one is not sent.
    pub reply: fn(&str, String) -> String,
    /// Changes an RTP packet of the session's frame of that number; an empty one is not sent.
    pub packet: fn(usize, &mut Vec<u8>),
    /// Follows each packet in the connection.
    pub padding: &'static [u8],
    /// Agrees to TCP, and then sends nothing by it.
    pub mute_by_tcp: bool,
    /// After the reply to that method, sends these numbered pieces as fast as it can, for ever.
    pub flood: Option<(&'static str, Pieces)>,
}

impl Default for Habits {
    fn default() -> Self {
        Self {
            login: None,
            reply: |_, reply| reply,
            packet: |_, _| {},
            padding: b"",
            mute_by_tcp: false,
            flood: None,
        }
    }
}

pub struct Camera {
    port: u16,
    shared: Arc<Shared>,
}

struct Shared {
    clip: Mutex<Arc<Clip>>,
    habits: Habits,
    epoch: std::sync::OnceLock<Instant>,
    stalled: AtomicBool,
    off: AtomicBool,
    playing: AtomicUsize,
    sockets: Mutex<Vec<TcpStream>>,
    /// The method and transport of every request.
    requests: Mutex<Vec<String>>,
}

impl Camera {
    /// A well-behaved H.264 camera that looks at a colour.
    pub fn of(colour: Rgb) -> Self {
        Self::start(Footage::of(colour).clip(), Habits::default())
    }

    pub fn start(clip: Arc<Clip>, habits: Habits) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let shared = Arc::new(Shared {
            clip: Mutex::new(clip),
            habits,
            epoch: std::sync::OnceLock::new(),
            stalled: AtomicBool::new(false),
            off: AtomicBool::new(false),
            playing: AtomicUsize::new(0),
            sockets: Mutex::default(),
            requests: Mutex::default(),
        });
        let port = listener.local_addr().unwrap().port();
        let weak = Arc::downgrade(&shared);
        std::thread::spawn(move || {
            while let (Ok((socket, _)), Some(shared)) = (listener.accept(), weak.upgrade()) {
                if !shared.off.load(SeqCst) {
                    shared.sockets.lock().unwrap().push(socket.try_clone().unwrap());
                    std::thread::spawn(move || shared.converse(socket));
                }
            }
        });
        Self { port, shared }
    }

    pub fn url(&self) -> String {
        format!("rtsp://127.0.0.1:{}/stream", self.port)
    }

    /// Has it film from `epoch` on whether or not anyone is connected, so that a session joins its loop
    /// wherever that has got to.
    #[allow(dead_code, reason = "only measurements need it")]
    pub fn film_from(&self, epoch: Instant) {
        self.shared.epoch.set(epoch).unwrap();
    }

    /// Stops sending, or goes on, with the connection left open.
    pub fn stall(&self, stalled: bool) {
        self.shared.stalled.store(stalled, SeqCst);
    }

    /// Drops every connection, now and as it comes; or works again.
    pub fn switch_off(&self, off: bool) {
        self.shared.off.store(off, SeqCst);
        self.shared
            .sockets
            .lock()
            .unwrap()
            .drain(..)
            .for_each(|socket| drop(socket.shutdown(Shutdown::Both)));
    }

    /// Cuts to another clip, in the sessions that are running too.
    pub fn show(&self, clip: Arc<Clip>) {
        *self.shared.clip.lock().unwrap() = clip;
    }

    /// Sessions that are playing.
    pub fn sessions(&self) -> usize {
        self.shared.playing.load(SeqCst)
    }

    /// Requests so far whose method and transport begin with `start`.
    pub fn requests(&self, start: &str) -> usize {
        self.shared.requests.lock().unwrap().iter().filter(|request| request.starts_with(start)).count()
    }
}

impl Drop for Camera {
    fn drop(&mut self) {
        self.switch_off(true);
    }
}

type Sink = Box<dyn FnMut(&[u8]) -> io::Result<()> + Send>;

impl Shared {
    fn converse(self: Arc<Self>, socket: TcpStream) -> io::Result<()> {
        socket.set_nodelay(true)?;
        let mut reader = BufReader::new(socket.try_clone()?);
        let writer = Arc::new(Mutex::new(socket));
        // The player stops when this is dropped.
        let open = Arc::new(());
        let mut sink = None::<Sink>;
        loop {
            let Message::Request(request) = rtsp::read(&mut reader)? else { continue };
            self.requests.lock().unwrap().push(format!("{} {}", request.method, request.header("Transport")));
            let challenge = self.habits.login.and_then(|login| login.challenge(&request));
            let reply = match (&challenge, request.method.as_str()) {
                (Some(challenge), _) => request.reply("401 Unauthorized", challenge, ""),
                (_, "DESCRIBE") if !request.url.contains("/stream") => request.reply("404 Not Found", "", ""),
                (_, "DESCRIBE") => {
                    let media = &self.clip.lock().unwrap().media;
                    let sdp = format!(
                        "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=Camera\r\nc=IN IP4 0.0.0.0\r\nt=0 0\r\n{media}a=control:video\r\n"
                    );
                    request.reply(
                        "200 OK",
                        &format!("Content-Base: {}/\r\nContent-Type: application/sdp\r\n", request.url),
                        &sdp,
                    )
                }
                (_, "SETUP") => {
                    let transport = set_up(request.header("Transport"), self.habits, &writer, &mut sink)?;
                    request.reply(
                        "200 OK",
                        &format!("Session: 7;timeout=60\r\nTransport: {transport}\r\n"),
                        "",
                    )
                }
                _ => request.reply(
                    "200 OK",
                    "Session: 7\r\nPublic: OPTIONS, DESCRIBE, SETUP, PLAY, TEARDOWN\r\n",
                    "",
                ),
            };
            writer.lock().unwrap().write_all((self.habits.reply)(&request.method, reply).as_bytes())?;
            if let Some((_, piece)) = self.habits.flood.filter(|(method, _)| *method == request.method) {
                return (0..).try_for_each(|number| writer.lock().unwrap().write_all(&piece(number)));
            }
            if let Some(sink) = sink.take_if(|_| request.method == "PLAY" && challenge.is_none()) {
                let shared = Arc::clone(&self);
                let open = Arc::downgrade(&open);
                std::thread::spawn(move || {
                    shared.playing.fetch_add(1, SeqCst);
                    let _ = shared.play(sink, || open.strong_count() > 0);
                    shared.playing.fetch_sub(1, SeqCst);
                });
            }
        }
    }

    fn play(&self, mut sink: Sink, is_open: impl Fn() -> bool) -> io::Result<()> {
        let stamp_of = |packet: &[u8]| u32::from_be_bytes(packet[4..8].try_into().unwrap());
        let began = Instant::now();
        let mut seconds = 0.0;
        let mut count = 0;
        let mut sequence = 0_u16;
        let joined = began;
        let began = self.epoch.get().copied().unwrap_or(began);
        loop {
            let clip = Arc::clone(&self.clip.lock().unwrap());
            let shift = (((seconds * 90_000.0) as u64) as u32).wrapping_sub(stamp_of(&clip.frames[0][0]));
            for frame in clip.frames.iter().take_while(|_| Arc::ptr_eq(&clip, &self.clip.lock().unwrap())) {
                std::thread::sleep(Duration::from_secs_f64(seconds).saturating_sub(began.elapsed()));
                if !is_open() {
                    return Ok(());
                }
                let is_past = seconds < (joined - began).as_secs_f64();
                for mut packet in frame.iter().filter(|_| !is_past).cloned() {
                    sequence = sequence.wrapping_add(1);
                    let stamp = stamp_of(&packet).wrapping_add(shift);
                    packet
                        .splice(2..12, [&sequence.to_be_bytes()[..], &stamp.to_be_bytes(), b"SSRC"].concat());
                    (self.habits.packet)(count, &mut packet);
                    if !packet.is_empty() && !self.stalled.load(SeqCst) {
                        sink(&packet)?;
                    }
                }
                seconds = seconds + 1.0 / clip.rate;
                count = count + 1;
            }
        }
    }
}

/// Makes the sink for the transport that is asked for, and returns the transport to answer with.
fn set_up(
    asked: &str,
    habits: Habits,
    writer: &Arc<Mutex<TcpStream>>,
    sink: &mut Option<Sink>,
) -> io::Result<String> {
    let first = |key: &str| asked.split(key).nth(1)?.split(['-', ';']).next()?.parse::<u16>().ok();
    if let Some(port) = first("client_port=") {
        let socket = UdpSocket::bind("127.0.0.1:0")?;
        let own = socket.local_addr()?.port();
        *sink = Some(Box::new(move |packet| socket.send_to(packet, ("127.0.0.1", port)).map(drop)));
        return Ok(format!("{asked};server_port={own}-{}", own + 1));
    }
    let channel = first("interleaved=").unwrap_or(0) as u8;
    let writer = Arc::clone(writer);
    *sink = Some(Box::new(move |packet| {
        let framed =
            [&[b'$', channel], &(packet.len() as u16).to_be_bytes(), packet, habits.padding].concat();
        writer.lock().unwrap().write_all(if habits.mute_by_tcp { &[] } else { &framed })
    }));
    Ok(asked.to_owned())
}

impl Login {
    /// The header with which to refuse a request, unless it is authorised (RFC 2617, without `qop`).
    fn challenge(self, request: &Request) -> Option<String> {
        let given = request.header("Authorization");
        let md5 = |text: String| format!("{:x}", Md5::digest(text));
        let (proof, scheme) = match self {
            Self::Basic(user, password) => {
                (base64::prelude::BASE64_STANDARD.encode(format!("{user}:{password}")), "Basic realm=\"cam\"")
            }
            Self::Digest(user, password) => {
                let who = md5(format!("{user}:cam:{password}"));
                let what = md5(format!("{}:{}", request.method, request.url));
                (md5(format!("{who}:n0nce:{what}")), "Digest realm=\"cam\", nonce=\"n0nce\"")
            }
        };
        (!given.contains(&proof)).then(|| format!("WWW-Authenticate: {scheme}\r\n"))
    }
}
