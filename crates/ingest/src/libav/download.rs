//! Tells a file on a web server that cannot seek from a live stream, by how fast it comes. What either
//! declares cannot be trusted, since live cameras also claim a length or a duration.

use std::time::Duration;

use genlock_av::input::MAX_FRAME_BYTES;
use genlock_raster::{RasterTime, RtpTime};

/// The speed is measured over windows of this length.
const WINDOW: Duration = Duration::from_millis(500);
/// A live server may fill one window with its buffer for new viewers and the next with a fragment.
const FAST_WINDOWS_FOR_A_FILE: u32 = 3;
/// No live source's own timestamps run this many times faster than real time.
const MAX_LIVE_SPEED: f64 = 1.5;
/// The same for timestamps that FFmpeg invents at 25 a second, whatever the camera's rate.
const MAX_LIVE_SPEED_WITHOUT_TIMESTAMPS: f64 = 5.0;
/// A stream that gives this much while it is being judged is a file, which bounds what is held meanwhile.
const MAX_BYTES: usize = 2 * MAX_FRAME_BYTES;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    File,
    Live,
}

pub(super) struct DownloadDetector {
    max_live_speed: f64,
    /// The arrival and decode time of the frame that began the present window.
    window_start: Option<(RasterTime, i64)>,
    fast_windows: u32,
    bytes: usize,
}

impl DownloadDetector {
    pub(super) fn new(has_timestamps: bool) -> Self {
        let max_live_speed = if has_timestamps { MAX_LIVE_SPEED } else { MAX_LIVE_SPEED_WITHOUT_TIMESTAMPS };
        Self { max_live_speed, window_start: None, fast_windows: 0, bytes: 0 }
    }

    /// Takes a frame that occupies `bytes` of memory, and gives the verdict once there is one.
    pub(super) fn push(&mut self, dts: i64, bytes: usize, now: RasterTime) -> Option<Verdict> {
        self.bytes += bytes;
        let (began, first_dts) = *self.window_start.get_or_insert((now, dts));
        if now - began >= WINDOW {
            let seconds = dts.saturating_sub(first_dts) as f64 / f64::from(RtpTime::HZ);
            if seconds <= (now - began).as_secs_f64() * self.max_live_speed {
                return Some(Verdict::Live);
            }
            self.fast_windows += 1;
            self.window_start = Some((now, dts));
        }
        (self.fast_windows >= FAST_WINDOWS_FOR_A_FILE || self.bytes > MAX_BYTES).then_some(Verdict::File)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Judges a stream of 25 frames a second, in which each second of video arrives when `arrival` says.
    fn judge(has_timestamps: bool, arrival: impl Fn(f64) -> f64) -> Option<Verdict> {
        let mut detector = DownloadDetector::new(has_timestamps);
        (0..100_000).find_map(|frame| {
            let now = RasterTime::from_secs(arrival(f64::from(frame) / 25.0));
            detector.push(i64::from(frame) * 3600, 20_000, now)
        })
    }

    #[test]
    fn file_is_known_on_a_fast_link_and_on_a_slow_one() {
        for speed in [2.0, 12.0, 1e6] {
            assert_eq!(judge(true, |time| time / speed), Some(Verdict::File), "{speed}");
        }
    }

    #[test]
    fn live_stream_is_known_even_if_it_begins_with_a_burst_or_comes_in_fragments() {
        assert_eq!(judge(true, |time| time), Some(Verdict::Live));
        assert_eq!(judge(true, |time| (time - 30.0).max(0.0)), Some(Verdict::Live));
        for fragment in [0.3, 1.0, 4.0] {
            let arrival = |time: f64| (((time - 10.0) / fragment).ceil() * fragment).max(0.0);
            assert_eq!(judge(true, arrival), Some(Verdict::Live), "{fragment}");
        }
    }

    #[test]
    fn camera_at_sixty_frames_a_second_with_no_timestamps_is_live() {
        assert_eq!(judge(false, |time| time * 25.0 / 60.0), Some(Verdict::Live));
    }
}
