use proptest::prelude::*;
use str0m::change::SdpAnswer;
use str0m::media::{Direction, KeyframeRequestKind};

use super::*;

const SERVER: &str = "192.0.2.1:8080";
const VIEWER: &str = "192.0.2.2:40000";
const STEP: Duration = Duration::from_millis(10);

const OFFER: &str = "v=0\r\no=- 1 2 IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\na=group:BUNDLE 0\r\n\
    m=video 9 UDP/TLS/RTP/SAVPF 96 97 98 99\r\nc=IN IP4 0.0.0.0\r\na=mid:0\r\na=recvonly\r\na=rtcp-mux\r\n\
    a=ice-ufrag:user\r\na=ice-pwd:0123456789012345678901\r\na=setup:actpass\r\n\
    a=fingerprint:sha-256 00:01:02:03:04:05:06:07:08:09:0A:0B:0C:0D:0E:0F:10:11:12:13:14:15:16:17:18:19:1A:1B:1C:1D:1E:1F\r\n\
    a=rtpmap:96 H264/90000\r\na=fmtp:96 packetization-mode=1;profile-level-id=42e01f\r\n\
    a=rtpmap:97 rtx/90000\r\na=fmtp:97 apt=96\r\n\
    a=rtpmap:98 H264/90000\r\na=fmtp:98 packetization-mode=1;profile-level-id=640c34\r\n\
    a=rtpmap:99 rtx/90000\r\na=fmtp:99 apt=98\r\n";

fn answer(offer: &str, now: Instant) -> Result<(Peer, String), OfferError> {
    Peer::answer(offer, Codec::H264, false, IceCreds::new(), &[SERVER.parse().unwrap()], now)
}

/// A peer and its viewer, in virtual time.
struct Call {
    peer: Peer,
    viewer: Rtc,
    mid: Mid,
    now: Instant,
    keyframes: usize,
}

impl Call {
    fn connected() -> Self {
        let now = Instant::now();
        let mut viewer = Rtc::builder().set_rtp_mode(true).build(now);
        viewer.add_local_candidate(Candidate::host(VIEWER.parse().unwrap(), Protocol::Udp).unwrap());
        let mut change = viewer.sdp_api();
        let mid = change.add_media(MediaKind::Video, Direction::RecvOnly, None, None, None);
        let (offer, pending) = change.apply().unwrap();
        let (peer, sdp) = answer(&offer.to_sdp_string(), now).unwrap();
        viewer.sdp_api().accept_answer(pending, SdpAnswer::from_sdp_string(&sdp).unwrap()).unwrap();
        let mut call = Self { peer, viewer, mid, now, keyframes: 0 };
        assert!((0..100).all(|_| call.step(true)) && call.peer.is_connected());
        call
    }

    /// Moves time on, and says whether the peer is still there.
    fn step(&mut self, is_delivered: bool) -> bool {
        let server = SERVER.parse().unwrap();
        let viewer = VIEWER.parse().unwrap();
        self.now += STEP;
        self.viewer.handle_input(Input::Timeout(self.now)).unwrap();
        loop {
            match self.viewer.poll_output().unwrap() {
                Output::Transmit(sent) if is_delivered => {
                    assert!(self.peer.receive(self.now, viewer, &sent.contents).unwrap())
                }
                Output::Timeout(_) => break,
                _ => {}
            }
        }
        self.peer.tick(self.now).unwrap();
        let actions = self.peer.poll(self.now).unwrap();
        for bytes in actions.datagrams.iter().flat_map(|(_, run)| run) {
            let receive = Receive::new(Protocol::Udp, server, viewer, bytes).unwrap();
            self.viewer.handle_input(Input::Receive(self.now, receive)).unwrap();
        }
        self.keyframes += usize::from(actions.request_keyframe);
        actions.wake.is_some()
    }
}

