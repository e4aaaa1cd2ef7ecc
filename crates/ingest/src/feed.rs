//! One session's frames on their way to the sink, whichever library reads them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use genlock_av::{Packet, RandomAccess, Track};
use genlock_raster::{Codec, RasterTime};

use crate::nal::ParameterSets;
use crate::route::{Blame, Ending, Library, Route};
use crate::{Cause, Session, Sink};

/// A route that brings this many frames works.
const PLAYED: u32 = 3;
/// After so long with no point of entry, decoding may have to begin at any frame.
const NO_ENTRY: Duration = Duration::from_secs(11);

pub(crate) struct Feed {
    sink: Arc<dyn Sink>,
    route: Route,
    /// What went wrong by the usual route, if this is another.
    detour: Option<String>,
    frames: Arc<AtomicU32>,
    codec: Codec,
    sets: ParameterSets,
    last_entry: Option<RasterTime>,
}

impl Feed {
    pub(crate) fn new(sink: Arc<dyn Sink>, route: Route, detour: Option<String>) -> Self {
        Self {
            sink,
            route,
            detour,
            frames: Arc::default(),
            codec: Codec::Other,
            sets: ParameterSets::default(),
            last_entry: None,
        }
    }

    /// Tells whether frames came, even when the feed has gone.
    pub(crate) fn has_played(&self) -> impl Fn() -> bool + use<> {
        let frames = Arc::clone(&self.frames);
        move || frames.load(Relaxed) >= PLAYED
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
        self.codec = track.codec();
        self.sets = ParameterSets::default();
        self.last_entry = None;
        self.sink.opened(Session { track, reader: self.route.reader(), transport: self.route.transport });
    }

    /// Says why there are no frames for now, in a session that goes on. `open` must follow.
    pub(crate) fn interrupt(&self, cause: Cause) {
        self.sink.failed(cause);
    }

    /// Stamps a packet with its time of arrival, and hands it on.
    pub(crate) fn push(&mut self, mut packet: Packet) -> Result<(), Ending> {
        let at = RasterTime::now();
        packet.time = at;
        if packet.access != RandomAccess::None {
            self.last_entry = Some(at);
        }
        if matches!(self.codec, Codec::H264 | Codec::H265) {
            let stand_alone =
                packet.access != RandomAccess::None || at - *self.last_entry.get_or_insert(at) > NO_ENTRY;
            self.sets.complete(self.codec, &mut packet, stand_alone);
        }
        self.sink.arrived(packet);
        let frames = PLAYED.min(self.frames.load(Relaxed) + 1);
        self.frames.store(frames, Relaxed);
        if let Some(why) = self.detour.take_if(|_| frames == PLAYED) {
            self.sink.rerouted(&self.route.to_string(), &why);
        }
        let blame = if self.route.library == Library::Retina { Blame::Library } else { Blame::Camera };
        self.sink.hopeless().map_or(Ok(()), |cause| Err(Ending::new(cause, blame)))
    }
}
