//! The limits on the work and the memory that stills take.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Weak};

use axum::http::StatusCode;
use bytes::Bytes;
use genlock_engine::CommandError;
use parking_lot::Mutex;
use tokio::sync::{OwnedMutexGuard, OwnedSemaphorePermit, Semaphore, SemaphorePermit};

use crate::problem::Problem;
use genlock_runtime::Worker;

/// Requests for stills that may be under way at once.
const MOST_WAITING: usize = 64;
/// The bytes of finished stills that clients may have yet to take.
const MOST_UNSENT: usize = 256 << 20;

/// Stills are encoded one at a time and at a low priority, however many are asked for.
pub(crate) struct Queue {
    waiting: Semaphore,
    unsent: Arc<Semaphore>,
    cameras: Mutex<HashMap<String, Weak<tokio::sync::Mutex<()>>>>,
    worker: Worker,
}

/// A finished still, which counts as unsent until its last byte has gone.
struct Unsent {
    bytes: Bytes,
    _room: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for Unsent {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

fn busy() -> Problem {
    Problem::new(StatusCode::TOO_MANY_REQUESTS, format!("{MOST_WAITING} stills are already being made"))
}

impl Queue {
    pub(crate) fn start() -> io::Result<Self> {
        Ok(Self {
            waiting: Semaphore::new(MOST_WAITING),
            unsent: Arc::new(Semaphore::new(MOST_UNSENT)),
            cameras: Mutex::default(),
            worker: Worker::start("stills", MOST_WAITING)?,
        })
    }

    /// A request's place, which it holds until its still is made.
    pub(crate) fn join(&self) -> Result<SemaphorePermit<'_>, Problem> {
        self.waiting.try_acquire().map_err(|_| busy())
    }

    /// The turn to capture a camera's picture, which is decoded and adjusted at its full size.
    pub(super) async fn turn_at(&self, camera: &str) -> OwnedMutexGuard<()> {
        let turn = {
            let mut cameras = self.cameras.lock();
            cameras.retain(|_, turn| turn.strong_count() > 0);
            let turn = cameras.get(camera).and_then(Weak::upgrade).unwrap_or_default();
            cameras.insert(camera.to_owned(), Arc::downgrade(&turn));
            turn
        };
        turn.lock_owned().await
    }

    pub(crate) async fn make<B: Into<Bytes>>(
        &self,
        encode: impl FnOnce() -> Result<B, CommandError> + Send + 'static,
    ) -> Result<Bytes, Problem> {
        let made = self.worker.run(move || encode().map(B::into)).ok_or_else(busy)?;
        let bytes: Bytes =
            made.await.map_err(|_| CommandError::Failed("the work was cut short".into()))??;
        let room = Arc::clone(&self.unsent).try_acquire_many_owned(bytes.len().min(MOST_UNSENT) as u32);
        let detail = || format!("{} MiB of stills are still being sent", MOST_UNSENT >> 20);
        let room = room.map_err(|_| Problem::new(StatusCode::TOO_MANY_REQUESTS, detail()))?;
        Ok(Bytes::from_owner(Unsent { bytes, _room: room }))
    }
}

#[cfg(test)]
mod tests {
    use axum::response::IntoResponse;

    use super::*;

    #[tokio::test]
    async fn stills_that_nobody_takes_hold_a_bounded_amount_of_memory() {
        let queue = Queue::start().unwrap();
        let large = || Ok(vec![0_u8; 100 << 20]);
        let held = [queue.make(large).await.unwrap(), queue.make(large).await.unwrap()];
        assert_eq!(queue.make(large).await.err().unwrap().into_response().status(), 429);
        drop(held);
        assert!(queue.make(large).await.is_ok());
    }
}
