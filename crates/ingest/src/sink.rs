//! Where a stream's frames and news go.

use std::sync::Arc;
use std::time::Duration;

use genlock_av::{AudioPacket, Packet, Track};

use crate::{Cause, Transport};

/// A session that has begun.
#[derive(Clone, Debug)]
pub struct Session {
    /// What the session's frames hold.
    pub track: Arc<Track>,
    /// The name of the reader, as a camera's status gives it.
    pub reader: &'static str,
    /// How RTP travels, if the source is RTSP.
    pub transport: Option<Transport>,
    /// The time between frames, if the source is polled for them.
    pub frame_interval: Option<Duration>,
}

/// Takes what a stream brings. No method may block, since sockets are read on the same threads.
pub trait Sink: Send + Sync {
    /// A session has begun. Nothing from an earlier one follows.
    fn opened(&self, session: Session);
    /// A frame has arrived.
    fn arrived(&self, packet: Packet);
    /// Some sound has arrived, which the target asked for.
    fn audio(&self, _packet: AudioPacket) {}
    /// The target asked for sound, and this session has none, for the given reason.
    fn audio_failed(&self, _cause: &str) {}
    /// Why the session should be given up, if its frames are giving no pictures.
    fn fatal_error(&self) -> Option<Cause>;
    /// The camera has answered in a way that calls for another route, which is about to be tried.
    fn answered(&self) {}
    /// Frames are coming by another `route` than before, which failed for the given `reason`.
    fn rerouted(&self, route: &str, reason: &str);
    /// A session has ended, or could not begin, and there is no other route to try for now.
    fn failed(&self, cause: Cause);
}