#[test]
fn best_offered_profile_is_chosen_and_an_offer_of_nothing_useful_is_refused() {
    let chosen = |offer: &str| answer(offer, Instant::now()).map(|(peer, _)| *peer.video.payload_type);
    assert_eq!(chosen(OFFER).unwrap(), 98);
    assert_eq!(chosen(&OFFER.replace("98 H264", "98 VP8")).unwrap(), 96);
    for (from, to) in
        [("H264", "VP8"), ("mode=1", "mode=0"), ("recvonly", "sendonly"), ("recvonly", "inactive")]
    {
        assert!(matches!(chosen(&OFFER.replace(from, to)), Err(OfferError::CodecNotOffered(_))), "{to}");
    }
}

#[test]
fn viewer_that_never_connects_is_sent_nothing_and_dropped_after_ten_seconds() {
    let began = Instant::now();
    let offer = format!("{OFFER}a=candidate:1 1 udp 2130706431 192.0.2.2 40000 typ host\r\n");
    let (mut peer, _) = answer(&offer, began).unwrap();
    let lasted = (0..3000).map(|step| STEP * step).find(|&time| {
        peer.tick(began + time).unwrap();
        let actions = peer.poll(began + time).unwrap();
        assert!(actions.datagrams.is_empty());
        actions.wake.is_none()
    });
    assert_eq!(lasted, Some(Duration::from_secs(10)));
}

#[test]
fn viewer_is_kept_while_it_is_heard_and_dropped_within_fifteen_seconds_of_falling_silent() {
    let mut call = Call::connected();
    assert!((0..6000).all(|_| call.step(true)));
    let steps = (0..6000).take_while(|_| call.step(false)).count();
    assert!((1000..=1500).contains(&steps), "{steps}");
}

#[test]
fn hundred_keyframe_requests_a_second_are_passed_on_as_one() {
    let mut call = Call::connected();
    call.peer.send(call.now, MediaKind::Video, 0, Duration::ZERO, &[[0x65, 1].into()]).unwrap();
    call.step(true);
    for _ in 0..450 {
        let mut api = call.viewer.direct_api();
        api.stream_rx_by_mid(call.mid, None).unwrap().request_keyframe(KeyframeRequestKind::Pli);
        call.step(true);
    }
    assert_eq!(call.keyframes, 5);
}

#[test]
fn offer_that_gives_one_payload_type_two_meanings_is_refused() {
    let refusal = |offer: String| answer(&offer, Instant::now()).err().unwrap().to_string();
    let resends_both =
        OFFER.replace("a=rtpmap:99 rtx/90000\r\na=fmtp:99", "a=fmtp:97").replace(" 99\r", "\r");
    assert!(refusal(resends_both).contains("not WebRTC's SDP"));
    // str0m's parser checks only the types that the media line lists.
    let codec_and_resend = OFFER.replace(" 97 98 99\r", "\r").replace(":97 ", ":98 ");
    assert!(refusal(codec_and_resend).contains("payload types conflict"));
}

proptest! {
    #[test]
    fn offer_with_lines_lost_repeated_or_renumbered_is_answered_or_refused(
        edits in prop::collection::vec((0..3_u8, any::<prop::sample::Index>(), 96..100_u8, 94..130_u8), 1..4),
    ) {
        let mut lines: Vec<String> = OFFER.split_inclusive('\n').map(str::to_owned).collect();
        for (kind, place, from, to) in edits {
            let at = place.index(lines.len());
            match kind {
                0 => drop(lines.remove(at)),
                1 => lines.extend_from_within(at..),
                _ => lines.iter_mut().skip(at).for_each(|line| *line = line.replace(&from.to_string(), &to.to_string())),
            }
        }
        if let Ok((_, sdp)) = answer(&lines.concat(), Instant::now()) {
            prop_assert!(sdp.contains("H264/90000") && sdp.contains("192.0.2.1 8080 typ host"));
        }
    }
}
