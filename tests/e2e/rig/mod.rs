//! Fake cameras, the server under test, viewers and pictures.

mod broker;
mod camera;
mod clip;
mod image;
mod namespace;
mod onvif;
mod process;
pub mod rtsp;
mod server;
mod viewer;

use std::fmt::Debug;
use std::time::{Duration, Instant};

pub use broker::{BROKER_PASSWORD, Broker};
pub use camera::{Camera, Habits, Login};
pub use clip::{Clip, Footage};
pub use image::{Area, BLUE, GREEN, Image, RED, Rgb, YELLOW, is_near};
pub use namespace::in_own_network;
pub use onvif::{OnvifCamera, OnvifHabits, OnvifLogin};
pub use process::{BINARY, Process, ffmpeg, free_port, free_udp_port, genlock, probe};
pub use server::Server;
pub use viewer::Viewer;

/// Far longer than anything should take, so that a busy machine fails no test.
pub const TIMEOUT: Duration = Duration::from_secs(45);

/// Calls `look` until what it returns is `good`, and returns that.
#[track_caller]
pub fn wait_for<T: Debug>(what: &str, mut look: impl FnMut() -> T, good: impl Fn(&T) -> bool) -> T {
    let began = Instant::now();
    loop {
        let seen = look();
        if good(&seen) {
            return seen;
        }
        assert!(began.elapsed() < TIMEOUT, "gave up waiting for {what}; last saw {seen:?}");
        std::thread::sleep(Duration::from_millis(50));
    }
}
