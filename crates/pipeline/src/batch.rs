//! Small pictures wait to be decoded together, on one thread, just before the tick that needs them.
//!
//! Decoders that run back to back find their code in the processor's caches, and wake fewer threads. No picture
//! misses a tick for this: a packet that is costly, or that would not be done in time, goes at once to its camera's
//! own thread.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use genlock_raster::RasterTime;
use parking_lot::Mutex;

use crate::CameraStream;
use crate::atomic_time::AtomicTime;
use crate::wake_up::WakeUp;

/// A batch starts this long before its tick.
const LEAD: Duration = Duration::from_millis(18);
/// A batch takes no more packets than it should have decoded this long before its tick.
const RESERVE: Duration = Duration::from_millis(7);
/// The longest that a packet waits for a batch.
const MAX_WAIT: Duration = Duration::from_millis(40);
/// A packet that costs more than this gains nothing from a batch. None is taken to cost less than the least.
const MAX_COST: Duration = Duration::from_millis(3);
const MIN_COST: Duration = Duration::from_micros(100);
/// After a batch has been late, for a slow camera or a busy machine, there is none for this long.
const PAUSE: Duration = Duration::from_secs(30);

/// The streams that have a packet waiting.
#[derive(Debug, Default)]
pub(crate) struct DecodeBatch {
    queue: Mutex<Queue<Weak<CameraStream>>>,
    paused_until: AtomicTime,
    /// Tells the batch's thread that it has less time to sleep.
    pub(crate) wake_up: WakeUp,
}

impl DecodeBatch {
    /// The next stream to decode a packet of; or else when there will be one, if any is waiting.
    pub(crate) fn next(&self, now: RasterTime) -> Result<Weak<CameraStream>, Option<Duration>> {
        self.queue.lock().next(now)
    }
}

/// One stream's part in the batches.
#[derive(Debug, Default)]
pub(crate) struct BatchMember {
    joined: OnceLock<(Arc<DecodeBatch>, Weak<CameraStream>)>,
    /// The running mean of a packet's processor time, in microseconds.
    cost: AtomicU64,
    /// The tick by which the decoder must have run, or zero.
    deadline: AtomicTime,
    /// When the newest packet that was left for a batch arrived.
    newest: AtomicTime,
}

impl BatchMember {
    pub(crate) fn join(stream: &Arc<CameraStream>, batch: &Arc<DecodeBatch>) {
        stream.batch.joined.get_or_init(|| (Arc::clone(batch), Arc::downgrade(stream)));
    }

    /// Leaves a packet that has arrived `now` for the batch before `tick`. Returns whether that has taken it.
    pub(crate) fn offer(&self, tick: RasterTime, now: RasterTime) -> bool {
        let Some((batch, stream)) = self.joined.get() else { return false };
        // Reading a socket never waits for a decoder's thread.
        let Some(mut queue) = batch.queue.try_lock().filter(|_| now >= batch.paused_until.get()) else {
            return false;
        };
        let old_start = queue.start();
        if !queue.offer(Weak::clone(stream), Duration::from_micros(self.cost.load(SeqCst)), tick, now) {
            return false;
        }
        self.newest.set(now);
        self.deadline.set(tick);
        let is_sooner = !queue.is_running && queue.start() != old_start;
        drop(queue);
        if is_sooner {
            batch.wake_up.wake();
        }
        true
    }

    /// Notes that the stream's decoder is running, on whichever thread.
    pub(crate) fn decoder_ran(&self) {
        self.deadline.set(RasterTime::ZERO);
    }

    /// Notes the processor time that one packet took.
    pub(crate) fn note_cost(&self, cost: Duration) {
        self.cost.store((self.cost.load(SeqCst) * 7 + cost.as_micros() as u64) / 8, SeqCst);
    }

    /// How long a packet that `arrived` then has been kept waiting for a batch.
    pub(crate) fn wait_of(&self, arrived: RasterTime, now: RasterTime) -> Duration {
        if arrived <= self.newest.get() { (now - arrived).min(MAX_WAIT + LEAD) } else { Duration::ZERO }
    }

