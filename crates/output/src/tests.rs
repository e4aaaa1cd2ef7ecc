//! Every output serves a camera's stream, which FFmpeg's command must decode to the camera's own pictures.

use std::collections::BTreeMap;
use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::StreamExt;
use genlock_raster::{Codec, RasterTime};
use genlock_stream::{Packet, Stream};
use str0m::change::SdpAnswer;
use str0m::media::{Direction, MediaKind};
use str0m::net::Receive;
use str0m::{Candidate, Event, Input, Output, Rtc};
use tokio::runtime::Runtime;
use tokio_util::sync::CancellationToken;

use crate::fake_camera::{Clip, Gop, decode, presentation_times};
use crate::push::{Protocol, Target};

const LOOPBACK: &str = "127.0.0.1:0";
/// Neither side is a whole number of blocks, so the size must be read from the stream's cropping too.
const SIZE: &str = "178x98";
const FRAMES: usize = 25;
/// FFmpeg's input options for a live stream.
const LIVE: &str = "-nostdin -analyzeduration 200000 -fpsprobesize 0";
const TIMEOUT: Duration = Duration::from_secs(45);

/// Runs `test` on a playing camera of each kind.
fn with_each_camera(test: impl Fn(&Runtime, &Clip, Arc<Stream>)) {
    for (codec, gop) in [
        (Codec::H264, Gop::SHORT),
        (Codec::H265, Gop::SHORT),
        (Codec::H264, Gop::LONG_WITH_B_FRAMES),
        (Codec::H265, Gop::LONG_WITH_B_FRAMES),
    ] {
        let clip = Arc::new(Clip::encode(codec, SIZE, gop));
        let runtime = Runtime::new().unwrap();
        let _context = runtime.enter();
        test(&runtime, &clip, clip.play());
    }
}

fn wait_for<T>(runtime: &Runtime, future: impl Future<Output = T>) -> T {
    runtime.block_on(async { tokio::time::timeout(TIMEOUT, future).await }).unwrap()
}

