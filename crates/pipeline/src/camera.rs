//! A running camera: its one or two streams, and its settings.

mod encode;
mod main_stream;
mod outputs;
mod settings;
mod signal;
mod stream;
mod target;
mod triggers;

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use genlock_config::{self as config, AlarmKind};
use genlock_ingest::Cause;
use genlock_mosaic::{CameraActivity, SourceInfo};
use genlock_raster::{Aspect, Format, Id, RasterTime};
use parking_lot::Mutex;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

pub(crate) use self::encode::{CameraEncoder, EncodeJob, Encoded};
pub(crate) use self::main_stream::Session;
use self::main_stream::{MainStream, Observation};
pub use self::outputs::{CameraOutputs, ChosenStream};
pub use self::settings::{CameraSettings, OnvifStatus};
pub use self::signal::{Signal, SignalState};
pub use self::stream::{CameraStream, StreamRole};
pub use self::target::{policy_of, target_of, transport_of};
pub use self::triggers::Trigger;
use self::triggers::Triggers;
use crate::DecodeLevel;
use crate::atomic_time::AtomicTime;

/// How long a main stream stays open after it was last wanted, where there is a sub-stream.
const MAIN_STREAM_LINGER: Duration = Duration::from_secs(10);

/// A camera. It lasts for as long as its addresses stay the same.
#[derive(Debug)]
pub struct Camera {
    /// The camera's name in tiles, routes and topics.
    pub id: Id,
    /// The stream at the camera's `url`. It is always open if there is no sub-stream, and else on demand.
    pub main: Arc<CameraStream>,
    /// The stream at the camera's `sub_url`, which is always open.
    pub sub: Option<Arc<CameraStream>>,
    settings: Arc<ArcSwap<CameraSettings>>,
    main_wanted_until: AtomicTime,
    main_state: Mutex<MainStream>,
    triggers: Mutex<Triggers>,
    /// When the triggers end, for readers that must take no lock.
    triggered_until: AtomicTime,
    /// The session that the main stream should have, for the task that keeps it.
    pub(crate) main_session: watch::Sender<Session>,
    /// Cancelled when the camera has left the config.
    pub(crate) removed: CancellationToken,
}

impl Camera {
    /// A camera that has not yet been connected to. `main_shape` is what an earlier run learnt.
    pub fn new(config: config::Camera, main_shape: Option<Aspect>, now: RasterTime) -> Self {
        let id = config.id.clone();
        let has_sub = config.sub_url.is_some();
        // An onvif:// address gives no stream. Such a camera is replaced when its streams' addresses are known.
        let session = if has_sub || config.has_onvif_url() { Session::None } else { Session::Play };
        let settings = Arc::new(ArcSwap::from_pointee(CameraSettings {
            config: Arc::new(config),
            masks_version: 0,
            held: None,
            level: DecodeLevel::Full,
            main_shape: main_shape.filter(|_| has_sub),
            onvif: OnvifStatus::default(),
        }));
        let stream = |role| Arc::new(CameraStream::new(role, Arc::clone(&settings), now));
        Self {
            id,
            main: stream(StreamRole::Main),
            sub: has_sub.then(|| stream(StreamRole::Sub)),
            settings,
            main_wanted_until: AtomicTime::default(),
            main_state: Mutex::default(),
            triggers: Mutex::default(),
            triggered_until: AtomicTime::default(),
            main_session: watch::Sender::new(session),
            removed: CancellationToken::new(),
        }
    }

    /// The camera's settings at this moment.
    pub fn settings(&self) -> Arc<CameraSettings> {
        self.settings.load_full()
    }

    /// Changes the camera's settings. `change` is called again if another thread changes them meanwhile.
    pub fn update_settings(&self, change: impl Fn(&mut CameraSettings)) {
        let old = self.settings.rcu(|old| {
            let mut new = CameraSettings::clone(old);
            change(&mut new);
            new.masks_version = old.masks_version + u64::from(new.config.masks != old.config.masks);
            new
        });
        for stream in self.streams() {
            if old.masks_version != self.settings.load().masks_version {
                stream.outputs.masks_changed();
            }
            stream.wake();
        }
    }

    /// Whether the camera can take on `new` without new sessions.
    pub fn has_same_addresses(&self, new: &config::Camera) -> bool {
        let addresses = |config: &config::Camera| (target_of(config, &config.url), config.sub_url.clone());
        addresses(&self.settings().config) == addresses(new)
    }

    /// The stream that is always open.
    pub fn base_stream(&self) -> &Arc<CameraStream> {
        self.sub.as_ref().unwrap_or(&self.main)
    }

    /// The camera's streams, open or not, with the sub-stream first.
    pub fn streams(&self) -> impl Iterator<Item = &Arc<CameraStream>> {
        self.sub.iter().chain([&self.main])
    }

    /// The stream that stands for the camera: a live one, or else the one that is always open.
    pub fn best_stream(&self, now: RasterTime) -> &Arc<CameraStream> {
        self.streams().find(|stream| stream.signal().is_live(now)).unwrap_or(self.base_stream())
    }

    /// Asks for the main stream to be open for a while. The supervisor opens it at its next step.
    pub fn want_main(&self, now: RasterTime) -> &Arc<CameraStream> {
        self.main_wanted_until.set(now + MAIN_STREAM_LINGER);
        &self.main
    }

