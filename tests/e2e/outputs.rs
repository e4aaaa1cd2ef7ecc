//! The outputs: HTTP, RTSP, WebRTC and pushes.

mod hls;
mod pause;
mod pull;
mod push;
mod rtsp;
mod webrtc;
pub mod whep_player;

use serde_json::Value;

use crate::rig::*;

/// A mosaic that needs no camera.
fn clock(settings: &str) -> String {
    format!("mosaics: [{{id: main, tiles: [clock], {settings}}}]\n")
}

/// Settings that pad the stream to a steady rate, so that a clock fills buffers as a busy scene would.
const PADDED: &str = "encoder: {bitrate: 2M, options: {nal-hrd: cbr}}";

fn stat(server: &Server, name: &str) -> u64 {
    server.json("mosaics/main")[name].as_u64().unwrap()
}

#[track_caller]
fn viewers_are(server: &Server, wanted: u64) {
    wait_for(&format!("{wanted} viewers"), || stat(server, "viewers"), |count| *count == wanted);
}

/// Watches a red camera that fills the picture, until its frames have been seen to go by in order.
#[track_caller]
fn sees_camera_move(viewer: &mut Viewer) {
    viewer.until("the camera", |frame| frame.shows(frame.whole(), RED));
    let numbers: Vec<usize> =
        (0..30).map(|_| viewer.frame()).map(|frame| frame.number(frame.whole())).collect();
    let steps: Vec<usize> = numbers.windows(2).map(|pair| (pair[1] + 100 - pair[0]) % 100).collect();
    assert!(steps.iter().all(|&step| step < 50) && steps.contains(&1), "{numbers:?}");
}

/// The time in seconds of each frame of a transport stream, and whether it is a keyframe.
fn frames_of(stream: &[u8]) -> Vec<(f64, bool)> {
    frames_in("mpegts", stream)
}

/// The time in seconds of each frame of a stream in that format, and whether it is a keyframe.
fn frames_in(format: &str, stream: &[u8]) -> Vec<(f64, bool)> {
    let listing =
        String::from_utf8(ffmpeg(&format!("-f {format} -i - -c copy -copyinkf -f framecrc -"), stream))
            .unwrap();
    let frame = |line: &str| {
        let time: f64 = line.split(',').nth(2).unwrap().trim().parse().unwrap();
        (time / 90_000.0, !line.contains("F=0x0"))
    };
    listing.lines().filter(|line| !line.starts_with('#')).map(frame).collect()
}

/// How many frames FFmpeg decodes from a stream, with no error.
#[track_caller]
fn decoded(format: &str, stream: &[u8]) -> usize {
    ffmpeg(&format!("-f {format} -i - -vsync passthrough -s 2x2 -pix_fmt gray -f rawvideo -"), stream).len()
        / 4
}

/// A transport stream without its last frame, which may not be whole.
fn whole_frames(stream: &[u8]) -> &[u8] {
    let starts_frame = |packet: &[u8]| packet[1..3] == [0x41, 0x00];
    &stream[..stream.chunks_exact(188).rposition(starts_frame).unwrap() * 188]
}

fn detail(problem: &Value) -> &str {
    problem["detail"].as_str().unwrap()
}
