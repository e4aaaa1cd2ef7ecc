//! A camera's own streams.

use std::io::Read;

use serde_json::json;

use crate::outputs::whep_player::{Player, SDP};
use crate::rig::*;

const B_FRAMES: &str =
    "-c:v libx264 -preset veryfast -bf 3 -b_strategy 0 -g 25 -sc_threshold 0 -pix_fmt yuv420p";
const H265_B_FRAMES: &str =
    "-c:v libx265 -preset ultrafast -g 25 -pix_fmt yuv420p -x265-params log-level=none:open-gop=0:bframes=3";

fn camera_of(coding: &'static str) -> Camera {
    Camera::start(Footage { coding, ..Footage::of(RED) }.clip(), Habits::default())
}

/// The checksums of the first frames that FFmpeg decodes, which it must do with no complaint.
fn checksums(input: &str, bytes: &[u8], count: usize) -> Vec<String> {
    let arguments = format!(
        "-analyzeduration 500000 {input} -map 0:v -vsync passthrough -enc_time_base 1:90000 -frames:v {count} -f framemd5 -"
    );
    let listing = String::from_utf8(ffmpeg(&arguments, bytes)).unwrap();
    listing.lines().filter(|line| !line.starts_with('#')).map(|line| line[line.len() - 32..].into()).collect()
}

#[test]
fn every_route_gives_the_cameras_frames_bit_for_bit_from_one_session() {
    for coding in [Footage::H264, Footage::H265, B_FRAMES, H265_B_FRAMES] {
        let camera = camera_of(coding);
        let own = checksums(&format!("-rtsp_transport tcp -i {}", camera.url()), &[], 100);
        let twice = [own.clone(), own].concat();
        let server = Server::showing(&[&camera], "");
        let check = |route: &str, seen: Vec<String>| {
            assert!(twice.windows(60).any(|run| run == seen), "{route} of {coding}: {seen:?}");
        };
        std::thread::scope(|scope| {
            for input in server.inputs("cameras/a") {
                scope.spawn(move || check(&input, checksums(&input, &[], 60)));
            }
            if coding.contains("zerolatency") {
                let mut player = Player::at(&server, "cameras/a/whep");
                player.until("60 frames", |player| player.frames.len() > 60);
                let format = if coding == Footage::H264 { "h264" } else { "hevc" };
                check("WebRTC", checksums(&format!("-f {format} -i -"), &player.stream(), 60));
                server.request("DELETE", &player.session, &[], &[]).ok();
            } else {
                let reply = server.request("POST", "cameras/a/whep", SDP, Player::new().offer.as_bytes());
                assert_eq!(reply.status, 409, "WebRTC cannot carry B-frames");
            }
        });
        assert_eq!((camera.requests("PLAY"), &server.json("cameras/a")["encoding"]), (2, &json!("off")));
    }
}

#[test]
fn new_viewer_of_a_long_gop_gets_the_frames_since_the_keyframe_in_a_moment() {
    let coding = "-c:v libx264 -preset ultrafast -tune zerolatency -g 250 -sc_threshold 0 -pix_fmt yuv420p";
    let camera = Camera::start(Footage { coding, frames: 250, ..Footage::of(RED) }.clip(), Habits::default());
    let server = Server::showing(&[&camera], "layout: 1x1");
    server.picture("the middle of the GOP", |picture| (75..125).contains(&picture.number(picture.whole())));
    let arguments = format!("-i {} -c copy -frames:v 150 -f framecrc -", server.url("cameras/a/stream.ts"));
    let listing = String::from_utf8(ffmpeg(&arguments, &[])).unwrap();
    let time = |line: &str| line.split(',').nth(2).unwrap().trim().parse::<f64>().unwrap() / 90_000.0;
    let times: Vec<f64> = listing.lines().filter(|line| !line.starts_with('#')).map(time).collect();
    assert!(times[70] - times[0] <= 0.1 && times.is_sorted_by(|a, b| a < b), "{times:?}");
}

#[test]
fn timestamps_that_jump_and_a_new_session_reach_a_viewer_as_rising_times() {
    let jump = |frame: usize, packet: &mut Vec<u8>| {
        let stamp = u32::from_be_bytes(packet[4..8].try_into().unwrap());
        packet[4..8].copy_from_slice(
            &stamp.wrapping_add((frame as u32 / 30).wrapping_mul(0x7123_4567)).to_be_bytes(),
        );
    };
    let camera = Camera::start(Footage::of(RED).clip(), Habits { packet: jump, ..Habits::default() });
    let server = Server::showing(&[&camera], "");
    let arguments = format!("-i {} -c copy -frames:v 200 -f framecrc -", server.url("cameras/a/stream.mp4"));
    let listing = std::thread::scope(|scope| {
        let recording = scope.spawn(|| String::from_utf8(ffmpeg(&arguments, &[])).unwrap());
        server.becomes("cameras/a", "/viewers", json!(1));
        camera.switch_off(false);
        recording.join().unwrap()
    });
    let time = |line: &str| line.split(',').nth(2).unwrap().trim().parse::<f64>().unwrap() / 90_000.0;
    let times: Vec<f64> = listing.lines().filter(|line| !line.starts_with('#')).map(time).collect();
    assert!(times.len() == 200 && times.is_sorted_by(|a, b| a < b) && times[199] < 60.0, "{times:?}");
    assert_eq!(server.json("cameras/a")["reconnects"], 1);
}

