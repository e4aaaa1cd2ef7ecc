//! A running mosaic: what its raster, its encoder and its operators share.

mod cards;
mod draw;
mod encoder;
mod raster;
mod tiles;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use arc_swap::{ArcSwap, ArcSwapOption};
use genlock_config as config;
use genlock_mosaic::{Arrangement, CameraActivity, Director, Show, Source, TickPlan, Tile};
use genlock_raster::{Frame, Id, RasterTime};
use genlock_stream::Stream;
use parking_lot::Mutex;
use tokio::sync::watch;

pub(crate) use self::draw::Painter;
pub use self::draw::wall_clock;
pub use self::encoder::encoder_settings;
pub(crate) use self::encoder::{EncodeJob, MosaicEncoder};
#[cfg(test)]
pub(crate) use self::raster::Composition;
pub(crate) use self::raster::Raster;
use crate::atomic_time::AtomicTime;
use crate::wake_up::WakeUp;
use crate::{AccelerationState, MosaicCounters, SourceRegistry};

/// A raster that has not ticked for this long has stopped, and so has an encoder that has taken no frame.
const MAX_STALL: Duration = Duration::from_secs(5);
/// An encoder that has failed at every frame for this long makes its mosaic unhealthy.
const MAX_ENCODER_FAILURE: Duration = Duration::from_secs(2);

/// A frame of a mosaic, before it is encoded.
#[derive(Clone, Debug)]
pub struct ComposedFrame {
    /// The frame.
    pub frame: Arc<Frame>,
    /// When work on the frame began. It shows every change that was made before then.
    pub time: RasterTime,
    /// Whether every live camera in the frame had a picture ready, and all its text was drawn.
    pub complete: bool,
}

/// A mosaic's settings and what it shows, at one moment.
#[derive(Clone, Debug)]
pub struct MosaicSnapshot {
    /// The mosaic's config, with the arrangement that an operator has set.
    pub config: Arc<config::MosaicConfig>,
    /// What is on screen, or would be if the mosaic were watched.
    pub plan: TickPlan,
}

impl MosaicSnapshot {
    /// The source whose sound the mosaic carries at this moment.
    pub(crate) fn sound_source(&self) -> Option<&Source> {
        match &self.config.audio {
            config::Audio::Follow => self.plan.call_up.as_ref().or(self.config.arrangement.solo.as_ref()),
            other => other.source(),
        }
    }
}

/// What a change to a mosaic locks. A tick that finds it locked uses the last snapshot.
#[derive(Debug)]
struct MosaicState {
    config: Arc<config::MosaicConfig>,
    director: Director,
    /// Whether frames are being composed. If not, nothing is decoded for them, so no cut waits for that.
    is_composing: bool,
}

/// A mosaic. It lasts for as long as its id is in the config, so that no change drops a viewer.
#[derive(Debug)]
pub struct Mosaic {
    /// The mosaic's name in routes and topics.
    pub id: Id,
    /// The mosaic's packets.
    pub stream: Arc<Stream>,
    /// The mosaic's work so far.
    pub counters: MosaicCounters,
    /// Where the mosaic is encoded.
    pub acceleration: AccelerationState,
    sources: Arc<SourceRegistry>,
    state: Mutex<MosaicState>,
    snapshot: ArcSwap<MosaicSnapshot>,
    frames: watch::Sender<Option<ComposedFrame>>,
    /// Tells the raster, between ticks, of a change.
    pub(crate) changed: WakeUp,
    last_tick: AtomicTime,
    /// When the encoder last finished with a frame, or was last known to have none waiting.
    encoder_progress: AtomicTime,
    encoder_failing_since: ArcSwapOption<RasterTime>,
    is_closed: AtomicBool,
}

impl Mosaic {
    /// A mosaic whose raster has not yet been started.
    pub fn new(config: config::MosaicConfig, sources: Arc<SourceRegistry>, now: RasterTime) -> Self {
        let id = config.id.clone();
        let mut state = MosaicState {
            director: director_of(&config, now),
            config: Arc::new(config),
            is_composing: false,
        };
        state.direct(now);
        let stream = Stream::default().named(genlock_stream::Source::Mosaic(id.to_string()));
        stream.set_audio(state.config.audio != config::Audio::None);
        Self {
            stream: Arc::new(stream),
            id,
            counters: MosaicCounters::default(),
            acceleration: AccelerationState::default(),
            snapshot: ArcSwap::from_pointee(state.snapshot(&sources, now)),
            sources,
            state: Mutex::new(state),
            frames: watch::Sender::new(None),
            changed: WakeUp::default(),
            last_tick: AtomicTime::new(now),
            encoder_progress: AtomicTime::new(now),
            encoder_failing_since: ArcSwapOption::empty(),
            is_closed: AtomicBool::new(false),
        }
    }

    /// The mosaic's settings and what it shows. Reading them takes no lock, and changes nothing.
    pub fn snapshot(&self) -> Arc<MosaicSnapshot> {
        self.snapshot.load_full()
    }

