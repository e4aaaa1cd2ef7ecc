//! How a thread that sleeps is told of work, without a lock that it could be descheduled in.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::Thread;

use arc_swap::ArcSwapOption;

/// A flag that also unparks one thread.
#[derive(Debug, Default)]
pub(crate) struct WakeUp {
    is_set: AtomicBool,
    thread: ArcSwapOption<Thread>,
}

impl WakeUp {
    /// Makes the calling thread the one that is unparked.
    pub(crate) fn register_thread(&self) {
        self.thread.store(Some(Arc::new(std::thread::current())));
    }

    pub(crate) fn wake(&self) {
        self.is_set.store(true, SeqCst);
        self.thread.load().iter().for_each(|thread| thread.unpark());
    }

    /// Whether there has been a wake-up since the last call.
    pub(crate) fn take(&self) -> bool {
        self.is_set.swap(false, SeqCst)
    }
}
