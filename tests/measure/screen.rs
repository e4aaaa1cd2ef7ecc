//! The delay from a camera's socket to a browser's screen, and whether it grows.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use crate::browser::Browser;
use crate::check_target;
use crate::footage::{LOOP, cameras, clip, epoch};
use crate::rig::Server;

/// Each transport, and the most that its median delay may be, in milliseconds.
const TRANSPORTS: [(&str, f64); 2] = [("WebRTC", 250.0), ("MSE", 700.0)];
const FRAME_MS: f64 = 40.0;
/// A frame that stays this long is a stutter. One at each keyframe would be 4% of the frames.
const STUTTER_MS: f64 = 100.0;

/// Keeps the time from each frame to the next. For one frame in five, since reading is not free, keeps the time at which it is shown and each tile's number.
const READER: &str = "(() => {
    const video = $('video');
    const side = 96;
    const context = new OffscreenCanvas(side, side).getContext('2d', { willReadFrequently: true });
    let count = 0;
    let last = Infinity;
    window.seen = [];
    window.steps = [];
    const read = (_, { expectedDisplayTime }) => {
        video.requestVideoFrameCallback(read);
        steps.push(Math.max(0, expectedDisplayTime - last));
        last = expectedDisplayTime;
        if (count++ % 5) return;
        const shown = Date.now() - performance.now() + expectedDisplayTime;
        context.drawImage(video, 0, 0, side, side);
        const { data } = context.getImageData(0, 0, side, side);
        const eight = [0, 1, 2, 3, 4, 5, 6, 7];
        const green = (tile, bit) => data[((Math.floor(tile / 3) * 32 + 16) * side + tile % 3 * 32 + bit * 4 + 2) * 4 + 1];
        seen.push([shown, eight.map((tile) => eight.reduce((sum, bit) => sum * 2 + (green(tile, bit) > 127), 0))]);
    };
    video.requestVideoFrameCallback(read);
})()";

/// Plays a mosaic by each transport at once, and returns whether every target was met.
pub fn run(minutes: u32) -> bool {
    assert!(minutes >= 2, "growth takes two minutes to measure");
    let cameras = cameras(&clip(360, 25), 8);
    let server = Server::serve(&crate::bench::grid(&cameras, None, "625/50"));
    (0..8).for_each(|at| drop(server.camera_is(&format!("cam{at}"), "live")));
    let browsers = TRANSPORTS.map(|(name, _)| {
        let browser = Browser::at(&server.url(&format!("/wall/main?transport={}", name.to_lowercase())));
        browser.until("$('video')?.getVideoPlaybackQuality().totalVideoFrames > 100", true);
        browser.value(READER);
        browser
    });
    println!("minute{}", TRANSPORTS.map(|(name, _)| format!("{name:>8}")).concat());
    let medians: Vec<[f64; 2]> = (1..=minutes)
        .map(|minute| {
            std::thread::sleep(Duration::from_secs(60));
            let medians = browsers.each_ref().map(median_delay);
            println!("{minute:6}{}", medians.map(|median| format!("{median:8.0}")).concat());
            medians
        })
        .collect();
    let met = |(at, (name, most)): (usize, &(&str, f64))| {
        let worst = medians.iter().map(|minute| minute[at]).fold(0.0, f64::max);
        let growth = medians[medians.len() - 1][at] - medians[0][at];
        let steps: Vec<f64> = serde_json::from_value(browsers[at].value("steps")).unwrap();
        let stutters = steps.iter().filter(|&&step| step > STUTTER_MS).count() as f64 / steps.len() as f64;
        // A tile's delay moves by a whole frame when its camera's phase crosses a tick.
        check_target(&format!("{name}, the worst minute's median, ms"), worst, ..=*most)
            & check_target(&format!("{name}, the last minute's less the first's, ms"), growth, ..=FRAME_MS)
            & check_target(&format!("{name}, frames that stutter, %"), stutters * 100.0, ..=0.5)
    };
    TRANSPORTS.iter().enumerate().map(met).filter(|met| !met).count() == 0
}

/// That of the worst tile since the last call, in milliseconds.
fn median_delay(browser: &Browser) -> f64 {
    let seen: Vec<(f64, [f64; 8])> = serde_json::from_value(browser.value("seen.splice(0)")).unwrap();
    assert!(seen.len() > 150, "the browser showed only {} frames in a minute", seen.len() * 5);
    let now = Instant::now();
    let wall = SystemTime::now();
    let median = |tile: usize| {
        let began = (wall - (now - epoch(tile))).duration_since(UNIX_EPOCH).unwrap().as_secs_f64() * 1e3;
        let delay = |(shown, numbers): &(f64, [f64; 8])| {
            (shown - began - numbers[tile] * FRAME_MS).rem_euclid(f64::from(LOOP) * 1e3)
        };
        let mut delays: Vec<f64> = seen.iter().map(delay).collect();
        delays.sort_by(f64::total_cmp);
        delays[delays.len() / 2]
    };
    (0..8).map(median).fold(0.0, f64::max)
}
