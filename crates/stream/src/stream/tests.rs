use std::ops::Range;
use std::sync::LazyLock;

use futures_util::FutureExt;
use genlock_av::{Encoder, EncoderSettings, RandomAccess};
use genlock_raster::{Aspect, Codec, Format, Frame, Raster, Size};

use super::*;

/// An age so far in the future that no pause of the machine can make a packet too old.
const FRESH: f64 = -1000.0;

/// A keyframe and nine other frames of H.264.
static GROUP: LazyLock<Vec<Packet>> = LazyLock::new(|| {
    let format = Format { size: Size::new(64, 64), ..Raster::SD_625.format(Aspect::WIDE) };
    let settings = EncoderSettings {
        name: "libx264".into(),
        format,
        rate: Raster::SD_625.rate,
        interlaced: false,
        bit_rate: 100_000,
        keyframe_interval: 10,
        b_frames: 0,
        options: vec![("tune".into(), "zerolatency".into())],
    };
    let mut encoder = Encoder::new(&settings).unwrap();
    let frame = Arc::new(Frame::new(format));
    (0..10).flat_map(|number| encoder.encode(&frame, number, false).unwrap()).collect()
});

fn camera(codecs: &[Codec]) -> Arc<Stream> {
    let stream = Arc::new(Stream::with_gop_buffer());
    stream.begin(codecs.iter().map(|&codec| Arc::new(Track::new(codec, &[]).unwrap())).collect());
    stream
}

/// The frame with that number, as if it had arrived `age` seconds ago. Every tenth is a keyframe.
fn frame(number: i64, age: f64) -> Packet {
    let time = RasterTime::from_secs(RasterTime::now().as_secs() - age);
    Packet { pts: number * 3600, dts: number * 3600, time, ..GROUP[number as usize % 10].clone() }
}

fn send(stream: &Stream, numbers: Range<i64>, age: f64) {
    numbers.for_each(|number| stream.publish(frame(number, age)));
}

fn drain(viewer: &mut Viewer) -> Vec<Arc<SharedPacket>> {
    std::iter::from_fn(|| viewer.next().now_or_never()?).collect()
}

fn numbers(viewer: &mut Viewer) -> Vec<u64> {
    drain(viewer).iter().map(|packet| packet.number).collect()
}

fn drain_muxed(viewer: &mut MuxedViewer) -> Vec<MuxedPacket> {
    std::iter::from_fn(|| Some(viewer.next().now_or_never()?.unwrap())).collect()
}

#[test]
fn new_viewer_starts_at_a_keyframe() {
    let stream = camera(&[Codec::H264]);
    send(&stream, 0..7, FRESH);
    let mut viewer = stream.join();
    send(&stream, 7..13, FRESH);
    assert_eq!(numbers(&mut viewer), [10, 11, 12]);
    assert_eq!(stream.frames_skipped(), 0);
}

#[test]
fn viewer_that_stops_reading_resumes_at_a_recent_keyframe() {
    let stream = camera(&[Codec::H264]);
    let mut viewer = stream.join();
    send(&stream, 0..2, FRESH);
    assert_eq!(numbers(&mut viewer), [0, 1]);
    send(&stream, 2..495, 2.0);
    send(&stream, 495..502, FRESH);
    assert_eq!(numbers(&mut viewer), [500, 501]);
    assert_eq!(stream.frames_skipped(), 498);
}

#[test]
fn many_new_viewers_share_one_keyframe() {
    let stream = camera(&[Codec::H264]);
    send(&stream, 0..1, 0.0);
    let sent = stream.last_keyframe.lock().unwrap();
    let _viewers = [stream.join(), stream.join()];
    assert!(!stream.take_keyframe_request(sent + MIN_KEYFRAME_INTERVAL / 2));
    assert!(stream.take_keyframe_request(sent + MIN_KEYFRAME_INTERVAL));
    assert!(!stream.take_keyframe_request(sent + MIN_KEYFRAME_INTERVAL * 2));
}

#[test]
fn request_at_every_frame_gets_five_keyframes_in_two_seconds_however_late_the_encoder() {
    let stream = Stream::default();
    let granted = (0..50).filter(|frame| {
        stream.request_keyframe();
        stream.take_keyframe_request(RasterTime::ZERO + Duration::from_millis(frame * 40))
    });
    assert_eq!(granted.count(), 5);
}

#[test]
fn pause_brings_a_keyframe_for_the_viewers_that_it_left_behind() {
    let stream = camera(&[Codec::H264]);
    let start = RasterTime::ZERO;
    for (number, millis, is_requested) in [(0, 0, false), (1, 900, false), (2, 3900, true), (3, 4400, false)]
    {
        let time = start + Duration::from_millis(millis);
        stream.publish(Packet { time, ..frame(number, 0.0) });
        assert_eq!(stream.take_keyframe_request(time), is_requested, "frame {number}");
    }
}

