//! A moment that threads share without a lock.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use genlock_raster::RasterTime;

/// A [`RasterTime`] that starts at the clock's origin.
#[derive(Debug, Default)]
pub(crate) struct AtomicTime(AtomicU64);

impl AtomicTime {
    pub(crate) fn new(time: RasterTime) -> Self {
        Self(AtomicU64::new(time.as_secs().to_bits()))
    }

    pub(crate) fn get(&self) -> RasterTime {
        RasterTime::from_secs(f64::from_bits(self.0.load(SeqCst)))
    }

    pub(crate) fn set(&self, time: RasterTime) {
        self.0.store(time.as_secs().to_bits(), SeqCst);
    }
}
