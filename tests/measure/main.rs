//! Measurements of a release build, which are too slow and too noisy to be tests: `make bench`,
//! `make soak` and `make screen-delay`.
#![allow(clippy::unwrap_used, reason = "a measurement that cannot be made must stop, as a test does")]

mod bench;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../e2e/console/browser.rs"]
mod browser;
mod footage;
#[path = "../e2e/console/marionette.rs"]
mod marionette;
mod peers;
mod playback;
mod receiver;
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../e2e/rig/mod.rs"]
mod rig;
mod screen;
mod soak;
mod usage;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../e2e/outputs/whep_player.rs"]
mod whep_player;

use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let met = match arguments.split_first() {
        Some((job, [minutes])) if job == "soak" => soak::run(minutes.parse().unwrap()),
        Some((job, [minutes])) if job == "screen" => screen::run(minutes.parse().unwrap()),
        other => bench::run(other.map_or(&[], |(_, rows)| rows)),
    };
    if met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Prints a value beside its target, and returns whether it meets that.
fn check_target(what: &str, value: f64, target: impl std::ops::RangeBounds<f64> + std::fmt::Debug) -> bool {
    let met = target.contains(&value);
    let range = format!("{target:?}");
    let range = range
        .strip_prefix("..=")
        .map_or(format!("at least {}", range.trim_end_matches('.')), |max| format!("at most {max}"));
    println!("  {} {what}: {value:.2} ({range})", if met { "met   " } else { "MISSED" });
    met
}