#[test]
fn packet_is_wrapped_once_and_only_in_the_containers_that_have_viewers() {
    let stream = camera(&[Codec::H264]);
    let mut plain = stream.join();
    let mut viewers = [(); 2].map(|()| stream.join().muxed(Container::Ts));
    let containers_of = |packet: &Arc<SharedPacket>| -> Vec<Container> {
        CONTAINERS.into_iter().filter(|&container| packet.muxed[container as usize].get().is_some()).collect()
    };
    send(&stream, 0..10, FRESH);
    let packets = drain(&mut plain);
    assert!(packets.iter().all(|packet| containers_of(packet).is_empty()), "the publisher has muxed");

    let [first, second] = viewers.each_mut().map(drain_muxed);
    assert_eq!([packets.len(), first.len(), second.len()], [10; 3]);
    assert!(first.iter().zip(&second).all(|(one, other)| one.bytes().as_ptr() == other.bytes().as_ptr()));
    assert!(packets.iter().all(|packet| containers_of(packet) == [Container::Ts]));

    drop(viewers);
    assert!(stream.muxers.lock().iter().all(|muxer| muxer.upgrade().is_none()));
}

#[test]
fn new_viewer_that_overtakes_a_slow_one_leaves_it_every_packet_in_order() {
    let stream = camera(&[Codec::H264]);
    let mut slow = stream.join().muxed(Container::Ts);
    send(&stream, 0..3, FRESH);
    let mut packets = drain_muxed(&mut slow);
    send(&stream, 3..7, FRESH);
    let mut new = stream.join().muxed(Container::Ts);
    send(&stream, 7..15, FRESH);
    assert_eq!(drain_muxed(&mut new).len(), 5);
    packets.extend(drain_muxed(&mut slow));
    assert_eq!(packets.len(), 15);

    // The video's continuity counter (ISO/IEC 13818-1 section 2.4.3.3) shows the order of muxing.
    let video = packets.iter().flat_map(|packet| packet.bytes().chunks(188)).filter(|ts| ts[1] & 0x1f == 1);
    let counters: Vec<u8> = video.map(|ts| ts[3] & 15).collect();
    assert!(counters.len() >= 15 && counters.windows(2).all(|pair| pair[1] == (pair[0] + 1) % 16));
}

#[test]
fn second_track_reaches_plain_viewers_from_a_video_keyframe_on_and_does_not_disturb_a_container() {
    let stream = camera(&[Codec::H264, Codec::Other]);
    let mut plain = stream.join();
    let mut muxed = stream.join().muxed(Container::Mp4);
    for number in 8..12 {
        stream.publish(frame(number, FRESH));
        stream.publish(Packet { track: 1, access: RandomAccess::Keyframe, ..frame(number, FRESH) });
    }
    let packets: Vec<_> = drain(&mut plain).iter().map(|shared| shared.packet.clone()).collect();
    let times: Vec<_> = packets.iter().map(|packet| (packet.track, packet.pts - packets[0].pts)).collect();
    assert_eq!(times, [(0, 0), (1, 0), (0, 3600), (1, 3600)]);
    let muxed = drain_muxed(&mut muxed);
    let flags: Vec<_> = muxed.iter().map(|packet| (packet.starts_container, packet.follows_skip)).collect();
    assert_eq!(flags, [(true, false), (false, false)]);
}

#[test]
fn damaged_keyframe_costs_one_group_and_a_codec_that_does_not_fit_is_named() {
    let stream = camera(&[Codec::H264]);
    let mut viewer = stream.join().muxed(Container::Mp4);
    let data = vec![0, 0, 1, 0x67, 0xff, 0xff, 0, 0, 1, 0x65, 0x88, 0x80].into();
    stream.publish(Packet { data, ..frame(0, FRESH) });
    send(&stream, 1..12, FRESH);
    assert_eq!(
        drain_muxed(&mut viewer).iter().map(|packet| packet.shared.number).collect::<Vec<_>>(),
        [10, 11]
    );

    let stream = camera(&[Codec::Mjpeg]);
    let mut viewer = stream.join().muxed(Container::Ts);
    send(&stream, 0..1, FRESH);
    let end = viewer.next().now_or_never().unwrap().unwrap_err();
    assert_eq!(end.to_string(), "this mjpeg video cannot be sent as MPEG-TS");
}

#[test]
fn decode_times_rise_through_reordered_frames_and_a_new_session() {
    let stream = camera(&[Codec::H264]);
    let mut viewer = stream.join();
    [0, 3, 1, 2, 40].into_iter().for_each(|number| stream.publish(frame(number, FRESH)));
    stream.begin(stream.info().unwrap().tracks.clone());
    send(&stream, 0..2, FRESH);
    let packets = drain(&mut viewer);
    assert!(packets.len() == 7 && packets.windows(2).all(|pair| pair[1].packet.dts > pair[0].packet.dts));
    assert_eq!(packets[6].packet.dts - packets[5].packet.dts, 3600);
}