#[test]
fn main_stream_is_opened_for_a_viewer_and_the_sub_stream_is_there_by_name() {
    let main = Camera::start(Footage { size: (640, 360), ..Footage::of(RED) }.clip(), Habits::default());
    let sub = Camera::of(GREEN);
    let dead = format!("rtsp://127.0.0.1:{}/", free_port());
    let server = Server::serve(&format!(
        "cameras: [{{id: a, url: '{}', sub_url: '{}'}}, {{id: b, url: '{dead}'}}]",
        main.url(),
        sub.url()
    ));
    server.camera_is("a", "live");
    let width = |address: String| probe(&address, &[])["width"].clone();
    assert_eq!(width(format!("-rtsp_transport tcp {}/cameras/a/sub", server.rtsp)), 320);
    assert_eq!(width(server.url("cameras/a/hls/index.m3u8?stream=sub")), 320);
    assert_eq!(main.sessions(), 0);
    assert_eq!(width(format!("-rtsp_transport udp {}/cameras/a", server.rtsp)), 640);
    wait_for("the main stream to close", || main.sessions(), |&count| count == 0);

    for (route, status, cause) in [
        ("b/stream.mp4", 503, "connection refused"),
        ("b/stream.ts?stream=sub", 404, "no sub-stream"),
        ("a/stream.ts?codec=vp9", 400, "h264"),
        ("c/hls/index.m3u8", 404, "no camera"),
    ] {
        let reply = server.get(&format!("cameras/{route}"));
        assert!(
            reply.status == status && reply.json()["detail"].to_string().contains(cause),
            "{}",
            reply.json()
        );
    }
}

#[test]
fn one_encode_serves_every_viewer_who_needs_h264_and_their_number_is_limited() {
    let cameras = [Footage::H265, Footage::MJPEG, Footage::H264].map(camera_of);
    let server =
        Server::serve(&format!("server: {{camera_encodes: 1}}\n{}", Server::yaml_of(&cameras.each_ref())));
    let as_h264 = |id: &str| format!("cameras/{id}/stream.ts?codec=h264");
    let mut viewers = [(); 2].map(|()| Viewer::open(&format!("-i {}", server.url(&as_h264("a")))));
    for viewer in &mut viewers {
        viewer.until("the camera", |frame| frame.shows(frame.whole(), RED));
    }
    let stream = probe(&server.url(&as_h264("a")), &[]);
    assert_eq!((&stream["codec_name"], &stream["width"]), (&json!("h264"), &json!(320)));
    let refused = server.get("cameras/b/stream.mp4");
    assert!(refused.status == 503 && refused.json()["detail"].to_string().contains("camera_encodes"));
    server.open("GET", &as_h264("c"), &[], &[]).body_mut().as_reader().read_exact(&mut [0; 188]).unwrap();
    let metrics = String::from_utf8(server.get("/metrics").body).unwrap();
    assert!(metrics.contains("genlock_camera_encoding{camera=\"a\",pace=\"off\"} 0"), "{metrics}");
    assert!(metrics.contains("genlock_camera_encoding{camera=\"c\",pace=\"off\"} 1"), "{metrics}");

    drop(viewers);
    server.becomes("cameras/a", "/encoding", json!("off"));
    let mut viewer = Viewer::open(&format!("-rtsp_transport tcp -i {}/cameras/b", server.rtsp));
    viewer.until("the MJPEG camera", |frame| frame.shows(frame.whole(), RED));
}

#[test]
fn confined_account_has_only_the_cameras_on_its_mosaic_and_only_while_they_are_there() {
    const TOKEN: &str = "kiosk-0123456789";
    let cameras = [RED, GREEN].map(Camera::of);
    let yaml = |tile: &str| {
        let auth = format!("auth: {{tokens: [{{name: kiosk, token: {TOKEN}, mosaics: [main]}}]}}");
        format!("{auth}\n{}mosaics: [{{id: main, tiles: [{tile}]}}]", Server::yaml_of(&cameras.each_ref()))
    };
    let server = Server::serve(&yaml("a"));
    let open = |id: &str| {
        let rtsp = format!("-rtsp_transport tcp -i {}/cameras/{id}?token={TOKEN}", server.rtsp);
        [rtsp, format!("-i {}?token={TOKEN}", server.url(&format!("cameras/{id}/stream.mp4")))]
            .map(|it| Viewer::open(&it))
    };
    assert_eq!(server.get("cameras/a/stream.ts").status, 401);
    for mut refused in open("b") {
        assert!(refused.ends() && refused.errors().contains("404"), "{}", refused.errors());
    }
    let mut viewers = open("a");
    viewers.iter_mut().for_each(|viewer| drop(viewer.frame()));
    let mut player = Player::at(&server, &format!("cameras/a/whep?token={TOKEN}"));
    std::fs::write(server.file("genlock.yaml"), yaml("b")).unwrap();
    player.until("the session's end", |player| player.closed);
    assert!(viewers.iter_mut().all(Viewer::ends));
}
