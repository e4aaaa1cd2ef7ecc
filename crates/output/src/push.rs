//! Sends a stream to a receiver by UDP, SRT or RTMP, and reconnects for as long as that is wanted.

mod connection;
mod target;

use std::sync::Arc;
use std::time::{Duration, Instant};

use genlock_runtime::{Backoff, LogOnce};
use genlock_stream::Stream;
pub use genlock_stream::pushes::{PushStatus, State};
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use self::connection::{Connection, Disconnect};
pub use self::target::{Protocol, Target};

const FIRST_RETRY_WAIT: Duration = Duration::from_millis(250);
const MAX_RETRY_WAIT: Duration = Duration::from_secs(4);
/// A connection that lasted this long was a success, however it ended.
const STABLE_AFTER: Duration = Duration::from_secs(10);

/// Pushes `stream` until it closes or `stop` is cancelled. This blocks, and needs a thread of its own.
pub fn run(stream: &Arc<Stream>, target: &Target, stop: &CancellationToken, runtime: &Handle) {
    let source = stream.source();
    let name = &target.name;
    let status = stream.pushes().register(name);
    let mut backoff = Backoff::new(FIRST_RETRY_WAIT, MAX_RETRY_WAIT);
    let mut errors = LogOnce::default();
    loop {
        let mut first_sent = None;
        let on_sent = |bytes: usize| {
            let mut status = status.lock();
            status.bytes_sent += bytes as u64;
            let first_sent = *first_sent.get_or_insert_with(|| {
                status.state = State::Sending;
                status.cause = None;
                status.connections += 1;
                Instant::now()
            });
            drop(status);
            if first_sent.elapsed() >= STABLE_AFTER {
                backoff.reset();
                if errors.clear() {
                    tracing::info!(
                        camera = source.camera(),
                        mosaic = source.mosaic(),
                        "{source}: push to {name}: sending again"
                    );
                }
            }
        };
        let Err(disconnect) =
            Connection::open(target, stop, runtime).and_then(|connection| connection.send(stream, on_sent));
        let cause = match disconnect {
            _ if stop.is_cancelled() => return,
            Disconnect::Stopped => return,
            Disconnect::EncodingChanged => None,
            Disconnect::Failed(cause) => Some(cause),
        };
        if let Some(cause) = cause.as_ref().filter(|cause| errors.is_new(cause)) {
            tracing::warn!(
                camera = source.camera(),
                mosaic = source.mosaic(),
                "{source}: push to {name}: {cause}; trying again"
            );
        }
        {
            let mut status = status.lock();
            status.state = State::Connecting;
            status.cause = cause;
        }
        sleep_unless_stopped(backoff.next_wait(), stop);
        if stop.is_cancelled() {
            return;
        }
    }
}

/// Sleeps without the runtime's timers, since the runtime may be shutting down.
fn sleep_unless_stopped(time: Duration, stop: &CancellationToken) {
    let until = Instant::now() + time;
    while Instant::now() < until && !stop.is_cancelled() {
        std::thread::sleep(Duration::from_millis(50));
    }
}
