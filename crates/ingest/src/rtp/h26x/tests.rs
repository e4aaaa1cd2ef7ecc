use super::*;

/// A frame of two slices, the first in three pieces (RFC 6184 section 5.8).
const PAYLOADS: [&[u8]; 4] = [&[0x5c, 0x81, 0x9a, 1], &[0x5c, 0x01, 2], &[0x5c, 0x41, 3], &[0x41, 0x20, 4]];
const FRAME: [u8; 16] = [0, 0, 0, 1, 0x41, 0x9a, 1, 2, 3, 0, 0, 0, 1, 0x41, 0x20, 4];

/// Sends twelve frames through `fault`, which takes a packet's number and says whether it arrives.
/// Returns each frame from the fifth to the ninth that came out whole, and whether loss came before it.
fn survivors(fault: impl Fn(usize, &mut Payload<'_>) -> bool) -> Vec<(u32, bool)> {
    let mut depacketizer = H26xDepacketizer::new(Codec::H264);
    let mut gap = 0;
    for number in 0..48 {
        let time = RtpTime(number as u32 / 4 * 3600);
        let mut packet = Payload { bytes: PAYLOADS[number % 4], marker: number % 4 == 3, time, gap };
        if fault(number, &mut packet) {
            depacketizer.push(&packet).unwrap();
            gap = 0;
        } else {
            gap += 1;
        }
    }
    let frames = depacketizer.ready.iter().filter(|frame| (4..9).contains(&(frame.rtp_time().0 / 3600)));
    frames
        .inspect(|frame| assert_eq!(frame.data, FRAME[..]))
        .map(|frame| (frame.rtp_time().0 / 3600, frame.lost > 0))
        .collect()
}

#[test]
fn loss_of_any_packet_or_of_a_whole_frame_drops_that_frame_and_is_reported_with_the_next() {
    for lost in [24..25, 25..26, 26..27, 27..28, 24..27, 24..28] {
        let frames = survivors(|number, _| !lost.contains(&number));
        assert_eq!(frames, [(4, false), (5, false), (7, true), (8, false)], "{lost:?}");
    }
}

#[test]
fn odd_marker_bits_and_sequence_numbers_lose_nothing() {
    let faults: [fn(usize, &mut Payload<'_>); 5] = [
        |_, packet| packet.marker = false,
        |_, packet| packet.marker = true,
        |_, packet| packet.gap = 1,
        |number, packet| packet.gap = if number % 4 == 0 { 5 } else { 0 },
        |number, packet| packet.gap = if number == 25 { 20_000 } else { 0 },
    ];
    for (index, fault) in faults.into_iter().enumerate() {
        let frames = survivors(|number, packet| {
            fault(number, packet);
            true
        });
        assert_eq!(frames, [4, 5, 6, 7, 8].map(|frame| (frame, false)), "fault {index}");
    }
}

#[test]
fn units_joined_by_start_codes_are_parted() {
    let mut depacketizer = H26xDepacketizer::new(Codec::H264);
    let payload = [0, 0, 0, 1, 0x67, 66, 0, 0, 1, 0x68, 0xce, 0, 0, 0, 1, 0x65, 0x88];
    depacketizer.push(&Payload { bytes: &payload, marker: true, time: RtpTime(0), gap: 0 }).unwrap();
    assert_eq!(
        genlock_av::nal::units(&depacketizer.ready[0].data).collect::<Vec<_>>(),
        [[0x67, 66], [0x68, 0xce], [0x65, 0x88]]
    );
}

#[test]
fn endless_unit_is_refused_at_the_limit() {
    let mut depacketizer = H26xDepacketizer::new(Codec::H264);
    let mut payload = vec![1; 2 + (1 << 15)];
    let taken = (0..1000).position(|number| {
        payload[..2].copy_from_slice(&[0x7c, if number == 0 { 0x85 } else { 0x05 }]);
        depacketizer.push(&Payload { bytes: &payload, marker: false, time: RtpTime(0), gap: 0 }).is_err()
    });
    assert_eq!(taken, Some(511));
}

#[test]
fn random_packets_never_panic_and_every_frame_has_a_slice() {
    let mut random = fastrand::Rng::with_seed(6184);
    for codec in [Codec::H264, Codec::H265] {
        let mut depacketizer = H26xDepacketizer::new(codec);
        let mut sets = crate::parameter_sets::ParameterSets::default();
        for _ in 0..50_000 {
            let bytes = [0, 0, 1, 1, 3, 0x18, 0x7c, 0x60, 0x62, 0x42, 0x67, 0x85, 0xc1, random.u8(..)];
            let heads: [&[u8]; 6] = [&[], &[], &[], &[0x41, 0x9a], &[0x02, 1, 0xd0], &[0x62, 1]];
            let mut payload = random.choice(heads).unwrap().to_vec();
            payload.extend((0..random.usize(..12)).filter_map(|_| random.choice(bytes)));
            let marker = random.bool();
            let time = RtpTime(random.u32(..3));
            depacketizer
                .push(&Payload { bytes: &payload, marker, time, gap: random.u16(..20) / 19 })
                .unwrap();
        }
        assert!(depacketizer.ready.len() > 100);
        for mut frame in depacketizer.ready {
            assert!(
                genlock_av::nal::heads(&frame.data).any(|unit| NalKind::of(codec, unit).is_slice()),
                "{frame:?}"
            );
            sets.complete(codec, &mut frame);
        }
    }
}
