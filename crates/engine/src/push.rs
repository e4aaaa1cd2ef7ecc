//! Keeps the push outputs in line with the config. Each has a thread, since FFmpeg's protocols block.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use genlock_config::{Push, PushKind};
use genlock_output::push::{Protocol, Target};
use genlock_raster::Id;
use genlock_stream::Stream;
use tokio::runtime::Handle;
use tokio_util::sync::DropGuard;
use tokio_util::task::TaskTracker;

use crate::Engine;

/// The longest wait for the threads at the end. Only a name look-up cannot be interrupted.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_millis(800);

/// An output that stops when this is dropped.
struct RunningPush {
    stream: Arc<Stream>,
    settings: Push,
    _stop: DropGuard,
}

pub(crate) async fn run(engine: Engine) {
    let mut config = engine.config();
    let threads = TaskTracker::new();
    let mut running = Vec::<RunningPush>::new();
    loop {
        let current = Arc::clone(&config.borrow_and_update());
        let mosaics = current
            .mosaics
            .iter()
            .filter_map(|mosaic| Some((mosaic, engine.mosaic_stream(mosaic.id.as_str()).ok()?)));
        let mut old = std::mem::take(&mut running);
        for (mosaic, stream) in mosaics {
            for settings in &mosaic.push {
                let same = |old: &RunningPush| Arc::ptr_eq(&old.stream, &stream) && old.settings == *settings;
                let output = match old.iter().position(same) {
                    Some(index) => Ok(old.swap_remove(index)),
                    None => start(&engine, &threads, &mosaic.id, &stream, settings),
                };
                match output {
                    Ok(output) => running.push(output),
                    Err(error) => {
                        tracing::error!(mosaic = %mosaic.id, "mosaic {}: cannot start the push to {settings}: {error}", mosaic.id)
                    }
                }
            }
        }
        drop(old);
        if !matches!(engine.0.tasks.stop.run_until_cancelled(config.changed()).await, Some(Ok(()))) {
            break;
        }
    }
    threads.close();
    let _ = tokio::time::timeout(SHUTDOWN_TIMEOUT, threads.wait()).await;
}

fn start(
    engine: &Engine,
    threads: &TaskTracker,
    mosaic: &Id,
    stream: &Arc<Stream>,
    settings: &Push,
) -> io::Result<RunningPush> {
    let target = Target {
        name: settings.to_string(),
        protocol: match settings.kind {
            PushKind::Udp => Protocol::Udp,
            PushKind::Srt => Protocol::Srt,
            PushKind::Rtmp => Protocol::Rtmp,
        },
        url: settings.expose_url(),
        options: settings.expose_options(),
        listens: settings.listens(),
    };
    let stop = engine.0.tasks.stop.child_token();
    let running = RunningPush {
        stream: Arc::clone(stream),
        settings: settings.clone(),
        _stop: stop.clone().drop_guard(),
    };
    let mosaic = mosaic.clone();
    let stream = Arc::clone(stream);
    let runtime = Handle::current();
    let tracked = threads.token();
    tracing::info!(%mosaic, "mosaic {mosaic}: pushing to {settings}");
    genlock_runtime::spawn_thread(format!("push {mosaic}"), move || {
        let _until_the_thread_ends = &tracked;
        genlock_output::push::run(&stream, &target, &stop, &runtime);
    })?;
    Ok(running)
}
