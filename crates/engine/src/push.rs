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
const FAREWELL: Duration = Duration::from_millis(800);

/// An output that stops when this is dropped.
struct Running {
    channel: Arc<Stream>,
    settings: Push,
    _stop: DropGuard,
}

pub(crate) async fn run(engine: Engine) {
    let mut config = engine.config();
    let threads = TaskTracker::new();
    let mut running = Vec::<Running>::new();
    loop {
        let now = Arc::clone(&config.borrow_and_update());
        let mosaics = now
            .mosaics
            .iter()
            .filter_map(|mosaic| Some((mosaic, engine.mosaic_stream(mosaic.id.as_str()).ok()?)));
        let mut old = std::mem::take(&mut running);
        for (mosaic, channel) in mosaics {
            for settings in &mosaic.push {
                let same = |old: &Running| Arc::ptr_eq(&old.channel, &channel) && old.settings == *settings;
                let output = match old.iter().position(same) {
                    Some(at) => Ok(old.swap_remove(at)),
                    None => start(&engine, &threads, &mosaic.id, &channel, settings),
                };
                match output {
                    Ok(output) => running.push(output),
                    Err(error) => {
                        tracing::error!("mosaic {}: cannot start the push to {settings}: {error}", mosaic.id)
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
    let _ = tokio::time::timeout(FAREWELL, threads.wait()).await;
}

fn start(
    engine: &Engine,
    threads: &TaskTracker,
    mosaic: &Id,
    channel: &Arc<Stream>,
    settings: &Push,
) -> io::Result<Running> {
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
    let running = Running {
        channel: Arc::clone(channel),
        settings: settings.clone(),
        _stop: stop.clone().drop_guard(),
    };
    let mosaic = mosaic.clone();
    let channel = Arc::clone(channel);
    let runtime = Handle::current();
    let tracked = threads.token();
    tracing::info!("mosaic {mosaic}: pushing to {settings}");
    genlock_runtime::spawn_thread(format!("push {mosaic}"), move || {
        let _until_the_thread_ends = &tracked;
        genlock_output::push::run(&channel, &target, &stop, &runtime);
    })?;
    Ok(running)
}
