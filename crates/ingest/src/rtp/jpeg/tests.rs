use super::*;
use crate::rtp::packet::{RtpPacket, test_packet};

fn push(depacketizer: &mut JpegDepacketizer, bytes: &[u8], gap: u16) -> Option<Packet> {
    let received = Received { packet: RtpPacket::parse(bytes)?, time: RtpTime(0), gap, new_source: false };
    depacketizer.push(&received).unwrap()
}

/// A packet of quality 50 with two bytes of scan.
fn packet(offset: u8, blocks: [u8; 2], extension: &[u8], marker: bool) -> Vec<u8> {
    let payload = [0, 0, 0, offset, 1, 50, blocks[0], blocks[1], 0x12, 0x34];
    let mut bytes = test_packet(1, 0, 0, &[]);
    bytes[1] |= u8::from(marker) << 7;
    if !extension.is_empty() {
        bytes[0] |= 0x10;
        bytes.extend([0xff, 0xd8, 0, extension.len() as u8 / 4]);
        bytes.extend(extension);
    }
    [&bytes[..], &payload].concat()
}

fn size_of(depacketizer: &mut JpegDepacketizer, blocks: [u8; 2], extension: &[u8]) -> [u16; 2] {
    let frame = push(depacketizer, &packet(0, blocks, extension, true), 0).unwrap();
    let (_, header) = segments(&frame.data).find(|(marker, _)| *marker == START_OF_FRAME).unwrap();
    [3, 1].map(|at| u16::from_be_bytes([header[at], header[at + 1]]))
}

#[test]
fn size_in_the_sdp_is_used_only_where_the_header_cannot_hold_it() {
    for (in_sdp, blocks, size) in [
        ([2304, 128], [0, 0], [2304, 128]),
        ([2304, 128], [32, 16], [2304, 128]),
        ([1536, 2592], [192, 255], [1536, 2592]),
        ([2304, 1296], [80, 45], [640, 360]),
        ([1280, 720], [80, 45], [640, 360]),
    ] {
        assert_eq!(size_of(&mut JpegDepacketizer::new(Some(in_sdp)), blocks, &[]), size);
    }
}

#[test]
fn size_in_the_onvif_extension_wins_and_lasts() {
    let extension =
        [0xff, 0xff, 0xc0, 0, 17, 8, 0x07, 0x98, 0x0a, 0x20, 3, 1, 0x22, 0, 2, 0x11, 1, 3, 0x11, 1];
    let mut depacketizer = JpegDepacketizer::new(Some([4000, 3000]));
    assert_eq!(size_of(&mut depacketizer, [0, 0], &extension), [2592, 1944]);
    assert_eq!(size_of(&mut depacketizer, [0, 0], &[]), [2592, 1944]);
}

#[test]
fn tables_are_scaled_as_libjpeg_scales_them() {
    assert_eq!(scaled_tables(75)[..10], [8, 6, 6, 7, 6, 5, 8, 7, 7, 7]);
    assert_eq!(scaled_tables(75)[64..74], [9, 9, 9, 12, 11, 12, 24, 13, 13, 24]);
    assert_eq!(scaled_tables(1), [255; 128]);
}

#[test]
fn frame_that_lost_a_packet_is_dropped_but_skipped_numbers_are_harmless() {
    let mut depacketizer = JpegDepacketizer::default();
    let mut send = |offset, marker, gap| push(&mut depacketizer, &packet(offset, [8, 8], &[], marker), gap);
    assert!(send(0, false, 0).is_none() && send(4, true, 1).is_none() && send(0, false, 0).is_none());
    let frame = send(2, true, 5).unwrap();
    assert!(frame.data.ends_with(&[0x12, 0x34, 0x12, 0x34, 0xff, 0xd9]));
    assert_eq!(frame.lost, 1);
}

#[test]
fn random_packets_never_panic() {
    let mut random = fastrand::Rng::with_seed(2435);
    let mut depacketizer = JpegDepacketizer::default();
    let extension = [0xff, 0xc0, 0, 11, 8, 0, 16, 0, 16, 1, 1, 0x11, 0, 0xff, 0xff, 0xff];
    let frames = (0..50_000).filter_map(|_| {
        let mut bytes = packet(0, [8, 8], &extension, random.bool());
        bytes.resize(random.usize(36..200), 0);
        for _ in 0..3 {
            bytes[random.usize(..36)] = random.choice([0, 1, 2, 8, 64, 0xda, 0xff]).unwrap();
        }
        push(&mut depacketizer, &bytes, random.u16(..2))
    });
    assert!(frames.count() > 100);
}
