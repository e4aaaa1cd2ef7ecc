//! One viewer's end of WebRTC, with no I/O: datagrams, frames and the time go in, and datagrams come out.

use std::net::SocketAddr;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use genlock_av::SAMPLE_RATE;
use genlock_raster::{Codec, RtpTime};
use str0m::change::SdpOffer;
use str0m::media::{MediaKind, Mid, Pt};
use str0m::net::{Protocol, Receive};
use str0m::rtp::{Extension, RtpWrite};
use str0m::{Candidate, Event, IceConnectionState, IceCreds, Input, Output, Rtc, RtcError};

use super::error::OfferError;

/// The profiles that are accepted, best first: High, Constrained High, Main, Constrained Baseline and
/// Baseline. There is only one encode, and Chromium, which names nothing above Main, decodes High too.
const H264_PROFILES: [u32; 5] = [0x64_001f, 0x64_0c1f, 0x4d_001f, 0x42_e01f, 0x42_001f];
/// A viewer's browser tries each address in turn, so a long list only slows it.
const MAX_CANDIDATES: usize = 16;
/// The longest wait for a viewer to connect.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// A viewer that has sent nothing for this long has gone.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(15);
/// One viewer on a bad link may cost the others a keyframe no more often than this.
const MIN_KEYFRAME_INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct Peer {
    rtc: Rtc,
    codec: Codec,
    video: Sender,
    audio: Option<Sender>,
    candidates: Vec<SocketAddr>,
    connected: bool,
    /// When the session ends unless the viewer is heard from.
    deadline: Instant,
    next_keyframe: Instant,
}

/// One track on its way to the viewer.
struct Sender {
    mid: Mid,
    payload_type: Pt,
    /// Each viewer has its own sequence numbers, so that skipping it forward does not look like loss.
    sequence: u64,
    time_offset: u32,
}

/// What the caller must do for a peer.
pub(super) struct Actions {
    /// Runs of datagrams, each to one address.
    pub(super) datagrams: Vec<(SocketAddr, Vec<Vec<u8>>)>,
    pub(super) request_keyframe: bool,
    /// When to poll the peer again, unless it has ended.
    pub(super) wake: Option<Instant>,
}

impl Peer {
    /// A peer that sends `codec`, and Opus if the stream `has_audio`, to the viewer who made `offer`, and the answer to that offer.
    pub(super) fn answer(
        offer: &str,
        codec: Codec,
        has_audio: bool,
        credentials: IceCreds,
        addresses: &[SocketAddr],
        now: Instant,
    ) -> Result<(Self, String), OfferError> {
        let offer = SdpOffer::from_sdp_string(offer)
            .map_err(|_| OfferError::Invalid("it is not WebRTC's SDP".into()))?;
        // Most players also offer sound. It is accepted even if there is none, since to refuse the first
        // section of a bundle would refuse the whole.
        let mut config = Rtc::builder().clear_codecs().enable_opus(true, false).clear_extension_map();
        let description = match codec {
            Codec::H264 => {
                for (profile, number) in H264_PROFILES.into_iter().zip((96_u8..).step_by(2)) {
                    config.codec_config().add_h264(number.into(), Some((number + 1).into()), true, profile);
                }
                "H.264 video with packetization-mode=1"
            }
            Codec::H265 => {
                config.codec_config().enable_h265(true);
                "H.265 video"
            }
            Codec::Mjpeg | Codec::Other => {
                return Err(OfferError::Unavailable("the video is neither H.264 nor H.265".into()));
            }
        };
        let config = config.set_extension(4, Extension::RtpMid).set_rtp_mode(true).set_ice_lite(true);
        let mut rtc = config.set_local_ice_credentials(credentials).build(now);

        let hosts = addresses.iter().filter_map(|&address| Candidate::host(address, Protocol::Udp).ok());
        let added = hosts.filter_map(|host| rtc.add_local_candidate(host).map(Candidate::addr));
        let candidates: Vec<_> = added.take(MAX_CANDIDATES).collect();
        if candidates.is_empty() {
            return Err(OfferError::Unavailable(
                "there is no address to offer; see server.webrtc.advertise".into(),
            ));
        }
        // str0m asserts that an offer gives each payload type one meaning, and leaves some types free.
        let answer = catch_unwind(AssertUnwindSafe(|| rtc.sdp_api().accept_offer(offer)))
            .map_err(|_| OfferError::Invalid("its payload types conflict".into()))?
            .map_err(|error| OfferError::Invalid(error.to_string()))?;
        let answer = answer.to_sdp_string();
        let sections = sdp_types::Session::parse(answer.as_bytes())
            .map_err(|error| OfferError::Invalid(error.to_string()))?
            .medias;
        let mids =
            sections.iter().filter_map(|media| media.get_first_attribute_value("mid").ok()?).map(Mid::from);
        let sender = |kind| mids.clone().find_map(|mid| Sender::new(&rtc, mid, kind));
        let video = sender(MediaKind::Video).ok_or(OfferError::CodecNotOffered(description))?;
        let audio = sender(MediaKind::Audio).filter(|_| has_audio);
        let answer = match audio.as_ref().and_then(|audio| rtc.media(audio.mid).zip(rtc.media(video.mid))) {
            // A browser keeps two tracks in step only if they belong to one stream (RFC 8830 section 1.2).
            Some((audio, video)) => answer
                .replace(&format!("msid:{} ", audio.stream_id()), &format!("msid:{} ", video.stream_id())),
            None => answer,
        };
        let peer = Self {
            rtc,
            codec,
            video,
            audio,
            candidates,
            connected: false,
            deadline: now + CONNECT_TIMEOUT,
            next_keyframe: now,
        };
        Ok((peer, answer))
    }