    /// Whether the batch has failed to decode a packet by the `tick` that needs it. If so, batches are paused.
    pub(crate) fn is_late(&self, tick: RasterTime) -> bool {
        let deadline = self.deadline.get();
        let is_late = deadline != RasterTime::ZERO && deadline < tick + MIN_COST;
        if let Some((batch, _)) = self.joined.get().filter(|_| is_late) {
            batch.paused_until.set(tick + PAUSE);
        }
        is_late
    }
}

#[derive(Debug)]
struct Waiting<T> {
    stream: T,
    cost: Duration,
    start: RasterTime,
}

/// Decides which packets wait, and when each is decoded.
#[derive(Debug, Default)]
struct Queue<T> {
    /// In the order of their starts.
    waiting: Vec<Waiting<T>>,
    is_running: bool,
}

impl<T> Queue<T> {
    fn start(&self) -> Option<RasterTime> {
        self.waiting.first().map(|first| first.start)
    }

    fn offer(&mut self, stream: T, cost: Duration, tick: RasterTime, now: RasterTime) -> bool {
        let cost = cost.max(MIN_COST);
        let wait = (tick - now).saturating_sub(LEAD);
        let start = now + wait;
        let work = self.waiting.iter().map(|it| it.cost).sum::<Duration>() + cost;
        let has_company = !wait.is_zero() || self.is_running;
        let is_taken = has_company && cost <= MAX_COST && wait <= MAX_WAIT && start + work + RESERVE <= tick;
        if is_taken {
            let place = self.waiting.partition_point(|it| it.start < start + MIN_COST);
            self.waiting.insert(place, Waiting { stream, cost, start });
        }
        is_taken
    }

    fn next(&mut self, now: RasterTime) -> Result<T, Option<Duration>> {
        self.is_running = self.start().is_some_and(|start| start <= now);
        if self.is_running {
            Ok(self.waiting.remove(0).stream)
        } else {
            Err(self.start().map(|start| start - now))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: Duration = Duration::from_millis(1);

    fn at(milliseconds: f64) -> RasterTime {
        RasterTime::from_secs(1.0 + milliseconds / 1e3)
    }

    #[test]
    fn packets_wait_until_shortly_before_the_tick_and_others_join_them_while_there_is_time() {
        let mut queue = Queue::default();
        let tick = at(40.0);
        assert!(queue.offer('a', MS, tick, at(1.0)) && queue.offer('b', MS, tick, at(20.0)));
        assert!(matches!(queue.next(at(21.0)), Err(Some(wait)) if wait.abs_diff(MS) < MS / 100));
        assert_eq!(queue.next(at(22.1)), Ok('a'));
        assert!(queue.offer('c', MS, tick, at(23.0)) && !queue.offer('d', MS, tick, at(31.0)));
        assert_eq!([31.0; 3].map(|now| queue.next(at(now))), [Ok('b'), Ok('c'), Err(None)]);
        assert!(!queue.offer('e', MS, tick, at(25.0)), "there is no batch to join");
    }

    #[test]
    fn costly_packet_distant_tick_and_more_than_fits_are_refused_even_if_no_batch_ever_runs() {
        let mut queue = Queue::default();
        assert!(!queue.offer(0, MS * 4, at(40.0), at(1.0)) && !queue.offer(0, MS, at(200.0), at(1.0)));
        assert_eq!((0..80).filter(|&camera| queue.offer(camera, MS * 2, at(40.0), at(1.0))).count(), 5);
        for tick in (1..1000).map(|number| f64::from(number) * 40.0) {
            queue.offer(0, Duration::ZERO, at(tick), at(tick - 39.0));
        }
        assert!(queue.waiting.len() <= 15);
    }

    #[test]
    fn nearer_tick_of_another_mosaic_comes_first() {
        let mut queue = Queue::default();
        assert!(queue.offer('a', MS, at(40.0), at(1.0)) && queue.offer('b', MS, at(25.0), at(2.0)));
        assert_eq!(queue.next(at(7.1)), Ok('b'));
        assert!(queue.next(at(8.0)).is_err());
    }
}
