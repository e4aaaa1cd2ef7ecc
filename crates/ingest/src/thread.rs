//! Sessions that block, each on a thread of its own.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use genlock_raster::RasterTime;
use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;

use crate::route::Ending;
use crate::{Cause, FAREWELL, Step};

/// Tells a thread that its session is no longer wanted.
#[derive(Clone, Debug, Default)]
pub(crate) struct Halt(pub(crate) Arc<AtomicBool>);

impl Halt {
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
    session: impl FnOnce(&Halt) -> Result<std::convert::Infallible, Ending> + Send + 'static,
) -> Option<Ending> {
    let halt = Halt::default();
    let (sender, mut ended) = oneshot::channel();
    let its_halt = halt.clone();
    let thread = std::thread::Builder::new().name("reader".into()).spawn(move || {
        let Err(ending) = session(&its_halt);
        // Nobody may be waiting by now.
        let _ = sender.send(ending);
    });
    if let Err(error) = thread {
        return Some(Cause::new(Step::Connect, "cannot start a reader", error.to_string()).into());
    }
    let Some(ending) = stop.run_until_cancelled(&mut ended).await else {
        halt.0.store(true, Relaxed);
        let _ = tokio::time::timeout(FAREWELL, ended).await;
        return None;
    };
    Some(ending.unwrap_or_else(|_| Ending::panicked()))
}
