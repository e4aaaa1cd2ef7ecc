//! Cameras that break the rules, sources that are not RTSP, and what a user is told of them.

mod changes;
mod config;
mod faults;
mod floods;
mod http_camera;
mod libavformat;
mod multipart;
mod others;
mod pacing;
mod probe;
mod sessions;
mod web;

use std::collections::HashSet;
use std::time::Instant;

use crate::rig::*;

/// Two seconds, in which each frame has a number of its own.
const FOOTAGE: Footage = Footage { frames: 50, ..Footage::of(GREEN) };
const GRID: (usize, usize) = (4, 4);

/// Serves each id with its keys, in a 4x4 mosaic.
fn serve(cameras: &[(&str, String)]) -> Server {
    let lines: String = cameras.iter().map(|(id, keys)| format!("  - {{id: {id}, {keys}}}\n")).collect();
    Server::serve(&format!("cameras:\n{lines}mosaics: [{{id: main, fit: stretch, layout: 4x4}}]"))
}

fn url(url: impl AsRef<str>) -> String {
    format!("url: '{}'", url.as_ref())
}

/// Watches until the first tiles, named by `ids`, have each shown nine tenths of the footage's frames.
#[track_caller]
fn all_play(server: &Server, ids: &[&str]) {
    let mut viewer = server.watch("main");
    let began = Instant::now();
    let mut seen = vec![HashSet::new(); ids.len()];
    while seen.iter().any(|numbers| numbers.len() < FOOTAGE.frames * 9 / 10) {
        let counts: Vec<_> = ids.iter().zip(seen.iter().map(HashSet::len)).collect();
        assert!(began.elapsed() < TIMEOUT, "too few frames were shown: {counts:?}");
        let frame = viewer.frame();
        for (index, numbers) in seen.iter_mut().enumerate() {
            let cell = frame.cell(GRID, index);
            numbers.extend(frame.shows(cell, GREEN).then(|| frame.number(cell)));
        }
    }
}

/// Waits until a camera's cause begins with `cause`.
#[track_caller]
fn fails_with(server: &Server, id: &str, cause: &str) {
    wait_for(
        &format!("camera {id} to say {cause}"),
        || server.json(&format!("cameras/{id}"))["cause"].take(),
        |said| said.as_str().is_some_and(|said| said.starts_with(cause)),
    );
}

/// Writes `footage` with FFmpeg's `output` arguments.
fn record(footage: Footage, output: &str) -> Vec<u8> {
    ffmpeg(&format!("{} {output}", footage.arguments()), &footage.rgb())
}
