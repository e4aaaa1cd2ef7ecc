//! Receivers of a mosaic's RTP. They note when each frame is whole and decode nothing, so they cost the
//! machine little and add no delay of their own.

use std::io::{self, BufReader, Write};
use std::net::{TcpStream, UdpSocket};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use crate::rig::rtsp::{self, Message};
use crate::rig::{Server, TIMEOUT};
use crate::whep_player::Player;

#[derive(Default)]
pub struct Received {
    /// When each frame was whole, from the first keyframe on.
    pub times: Vec<Instant>,
    /// Those frames as Annex B, if they are kept.
    pub video: Option<Vec<u8>>,
    /// Frames that their timestamps show to be missing, at 25 a second.
    pub missing: u32,
    last_stamp: Option<u32>,
    frame: Vec<u8>,
}

/// A viewer that receives until it is dropped.
pub struct Receiver(Arc<Mutex<Received>>);

impl Receiver {
    fn start(
        keep: bool,
        receive: impl FnOnce(Weak<Mutex<Received>>) -> io::Result<()> + Send + 'static,
    ) -> Self {
        let received = Arc::new(Mutex::new(Received { video: keep.then(Vec::new), ..Received::default() }));
        let weak = Arc::downgrade(&received);
        std::thread::spawn(move || receive(weak));
        Self(received)
    }

    /// Plays a URL of Genlock's over TCP.
    pub fn rtsp(url: &str, keep: bool) -> Self {
        let socket = play(url).unwrap();
        let url = url.to_owned();
        Self::start(keep, move |received| {
            let mut reader = BufReader::with_capacity(1 << 16, &socket);
            let mut kept_alive = Instant::now();
            while let (message, Some(received)) = (rtsp::read(&mut reader)?, received.upgrade()) {
                if let Message::Data(0, packet) = message {
                    received.lock().unwrap().depacketize(&packet);
                }
                if kept_alive.elapsed() > Duration::from_secs(20) {
                    (&socket).write_all(format!("OPTIONS {url} RTSP/1.0\r\nCSeq: 9\r\n\r\n").as_bytes())?;
                    kept_alive = Instant::now();
                }
            }
            Ok(())
        })
    }

    /// Plays the mosaic `main` by WHEP.
    pub fn webrtc(server: &Server) -> Self {
        let mut player = Player::of(server);
        Self::start(false, move |received| {
            while let Some(received) = received.upgrade() {
                for frame in player.frames.drain(..) {
                    received.lock().unwrap().count(frame.time.numer() as u32);
                }
                drop(received);
                player.until("a frame, or the end", |player| !player.frames.is_empty() || player.closed);
                if player.closed {
                    break;
                }
            }
            Ok(())
        })
    }

    /// Listens on a UDP port, which it returns.
    pub fn udp() -> (Self, u16) {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        let port = socket.local_addr().unwrap().port();
        let receive = move |received: Weak<Mutex<Received>>| {
            let mut packet = [0; 2048];
            socket.set_read_timeout(Some(TIMEOUT))?;
            while let (length, Some(received)) = (socket.recv(&mut packet)?, received.upgrade()) {
                received.lock().unwrap().depacketize(&packet[..length]);
            }
            Ok(())
        };
        (Self::start(true, receive), port)
    }

    pub fn received(&self) -> std::sync::MutexGuard<'_, Received> {
        self.0.lock().unwrap()
    }
}

/// A connection on which the stream is about to come.
pub fn play(url: &str) -> io::Result<TcpStream> {
    let mut socket = TcpStream::connect(url.split('/').nth(2).unwrap())?;
    socket.set_read_timeout(Some(TIMEOUT))?;
    let mut ask = |request: String| {
        socket.write_all(request.as_bytes())?;
        // A buffer of one byte takes nothing past the reply.
        match rtsp::read(&mut BufReader::with_capacity(1, &socket))? {
            Message::Request(reply) if reply.url == "200" => Ok(reply.header("Session").to_owned()),
            _ => Err(io::Error::other(format!("refused: {request}"))),
        }
    };
    ask(format!("DESCRIBE {url} RTSP/1.0\r\nCSeq: 1\r\n\r\n"))?;
    let session = ask(format!(
        "SETUP {url}/video RTSP/1.0\r\nCSeq: 2\r\nTransport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n\r\n"
    ))?;
    ask(format!(
        "PLAY {url} RTSP/1.0\r\nCSeq: 3\r\nSession: {}\r\n\r\n",
        session.split(';').next().unwrap()
    ))?;
    Ok(socket)
}

impl Received {
    /// RFC 6184: single units, aggregates (24) and fragments (28).
    fn depacketize(&mut self, packet: &[u8]) {
        const START: [u8; 3] = [0, 0, 1];
        let payload = &packet[12..];
        let stamp = u32::from_be_bytes(packet[4..8].try_into().unwrap());
        match payload[0] & 31 {
            _ if self.video.is_none() => {}
            24 => {
                let mut rest = &payload[1..];
                while let Some((length, units)) = rest.split_first_chunk() {
                    let unit;
                    (unit, rest) = units.split_at(u16::from_be_bytes(*length).into());
                    self.frame.extend(START.iter().chain(unit));
                }
            }
            28 if payload[1] & 0x80 != 0 => {
                self.frame
                    .extend(START.iter().chain(&[payload[0] & 0xe0 | payload[1] & 31]).chain(&payload[2..]));
            }
            28 => self.frame.extend(&payload[2..]),
            _ => self.frame.extend(START.iter().chain(payload)),
        }
        if packet[1] & 0x80 != 0 {
            self.count(stamp);
            self.video.iter_mut().for_each(|video| video.append(&mut self.frame));
        }
    }

    /// Notes that the frame with that timestamp is whole.
    fn count(&mut self, stamp: u32) {
        let last = self.last_stamp.replace(stamp).unwrap_or(stamp);
        self.missing += (stamp.wrapping_sub(last) / 3600).saturating_sub(1);
        self.times.push(Instant::now());
    }
}
