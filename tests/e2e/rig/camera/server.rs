//! A fake camera's side of its connections.

use std::io::{self, BufReader, Write};
use std::net::{Shutdown, TcpStream, UdpSocket};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::{Duration, Instant};

use super::Habits;
use crate::rig::Clip;
use crate::rig::rtsp::{self, Message, Request};

const OWN_SSRC: &[u8; 4] = b"SSRC";

pub struct Shared {
    pub clip: Mutex<Arc<Clip>>,
    pub habits: Habits,
    pub state: State,
}

#[derive(Default)]
pub struct State {
    pub epoch: OnceLock<Instant>,
    /// Another session's clip, and the method at which it begins.
    pub other_session: OnceLock<(Arc<Clip>, &'static str)>,
    /// The endings of further URLs that it answers, each with its media description.
    pub other_paths: Mutex<Vec<(&'static str, String)>>,
    pub sound: OnceLock<Arc<Clip>>,
    pub stalled: AtomicBool,
    pub off: AtomicBool,
    pub playing: AtomicUsize,
    pub reports: AtomicUsize,
    pub sockets: Mutex<Vec<TcpStream>>,
    /// The method and transport of every request, and whether it was authorised.
    pub requests: Mutex<Vec<(String, bool)>>,
}

/// Sends a packet by the transport that was set up.
pub type Sender = Arc<dyn Fn(&[u8]) -> io::Result<()> + Send + Sync>;

impl Shared {
    pub fn serve(self: Arc<Self>, socket: TcpStream) -> io::Result<()> {
        socket.set_nodelay(true)?;
        let mut reader = BufReader::new(socket.try_clone()?);
        let writer = Arc::new(Mutex::new(socket));
        // The connection's threads stop when this is dropped.
        let open = Arc::new(());
        let mut sender = None::<Sender>;
        let mut sound_sender = None::<Sender>;
        let mut accepted = 0;
        loop {
            let request = match rtsp::read(&mut reader)? {
                Message::Request(request) => request,
                Message::Data(channel, packet) => {
                    self.count_report(if channel == 1 { &packet } else { &[] });
                    continue;
                }
            };
            let challenge = self.habits.login.and_then(|login| login.challenge(&request, accepted));
            accepted += usize::from(challenge.is_none());
            let text = format!("{} {}", request.method, request.header("Transport"));
            self.state.requests.lock().unwrap().push((text, challenge.is_none()));
            if self.habits.hangs_up_at == Some(request.method.as_str()) {
                return writer.lock().unwrap().shutdown(Shutdown::Both);
            }
            let reply = match (&challenge, request.method.as_str()) {
                (Some(challenge), _) => request.reply("401 Unauthorized", challenge, ""),
                (_, "DESCRIBE") => self.describe(&request),
                (_, "SETUP") => {
                    let (transport, new) =
                        self.set_up(request.header("Transport"), &writer, Arc::downgrade(&open))?;
                    *(if request.url.ends_with("/audio") { &mut sound_sender } else { &mut sender }) =
                        Some(new);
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
            let other = self.state.other_session.get().filter(|(_, method)| *method == request.method);
            if let Some(((clip, _), sender)) = other.cloned().zip(sender.clone()) {
                let shared = Arc::clone(&self);
                let open = Arc::downgrade(&open);
                std::thread::spawn(move || shared.play(&clip.into(), b"DEAD", &sender, &open));
            }
            let reply = (self.habits.reply)(&request.method, reply);
            writer.lock().unwrap().write_all(reply.as_bytes())?;
            if let Some((_, piece)) = self.habits.flood.filter(|(method, _)| *method == request.method) {
                return (0..).try_for_each(|number| writer.lock().unwrap().write_all(&piece(number)));
            }
            if let Some(sender) = sound_sender.take_if(|_| request.method == "PLAY" && challenge.is_none()) {
                let shared = Arc::clone(&self);
                let open = Arc::downgrade(&open);
                std::thread::spawn(move || {
                    shared.play_sound(shared.state.sound.get().unwrap(), &sender, &open)
                });
            }
            if let Some(sender) = sender.take_if(|_| request.method == "PLAY" && challenge.is_none()) {
                let shared = Arc::clone(&self);
                let open = Arc::downgrade(&open);
                std::thread::spawn(move || {
                    shared.state.playing.fetch_add(1, SeqCst);
                    let _ = shared.play(&shared.clip, OWN_SSRC, &sender, &open);
                    shared.state.playing.fetch_sub(1, SeqCst);
                });
            }
        }
    }

    fn describe(&self, request: &Request) -> String {
        let other_paths = self.state.other_paths.lock().unwrap();
        let media = match other_paths.iter().find(|(path, _)| request.url.ends_with(path)) {
            Some((_, media)) => media.clone(),
            None if request.url.contains("/stream") => self.clip.lock().unwrap().media.clone(),
            None => return request.reply("404 Not Found", "", ""),
        };
        let sound =
            self.state.sound.get().map_or(String::new(), |it| format!("{}a=control:audio\r\n", it.media));
        let sdp = format!(
            "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=Camera\r\nc=IN IP4 0.0.0.0\r\nt=0 0\r\n{media}a=control:video\r\n{sound}"
        );
        request.reply(
            "200 OK",
            &format!("Content-Base: {}/\r\nContent-Type: application/sdp\r\n", request.url),
            &sdp,
        )
    }

    /// Counts a receiver report with one block, which is about our packets (RFC 3550 section 6.4.2).
    fn count_report(&self, packet: &[u8]) {
        if packet.starts_with(&[0x81, 201, 0, 7]) && packet[8..12] == *OWN_SSRC {
            self.state.reports.fetch_add(1, SeqCst);
        }
    }

    /// Returns the transport to answer with, and a sender for it.
    fn set_up(
        self: &Arc<Self>,
        asked: &str,
        writer: &Arc<Mutex<TcpStream>>,
        open: Weak<()>,
    ) -> io::Result<(String, Sender)> {
        let first = |key: &str| asked.split(key).nth(1)?.split(['-', ';']).next()?.parse::<u16>().ok();
        if let Some(port) = first("client_port=") {
            let rtp = UdpSocket::bind("127.0.0.1:0")?;
            let rtcp = UdpSocket::bind("127.0.0.1:0")?;
            let transport =
                format!("{asked};server_port={}-{}", rtp.local_addr()?.port(), rtcp.local_addr()?.port());
            rtcp.set_read_timeout(Some(Duration::from_secs(1)))?;
            let shared = Arc::clone(self);
            std::thread::spawn(move || {
                let mut packet = [0; 1500];
                while open.strong_count() > 0 {
                    let length = rtcp.recv(&mut packet).unwrap_or(0);
                    shared.count_report(&packet[..length]);
                }
            });
            return Ok((
                transport,
                Arc::new(move |packet| rtp.send_to(packet, ("127.0.0.1", port)).map(drop)),
            ));
        }
        let channel = first("interleaved=").unwrap_or(0) as u8;
        let writer = Arc::clone(writer);
        let habits = self.habits;
        let began = Instant::now();
        let sender = move |packet: &[u8]| {
            let mut socket = writer.lock().unwrap();
            if habits.tcp_session_limit.is_some_and(|limit| began.elapsed() > limit) {
                socket.shutdown(Shutdown::Both)?;
            }
            let framed =
                [&[b'$', channel], &(packet.len() as u16).to_be_bytes(), packet, habits.padding].concat();
            socket.write_all(if habits.mute_by_tcp { &[] } else { &framed })
        };
        Ok((asked.to_owned(), Arc::new(sender)))
    }

    /// Sends whichever clip is `current`, in a loop, for as long as the connection is `open`.
    fn play(
        &self,
        current: &Mutex<Arc<Clip>>,
        ssrc: &[u8; 4],
        send: &Sender,
        open: &Weak<()>,
    ) -> io::Result<()> {
        let stamp_of = |packet: &[u8]| u32::from_be_bytes(packet[4..8].try_into().unwrap());
        let joined = Instant::now();
        let began = self.state.epoch.get().copied().unwrap_or(joined);
        let mut seconds = 0.0;
        let mut count = 0;
        let mut sequence: u16 = if ssrc == OWN_SSRC { 0 } else { 40_000 };
        loop {
            let clip = Arc::clone(&current.lock().unwrap());
            let shift = (((seconds * 90_000.0) as u64) as u32).wrapping_sub(stamp_of(&clip.frames[0][0]));
            for frame in clip.frames.iter().take_while(|_| Arc::ptr_eq(&clip, &current.lock().unwrap())) {
                std::thread::sleep(Duration::from_secs_f64(seconds).saturating_sub(began.elapsed()));
                if open.strong_count() == 0 {
                    return Ok(());
                }
                let is_past = seconds < (joined - began).as_secs_f64();
                for mut packet in frame.iter().filter(|_| !is_past).cloned() {
                    sequence = sequence.wrapping_add(1);
                    let stamp = stamp_of(&packet).wrapping_add(shift);
                    packet.splice(2..12, [&sequence.to_be_bytes()[..], &stamp.to_be_bytes(), ssrc].concat());
                    (self.habits.packet)(count, &mut packet);
                    if !packet.is_empty() && !self.state.stalled.load(SeqCst) {
                        send(&packet)?;
                    }
                }
                seconds += 1.0 / clip.rate;
                count += 1;
            }
        }
    }
}
