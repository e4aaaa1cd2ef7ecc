//! Totals that one thread adds to and any thread reads, without a lock.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// A total of events, or of time.
#[derive(Debug, Default)]
pub struct Counter(AtomicU64);

impl Counter {
    /// The total of events.
    pub fn count(&self) -> u64 {
        self.0.load(Relaxed)
    }

    /// The total of time.
    pub fn time(&self) -> Duration {
        Duration::from_nanos(self.count())
    }

    pub(crate) fn add(&self, count: u64) {
        self.0.fetch_add(count, Relaxed);
    }

    pub(crate) fn add_time(&self, time: Duration) {
        self.add(time.as_nanos() as u64);
    }
}

/// A mosaic's work since it started.
#[derive(Debug, Default)]
pub struct MosaicCounters {
    /// The frames that were composed.
    pub frames_composed: Counter,
    /// The time that composing took.
    pub compose_time: Counter,
    /// The frames that were encoded.
    pub frames_encoded: Counter,
    /// The time that encoding took.
    pub encode_time: Counter,
    /// The frames that the encoder failed to encode.
    pub encode_errors: Counter,
    /// The ticks that ran more than a period late, or not at all.
    pub late_ticks: Counter,
    /// The frames that were composed when the encoder had no room for them.
    pub frames_dropped: Counter,
}
