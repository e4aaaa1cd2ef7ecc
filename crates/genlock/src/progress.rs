//! The progress bar of a long job, and its interruption by a signal.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tokio::signal::unix::{SignalKind, signal};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// A bar on standard error, if that is a terminal, for a job of that many frames.
pub(crate) fn bar(frames: Option<u64>) -> anyhow::Result<ProgressBar> {
    let style = ProgressStyle::with_template("{pos} frames in {elapsed}; Ctrl-C ends it")?;
    let bar = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
    frames.map_or(Ok(()), |frames| set_length(&bar, frames))?;
    Ok(bar)
}

pub(crate) fn set_length(bar: &ProgressBar, frames: u64) -> anyhow::Result<()> {
    bar.set_style(ProgressStyle::with_template("{wide_bar} {pos}/{len} frames, {eta} left")?);
    bar.set_length(frames);
    Ok(())
}

/// Has SIGINT or SIGTERM ask the job to finish its file. A second signal ends the process at once.
pub(crate) fn finish_on_signal() -> anyhow::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let (mut interrupt, mut terminate) = {
        let _inside = runtime.enter();
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?)
    };
    std::thread::Builder::new().spawn(move || {
        loop {
            runtime.block_on(async {
                tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
            });
            if INTERRUPTED.swap(true, Relaxed) {
                std::process::exit(130);
            }
        }
    })?;
    Ok(())
}

pub(crate) fn is_interrupted() -> bool {
    INTERRUPTED.load(Relaxed)
}
