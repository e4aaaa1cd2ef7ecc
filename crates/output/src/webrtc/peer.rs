//! One viewer's end of WebRTC, with no I/O: datagrams, frames and the time go in, and datagrams come out.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use str0m::change::SdpOffer;
use str0m::format::Codec;
use str0m::media::{MediaKind, Mid, Pt};
use str0m::net::{Protocol, Receive};
use str0m::rtp::{Extension, RtpWrite};
use str0m::{Candidate, Event, IceConnectionState, IceCreds, Input, Output, Rtc, RtcError};

use super::Rejection;
use genlock_stream::Unit;

/// The profiles that are accepted, best first: High, Constrained High, Main, Constrained Baseline and
/// Baseline. There is only one encode, and Chromium, which names nothing above Main, decodes High too.
const PROFILES: [u32; 5] = [0x64_001f, 0x64_0c1f, 0x4d_001f, 0x42_e01f, 0x42_001f];
/// A viewer's browser tries each address in turn, so a long list only slows it.
const MOST_CANDIDATES: usize = 16;
/// The longest wait for a viewer to connect.
const TO_CONNECT: Duration = Duration::from_secs(10);
/// A viewer that has sent nothing for this long has gone.
const SILENCE: Duration = Duration::from_secs(15);
/// One viewer on a bad link may cost the others a keyframe no more often than this.
const KEYFRAME_GAP: Duration = Duration::from_secs(1);

pub(super) struct Peer {
    rtc: Rtc,
    mid: Mid,
    payload_type: Pt,
    candidates: Vec<SocketAddr>,
    /// Its own numbers, so that skipping it forward does not look like loss.
    sequence: u64,
    time_offset: u32,
    connected: bool,
    /// When it is given up.
    deadline: Instant,
    next_keyframe: Instant,
}

/// What a peer needs done.
pub(super) struct Wants {
    /// Runs of datagrams, each to one address.
    pub(super) datagrams: Vec<(SocketAddr, Vec<Vec<u8>>)>,
    pub(super) keyframe: bool,
    /// When to poll it again, unless it has ended.
    pub(super) wake: Option<Instant>,
}

impl Peer {
    /// A peer for `offer`, and the answer.
    pub(super) fn answer(
        offer: &str,
        login: IceCreds,
        addresses: &[SocketAddr],
        now: Instant,
    ) -> Result<(Self, String), Rejection> {
        let offer = SdpOffer::from_sdp_string(offer)
            .map_err(|_| Rejection::Unreadable("it is not WebRTC's SDP".into()))?;
        // Most players also offer sound. It is accepted and never sent, since to refuse the first section of
        // a bundle would refuse the whole.
        let mut config = Rtc::builder().clear_codecs().enable_opus(true, false).clear_extension_map();
        for (profile, number) in PROFILES.into_iter().zip((96_u8..).step_by(2)) {
            config.codec_config().add_h264(number.into(), Some((number + 1).into()), true, profile);
        }
        let config = config.set_extension(4, Extension::RtpMid).set_rtp_mode(true).set_ice_lite(true);
        let mut rtc = config.set_local_ice_credentials(login).build(now);

        let hosts = addresses.iter().filter_map(|&address| Candidate::host(address, Protocol::Udp).ok());
        let added = hosts.filter_map(|host| rtc.add_local_candidate(host).map(Candidate::addr));
        let candidates: Vec<_> = added.take(MOST_CANDIDATES).collect();
        if candidates.is_empty() {
            return Err(Rejection::Unavailable(
                "there is no address to offer; see server.webrtc.advertise".into(),
            ));
        }
        let answer =
            rtc.sdp_api().accept_offer(offer).map_err(|error| Rejection::Unreadable(error.to_string()))?;
        let answer = answer.to_sdp_string();
        let mut mids = answer.lines().filter_map(|line| line.strip_prefix("a=mid:")).map(Mid::from);
        let (mid, payload_type) =
            mids.find_map(|mid| Some((mid, h264_of(&rtc, mid)?))).ok_or(Rejection::NoH264)?;
        let peer = Self {
            rtc,
            mid,
            payload_type,
            candidates,
            sequence: fastrand::u64(1..0x8000),
            time_offset: fastrand::u32(..),
            connected: false,
            deadline: now + TO_CONNECT,
            next_keyframe: now,
        };
        Ok((peer, answer))
    }