    /// The mosaic's frames before they are encoded. It is composed for as long as the receiver is kept.
    pub fn frames(&self) -> watch::Receiver<Option<ComposedFrame>> {
        self.frames.subscribe()
    }

    /// Applies a new config. Call-ups of cameras that have gone are ended.
    pub fn configure(&self, config: config::MosaicConfig, now: RasterTime) {
        let cameras = self.sources.cameras().ids();
        self.change(now, |state| {
            if state.config.format() != config.format() {
                state.director = director_of(&config, now);
            }
            state.director.end_call_ups(|source| source.check(&cameras).is_err());
            state.config = Arc::new(config);
            state.direct(now);
        });
    }

    /// Shows `source` full screen for a `duration`.
    pub fn call_up(&self, source: Source, duration: Duration, now: RasterTime) {
        self.change(now, |state| state.director.call_up(source, now + duration));
    }

    /// Ends every call-up.
    pub fn end_call_ups(&self, now: RasterTime) {
        self.change(now, |state| state.director.end_call_ups(|_| true));
    }

    /// Ends the mosaic's threads and its viewers' streams.
    pub fn close(&self) {
        self.is_closed.store(true, SeqCst);
        self.stream.close();
        self.changed.wake();
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.is_closed.load(SeqCst)
    }

    /// Whether the raster has stopped ticking.
    pub fn has_stopped(&self, now: RasterTime) -> bool {
        now - self.last_tick.get() > MAX_STALL
    }

    /// Why the mosaic cannot give its viewers pictures, if it cannot. Anyone may be told this.
    pub fn fault(&self, now: RasterTime) -> Option<&'static str> {
        if self.has_stopped(now) {
            Some("its raster has stopped")
        } else if self
            .encoder_failing_since
            .load()
            .as_ref()
            .is_some_and(|since| now - **since >= MAX_ENCODER_FAILURE)
        {
            Some("its encoder fails, and the log says why")
        } else {
            (now - self.encoder_progress.get() > MAX_STALL).then_some("its encoder has stopped")
        }
    }

    fn change(&self, now: RasterTime, change: impl FnOnce(&mut MosaicState)) {
        let mut state = self.state.lock();
        change(&mut state);
        self.stream.set_audio(state.config.audio != config::Audio::None);
        self.snapshot.store(Arc::new(state.snapshot(&self.sources, now)));
        drop(state);
        self.changed.wake();
    }

    /// Moves tours, cycles and fades on to `now`, unless a change is being made, and returns the snapshot.
    fn advance(&self, is_composing: bool, now: RasterTime) -> Arc<MosaicSnapshot> {
        if let Some(mut state) = self.state.try_lock() {
            state.is_composing = is_composing;
            self.snapshot.store(Arc::new(state.snapshot(&self.sources, now)));
        }
        self.snapshot()
    }

    /// Takes every lock that a request can hold.
    #[cfg(test)]
    pub(crate) fn lock_everything(&self) -> impl Sized {
        self.state.lock()
    }
}

impl MosaicState {
    /// The preset that a wall of active cameras shows while none is active.
    fn idle_preset(&self) -> Option<&config::Preset> {
        let name = self.config.active.idle.as_ref().filter(|_| self.config.show == Show::Active)?;
        self.config.presets.find(name).ok()
    }

    /// Hands the config to the director.
    fn direct(&mut self, now: RasterTime) {
        let config = &self.config;
        let own = &config.arrangement;
        let idle =
            self.idle_preset().map(|idle| Arrangement { solo: own.solo.clone(), ..idle.applied_to(own) });
        self.director.rearrange(config.dressing, idle.unwrap_or_else(|| own.clone()), now);
        self.director.set_active_fit(own.fit);
        self.director.follow_activity((config.show == Show::Active).then(|| {
            let mut cameras = config.active.pinned.clone();
            for id in own.all_tiles().flat_map(Tile::sources).filter_map(Source::camera) {
                if !cameras.contains(id) {
                    cameras.push(id.clone());
                }
            }
            (config.active.clone(), cameras)
        }));
    }

    fn snapshot(&mut self, sources: &SourceRegistry, now: RasterTime) -> MosaicSnapshot {
        let cameras = sources.cameras();
        let activity = |id: &Id| {
            let activity = cameras.get(id).map(|camera| camera.activity(now)).unwrap_or_default();
            CameraActivity { is_decoded: activity.is_decoded || !self.is_composing, ..activity }
        };
        let mut plan = self.director.plan_tick(now, &|id| cameras.source_info(id, now), &activity);
        if self.idle_preset().is_some() {
            // The preset's tiles are not the mosaic's own, which are those that an operator can move.
            plan.plan.placements.iter_mut().for_each(|placement| placement.tile = None);
        }
        MosaicSnapshot { config: Arc::clone(&self.config), plan }
    }
}

fn director_of(config: &config::MosaicConfig, now: RasterTime) -> Director {
    Director::new(config.format(), config.dressing, config.arrangement.clone(), now)
}