    /// The codec that was agreed.
    pub(super) fn codec(&self) -> Codec {
        self.codec
    }

    /// Whether the viewer takes sound.
    pub(super) fn has_audio(&self) -> bool {
        self.audio.is_some()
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
            self.deadline = now + SILENCE_TIMEOUT;
        }
        self.rtc.handle_input(input).map(|()| true)
    }

    /// Queues a packet's RTP payloads, and keeps the video's for a while in case some are lost. `age` is how
    /// long ago its time was, by which the viewer keeps sound and picture in step.
    pub(super) fn send(
        &mut self,
        now: Instant,
        kind: MediaKind,
        pts: i64,
        age: Duration,
        payloads: &[Arc<[u8]>],
    ) -> Result<(), RtcError> {
        let is_video = kind == MediaKind::Video;
        let sender = if is_video { Some(&mut self.video) } else { self.audio.as_mut() };
        let ticks = if is_video { pts } else { pts * i64::from(SAMPLE_RATE) / i64::from(RtpTime::HZ) };
        let taken = now.checked_sub(age).unwrap_or(now);
        if let Some(sender) = sender
            && let Some(stream) = self.rtc.direct_api().stream_tx_by_mid(sender.mid, None)
        {
            let time = (ticks as u32).wrapping_add(sender.time_offset);
            for (index, payload) in payloads.iter().enumerate() {
                let packet = RtpWrite::new(
                    sender.payload_type,
                    sender.sequence.into(),
                    time,
                    taken,
                    Arc::clone(payload),
                );
                stream.write_rtp(packet.marker(is_video && index + 1 == payloads.len()).nackable(is_video));
                sender.sequence += 1;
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

    /// Collects the peer's actions. Call this after every other method that takes `&mut self`.
    pub(super) fn poll(&mut self, now: Instant) -> Result<Actions, RtcError> {
        let mut actions = Actions { datagrams: Vec::new(), request_keyframe: false, wake: None };
        let mut has_ended = false;
        loop {
            match self.rtc.poll_output()? {
                Output::Transmit(transmit) => match actions.datagrams.last_mut() {
                    Some((to, run)) if *to == transmit.destination => run.push(transmit.contents.into()),
                    _ => actions.datagrams.push((transmit.destination, vec![transmit.contents.into()])),
                },
                Output::Event(Event::Connected) => {
                    self.connected = true;
                    self.deadline = now + SILENCE_TIMEOUT;
                }
                Output::Event(Event::KeyframeRequest(_)) if now >= self.next_keyframe => {
                    actions.request_keyframe = true;
                    self.next_keyframe = now + MIN_KEYFRAME_INTERVAL;
                }
                // Until it has connected, this only means that none of the addresses in its offer is of use.
                Output::Event(Event::IceConnectionStateChange(IceConnectionState::Disconnected)) => {
                    has_ended |= self.connected;
                }
                Output::Event(Event::Closed) => has_ended = true,
                Output::Event(_) => {}
                Output::Timeout(wake) => {
                    has_ended |= now >= self.deadline || !self.rtc.is_alive();
                    return Ok(Actions { wake: (!has_ended).then(|| wake.min(self.deadline)), ..actions });
                }
            }
        }
    }
}

impl Sender {
    /// A sender with the best payload type for that section of the offer, if the section asks for `kind`.
    fn new(rtc: &Rtc, mid: Mid, kind: MediaKind) -> Option<Self> {
        let media = rtc.media(mid).filter(|media| media.kind() == kind && media.direction().is_sending())?;
        let ours = rtc.codec_config().params().iter().filter(|ours| ours.spec().codec.kind() == kind);
        let payload_type = ours.map(|ours| ours.pt()).find(|ours| media.remote_pts().contains(ours))?;
        Some(Self { mid, payload_type, sequence: fastrand::u64(1..0x8000), time_offset: fastrand::u32(..) })
    }
}

#[cfg(test)]
mod tests;
