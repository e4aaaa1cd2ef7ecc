use std::ops::Range;

use super::*;
use crate::rtp::packet::test_packet;

/// A stream of one packet a frame. Frames are counted at 25 a second.
#[derive(Clone)]
struct Sender {
    channel: u8,
    ssrc: u32,
    first_sequence: u16,
    frames: Range<u16>,
    /// The sender sends one frame in this many.
    every: u16,
}

const OWN: Sender = Sender { channel: 0, ssrc: 1, first_sequence: 1000, frames: 0..200, every: 1 };
const OTHER: Sender = Sender { ssrc: 2, first_sequence: 40_000, ..OWN };

/// The SSRC and frame number of each packet that is delivered.
fn delivered(expected: Expected, senders: &[Sender]) -> Vec<(u32, u16)> {
    let mut receiver = Receiver::new(Expected { payload_type: 96, ..expected }, 90_000);
    let mut delivered = Vec::new();
    for frame in 0..200 {
        for sender in senders.iter().filter(|it| it.frames.contains(&frame) && frame % it.every == 0) {
            let sequence = sender.first_sequence + (frame - sender.frames.start) / sender.every;
            let bytes = test_packet(sender.ssrc, sequence, frame.into(), &[0x41, 0x9a]);
            receiver.push(
                sender.channel,
                &bytes,
                RasterTime::from_secs(f64::from(frame) / 25.0),
                &mut |it| {
                    delivered.push((it.packet.header.ssrc(), it.time.0 as u16));
                },
            );
        }
    }
    delivered
}

fn all_of(senders: &[Sender]) -> Vec<(u32, u16)> {
    senders.iter().flat_map(|it| it.frames.clone().step_by(it.every.into()).map(|n| (it.ssrc, n))).collect()
}

#[test]
fn another_sessions_packets_that_follow_ours_are_ignored() {
    assert_eq!(delivered(Expected::default(), &[OWN, OTHER]), all_of(&[OWN]));
}

#[test]
fn another_sessions_packets_that_come_first_are_ignored_on_any_evidence() {
    for (expected, other) in [
        (Expected { ssrc: Some(1), ..Expected::default() }, OTHER),
        (Expected { first_sequence: Some(1000), ..Expected::default() }, OTHER),
        (Expected { stale_ssrcs: vec![2], ..Expected::default() }, OTHER),
        (Expected::default(), Sender { channel: 2, ..OTHER }),
    ] {
        assert_eq!(delivered(expected.clone(), &[other, OWN]), all_of(&[OWN]), "{expected:?}");
    }
}

#[test]
fn another_session_is_not_shown_when_ours_falls_silent() {
    let own = Sender { frames: 0..50, ..OWN };
    let expected = Expected { ssrc: Some(1), ..Expected::default() };
    assert_eq!(delivered(expected, &[own.clone(), OTHER]), all_of(&[own]));
}

#[test]
fn wrong_guess_is_corrected_when_the_other_session_expires() {
    let delivered = delivered(Expected::default(), &[Sender { frames: 0..50, ..OTHER }, OWN]);
    assert!(delivered.ends_with(&all_of(&[Sender { frames: 115..200, ..OWN }])), "{delivered:?}");
}

#[test]
fn slow_camera_is_not_displaced_for_long_by_a_faster_session() {
    let own = Sender { every: 25, ..OWN };
    let delivered = delivered(Expected::default(), &[own.clone(), OTHER]);
    assert!(delivered.ends_with(&all_of(&[Sender { frames: 25..200, ..own }])), "{delivered:?}");
}

#[test]
fn only_source_loses_no_packet_whatever_its_channel_or_ssrc() {
    for (expected, channel) in [
        (Expected::default(), 1),
        (Expected::default(), 6),
        (Expected { ssrc: Some(9), first_sequence: Some(0), ..Expected::default() }, 0),
        (Expected { stale_ssrcs: vec![1], ..Expected::default() }, 0),
    ] {
        assert_eq!(delivered(expected, &[Sender { channel, ..OWN }]), all_of(&[OWN]));
    }
}

#[test]
fn change_of_ssrc_loses_no_packet_even_beside_another_session() {
    for first_sequences in [[1000, 1050, 1100, 1150], [1000, 7, 30_000, 512]] {
        let groups = [0, 1, 2, 3].map(|group: u16| Sender {
            ssrc: 10 + u32::from(group),
            first_sequence: first_sequences[usize::from(group)],
            frames: group * 50..group * 50 + 50,
            ..OWN
        });
        let expected = Expected { ssrc: Some(10), ..Expected::default() };
        assert_eq!(delivered(expected, &[&groups[..], &[OTHER]].concat()), all_of(&groups));
    }
}

#[test]
fn random_packets_never_panic() {
    let mut random = fastrand::Rng::with_seed(3550);
    let mut receiver = Receiver::new(Expected { payload_type: 96, ..Expected::default() }, 1000);
    let mut count = 0;
    for step in 0..20_000 {
        let mut bytes = test_packet(random.u32(..12), random.u16(..300), random.u32(..), &[0; 20]);
        let at = random.usize(..bytes.len());
        bytes[at] = random.u8(..);
        bytes.truncate(random.usize(..100));
        let now = RasterTime::from_secs(f64::from(step) / 20.0);
        receiver.push(random.u8(..2), &bytes, now, &mut |it| {
            it.packet.extension();
            count += 1;
        });
        receiver.report(now);
    }
    assert!(count > 100, "{count}");
}
