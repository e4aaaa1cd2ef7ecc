//! One of a camera's streams: the task that reads it, the thread that decodes it, and what they share.

mod backlog;
mod decoding;
mod quarantine;
mod signal;
mod tap;
mod worker;

use std::sync::{Arc, Weak};
use std::time::Duration;

use genlock_av::{Packet, RandomAccess};
use genlock_av::{Picture, Track};
use genlock_config::SourceScan;
use genlock_ingest::{Cause, ReconnectState, Session, Sink, Step, Target};
use genlock_picture::{AlarmSettings, Controls};
use genlock_raster::{Id, RasterTime};
use parking_lot::{Condvar, Mutex, MutexGuard};
use tokio::sync::oneshot;
use tokio_util::sync::{CancellationToken, DropGuard};

use self::backlog::Backlog;
pub(crate) use self::signal::{Signal, Standing};
pub use self::tap::{Shot, Tap};
use crate::DecodeLevel;
use genlock_runtime::Tasks;

/// How a stream's pictures are treated. It can change while the stream runs.
#[derive(Clone, Debug)]
pub(crate) struct Treatment {
    pub(crate) controls: Controls,
    pub(crate) alarms: AlarmSettings,
    pub(crate) scan: SourceScan,
    pub(crate) exact: bool,
    /// The picture that is shown in place of the stream's own.
    pub(crate) held: Option<Arc<Picture>>,
}

/// A current picture.
#[derive(Clone, Debug)]
pub(crate) struct Grab {
    /// It as a whole picture.
    pub(crate) picture: Arc<Picture>,
    /// The frame that it came from, with both its fields.
    pub(crate) frame: Arc<Picture>,
}

/// All that the worker is told. It is locked only to move things in and out.
#[derive(Debug)]
struct Inbox {
    backlog: Backlog,
    /// The track of the frames in the backlog.
    track: Option<Arc<Track>>,
    treatment: Arc<Treatment>,
    pace: DecodeLevel,
    taps: Vec<Weak<Tap>>,
    /// Requests for a current picture, and whether each must be exact.
    grabs: Vec<(oneshot::Sender<Grab>, bool)>,
    /// Until when every frame is decoded, though no tap needs it.
    warm_until: RasterTime,
    /// Whether there is more for the worker to see to than frames.
    news: bool,
    /// Whether the worker wants to be woken only for keyframes.
    dozing: bool,
    closed: bool,
}

#[derive(Debug)]
struct Shared {
    camera: Id,
    inbox: Mutex<Inbox>,
    wake: Condvar,
    signal: Mutex<Signal>,
}

/// A running stream. Dropping it ends its session and its worker.
#[derive(Debug)]
pub(crate) struct CameraStream {
    shared: Arc<Shared>,
    _stop: DropGuard,
}

impl CameraStream {
    pub(crate) fn start(
        camera: &Id,
        target: Target,
        memory: ReconnectState,
        treatment: Arc<Treatment>,
        tasks: &Tasks,
    ) -> Self {
        let inbox = Inbox {
            backlog: Backlog::default(),
            track: None,
            treatment,
            pace: DecodeLevel::Full,
            taps: Vec::new(),
            grabs: Vec::new(),
            warm_until: RasterTime::ZERO,
            news: false,
            dozing: false,
            closed: false,
        };
        let signal = Mutex::new(Signal::new(target.silence, RasterTime::now()));
        let shared = Arc::new(Shared {
            camera: camera.clone(),
            inbox: Mutex::new(inbox),
            wake: Condvar::new(),
            signal,
        });
        let stop: CancellationToken = tasks.stop.child_token();
        let for_worker = Arc::clone(&shared);
        match genlock_runtime::spawn_thread(format!("camera {camera}"), move || worker::run(&for_worker)) {
            Ok(()) => {
                tasks.spawn(genlock_ingest::pull(target, memory, Arc::clone(&shared) as _, stop.clone()))
            }
            Err(error) => shared.failed(Cause::new(Step::Codec, "cannot start a decoder", error.to_string())),
        }
        Self { shared, _stop: stop.drop_guard() }
    }

    pub(crate) fn signal(&self) -> MutexGuard<'_, Signal> {
        self.shared.signal.lock()
    }

    pub(crate) fn frames_dropped(&self) -> u64 {
        self.shared.inbox.lock().backlog.dropped
    }

    /// Whether a mosaic is showing it.
    pub(crate) fn is_tapped(&self) -> bool {
        self.shared.inbox.lock().taps.iter().any(|tap| tap.strong_count() > 0)
    }

    pub(crate) fn treat(&self, treatment: Arc<Treatment>) {
        self.shared.tell(|inbox| inbox.treatment = treatment);
    }

    pub(crate) fn set_pace(&self, pace: DecodeLevel) {
        self.shared.tell(|inbox| inbox.pace = pace);
    }

    /// Has `tap` filled for as long as anything else holds it.
    pub(crate) fn tap(&self, tap: &Arc<Tap>) {
        self.shared.tell(|inbox| inbox.taps.push(Arc::downgrade(tap)));
    }

    /// Has every frame decoded for a while, so that a picture is ready when it is called for.
    pub(crate) fn keep_warm(&self, now: RasterTime) {
        const WARM: Duration = Duration::from_secs(3);
        let mut inbox = self.shared.inbox.lock();
        inbox.warm_until = now + WARM;
        if inbox.dozing {
            self.shared.wake.notify_one();
        }
    }

    /// Asks for a current picture.
    pub(crate) fn grab(&self, exact: bool) -> oneshot::Receiver<Grab> {
        let (sender, receiver) = oneshot::channel();
        self.shared.tell(|inbox| {
            inbox.grabs.retain(|(asker, _)| !asker.is_closed());
            inbox.grabs.push((sender, exact));
        });
        receiver
    }
}

impl Drop for CameraStream {
    fn drop(&mut self) {
        self.shared.tell(|inbox| inbox.closed = true);
    }
}

impl Shared {
    fn tell(&self, change: impl FnOnce(&mut Inbox)) {
        let mut inbox = self.inbox.lock();
        change(&mut inbox);
        inbox.news = true;
        self.wake.notify_one();
    }
}

impl Sink for Shared {
    fn opened(&self, session: Session) {
        self.tell(|inbox| {
            inbox.backlog.clear();
            inbox.track = Some(Arc::clone(&session.track));
        });
        self.signal.lock().opened(session);
    }

    fn arrived(&self, arrival: Packet) {
        let mut inbox = self.inbox.lock();
        let usable = inbox.backlog.push(arrival.clone());
        let wake = !inbox.dozing || arrival.access == RandomAccess::Keyframe || !inbox.backlog.can_wait();
        drop(inbox);
        self.signal.lock().arrived(&arrival, usable);
        if usable && wake {
            self.wake.notify_one();
        }
    }

    fn fatal_error(&self) -> Option<Cause> {
        self.signal.lock().hopeless(RasterTime::now())
    }

    fn answered(&self) {
        self.signal.lock().answered(RasterTime::now());
    }

    fn rerouted(&self, way: &str, why: &str) {
        tracing::info!("camera {}: now read with {way}; the usual way gave: {why}", self.camera);
    }

    fn failed(&self, cause: Cause) {
        self.signal.lock().failed(cause);
    }
}
