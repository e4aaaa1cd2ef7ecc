use std::ops::Range;
use std::sync::LazyLock;

use futures_util::FutureExt;
use genlock_av::{Container, Encoder, EncoderSettings, RandomAccess};
use genlock_raster::{Aspect, Codec, Format, Frame, Raster, Size};

use super::*;
use crate::{MuxedPacket, MuxedViewer};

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

fn camera(codec: Codec) -> Arc<Stream> {
    let stream = Arc::new(Stream::of_camera());
    stream.begin(Arc::new(Track::new(codec, &[]).unwrap()));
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
fn new_viewer_of_a_camera_runs_through_the_frames_since_the_keyframe_and_is_then_live() {
    let stream = camera(Codec::H264);
    send(&stream, 3..17, 30.0);
    let mut viewer = stream.join();
    send(&stream, 17..19, FRESH);
    let packets = drain(&mut viewer);
    assert_eq!(packets.iter().map(|shared| shared.number + 3).collect::<Vec<_>>(), Vec::from_iter(10..19));
    let times: Vec<_> = packets.iter().map(|shared| shared.packet.pts - 16 * 3600).collect();
    assert_eq!(times, [-540, -450, -360, -270, -180, -90, 0, 3600, 7200]);
    assert!(packets.iter().all(|shared| shared.packet.dts == shared.packet.pts));
    assert_eq!(stream.frames_skipped(), 0);
}

#[test]
fn backlog_of_b_frames_keeps_their_order_and_decodes_each_before_it_is_shown() {
    const SHOWN: [i64; 17] = [0, 4, 2, 1, 3, 8, 6, 5, 7, 12, 10, 9, 11, 16, 14, 13, 15];
    for joined in 6..SHOWN.len() {
        let stream = camera(Codec::H264);
        let publish = |at: usize| {
            stream.publish(Packet {
                pts: SHOWN[at] * 3600,
                dts: SHOWN[at] * 3600,
                ..frame(at.min(1) as i64, FRESH)
            })
        };
        (0..joined).for_each(publish);
        let mut viewer = stream.join();
        (joined..SHOWN.len()).for_each(publish);
        let packets: Vec<_> = drain(&mut viewer).iter().map(|shared| shared.packet.clone()).collect();
        let place = |packet: &Packet| packets.iter().filter(|other| other.pts < packet.pts).count() as i64;
        assert_eq!(packets.iter().map(place).collect::<Vec<_>>(), SHOWN);
        assert!(packets.windows(2).all(|pair| pair[0].dts < pair[1].dts));
        assert!(packets[..joined].iter().all(|packet| packet.dts <= packet.pts));
    }
}

#[test]
fn with_intra_refresh_a_new_viewer_starts_a_whole_refresh_back() {
    let stream = camera(Codec::H264);
    for number in 0..35 {
        let access = if number % 10 == 0 { RandomAccess::RecoveryPoint } else { RandomAccess::None };
        stream.publish(Packet { access, ..frame(number, FRESH) });
    }
    assert_eq!(numbers(&mut stream.join()), Vec::from_iter(20..35));
}

#[test]
fn frames_after_a_loss_reach_nobody_until_the_next_keyframe() {
    let stream = camera(Codec::H264);
    let mut early = stream.join();
    send(&stream, 0..3, FRESH);
    stream.publish(Packet { lost: 1, ..frame(3, FRESH) });
    let mut late = stream.join();
    send(&stream, 4..12, FRESH);
    assert_eq!([numbers(&mut early), numbers(&mut late)], [vec![0, 1, 2, 10, 11], vec![10, 11]]);
}

#[test]
fn withdrawn_video_reaches_neither_a_new_viewer_nor_one_that_was_still_catching_up() {
    let stream = camera(Codec::H264);
    send(&stream, 0..5, FRESH);
    let mut catching_up = stream.join();
    stream.withdraw();
    let mut new = stream.join();
    send(&stream, 5..12, FRESH);
    assert_eq!([numbers(&mut catching_up), numbers(&mut new)], [[10, 11]; 2]);
}

#[test]
fn viewers_that_are_ended_leave_the_stream_open_for_others() {
    let stream = camera(Codec::H264);
    let mut old = stream.join();
    stream.end_viewers();
    let mut new = stream.join();
    send(&stream, 0..1, FRESH);
    assert!(old.next().now_or_never().unwrap().is_none());
    assert_eq!(numbers(&mut new), [0]);
    stream.close();
    assert!(new.next().now_or_never().unwrap().is_none());
}

#[test]
fn viewer_that_stops_reading_resumes_at_a_recent_keyframe() {
    let stream = camera(Codec::H264);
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
    let stream = Arc::new(Stream::default());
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
    let stream = camera(Codec::H264);
    let start = RasterTime::ZERO;
    for (number, millis, is_requested) in [(0, 0, false), (1, 900, false), (2, 3900, true), (3, 4400, false)]
    {
        let time = start + Duration::from_millis(millis);
        stream.publish(Packet { time, ..frame(number, 0.0) });
        assert_eq!(stream.take_keyframe_request(time), is_requested, "frame {number}");
    }
}

#[test]
fn packet_is_cut_up_for_rtp_once_and_only_for_a_viewer_of_that() {
    let stream = camera(Codec::H264);
    let mut plain = stream.join();
    let mut viewers = [(); 2].map(|()| stream.join().muxed(Container::Rtp));
    send(&stream, 0..10, FRESH);
    assert!(
        drain(&mut plain).iter().all(|packet| packet.rtp_payloads.get().is_none()),
        "the publisher has muxed"
    );
    let [first, second] = viewers.each_mut().map(drain_muxed);
    assert_eq!([first.len(), second.len()], [10; 2]);
    assert!(
        first
            .iter()
            .zip(&second)
            .all(|(one, other)| Arc::ptr_eq(&one.rtp_payloads()[0], &other.rtp_payloads()[0]))
    );
}

#[test]
fn viewer_that_skips_has_an_unbroken_transport_stream() {
    let stream = camera(Codec::H264);
    let mut slow = stream.join().muxed(Container::Ts);
    send(&stream, 0..3, FRESH);
    send(&stream, 3..7, 2.0);
    send(&stream, 7..15, FRESH);
    let packets = drain_muxed(&mut slow);
    assert_eq!(packets.iter().position(|packet| packet.follows_skip), Some(3));

    // The video's continuity counter (ISO/IEC 13818-1 section 2.4.3.3).
    let video = packets.iter().flat_map(|packet| packet.bytes().chunks(188)).filter(|ts| ts[1] & 0x1f == 1);
    let counters: Vec<u8> = video.map(|ts| ts[3] & 15).collect();
    assert!(counters.len() >= 8 && counters.windows(2).all(|pair| pair[1] == (pair[0] + 1) % 16));
}

#[test]
fn sound_reaches_only_the_viewers_that_take_its_codec_and_none_from_before_their_first_picture() {
    let stream = camera(Codec::H264);
    let mut silent = stream.join().muxed(Container::Mp4);
    stream.set_audio(true);
    let mut with_aac = stream.join().muxed(Container::Mp4);
    assert_eq!(AudioCodec::ALL.map(|codec| stream.wants_audio(codec)), [true, false]);
    for number in 8..13 {
        stream.publish(frame(number, FRESH));
        for codec in AudioCodec::ALL {
            stream.publish(Packet { track: codec.track(), ..frame(number - 1, FRESH) });
        }
    }
    let tracks =
        |viewer| -> Vec<_> { drain_muxed(viewer).iter().map(|muxed| muxed.shared.packet.track).collect() };
    assert_eq!([tracks(&mut silent), tracks(&mut with_aac)], [vec![0, 0, 0], vec![0, 0, 1, 0, 1]]);
    drop(with_aac);
    assert!(!stream.wants_audio(AudioCodec::Aac));
}

#[test]
fn camera_that_reconnects_needs_no_new_header_but_another_codec_ends_the_viewer() {
    let stream = camera(Codec::H264);
    let mut viewer = stream.join().muxed(Container::Mp4);
    send(&stream, 0..1, FRESH);
    stream.begin(Arc::new(Track::new(Codec::H264, &[]).unwrap()));
    send(&stream, 10..11, FRESH);
    let flags: Vec<_> =
        drain_muxed(&mut viewer).iter().map(|it| (it.starts_container, it.follows_skip)).collect();
    assert_eq!(flags, [(true, false), (false, true)]);
    stream.begin(Arc::new(Track::new(Codec::H265, &[]).unwrap()));
    send(&stream, 20..21, FRESH);
    assert!(viewer.next().now_or_never().unwrap().is_err());
}

#[test]
fn damaged_keyframe_costs_one_group_and_a_codec_that_does_not_fit_is_named() {
    let stream = camera(Codec::H264);
    let mut viewer = stream.join().muxed(Container::Mp4);
    let data = vec![0, 0, 1, 0x67, 0xff, 0xff, 0, 0, 1, 0x65, 0x88, 0x80].into();
    stream.publish(Packet { data, ..frame(0, FRESH) });
    send(&stream, 1..12, FRESH);
    assert_eq!(
        drain_muxed(&mut viewer).iter().map(|packet| packet.shared.number).collect::<Vec<_>>(),
        [10, 11]
    );

    let stream = camera(Codec::Mjpeg);
    let mut viewer = stream.join().muxed(Container::Ts);
    send(&stream, 0..1, FRESH);
    let end = viewer.next().now_or_never().unwrap().unwrap_err();
    assert_eq!(end.to_string(), "this mjpeg video cannot be sent as MPEG-TS");
}

#[test]
fn decode_times_rise_through_reordered_frames_and_a_new_session() {
    let stream = camera(Codec::H264);
    let mut viewer = stream.join();
    [0, 3, 1, 2, 40].into_iter().for_each(|number| stream.publish(frame(number, FRESH)));
    stream.begin(stream.info().unwrap().video.clone());
    send(&stream, 0..2, FRESH);
    let packets = drain(&mut viewer);
    assert!(packets.len() == 7 && packets.windows(2).all(|pair| pair[1].packet.dts > pair[0].packet.dts));
}
