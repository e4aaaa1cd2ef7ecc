//! One session's frames on their way to the sink, whichever source they come from.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use genlock_av::{Packet, Track};
use genlock_raster::{Codec, RasterTime};

use crate::error::{Fault, SessionError};
use crate::parameter_sets::ParameterSets;
use crate::reconnect::LoginTurn;
use crate::route::{Backend, Route};
use crate::timeouts::Timeouts;
use crate::{Cause, Session, Sink};

/// A session that brings this many frames has played.
const FRAMES_TO_PLAY: u32 = 3;

pub(crate) struct Feed {
    sink: Arc<dyn Sink>,
    route: Route,
    timeouts: Timeouts,
    login_turn: LoginTurn,
    /// What went wrong by the usual route, if this is another.
    reroute_reason: Option<String>,
    /// The time between frames, which a source that polls for them sets before it opens.
    pub(crate) frame_interval: Option<Duration>,
    codec: Codec,
    sets: ParameterSets,
    frames: u32,
    first_frame: Option<RasterTime>,
    playing_since: Arc<OnceLock<RasterTime>>,
}

impl Feed {
    pub(crate) fn new(
        sink: Arc<dyn Sink>,
        route: Route,
        timeouts: Timeouts,
        login_turn: LoginTurn,
        reroute_reason: Option<String>,
    ) -> Self {
        Self {
            sink,
            route,
            timeouts,
            login_turn,
            reroute_reason,
            frame_interval: None,
            codec: Codec::Other,
            sets: ParameterSets::default(),
            frames: 0,
            first_frame: None,
            playing_since: Arc::default(),
        }
    }

    /// The time-outs that the session is to keep.
    pub(crate) fn timeouts(&self) -> Timeouts {
        self.timeouts
    }

    /// Where the session's sound goes.
    pub(crate) fn sink(&self) -> Arc<dyn Sink> {
        Arc::clone(&self.sink)
    }

    /// A cell that outlives the feed, and is given the time of the first frame once the session has played.
    pub(crate) fn playing_since(&self) -> Arc<OnceLock<RasterTime>> {
        Arc::clone(&self.playing_since)
    }

    /// Begins a stream of Annex B or JPEG frames. A decoder is not opened with `parameter_sets`, since
    /// it would refuse bad ones that the stream goes on to replace.
    pub(crate) fn open_bare(&mut self, codec: Codec, parameter_sets: &[u8]) -> Result<(), Cause> {
        self.open(Arc::new(Track::new(codec, &[]).map_err(|error| Cause::undecodable(&error))?));
        self.sets.learn(codec, parameter_sets);
        Ok(())
    }

    /// Begins a stream of any kind.
    pub(crate) fn open(&mut self, track: Arc<Track>) {
        self.login_turn.release();
        self.codec = track.codec();
        self.sets = ParameterSets::default();
        self.sink.opened(Session {
            track,
            reader: self.route.reader(),
            transport: self.route.transport,
            frame_interval: self.frame_interval,
        });
    }

    /// Says why there are no frames for now, in a session that goes on. `open` must follow.
    pub(crate) fn interrupt(&self, cause: Cause) {
        self.sink.failed(cause);
    }

    /// Stamps a packet with its time of arrival, and hands it on.
    pub(crate) fn push(&mut self, mut packet: Packet) -> Result<(), SessionError> {
        packet.time = RasterTime::now();
        let first_frame = *self.first_frame.get_or_insert(packet.time);
        if matches!(self.codec, Codec::H264 | Codec::H265) {
            self.sets.complete(self.codec, &mut packet);
        }
        self.sink.arrived(packet);
        self.frames = self.frames.saturating_add(1);
        if self.frames == FRAMES_TO_PLAY {
            self.playing_since.get_or_init(|| first_frame);
            if let Some(reason) = &self.reroute_reason {
                self.sink.rerouted(&self.route.to_string(), reason);
            }
        }
        let fault = if self.route.backend == Backend::Builtin { Fault::Reader } else { Fault::Camera };
        self.sink.fatal_error().map_or(Ok(()), |cause| Err(SessionError::new(cause, fault)))
    }
}
