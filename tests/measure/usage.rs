//! What a process takes of the machine, from `/proc`.

use std::fs;

use crate::rig::Process;

/// The kernel reports time to programs in hundredths of a second.
const TICKS: f64 = 100.0;

pub fn cpu_seconds(process: &Process) -> f64 {
    let stat = fs::read_to_string(format!("/proc/{}/stat", process.0.id())).unwrap();
    let times = stat.rsplit_once(") ").unwrap().1.split(' ').skip(11).take(2);
    times.map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() / TICKS
}

/// Its resident memory, shared libraries included.
pub fn megabytes(process: &Process) -> f64 {
    status(process, "VmRSS:") * 1024.0 / 1e6
}

pub fn threads(process: &Process) -> f64 {
    status(process, "Threads:")
}

pub fn descriptors(process: &Process) -> f64 {
    fs::read_dir(format!("/proc/{}/fd", process.0.id())).unwrap().count() as f64
}

fn status(process: &Process, key: &str) -> f64 {
    let status = fs::read_to_string(format!("/proc/{}/status", process.0.id())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(key)).expect("the process has ended");
    line.split_whitespace().next().unwrap().parse().unwrap()
}
