//! Where a camera's decoder and a raster meet.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use genlock_config::Conversion;
use genlock_raster::{Frame, FramePool, RasterTime};
use genlock_scheduler::{Schedule, Timing};
use parking_lot::Mutex;

use crate::View;
use crate::atomic_time::AtomicTime;

/// The longest that a tick waits for a tap. A decoder holds its lock for a microsecond, unless the decoder,
/// whose priority is low, is descheduled just then.
const MAX_LOCK_WAIT: Duration = Duration::from_micros(200);

/// A picture that is ready for a tile.
#[derive(Clone, Debug)]
pub struct TileFrame {
    /// The picture, scaled for the tile.
    pub frame: Arc<Frame>,
    /// When its coded frame arrived.
    pub arrived: RasterTime,
}

/// One view's pictures, on their way to one raster. The decoder fills it for as long as the raster keeps it.
#[derive(Debug)]
pub struct Tap {
    pub(crate) view: View,
    /// Whether it must have the picture exactly as the standard decodes it.
    pub(crate) exact: bool,
    /// The time from one tick of the raster to the next.
    period: Duration,
    conversion: Conversion,
    last_tick: AtomicTime,
    queue: Mutex<Queue>,
    /// Only the raster locks this.
    output: Mutex<Output>,
}

#[derive(Debug, Default)]
struct Queue {
    schedule: Schedule<TileFrame>,
    /// What is shown until a scheduled picture is due.
    poster: Option<TileFrame>,
    last_push: RasterTime,
}

#[derive(Debug, Default)]
struct Output {
    last: Option<TileFrame>,
    blends: FramePool,
}

impl Tap {
    /// An empty tap, for a raster that ticks once in each `period`.
    pub fn new(view: View, exact: bool, period: Duration, conversion: Conversion) -> Self {
        Self {
            view,
            exact,
            period,
            conversion,
            last_tick: AtomicTime::default(),
            queue: Mutex::default(),
            output: Mutex::default(),
        }
    }

    /// When the raster will next take a picture.
    pub(crate) fn next_tick(&self) -> RasterTime {
        self.last_tick.get() + self.period
    }

    /// Replaces all its pictures with `poster`.
    pub(crate) fn cut_to(&self, poster: Option<TileFrame>) {
        let mut queue = self.queue.lock();
        let old = (std::mem::take(&mut queue.schedule), std::mem::replace(&mut queue.poster, poster));
        drop(queue);
        drop(old);
    }

    /// Whether a tick can show a picture that is ready `now`, given when the one after it will be.
    pub(crate) fn wants(&self, next_ready: RasterTime, now: RasterTime) -> bool {
        let queue = self.queue.lock();
        // A decoder that is always behind would otherwise wait for ever for a better picture.
        let is_starved = now - queue.last_push > self.period || queue.poster.is_none();
        is_starved || self.conversion == Conversion::Blend || next_ready > self.next_tick()
    }

    /// Adds a picture, to wait for its tick.
    pub fn push(&self, timing: Timing, frame: TileFrame, now: RasterTime) {
        let mut queue = self.queue.lock();
        queue.poster.get_or_insert_with(|| frame.clone());
        queue.schedule.push(timing, frame);
        queue.last_push = now;
    }

    /// The picture for the tick at `time`. If the decoder has the tap locked, it is the last tick's again.
    pub fn tick(&self, time: RasterTime) -> Option<TileFrame> {
        self.last_tick.set(time);
        let output = &mut *self.output.lock();
        let Some(mut queue) = self.queue.try_lock_for(MAX_LOCK_WAIT) else { return output.last.clone() };
        let chosen = match self.conversion {
            Conversion::Nearest => queue.schedule.tick(time).map(|frame| (frame, None)),
            Conversion::Blend => queue.schedule.blend(time),
        };
        let later =
            chosen.and_then(|(_, later)| later).map(|(later, share)| (Arc::clone(&later.frame), share));
        if let Some(earlier) = chosen.map(|(earlier, _)| earlier.clone()) {
            queue.poster = Some(earlier);
        }
        output.last.clone_from(&queue.poster);
        drop(queue);

        if let Some((earlier, (later, share))) = output.last.as_mut().zip(later) {
            let Ok(blend) = output.blends.draw::<Infallible>(earlier.frame.format(), |blend| {
                genlock_picture::blend(&earlier.frame, &later, share, blend);
                Ok(())
            });
            earlier.frame = blend;
        }
        output.last.clone()
    }

    /// Takes the lock that a decoder can hold.
    #[cfg(test)]
    pub(crate) fn lock_everything(&self) -> impl Sized {
        self.queue.lock()
    }
}