fn steps_between(times: &[i64]) -> Vec<i64> {
    times.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

struct OneStream(Arc<Stream>);

impl crate::rtsp::Directory for OneStream {
    fn stream(&self, _: &str) -> Option<Arc<Stream>> {
        Some(Arc::clone(&self.0))
    }
}

#[test]
fn rtsp_serves_a_camera_over_tcp_and_udp() {
    with_each_camera(|runtime, clip, stream| {
        let listener = crate::listen(LOOPBACK.parse().unwrap()).unwrap();
        let url = format!("rtsp://{}/gate", listener.local_addr().unwrap());
        let directory = Arc::new(OneStream(stream));
        runtime.spawn(crate::rtsp::serve(
            listener,
            directory,
            Arc::new(genlock_auth::AllowAll),
            None,
            CancellationToken::new(),
        ));
        for transport in ["tcp", "udp"] {
            let arguments = format!("{LIVE} -rtsp_transport {transport} -i {url} -frames:v {FRAMES}");
            clip.assert_is(&decode(&arguments, &[]), FRAMES);
        }
    });
}

#[test]
fn mp4_and_ts_serve_a_camera() {
    with_each_camera(|runtime, clip, stream| {
        let mp4 = crate::mp4_stream(stream.join()).take(FRAMES).collect::<Vec<_>>();
        let ts = crate::ts_stream(stream.join()).take(FRAMES).collect::<Vec<_>>();
        let (mp4, ts) = wait_for(runtime, futures_util::future::join(mp4, ts));
        clip.assert_is(&decode("-f mpegts -i -", &ts.concat()), FRAMES);
        clip.assert_is(&decode("-f mp4 -i -", &mp4.concat()), FRAMES);
        // The size in the track header, as 16.16 numbers (ISO/IEC 14496-12 section 8.3.2).
        assert!(mp4[0].windows(8).any(|bytes| bytes == [0, 178, 0, 0, 0, 98, 0, 0]));
    });
}

#[test]
fn containers_keep_a_cameras_uneven_timestamps() {
    let clip = Clip::encode(Codec::H264, SIZE, Gop::SHORT);
    let stream = clip.stream();
    let mp4 = crate::mp4_stream(stream.join()).take(40).collect::<Vec<_>>();
    let ts = crate::ts_stream(stream.join()).take(40).collect::<Vec<_>>();
    let time = RasterTime::now() + TIMEOUT;
    (0..40).for_each(|number| stream.publish(Packet { time, ..clip.packet(number, 0) }));
    let (mp4, ts) = wait_for(&Runtime::new().unwrap(), futures_util::future::join(mp4, ts));
    let steps = |file: &[u8]| steps_between(&presentation_times(file));
    let expected = [4100, 4100, 2600].repeat(13);
    assert_eq!(steps(&ts.concat()), expected);
    assert_eq!(steps(&mp4.concat()), expected);
}

#[test]
fn containers_show_b_frames_at_the_cameras_times_though_rtp_gives_no_decode_times() {
    for codec in [Codec::H264, Codec::H265] {
        let clip = Clip::encode(codec, SIZE, Gop { length: 20, b_frames: 3 });
        let stream = clip.stream();
        let time = RasterTime::now() + TIMEOUT;
        let publish = |number| stream.publish(Packet { time, ..clip.packet(number, 0) });
        (0..=20).for_each(publish);
        let mp4 = crate::mp4_stream(stream.join()).take(40).collect::<Vec<_>>();
        let ts = crate::ts_stream(stream.join()).take(40).collect::<Vec<_>>();
        (21..60).for_each(publish);
        let (mp4, ts) = wait_for(&Runtime::new().unwrap(), futures_util::future::join(mp4, ts));

        let sent: Vec<i64> = (20..60).map(|number| clip.packet(number, 0).pts).collect();
        for file in [ts, mp4] {
            assert_eq!(steps_between(&presentation_times(&file.concat())), steps_between(&sent));
        }
    }
}

#[test]
fn camera_that_changes_its_size_in_band_starts_a_new_mp4() {
    let [first, second] = [SIZE, "96x64"].map(|size| Clip::encode(Codec::H264, size, Gop::SHORT));
    let stream = first.stream();
    let mp4 = crate::mp4_stream(stream.join()).take(40).collect::<Vec<_>>();
    let time = RasterTime::now() + TIMEOUT;
    for number in 0..40 {
        let clip = if number < 20 { &first } else { &second };
        stream.publish(Packet { time, ..clip.packet(number, 0) });
    }
    let mp4 = wait_for(&Runtime::new().unwrap(), mp4);
    let starts: Vec<_> = (0..40).filter(|&number| &mp4[number][4..8] == b"ftyp").collect();
    assert_eq!(starts, [0, 20]);
    second.assert_is(&decode("-f mp4 -i -", &mp4[20..].concat()), 20);
}

#[test]
fn hls_serves_a_camera() {
    with_each_camera(|runtime, clip, stream| {
        let hls = crate::hls::Hls::default();
        let playlist = wait_for(runtime, async {
            loop {
                let playlist = hls.playlist(&stream, "").await.unwrap();
                let durations = playlist.lines().filter_map(|line| line.strip_prefix("#EXTINF:"));
                if durations.map(|seconds| seconds.trim_end_matches(',').parse::<f64>().unwrap()).sum::<f64>()
                    >= 2.9
                {
                    return playlist;
                }
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
        });
        let folder = tempfile::tempdir().unwrap();
        for name in playlist.lines().filter(|line| !line.starts_with('#')) {
            std::fs::write(folder.path().join(name), hls.segment(&stream, name).unwrap()).unwrap();
        }
        let index = folder.path().join("index.m3u8");
        std::fs::write(&index, playlist + "#EXT-X-ENDLIST\n").unwrap();
        clip.assert_is(&decode(&format!("-i {}", index.display()), &[]), 70);
    });
}

/// Pushes `stream` to `url` while `test` runs.
fn while_pushing(
    runtime: &Runtime,
    stream: &Arc<Stream>,
    protocol: Protocol,
    url: &str,
    test: impl FnOnce(),
) {
    let target =
        Target { name: "test".into(), protocol, url: url.into(), options: Vec::new(), listens: false };
    let stop = CancellationToken::new();
    std::thread::scope(|scope| {
        let _stop_at_the_end = stop.drop_guard_ref();
        scope.spawn(|| crate::push::run(stream, &target, &stop, runtime.handle()));
        test();
    });
}

#[test]
fn udp_pushes_a_camera() {
    with_each_camera(|runtime, clip, stream| {
        let socket = UdpSocket::bind(LOOPBACK).unwrap();
        socket.set_read_timeout(Some(TIMEOUT)).unwrap();
        let address = socket.local_addr().unwrap();
        while_pushing(runtime, &stream, Protocol::Udp, &format!("udp://{address}"), || {
            let mut received = Vec::new();
            let mut datagram = [0; 1500];
            // The first packet of a frame, on FFmpeg's first video PID.
            let frames = |bytes: &[u8]| bytes.chunks(188).filter(|packet| packet[1..3] == [0x41, 0]).count();
            while frames(&received) < FRAMES + 10 {
                let length = socket.recv(&mut datagram).unwrap();
                received.extend(&datagram[..length]);
            }
            clip.assert_is(&decode(&format!("-f mpegts -i - -frames:v {FRAMES}"), &received), FRAMES);
        });
    });
}

#[test]
fn srt_pushes_a_camera() {
    with_each_camera(|runtime, clip, stream| {
        let address = UdpSocket::bind(LOOPBACK).unwrap().local_addr().unwrap();
        while_pushing(runtime, &stream, Protocol::Srt, &format!("srt://{address}"), || {
            let arguments = format!("{LIVE} -i srt://{address}?mode=listener -frames:v {FRAMES}");
            clip.assert_is(&decode(&arguments, &[]), FRAMES);
        });
    });
}

#[test]
fn rtmp_pushes_a_camera_of_h264_and_says_that_it_cannot_carry_h265() {
    with_each_camera(|runtime, clip, stream| {
        let url = format!("rtmp://{}/live/gate", TcpListener::bind(LOOPBACK).unwrap().local_addr().unwrap());
        while_pushing(runtime, &stream, Protocol::Rtmp, &url, || {
            let arguments = format!("{LIVE} -listen 1 -i {url} -frames:v {FRAMES}");
            if clip.codec == Codec::H264 {
                return clip.assert_is(&decode(&arguments, &[]), FRAMES);
            }
            let mut receiver = std::process::Command::new("ffmpeg");
            let mut receiver =
                receiver.args(format!("-v quiet {arguments} -f null -").split(' ')).spawn().unwrap();
            let began = Instant::now();
            let is_named = || {
                let cause = stream.pushes().read().pop().and_then(|status| status.cause);
                cause.as_deref() == Some("this h265 video cannot be sent as FLV")
            };
            let mut was_named = false;
            while !was_named && began.elapsed() < TIMEOUT {
                std::thread::sleep(Duration::from_millis(10));
                was_named = is_named();
            }
            receiver.kill().and_then(|()| receiver.wait()).unwrap();
            assert!(was_named, "{:?}", stream.pushes().read());
        });
    });
}

#[test]
fn webrtc_serves_a_camera_and_says_that_it_cannot_carry_b_frames() {
    with_each_camera(|runtime, clip, stream| {
        let mut viewer = stream.join();
        wait_for(runtime, viewer.next());
        let stop = CancellationToken::new();
        let server = crate::webrtc::Webrtc::start(LOOPBACK.parse().unwrap(), 1, stop.clone()).unwrap();
        let _stop_at_the_end = stop.drop_guard_ref();
        let socket = UdpSocket::bind(LOOPBACK).unwrap();
        socket.set_read_timeout(Some(Duration::from_millis(10))).unwrap();
        let local: SocketAddr = socket.local_addr().unwrap();
        let mut player = Rtc::new(Instant::now());
        player.add_local_candidate(Candidate::host(local, "udp").unwrap());
        let mut change = player.sdp_api();
        change.add_media(MediaKind::Video, Direction::RecvOnly, None, None, None);
        let (offer, pending) = change.apply().unwrap();
        let answer = server.answer(&offer.to_sdp_string(), &[server.address()], stream, Default::default());
        if clip.gop.b_frames > 0 {
            return assert!(answer.unwrap_err().to_string().contains("has B-frames"));
        }
        let answer = answer.unwrap();
        player.sdp_api().accept_answer(pending, SdpAnswer::from_sdp_string(&answer.sdp).unwrap()).unwrap();

        let began = Instant::now();
        // The player may hand over one frame in several pieces.
        let mut frames = BTreeMap::<u64, Vec<u8>>::new();
        let mut buffer = [0; 2000];
        while frames.len() <= FRAMES {
            assert!(began.elapsed() < TIMEOUT, "only {} frames came", frames.len());
            match player.poll_output().unwrap() {
                Output::Transmit(sent) => drop(socket.send_to(&sent.contents, sent.destination)),
                Output::Event(Event::MediaData(frame)) => {
                    frames.entry(frame.time.numer()).or_default().extend(&frame.data[..])
                }
                Output::Event(_) => {}
                Output::Timeout(_) => {
                    let input = match socket.recv_from(&mut buffer) {
                        Ok((length, source)) => {
                            let receive =
                                Receive::new(str0m::net::Protocol::Udp, source, local, &buffer[..length]);
                            Input::Receive(Instant::now(), receive.unwrap())
                        }
                        Err(_) => Input::Timeout(Instant::now()),
                    };
                    player.handle_input(input).unwrap();
                }
            }
        }
        let video: Vec<u8> = frames.into_values().take(FRAMES).flatten().collect();
        clip.assert_is(&decode(&format!("-f {} -i -", clip.format), &video), FRAMES);
    });
}
