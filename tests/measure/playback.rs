//! What a recorded mosaic shows of its cameras' rates and delays.

use std::ops::Range;
use std::time::Instant;

use crate::footage::{LOOP, epoch};
use crate::receiver::Received;
use crate::rig::{Camera, Image, Process};

/// Rates are in frames a second, and delays in milliseconds from the camera's socket to the viewer's.
#[derive(Clone, Copy, Debug, Default)]
pub struct PlaybackStats {
    pub rate: f64,
    /// The slowest tile's rate. The fields below are also each the worst tile's.
    pub tile_rate: f64,
    pub median_delay: f64,
    pub p95_delay: f64,
    /// The greatest age of any picture on screen.
    pub oldest: f64,
    /// The share of steps that are exactly one frame, in per cent.
    pub even: f64,
}

/// Reads the frames that came `during` that time, whose grid of `across` tiles a side holds `cameras`.
pub fn analyse(
    received: &Received,
    during: &Range<Instant>,
    across: usize,
    cameras: &[Camera],
    rate: f64,
) -> PlaybackStats {
    let seconds = (during.end - during.start).as_secs_f64();
    let frames = received.times.iter().filter(|time| during.contains(time)).count();
    let pictures = decode(received.video.as_deref().unwrap(), across * 32);
    let shown: Vec<_> =
        received.times.iter().zip(&pictures).filter(|(time, _)| during.contains(time)).collect();
    let mut stats = PlaybackStats {
        rate: frames as f64 / seconds,
        tile_rate: rate,
        even: 100.0,
        ..PlaybackStats::default()
    };
    let length = (f64::from(LOOP) * rate) as usize;
    for at in 0..cameras.len() {
        let epoch = epoch(at);
        let numbers: Vec<usize> =
            shown.iter().map(|(_, image)| image.number(image.cell((across, across), at))).collect();
        let steps: Vec<usize> =
            numbers.windows(2).map(|pair| (pair[1] + 2 * length - pair[0]) % length).collect();
        let age = |at: usize| {
            ((*shown[at].0 - epoch).as_secs_f64() - numbers[at] as f64 / rate).rem_euclid(LOOP.into()) * 1e3
        };
        let mut delays: Vec<f64> =
            (0..steps.len()).filter(|&at| steps[at] > 0).map(|at| age(at + 1)).collect();
        delays.sort_by(f64::total_cmp);
        let delay =
            |share: f64| delays.get((delays.len() as f64 * share) as usize).copied().unwrap_or(f64::INFINITY);
        stats.tile_rate = stats.tile_rate.min(delays.len() as f64 / seconds);
        stats.median_delay = stats.median_delay.max(delay(0.5));
        stats.p95_delay = stats.p95_delay.max(delay(0.95));
        stats.oldest = (0..shown.len()).map(age).fold(stats.oldest, f64::max);
        let even = steps.iter().filter(|&&step| step == 1).count() as f64 / steps.len().max(1) as f64;
        stats.even = stats.even.min(even * 100.0);
    }
    stats
}

/// A peer's last frames may be cut short, so the decoder's errors are ignored.
fn decode(video: &[u8], side: usize) -> Vec<Image> {
    let coded = tempfile::NamedTempFile::new().unwrap();
    let raw = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&coded, video).unwrap();
    let mut ffmpeg = std::process::Command::new("ffmpeg");
    ffmpeg.args("-nostdin -y -v quiet -f h264 -i".split(' ')).arg(coded.path());
    ffmpeg.args(
        format!("-vsync 0 -vf scale={side}:{side}:flags=neighbor -pix_fmt rgb24 -f rawvideo").split(' '),
    );
    Process::start(ffmpeg.arg(raw.path())).wait();
    let rgb = std::fs::read(&raw).unwrap();
    rgb.chunks_exact(side * side * 3)
        .map(|rgb| Image { width: side, height: side, rgb: rgb.to_vec() })
        .collect()
}
