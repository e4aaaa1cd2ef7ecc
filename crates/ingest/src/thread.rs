//! Sessions that block, each on a thread of its own.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use genlock_raster::RasterTime;
use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;

use crate::error::SessionError;
use crate::timeouts::SHUTDOWN_TIMEOUT;
use crate::{Cause, Step};

/// Tells a thread that its session is no longer wanted.
#[derive(Clone, Debug, Default)]
pub(crate) struct StopFlag(pub(crate) Arc<AtomicBool>);

impl StopFlag {
    /// Sleeps until `due`, or fails when the session is no longer wanted.
    pub(crate) fn sleep_until(&self, due: RasterTime) -> Result<(), Cause> {
        while !self.0.load(Relaxed) {
            match due - RasterTime::now() {
                Duration::ZERO => return Ok(()),
                left => std::thread::sleep(left.min(Duration::from_millis(100))),
            }
        }
        Err(Cause::closed())
    }
}

/// Runs `session` until it ends, or until `stop`.
pub(crate) async fn run(
    stop: &CancellationToken,
    session: impl FnOnce(&StopFlag) -> Result<Infallible, SessionError> + Send + 'static,
) -> Option<SessionError> {
    let flag = StopFlag::default();
    let flag_for_thread = flag.clone();
    let (sender, mut ended) = oneshot::channel();
    let thread = std::thread::Builder::new().name("reader".into()).spawn(move || {
        let Err(error) = session(&flag_for_thread);
        // Nobody may be waiting by now.
        let _ = sender.send(error);
    });
    if let Err(error) = thread {
        return Some(Cause::new(Step::Connect, "cannot start a reader", error.to_string()).into());
    }
    let Some(error) = stop.run_until_cancelled(&mut ended).await else {
        flag.0.store(true, Relaxed);
        let _ = tokio::time::timeout(SHUTDOWN_TIMEOUT, ended).await;
        return None;
    };
    Some(error.unwrap_or_else(|_| SessionError::panicked()))
}
