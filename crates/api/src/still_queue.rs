//! The limits on the work and the memory that stills take.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Weak};

use axum::http::StatusCode;
use bytes::Bytes;
use genlock_engine::CommandError;
use genlock_runtime::Worker;
use parking_lot::Mutex;
use tokio::sync::{OwnedMutexGuard, OwnedSemaphorePermit, Semaphore, SemaphorePermit};

use crate::problem::Problem;

/// How many requests for stills may be under way at once.
const MAX_REQUESTS: usize = 64;
/// How many bytes of finished stills may wait for clients to read them.
const MAX_UNSENT_BYTES: usize = 256 << 20;

/// Stills are encoded one at a time and at a low priority, however many are asked for.
pub(crate) struct StillQueue {
    requests: Semaphore,
    unsent: Arc<Semaphore>,
    cameras: Mutex<HashMap<String, Weak<tokio::sync::Mutex<()>>>>,
    worker: Worker,
}

/// A finished still, which counts as unsent until its last byte has gone.
struct Unsent {
    bytes: Bytes,
    _permit: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for Unsent {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

fn too_many_requests() -> Problem {
    Problem::new(StatusCode::TOO_MANY_REQUESTS, format!("{MAX_REQUESTS} stills are already being made"))
}

impl StillQueue {
    pub(crate) fn start() -> io::Result<Self> {
        Ok(Self {
            requests: Semaphore::new(MAX_REQUESTS),
            unsent: Arc::new(Semaphore::new(MAX_UNSENT_BYTES)),
            cameras: Mutex::default(),
            worker: Worker::start("stills", MAX_REQUESTS)?,
        })
    }

    /// Counts a request, which holds the permit until its still is encoded.
    pub(crate) fn permit(&self) -> Result<SemaphorePermit<'_>, Problem> {
        self.requests.try_acquire().map_err(|_| too_many_requests())
    }

    /// Lets one request at a time capture a camera's picture, which is decoded and adjusted at its full size.
    pub(crate) async fn lock_camera(&self, camera: &str) -> OwnedMutexGuard<()> {
        let lock = {
            let mut cameras = self.cameras.lock();
            cameras.retain(|_, lock| lock.strong_count() > 0);
            let lock = cameras.get(camera).and_then(Weak::upgrade).unwrap_or_default();
            cameras.insert(camera.to_owned(), Arc::downgrade(&lock));
            lock
        };
        lock.lock_owned().await
    }

    /// Runs `encode` on the low-priority thread.
    pub(crate) async fn encode<B: Into<Bytes>>(
        &self,
        encode: impl FnOnce() -> Result<B, CommandError> + Send + 'static,
    ) -> Result<Bytes, Problem> {
        let made = self.worker.run(move || encode().map(B::into)).ok_or_else(too_many_requests)?;
        let bytes: Bytes = made
            .await
            .map_err(|_| CommandError::Failed("internal error while encoding the still".into()))??;
        let permit =
            Arc::clone(&self.unsent).try_acquire_many_owned(bytes.len().min(MAX_UNSENT_BYTES) as u32);
        let detail = || format!("{} MiB of stills are still being sent", MAX_UNSENT_BYTES >> 20);
        let permit = permit.map_err(|_| Problem::new(StatusCode::TOO_MANY_REQUESTS, detail()))?;
        Ok(Bytes::from_owner(Unsent { bytes, _permit: permit }))
    }
}

#[cfg(test)]
mod tests {
    use axum::response::IntoResponse;

    use super::*;

    #[tokio::test]
    async fn stills_that_nobody_takes_hold_a_bounded_amount_of_memory() {
        let queue = StillQueue::start().unwrap();
        let large = || Ok(vec![0_u8; 100 << 20]);
        let held = [queue.encode(large).await.unwrap(), queue.encode(large).await.unwrap()];
        assert_eq!(queue.encode(large).await.err().unwrap().into_response().status(), 429);
        drop(held);
        assert!(queue.encode(large).await.is_ok());
    }
}
