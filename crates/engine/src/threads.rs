//! The starting of threads and tasks.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

/// The engine's tasks, which any thread can add to.
#[derive(Clone, Debug)]
pub(crate) struct Tasks {
    runtime: Handle,
    tracker: TaskTracker,
    pub(crate) stop: CancellationToken,
}

impl Tasks {
    /// Tasks on the caller's runtime.
    pub(crate) fn new() -> Self {
        Self { runtime: Handle::current(), tracker: TaskTracker::new(), stop: CancellationToken::new() }
    }

    /// Starts a task that ends by itself, soon after `stop` at the latest.
    pub(crate) fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.tracker.spawn_on(task, &self.runtime);
    }

    /// Stops the tasks, and waits for them.
    pub(crate) async fn end(&self) {
        self.stop.cancel();
        self.tracker.close();
        self.tracker.wait().await;
    }
}

/// Runs `work` on a thread of its own until it returns. If it panics, it alone is started again.
pub(crate) fn spawn(name: String, mut work: impl FnMut() + Send + 'static) -> io::Result<()> {
    let thread = std::thread::Builder::new().name(name.clone()).spawn(move || {
        while catch_unwind(AssertUnwindSafe(&mut work)).is_err() {
            tracing::error!("{name}: its thread panicked and is starting again; please report this");
            std::thread::sleep(Duration::from_millis(200));
        }
    });
    thread.map(drop)
}

/// Lowers this thread's priority, so that it cannot starve a raster or an encoder. Only Linux
/// gives each thread its own.
pub fn yield_to_rasters() {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{getpid, getpriority_process, setpriority_process};
        // Everything works without it, if less well in an overload.
        let _ = getpriority_process(Some(getpid()))
            .and_then(|usual| setpriority_process(Some(rustix::thread::gettid()), usual + 10));
    }
}

/// The processor time that this thread has used.
pub(crate) fn work_done() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

/// The processor time that the process has used.
pub(crate) fn all_work_done() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    #[test]
    fn thread_that_panics_is_started_again() {
        let (sender, receiver) = std::sync::mpsc::channel();
        let mut starts = 0;
        let work = move || {
            starts += 1;
            assert!(starts > 2, "a planned panic");
            sender.send(starts).unwrap();
        };
        super::spawn("test".into(), work).unwrap();
        assert_eq!(receiver.iter().collect::<Vec<_>>(), [3]);
    }
}
