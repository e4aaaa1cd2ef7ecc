//! Threads, their priority and their processor time.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

/// Runs `work` on a thread of its own until it returns. If it panics, it alone is started again.
pub fn spawn_thread(name: String, mut work: impl FnMut() + Send + 'static) -> io::Result<()> {
    let thread = std::thread::Builder::new().name(name.clone()).spawn(move || {
        while catch_unwind(AssertUnwindSafe(&mut work)).is_err() {
            tracing::error!("{name}: its thread panicked and is starting again; please report this");
            std::thread::sleep(Duration::from_millis(200));
        }
    });
    thread.map(drop)
}

/// Lowers this thread's priority, so that it cannot starve a raster or an encoder.
pub fn lower_priority() {
    be_nicer(10);
}

/// Lowers this thread's priority below that of the decoders.
pub fn lowest_priority() {
    be_nicer(19);
}

/// Only Linux gives each thread a priority of its own.
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
fn be_nicer(steps: i32) {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{getpid, getpriority_process, setpriority_process};
        // Everything works without it, if less well in an overload.
        let _ = getpriority_process(Some(getpid()))
            .and_then(|usual| setpriority_process(Some(rustix::thread::gettid()), usual + steps));
    }
}

/// The processor time that this thread has used.
pub fn thread_cpu_time() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

/// The processor time that the process has used.
pub fn process_cpu_time() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().unwrap_or_default()
}

/// The cores that this process may use: no more than its container's CPU quota, which libx264 and FFmpeg ignore.
/// It is read once, since that reads files.
pub fn usable_cores() -> usize {
    static CORES: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, std::num::NonZero::get))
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
        super::spawn_thread("test".into(), work).unwrap();
        assert_eq!(receiver.iter().collect::<Vec<_>>(), [3]);
    }
}
