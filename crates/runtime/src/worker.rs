//! Heavy work that requests ask for, done where it cannot delay a tick.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Instant;

use tokio::sync::oneshot;

use crate::lower_priority;

/// A job, which says whether the thread should rest after it.
type Job = Box<dyn FnOnce() -> bool + Send>;

/// One thread of low priority, and a bounded queue for it. Dropping it ends the thread.
#[derive(Debug)]
pub struct Worker(SyncSender<Job>);

impl Worker {
    /// Starts the thread, with room for `queue` jobs to wait.
    pub fn start(name: &str, queue: usize) -> io::Result<Self> {
        let (sender, jobs) = sync_channel::<Job>(queue);
        std::thread::Builder::new().name(name.into()).spawn(move || {
            lower_priority();
            for job in jobs {
                let began = Instant::now();
                if catch_unwind(AssertUnwindSafe(job)).unwrap_or(false) {
                    std::thread::sleep(began.elapsed());
                }
            }
        })?;
        Ok(Self(sender))
    }

    /// Queues `work`, unless the queue is full. It is passed over if nobody waits for it any more.
    pub fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Option<oneshot::Receiver<T>> {
        self.run_then_rest(work, |_| false)
    }

    /// Queues `work` as [`Self::run`] does. If `needs_rest` says so of the outcome, the thread then sleeps for
    /// as long as it worked: priority alone does not protect the rasters under a container's CPU quota.
    pub fn run_then_rest<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
        needs_rest: fn(&T) -> bool,
    ) -> Option<oneshot::Receiver<T>> {
        let (sender, outcome) = oneshot::channel();
        let job = move || {
            !sender.is_closed() && {
                let outcome = work();
                let rests = needs_rest(&outcome);
                let _ = sender.send(outcome);
                rests
            }
        };
        self.0.try_send(Box::new(job)).ok().map(|()| outcome)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;

    #[test]
    fn full_queue_refuses_work_and_a_panic_costs_only_its_own_job() {
        let worker = Worker::start("test", 1).unwrap();
        let (release, held) = channel::<bool>();
        let (begin, begun) = channel();
        let first = worker.run(move || {
            begin.send(()).unwrap();
            assert!(held.recv().unwrap(), "a planned panic");
        });
        begun.recv().unwrap();
        let second = worker.run(|| 2);
        assert!(worker.run(|| 3).is_none());
        release.send(false).unwrap();
        assert!(first.unwrap().blocking_recv().is_err());
        assert_eq!(second.unwrap().blocking_recv(), Ok(2));
    }
}
