//! A pause of the whole server, as for a snapshot of its virtual machine.

use std::time::Duration;

use super::hls::{names, numbers, playlist};
use super::whep_player::Player;
use super::*;

fn pause(server: &Server, seconds: f64) {
    server.process.signal("STOP");
    std::thread::sleep(Duration::from_secs_f64(seconds));
    server.process.signal("CONT");
}

#[test]
fn hls_keeps_its_target_duration_and_marks_the_gap() {
    // With rare keyframes, the first frame after the pause is all but sure not to be one.
    let server = Server::serve(&clock("encoder: {keyframe_seconds: 10}"));
    let before = playlist(&server);
    let target = numbers(&before, "#EXT-X-TARGETDURATION:");
    pause(&server, 1.7);
    let check = || {
        let text = playlist(&server);
        assert_eq!(numbers(&text, "#EXT-X-TARGETDURATION:"), target, "{text}");
        assert!(numbers(&text, "#EXTINF:").iter().all(|duration| duration.round() <= target[0]), "{text}");
        text
    };
    let after = wait_for("three more segments", check, |text| {
        names(text).iter().filter(|name| !before.contains(*name)).count() >= 3
    });
    let (_, resumed) = after.rsplit_once("#EXT-X-DISCONTINUITY\n").expect(&after);
    let segment = server.get(&format!("mosaics/main/hls/{}", names(resumed)[0])).ok().body;
    assert_eq!(decoded("mpegts", &segment), frames_of(&segment).len());
}

#[test]
fn viewers_of_every_other_output_carry_on() {
    let rtmp = format!("rtmp://127.0.0.1:{}/live/a", free_port());
    let server = Server::serve(&clock(&format!(
        "raster: 320x180p25, encoder: {{keyframe_seconds: 10}}, push: ['{rtmp}']"
    )));
    let by_http = |file| format!("-i {}", server.url(&format!("mosaics/main/{file}")));
    let inputs = [
        format!("-rtsp_transport tcp -i {}/main", server.rtsp),
        format!("-rtsp_transport udp -i {}/main", server.rtsp),
        by_http("stream.ts"),
        by_http("stream.mjpeg"),
        format!("-listen 1 -i {rtmp}"),
    ];
    let mut viewers = inputs.each_ref().map(|input| Viewer::open(input));
    viewers.iter_mut().for_each(|viewer| drop(viewer.frame()));
    let mut player = Player::of(&server);
    let mut mp4 = server.open("GET", "mosaics/main/stream.mp4", &[], &[]).into_body().into_reader();
    let mut file = read_mp4_fragments(&mut mp4, 2);

    // This is longer than an idle encoder is kept open, and a new one would make RTMP reconnect.
    pause(&server, 3.0);
    let paused_at = stat(&server, "frames_encoded");
    wait_for("two seconds of video", || stat(&server, "frames_encoded"), |count| *count > paused_at + 50);
    assert_eq!(stat(&server, "viewers"), 7);
    assert_eq!(server.json("mosaics/main/push")[0]["connections"], 1);

    // WebRTC's and MP4's timestamps show the gap, and then go on frame by frame.
    let is_past_gap = |times: &[f64]| times.windows(2).rev().skip(10).any(|pair| pair[1] - pair[0] > 2.5);
    player.until("frames after the pause", |player| {
        is_past_gap(&player.frames.iter().map(|frame| frame.time.as_seconds()).collect::<Vec<_>>())
    });
    assert_eq!(decoded("h264", &player.stream()), player.frames.len());
    let mut read_on = || {
        file.extend(read_mp4_fragments(&mut mp4, 25));
        frames_in("mp4", &file).iter().map(|(time, _)| *time).collect::<Vec<_>>()
    };
    wait_for("MP4 after the pause", &mut read_on, |times| is_past_gap(times));

    // More frames than were encoded before the pause must include some from after it.
    for (viewer, input) in viewers.iter_mut().zip(inputs) {
        (0..paused_at + 10).for_each(|_| drop(viewer.frame()));
        assert_eq!(viewer.errors(), "", "{input}");
    }
}

/// Reads boxes up to the end of that many fragments.
fn read_mp4_fragments(stream: &mut impl std::io::Read, count: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut fragments = 0;
    while fragments < count {
        let mut header = [0; 8];
        stream.read_exact(&mut header).unwrap();
        let mut body = vec![0; u32::from_be_bytes(header[..4].try_into().unwrap()) as usize - 8];
        stream.read_exact(&mut body).unwrap();
        bytes.extend(header.iter().chain(&body));
        fragments += usize::from(&header[4..] == b"mdat");
    }
    bytes
}
