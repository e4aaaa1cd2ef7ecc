//! Cameras that show people walking, with a sensor's noise and each frame's number.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use crate::rig::{Camera, Clip, Habits};

const FOOTAGE: &str = "/usr/share/doc/opencv-doc/examples/data/vtest.avi";
/// The seconds in a loop, which is the longest delay that can be told from none.
pub const LOOP: u32 = 8;
/// The seconds from one keyframe to the next.
pub const GOP: u32 = 2;

/// H.264 High with no B-frames, at a camera's usual bit rate.
pub fn clip(height: u32, rate: u32) -> Arc<Clip> {
    let kilobits = if height > 720 { 4000 } else { 700 } * (rate + 5) / 30;
    let cell = |bit: u32| {
        format!(",drawbox=iw*{}/8:ih*0.45:iw/8:ih*0.1:white:fill:enable='bitand(n,{})'", 7 - bit, 1 << bit)
    };
    let stamp: String = (0..8).map(cell).collect();
    let arguments = format!(
        "-r {rate} -i {FOOTAGE} -vf scale={}:{height},setsar=1,noise=c0s=5:c0f=t,drawbox=0:ih*0.45:iw:ih*0.1:black:fill{stamp} \
         -frames:v {} -c:v libx264 -preset veryfast -profile:v high -bf 0 -g {} -sc_threshold 0 \
         -b:v {kilobits}k -maxrate {kilobits}k -bufsize {kilobits}k -bsf:v dump_extra",
        height * 16 / 9,
        LOOP * rate,
        GOP * rate
    );
    Clip::record(&arguments, &[], rate.into())
}

/// When the camera with that index sent the first frame of its loop. Each has its own phase and keyframes.
pub fn epoch(index: usize) -> Instant {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    *START - Duration::from_secs(GOP.into()).mul_f64(fastrand::Rng::with_seed(index as u64).f64())
}

pub fn cameras(clip: &Arc<Clip>, count: usize) -> Vec<Camera> {
    let camera = |index| {
        let camera = Camera::start(Arc::clone(clip), Habits::default());
        camera.film_from(epoch(index));
        camera
    };
    (0..count).map(camera).collect()
}
