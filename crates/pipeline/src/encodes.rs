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
