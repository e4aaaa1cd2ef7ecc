//! The threads on which sessions run. Packets are encrypted separately for each viewer, and with many
//! viewers that must not keep the server's own runtime from reading cameras.

use std::io;
use std::time::{Duration, Instant};

use tokio::runtime::{Builder, Handle, Runtime};
use tokio_util::task::TaskTracker;

/// The longest that sessions are given to tell their viewers that the server is stopping.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_millis(200);

#[derive(Debug)]
pub(super) struct Threads {
    pub(super) handle: Handle,
    runtime: Option<Runtime>,
    tasks: TaskTracker,
}

impl Threads {
    pub(super) fn start() -> io::Result<Self> {
        let count = genlock_runtime::usable_cores().div_ceil(4);
        let runtime =
            Builder::new_multi_thread().worker_threads(count).thread_name("webrtc").enable_all().build()?;
        Ok(Self { handle: runtime.handle().clone(), runtime: Some(runtime), tasks: TaskTracker::new() })
    }

    pub(super) fn spawn(&self, task: impl Future<Output: Send + 'static> + Send + 'static) {
        self.tasks.spawn_on(task, &self.handle);
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        let began = Instant::now();
        while !self.tasks.is_empty() && began.elapsed() < SHUTDOWN_TIMEOUT {
            std::thread::sleep(Duration::from_millis(1));
        }
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