    /// Whether frames can be sent.
    pub(super) fn is_connected(&self) -> bool {
        self.connected
    }

    /// Takes a datagram, and says whether it was this viewer's.
    pub(super) fn receive(
        &mut self,
        now: Instant,
        source: SocketAddr,
        bytes: &[u8],
    ) -> Result<bool, RtcError> {
        // Behind NAT nothing shows which of our addresses it was sent to, and ICE needs only one of them.
        let is_ipv4 = source.ip().to_canonical().is_ipv4();
        let ours =
            self.candidates.iter().find(|ours| ours.is_ipv4() == is_ipv4).unwrap_or(&self.candidates[0]);
        let input =
            Receive::new(Protocol::Udp, source, *ours, bytes).map(|receive| Input::Receive(now, receive));
        let Some(input) = input.ok().filter(|input| self.rtc.accepts(input)) else { return Ok(false) };
        if self.connected {
            self.deadline = now + SILENCE;
        }
        self.rtc.handle_input(input).map(|()| true)
    }

    /// Queues a frame, and keeps it for a while in case some of it is lost.
    pub(super) fn send(&mut self, now: Instant, unit: &Unit) -> Result<(), RtcError> {
        let time = (unit.packet.pts as u32).wrapping_add(self.time_offset);
        if let Some(stream) = self.rtc.direct_api().stream_tx_by_mid(self.mid, None) {
            for (at, payload) in unit.rtp.iter().enumerate() {
                let packet =
                    RtpWrite::new(self.payload_type, self.sequence.into(), time, now, Arc::clone(payload));
                stream.write_rtp(packet.marker(at + 1 == unit.rtp.len()).nackable(true));
                self.sequence += 1;
            }
        }
        self.tick(now)
    }

    pub(super) fn tick(&mut self, now: Instant) -> Result<(), RtcError> {
        self.rtc.handle_input(Input::Timeout(now))
    }

    /// Tells the viewer that the stream has ended.
    pub(super) fn close(&mut self) -> Result<(), RtcError> {
        self.rtc.close()
    }

    /// It must be called after each of the others.
    pub(super) fn poll(&mut self, now: Instant) -> Result<Wants, RtcError> {
        let mut wants = Wants { datagrams: Vec::new(), keyframe: false, wake: None };
        let mut is_over = false;
        loop {
            match self.rtc.poll_output()? {
                Output::Transmit(transmit) => match wants.datagrams.last_mut() {
                    Some((to, run)) if *to == transmit.destination => run.push(transmit.contents.into()),
                    _ => wants.datagrams.push((transmit.destination, vec![transmit.contents.into()])),
                },
                Output::Event(Event::Connected) => (self.connected, self.deadline) = (true, now + SILENCE),
                Output::Event(Event::KeyframeRequest(_)) if now >= self.next_keyframe => {
                    wants.keyframe = true;
                    self.next_keyframe = now + KEYFRAME_GAP;
                }
                // Until it has connected, this only means that none of the addresses in its offer is of use.
                Output::Event(Event::IceConnectionStateChange(IceConnectionState::Disconnected)) => {
                    is_over |= self.connected;
                }
                Output::Event(Event::Closed) => is_over = true,
                Output::Event(_) => {}
                Output::Timeout(wake) => {
                    is_over |= now >= self.deadline || !self.rtc.is_alive();
                    return Ok(Wants { wake: (!is_over).then(|| wake.min(self.deadline)), ..wants });
                }
            }
        }
    }
}

/// The best payload type with which H.264 can be sent in that section of the offer.
fn h264_of(rtc: &Rtc, mid: Mid) -> Option<Pt> {
    let media =
        rtc.media(mid).filter(|media| media.kind() == MediaKind::Video && media.direction().is_sending())?;
    let ours = rtc.codec_config().params().iter().filter(|ours| ours.spec().codec == Codec::H264);
    ours.map(|ours| ours.pt()).find(|ours| media.remote_pts().contains(ours))
}

#[cfg(test)]
mod tests;
