//! A WHEP player that can lose packets. The console's tests have Chromium as the player.

use std::net::UdpSocket;
use std::time::{Duration, Instant};

use str0m::change::{SdpAnswer, SdpPendingOffer};
use str0m::media::{Direction, KeyframeRequestKind, MediaData, MediaKind, Mid};
use str0m::net::{Protocol, Receive};
use str0m::{Candidate, Event, Input, Output, Rtc};

use crate::rig::*;

pub const WHEP: &str = "mosaics/main/whep";
pub const SDP: &[(&str, &str)] = &[("content-type", "application/sdp")];

pub struct Player {
    rtc: Rtc,
    socket: UdpSocket,
    video: Mid,
    pending: Option<SdpPendingOffer>,
    pub offer: String,
    /// The path of the player's session.
    pub session: String,
    /// The player loses one RTP packet in this many.
    pub loses_one_in: usize,
    pub packets: usize,
    pub frames: Vec<MediaData>,
    /// Whether the server has said that the stream is over.
    pub closed: bool,
}

impl Player {
    /// A player that, like most, asks for sound first, and then for video.
    pub fn new() -> Self {
        let mut rtc = Rtc::new(Instant::now());
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(Duration::from_millis(10))).unwrap();
        rtc.add_local_candidate(Candidate::host(socket.local_addr().unwrap(), Protocol::Udp).unwrap());
        let mut change = rtc.sdp_api();
        let [_, video] = [MediaKind::Audio, MediaKind::Video]
            .map(|kind| change.add_media(kind, Direction::RecvOnly, None, None, None));
        let (offer, pending) = change.apply().unwrap();
        let offer = offer.to_sdp_string();
        let pending = Some(pending);
        let session = String::new();
        Self {
            rtc,
            socket,
            video,
            pending,
            offer,
            session,
            loses_one_in: usize::MAX,
            packets: 0,
            frames: Vec::new(),
            closed: false,
        }
    }

    /// A player that has had its first frame.
    pub fn of(server: &Server) -> Self {
        Self::at(server, WHEP)
    }

    /// A player of that WHEP route that has had its first frame.
    pub fn at(server: &Server, route: &str) -> Self {
        let mut player = Self::new();
        let reply = server.request("POST", route, SDP, player.offer.as_bytes()).ok();
        assert_eq!((reply.status, reply.header("content-type")), (201, "application/sdp"));
        player.session = format!("{}/{}", route.rsplit_once('/').unwrap().0, reply.header("location"));
        let answer = SdpAnswer::from_sdp_string(str::from_utf8(&reply.body).unwrap()).unwrap();
        player.rtc.sdp_api().accept_answer(player.pending.take().unwrap(), answer).unwrap();
        player.until("a frame", |player| !player.frames.is_empty());
        player
    }

    pub fn ask_for_keyframe(&mut self) {
        self.rtc.writer(self.video).unwrap().request_keyframe(None, KeyframeRequestKind::Pli).unwrap();
    }

    /// The frames so far, as an H.264 stream.
    pub fn stream(&self) -> Vec<u8> {
        self.frames.iter().flat_map(|frame| frame.data.iter().copied()).collect()
    }

    #[track_caller]
    pub fn until(&mut self, what: &str, is_done: impl Fn(&Self) -> bool) {
        let began = Instant::now();
        let mut buffer = [0; 2000];
        loop {
            match self.rtc.poll_output().unwrap() {
                Output::Transmit(sent) => {
                    self.socket.send_to(&sent.contents, sent.destination).unwrap();
                }
                Output::Event(Event::MediaData(frame)) if frame.mid == self.video => self.frames.push(frame),
                Output::Event(event) => self.closed |= matches!(event, Event::Closed),
                Output::Timeout(_) if is_done(self) => return,
                Output::Timeout(_) => {
                    assert!(
                        began.elapsed() < TIMEOUT,
                        "gave up waiting for {what} after {} frames",
                        self.frames.len()
                    );
                    self.listen(&mut buffer);
                }
            }
        }
    }

    fn listen(&mut self, buffer: &mut [u8]) {
        let Ok((length, source)) = self.socket.recv_from(buffer) else {
            return self.rtc.handle_input(Input::Timeout(Instant::now())).unwrap();
        };
        assert!(length <= 1232, "a datagram of {length} bytes does not fit the least MTU of IPv6");
        let is_rtp = buffer[0] >> 6 == 2 && !(192..=223).contains(&buffer[1]);
        self.packets += usize::from(is_rtp);
        if !(is_rtp && self.packets.is_multiple_of(self.loses_one_in)) {
            let receive =
                Receive::new(Protocol::Udp, source, self.socket.local_addr().unwrap(), &buffer[..length]);
            self.rtc.handle_input(Input::Receive(Instant::now(), receive.unwrap())).unwrap();
        }
    }
}
