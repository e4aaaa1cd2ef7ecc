//! The process's own statistics, under the names that Prometheus's clients share.

use prometheus_client::metrics::MetricType::{self, Counter, Gauge};
use rustix::process::{Resource, getrlimit};
use rustix::time::{ClockId, clock_gettime};

/// Each metric's type, name, help and value. Those that come from `/proc` are left out where there is none.
pub(super) fn read() -> impl Iterator<Item = (MetricType, &'static str, &'static str, f64)> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let field = |key: &str| -> Option<f64> {
        status.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
    };
    let cpu = clock_gettime(ClockId::ProcessCPUTime);
    let open = std::fs::read_dir("/proc/self/fd").ok().map(|files| files.count() as f64);
    let max = getrlimit(Resource::Nofile).current.map(|max| max as f64);
    [
        (
            Counter,
            "process_cpu_seconds",
            "Processor time used.",
            Some(cpu.tv_sec as f64 + cpu.tv_nsec as f64 / 1e9),
        ),
        (Gauge, "process_resident_memory_bytes", "Resident memory.", field("VmRSS:").map(|kib| kib * 1024.0)),
        (Gauge, "process_threads", "Threads.", field("Threads:")),
        (Gauge, "process_open_fds", "Open file descriptors.", open),
        (Gauge, "process_max_fds", "The limit on file descriptors.", max),
    ]
    .into_iter()
    .filter_map(|(kind, name, help, value)| Some((kind, name, help, value?)))
}
