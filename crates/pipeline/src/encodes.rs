//! Which cameras are encoded for their viewers. Such encodes are limited, and give way before any mosaic does.

use std::sync::Arc;
use std::time::Duration;

use genlock_raster::RasterTime;

use crate::governor::{Load, MAX_LAG};
use crate::{CameraStream, Cameras, DecodeLevel};

/// An encode that has had no viewer for this long makes room for another.
const MIN_IDLE: Duration = Duration::from_millis(250);
/// An encode that has had no viewer for this long is stopped.
const MAX_IDLE: Duration = Duration::from_secs(3);
/// Encodes give way when decoders have been behind for this long, which is before any camera steps down.
const CONFIRMATION: Duration = Duration::from_millis(500);
/// Encodes return to their full rate when there has been no overload for this long.
const MIN_CALM: Duration = Duration::from_secs(5);

/// The limit on encodes, and whether they must give way.
#[derive(Debug, Default)]
pub(crate) struct Encodes {
    pub(crate) limit: usize,
    lagging_since: Option<RasterTime>,
    throttled_until: RasterTime,
}

impl Encodes {
    /// Has `stream` encoded, if it already is or there is room.
    pub(crate) fn admit(&self, stream: &CameraStream, cameras: &Cameras, now: RasterTime) -> bool {
        if is_running(stream) {
            return true;
        }
        let mut running: Vec<_> = streams_of(cameras).filter(|other| is_running(other)).collect();
        running.sort_by_key(|other| idle_time(other, now));
        while running.len() >= self.limit {
            let Some(idlest) = running.pop().filter(|other| idle_time(other, now) >= MIN_IDLE) else {
                return false;
            };
            idlest.outputs.stop_encode();
            idlest.wake();
        }
        stream.outputs.start_encode();
        self.apply_throttle(stream, now);
        stream.wake();
        true
    }

    /// Stops the encodes that nobody watches, starts those that a new mask or codec calls for, and has them all
    /// give way if the `loads` show an overload.
    pub(crate) fn supervise(&mut self, cameras: &Cameras, loads: &[Load], now: RasterTime) {
        let is_lagging = loads.iter().any(|load| load.lag > MAX_LAG);
        self.lagging_since = self.lagging_since.or(Some(now)).filter(|_| is_lagging);
        if self.lagging_since.is_some_and(|since| now - since >= CONFIRMATION)
            || loads.iter().any(|load| load.is_shown && load.level != DecodeLevel::Full)
        {
            self.throttled_until = now + MIN_CALM;
        }
        let mut running = 0;
        for stream in streams_of(cameras) {
            let idle_time = idle_time(stream, now);
            let must_stop = match is_running(stream) {
                true => idle_time >= MAX_IDLE || running >= self.limit,
                false => idle_time.is_zero() && !self.admit(stream, cameras, now),
            };
            if must_stop {
                stream.outputs.stop_encode();
                stream.wake();
            }
            running += usize::from(is_running(stream));
            self.apply_throttle(stream, now);
        }
    }

    fn apply_throttle(&self, stream: &CameraStream, now: RasterTime) {
        let encode = stream.outputs.encode.load();
        if encode.as_ref().is_some_and(|encode| encode.set_throttled(now < self.throttled_until)) {
            stream.wake();
        }
    }
}

fn streams_of(cameras: &Cameras) -> impl Iterator<Item = &Arc<CameraStream>> {
    cameras.list.iter().flat_map(|camera| camera.streams())
}

fn is_running(stream: &CameraStream) -> bool {
    stream.outputs.encode.load().is_some()
}

/// How long it is since a viewer needed the stream's encode.
fn idle_time(stream: &CameraStream, now: RasterTime) -> Duration {
    stream.outputs.encoded_streams().map(|output| output.unwatched_for(now)).min().unwrap_or(Duration::MAX)
}

#[cfg(test)]
mod tests {
    use genlock_config::{Configuration, Environment};

    use super::*;
    use crate::{Camera, SourceRegistry};

    /// Later than the real clock can be, so that a viewer who has left by that clock left long ago.
    fn at(seconds: f64) -> RasterTime {
        RasterTime::from_secs(1e6 + seconds)
    }

    fn two_cameras() -> Arc<Cameras> {
        let text = "cameras: ['rtsp://a.example', 'rtsp://b.example']";
        let config = Configuration::parse(text, &Environment::of_file("".as_ref())).unwrap();
        let sources = SourceRegistry::new(config.pattern);
        sources.set_cameras(
            config.cameras.into_iter().map(|it| Camera::new(it, None, at(0.0)).into()).collect(),
        );
        sources.cameras()
    }

    #[test]
    fn encode_that_has_lost_its_viewer_makes_room_and_a_watched_one_does_not() {
        let cameras = two_cameras();
        let [a, b] = [0, 1].map(|index| &cameras.list[index].main);
        let mut encodes = Encodes { limit: 1, ..Encodes::default() };
        let viewer = a.outputs.streams()[1].join();
        assert!(encodes.admit(a, &cameras, at(0.0)) && !encodes.admit(b, &cameras, at(10.0)));
        drop(viewer);
        b.outputs.streams()[1].expect_viewer(at(11.0));
        assert!(encodes.admit(b, &cameras, at(11.0)) && !is_running(a));
        encodes.supervise(&cameras, &[], at(13.9));
        assert!(is_running(b));
        encodes.supervise(&cameras, &[], at(14.1));
        assert!(!is_running(b));
    }

    #[test]
    fn encode_gives_way_before_any_camera_steps_down_and_returns_after_a_calm() {
        let cameras = two_cameras();
        let stream = &cameras.list[0].main;
        let mut encodes = Encodes { limit: 1, ..Encodes::default() };
        let mut governor = crate::governor::Governor::default();
        let _viewer = stream.outputs.streams()[1].join();
        let mut throttled = Vec::new();
        for step in 0..100 {
            // A stall of 0.3 s, and later an overload that giving way ends.
            let lags = (5..8).contains(&step) || step >= 30 && throttled.is_empty();
            let lag = if lags { Duration::from_secs(1) } else { Duration::ZERO };
            let loads = [Load { priority: 0, is_shown: true, level: DecodeLevel::Full, lag, cost: 0.5 }];
            let now = at(f64::from(step) * 0.125);
            encodes.supervise(&cameras, &loads, now);
            assert_eq!(governor.review(&loads, 2.0, now), []);
            throttled.extend((stream.outputs.is_encode_throttled() == Some(true)).then_some(step));
        }
        assert_eq!(throttled, Vec::from_iter(34..74));
    }
}
