//! Gets coded frames from cameras. [`pull`] keeps one stream connected for as long as it is wanted, and
//! hands what arrives to a [`Sink`]. When a session ends, the sink is given a [`Cause`] that names the
//! failing step and what to try, and holds no secret.

mod backoff;
mod cause;
mod entry;
mod rtsp;

use std::sync::Arc;
use std::time::Duration;

use genlock_av::Track;
use genlock_config::{Address, Transport};
use genlock_raster::{CodedFrame, RasterTime};
use tokio_util::sync::CancellationToken;

use crate::backoff::Backoff;
pub use crate::cause::{Cause, Step};
pub use crate::entry::Entry;

/// The longest wait for a camera to connect and agree to play.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The longest wait for a frame, after which the session is given up.
const MEDIA_TIMEOUT: Duration = Duration::from_secs(5);
/// The most bytes in one coded frame.
pub const LARGEST_FRAME: usize = 16 << 20;

/// A stream to pull.
#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    /// Its address and login.
    pub address: Address,
    /// How its RTP travels.
    pub transport: Transport,
    /// How long it may be silent and still count as live.
    pub silence: Duration,
}

impl Target {
    fn media_timeout(&self) -> Duration {
        MEDIA_TIMEOUT.max(self.silence)
    }
}

/// A session that has begun.
#[derive(Clone, Debug)]
pub struct Session {
    /// What its frames hold.
    pub track: Arc<Track>,
    /// The library that reads it.
    pub reader: &'static str,
    /// How its RTP travels, if it is RTSP.
    pub transport: Option<Transport>,
}

/// A frame, as it came.
#[derive(Clone, Debug)]
pub struct Arrival {
    /// The frame.
    pub frame: CodedFrame,
    /// Whether decoding can begin with it.
    pub entry: Entry,
    /// When its last byte was read.
    pub at: RasterTime,
    /// Packets that were lost since the frame before.
    pub lost: u32,
}

/// Takes what a stream brings. No method may block, since sockets are read on the same threads.
pub trait Sink: Send + Sync {
    /// A session has begun. Nothing from an earlier one follows.
    fn opened(&self, session: Session);
    /// A frame has arrived.
    fn arrived(&self, arrival: Arrival);
    /// A session has ended, or could not begin.
    fn failed(&self, cause: Cause);
}

/// Pulls `target` until `stop`, reconnecting for ever.
pub async fn pull(target: Target, sink: Arc<dyn Sink>, stop: CancellationToken) {
    let mut backoff = Backoff::default();
    loop {
        let began = RasterTime::now();
        let Some(cause) = rtsp::session(&target, &*sink, &stop).await else { return };
        let wait = backoff.after(cause.step, RasterTime::now() - began, fastrand::f64());
        sink.failed(cause);
        if stop.run_until_cancelled(tokio::time::sleep(wait)).await.is_none() {
            return;
        }
    }
}
