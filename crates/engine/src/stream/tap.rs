//! Where a camera's worker and a raster meet.
#![allow(missing_docs)] // TEMPORARY

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use genlock_config::Conversion;
use genlock_raster::{Frame, FramePool, RasterTime};
use genlock_scheduler::{Schedule, Timing};
use parking_lot::Mutex;

use crate::render::View;

/// A picture that is ready for a tile.
#[derive(Clone, Debug)]
pub struct Shot {
    pub frame: Arc<Frame>,
    /// When its coded frame came.
    pub arrived: RasterTime,
}

/// One view's pictures, on their way to one raster. The worker fills it for as long as the raster
/// keeps it. Neither holds its lock while it works on pixels.
#[derive(Debug)]
pub struct Tap {
    pub view: View,
    /// Whether it must have the picture exactly as the standard decodes it.
    pub exact: bool,
    /// The time from one tick of the raster to the next.
    pub period: Duration,
    conversion: Conversion,
    queue: Mutex<Queue>,
    blends: Mutex<FramePool>,
}

#[derive(Debug, Default)]
struct Queue {
    schedule: Schedule<Shot>,
    /// What is shown until a scheduled picture is due.
    poster: Option<Shot>,
    last_tick: RasterTime,
    last_push: RasterTime,
}

impl Tap {
    pub fn new(view: View, exact: bool, period: Duration, conversion: Conversion) -> Self {
        Self { view, exact, period, conversion, queue: Mutex::default(), blends: Mutex::default() }
    }

    /// Replaces all that it holds.
    pub fn cut_to(&self, poster: Option<Shot>) {
        let mut queue = self.queue.lock();
        queue.schedule = Schedule::default();
        queue.poster = poster;
    }

    /// Whether a tick can show a picture that is ready `now`, given when the one after it is due.
    pub fn wants(&self, next_due: RasterTime, now: RasterTime) -> bool {
        let queue = self.queue.lock();
        // A worker that is always behind would otherwise wait for ever for a better picture.
        let starved = now - queue.last_push > self.period || queue.poster.is_none();
        starved || self.conversion == Conversion::Blend || next_due > queue.last_tick + self.period
    }

    pub fn push(&self, timing: Timing, shot: Shot, now: RasterTime) {
        let mut queue = self.queue.lock();
        queue.poster.get_or_insert_with(|| shot.clone());
        queue.schedule.push(timing, shot);
        queue.last_push = now;
    }

    /// The picture for the tick at `time`.
    pub fn tick(&self, time: RasterTime) -> Option<Shot> {
        let (earlier, later) = {
            let queue = &mut *self.queue.lock();
            queue.last_tick = time;
            let chosen = match self.conversion {
                Conversion::Nearest => queue.schedule.tick(time).map(|shot| (shot, None)),
                Conversion::Blend => queue.schedule.blend(time),
            };
            let Some((earlier, later)) = chosen else { return queue.poster.clone() };
            queue.poster = Some(earlier.clone());
            (earlier.clone(), later.map(|(shot, share)| (Arc::clone(&shot.frame), share)))
        };
        let Some((later, share)) = later else { return Some(earlier) };
        let Ok(frame) = self.blends.lock().draw::<Infallible>(earlier.frame.format(), |mix| {
            genlock_picture::blend(&earlier.frame, &later, share, mix);
            Ok(())
        });
        Some(Shot { frame, ..earlier })
    }
}