    /// Whether the main stream is being played.
    pub fn is_main_open(&self) -> bool {
        *self.main_session.borrow() == Session::Play
    }

    /// Whether the main stream is being played, and has no signal.
    pub fn is_main_failing(&self, now: RasterTime) -> bool {
        self.is_main_open() && matches!(self.main.signal().state(now), SignalState::NoSignal(_))
    }

    /// Notes why a camera with an `onvif://` address has not named its streams.
    pub fn streams_not_found(&self, cause: Cause) {
        self.main.session_failed(cause);
    }

    /// Whether the camera has a signal, and its alarms.
    pub fn status(&self, now: RasterTime) -> (SignalState, Vec<AlarmKind>) {
        let signal = self.best_stream(now).signal();
        let state = signal.state(now);
        let detected = signal.alarms.iter().filter(|_| state == SignalState::Live).map(|&alarm| alarm.into());
        let mut alarms: Vec<_> = detected.chain(self.settings.load().onvif.alarms.iter().copied()).collect();
        alarms.extend((now < self.triggered_until.get()).then_some(AlarmKind::Activity));
        alarms.sort();
        alarms.dedup();
        (state, alarms)
    }

    /// Raises or clears the camera's activity alarm.
    pub fn trigger(&self, trigger: Trigger<'_>, now: RasterTime) {
        let mut triggers = self.triggers.lock();
        self.triggered_until.set(triggers.add(trigger, &self.settings.load().config.activity, now));
    }

    pub(crate) fn activity(&self, now: RasterTime) -> CameraActivity {
        let (state, alarms) = self.status(now);
        let settings = self.settings.load();
        CameraActivity {
            is_active: alarms.into_iter().any(AlarmKind::is_activity),
            is_live: state == SignalState::Live,
            has_lost_signal: matches!(state, SignalState::NoSignal(_)),
            is_decoded: !self.best_stream(now).signal().is_skipping()
                || settings.level == DecodeLevel::Keyframes,
            priority: settings.config.priority,
        }
    }

    /// Why one of the streams of a camera that has two gives no picture.
    pub fn stream_fault(&self, role: StreamRole, now: RasterTime) -> Option<Cause> {
        let sub = self.sub.as_ref()?;
        match role {
            StreamRole::Main => self.main_state.lock().fault().cloned(),
            StreamRole::Sub => sub.signal().state(now).into_cause(),
        }
    }

    pub(crate) fn source_info(&self, now: RasterTime) -> SourceInfo {
        let signal = self.best_stream(now).signal();
        let settings = self.settings.load();
        let shown =
            signal.format.map(|format| settings.config.picture.shown_format(settings.reshape(format)));
        SourceInfo { live: signal.is_live(now), shape: shown.map(|format| format.shape_of(format.size)) }
    }

    /// The stream whose sound goes with the camera's tiles. Many cameras have sound on only one of their streams.
    pub fn sound_stream(&self, now: RasterTime) -> &Arc<CameraStream> {
        let base = self.base_stream();
        let main_has_sound = self.main.sound.is_arriving(now);
        let is_main_better = main_has_sound && (self.main.is_tapped() || !base.sound.is_arriving(now));
        if is_main_better { &self.main } else { base }
    }

    /// The stream to hear the camera by. The main stream is opened if only that may have sound.
    pub(crate) fn want_sound(&self, now: RasterTime) -> &Arc<CameraStream> {
        if self.base_stream().sound.is_missing() && !self.main.sound.is_missing() {
            self.want_main(now);
        }
        self.sound_stream(now)
    }

    /// Keeps the main stream open for its viewers, and looks after the viewers of both streams.
    pub(crate) fn supervise_outputs(&self, now: RasterTime) {
        if self.main.outputs.is_watched(now) {
            self.want_main(now);
        }
        self.streams().for_each(|stream| stream.outputs.supervise(stream.signal().is_live(now), now));
    }

    /// Opens and closes the main stream of a camera that has a sub-stream, and learns its shape.
    pub(crate) fn supervise_main_stream(&self, now: RasterTime) {
        let Some(sub) = &self.sub else { return };
        let sub_state = sub.signal().state(now);
        if matches!(sub_state, SignalState::NoSignal(_)) {
            self.want_main(now);
        }
        let signal = self.main.signal();
        signal.format.into_iter().for_each(|format| self.learn_main_shape(format));
        let observation = Observation {
            is_wanted: now < self.main_wanted_until.get(),
            sub_is_live: sub_state == SignalState::Live,
            signal: signal.state(now),
            has_format: signal.format.is_some(),
        };
        let session = self.main_state.lock().step(observation, now);
        if *self.main_session.borrow() != session {
            self.main.reset(now);
            self.main_session.send_replace(session);
        }
    }

    /// Takes the camera's description of its main stream, which [`Session::Describe`] asked for.
    pub(crate) fn main_stream_described(&self, outcome: Result<Option<Format>, Cause>, now: RasterTime) {
        // A description can be wrong, so it never replaces what the pictures themselves have shown.
        if let (Ok(Some(format)), None) = (&outcome, self.settings.load().main_shape) {
            self.learn_main_shape(*format);
        }
        self.main_state.lock().described(outcome.map(|format| format.is_some()), now);
    }

    fn learn_main_shape(&self, format: Format) {
        let shape = Some(settings::shape_of(format));
        if self.settings.load().main_shape != shape {
            self.update_settings(|settings| settings.main_shape = shape);
        }
    }
}
