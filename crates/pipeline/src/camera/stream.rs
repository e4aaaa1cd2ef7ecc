//! One of a camera's streams: where its session, its decoder and the rasters meet.

use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use arc_swap::{ArcSwap, Guard};
use genlock_av::{Packet, RandomAccess};
use genlock_ingest::{Cause, Session};
use genlock_raster::RasterTime;
use genlock_scheduler::{CameraClock, Timebase};
use genlock_stream::GopBuffer;
use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::{CameraOutputs, CameraSettings, Signal};
use crate::atomic_time::AtomicTime;
use crate::batch::BatchMember;
use crate::sound::SoundInput;
use crate::threads::SharedDecoder;
use crate::wake_up::WakeUp;
use crate::{CapturedPicture, Counter, Tap};

/// How long every frame is decoded after a tour or cycle has asked for that, ahead of its cut.
const PREROLL: Duration = Duration::from_secs(3);

/// Which of a camera's addresses a stream comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StreamRole {
    /// The camera's `url`.
    Main,
    /// The camera's `sub_url`.
    Sub,
}

/// A request for a current picture.
#[derive(Debug)]
pub(crate) struct CaptureRequest {
    pub(crate) reply: oneshot::Sender<CapturedPicture>,
    /// Whether the picture must be exactly as the standard decodes it.
    pub(crate) exact: bool,
}

/// One of a camera's streams. It lasts for as long as the camera, through any number of sessions.
#[derive(Debug)]
pub struct CameraStream {
    /// Which of the camera's addresses the stream comes from.
    pub role: StreamRole,
    /// What the stream's viewers get.
    pub outputs: CameraOutputs,
    /// The stream's sound.
    pub sound: SoundInput,
    /// The packets that the decoder may need.
    pub(crate) packets: Mutex<GopBuffer>,
    pub(crate) settings: Arc<ArcSwap<CameraSettings>>,
    signal: ArcSwap<Signal>,
    timestamps: Mutex<TimestampMonitor>,
    pub(crate) taps: ArcSwap<Vec<Weak<Tap>>>,
    pub(crate) captures: Mutex<Vec<CaptureRequest>>,
    /// Until when every frame is decoded, though no tap needs it.
    pub(crate) preroll_until: AtomicTime,
    /// Before this time, the decoder wants to be woken only by keyframes and recovery points.
    pub(crate) skip_until: AtomicTime,
    pub(crate) decoder_wake_up: WakeUp,
    pub(crate) decoder: OnceLock<Weak<SharedDecoder>>,
    pub(crate) batch: BatchMember,
    /// The processor time that decoding the stream has taken.
    pub(crate) cpu_time: Counter,
    /// Where the stream is decoded.
    pub acceleration: crate::AccelerationState,
}

impl CameraStream {
    pub(super) fn new(role: StreamRole, settings: Arc<ArcSwap<CameraSettings>>, now: RasterTime) -> Self {
        let signal = Signal::new(silence_of(&settings.load()), now);
        Self {
            role,
            outputs: CameraOutputs::new(Arc::clone(&settings)),
            sound: SoundInput::default(),
            packets: Mutex::default(),
            settings,
            signal: ArcSwap::from_pointee(signal),
            timestamps: Mutex::default(),
            taps: ArcSwap::default(),
            captures: Mutex::default(),
            preroll_until: AtomicTime::default(),
            skip_until: AtomicTime::default(),
            decoder_wake_up: WakeUp::default(),
            decoder: OnceLock::new(),
            batch: BatchMember::default(),
            cpu_time: Counter::default(),
            acceleration: crate::AccelerationState::default(),
        }
    }

    /// What is known of the stream at this moment. Reading it takes no lock.
    pub fn signal(&self) -> Guard<Arc<Signal>> {
        self.signal.load()
    }

    /// Changes the signal with no lock, so that the session never waits for the decoder. `change` is called
    /// again if the other has changed it meanwhile.
    pub(crate) fn update_signal(&self, change: impl Fn(&mut Signal)) {
        self.signal.rcu(|old| {
            let mut new = Signal::clone(old);
            change(&mut new);
            new
        });
    }

    /// Forgets the last session's packets and signal, when the stream is opened or closed.
    pub(crate) fn reset(&self, now: RasterTime) {
        self.packets.lock().reset(None);
        self.outputs.session_ended();
        self.update_signal(|signal| *signal = Signal::new(silence_of(&self.settings.load()), now));
        self.wake();
    }

    /// Ends the stream for its viewers, and wakes its decoder to end too.
    pub(crate) fn close(&self) {
        self.outputs.close();
        self.wake();
    }

    /// Notes that a session has begun.
    pub(crate) fn session_opened(&self, session: Session) {
        self.packets.lock().reset(Some(Arc::clone(&session.track)));
        self.outputs.session_opened(Arc::clone(&session.track));
        self.timestamps.lock().restart();
        self.update_signal(|signal| signal.opened(session.clone()));
    }

    /// Publishes a packet, and wakes the decoder if that wants it.
    pub(crate) fn packet_arrived(&self, packet: Packet) {
        let timebase = self.timestamps.lock().observe(&packet);
        self.update_signal(|signal| {
            signal.arrived(&packet);
            signal.timebase = timebase;
        });
        let is_access_point = packet.access != RandomAccess::None;
        let time = packet.time;
        self.outputs.packet_arrived(&packet, timebase == Timebase::Timestamps);
        self.packets.lock().push(packet);
        if is_access_point || time >= self.skip_until.get() && !self.leave_for_batch(time) {
            self.wake();
        }
    }

    /// Leaves a new packet for the batch before the next tick, unless an encode or a device is waiting for it.
    fn leave_for_batch(&self, now: RasterTime) -> bool {
        let next_tick = self.taps.load().iter().filter_map(Weak::upgrade).map(|tap| tap.next_tick()).min();
        self.outputs.encode.load().is_none()
            && !self.acceleration.is_on_device()
            && next_tick.is_some_and(|tick| self.batch.offer(tick, now))
    }

    /// Notes the processor time that decoding a packet has taken.
    pub(crate) fn note_decoding_time(&self, time: Duration) {
        self.cpu_time.add_time(time);
        self.batch.note_cost(time);
    }

    /// Notes that a session has ended, or could not begin.
    pub(crate) fn session_failed(&self, cause: Cause) {
        self.outputs.session_ended();
        self.update_signal(|signal| signal.failed(cause.clone()));
    }

    /// Whether a mosaic is showing the stream.
    pub(crate) fn is_tapped(&self) -> bool {
        self.taps.load().iter().any(|tap| tap.strong_count() > 0)
    }

    /// Has `tap` filled for as long as anything else holds it.
    pub(crate) fn add_tap(&self, tap: &Arc<Tap>) {
        self.taps.rcu(|taps| {
            let live = taps.iter().filter(|tap| tap.strong_count() > 0).cloned();
            live.chain([Arc::downgrade(tap)]).collect::<Vec<_>>()
        });
        self.wake();
    }

    /// Has every frame decoded for a while, so that a picture is ready when it is called for.
    pub(crate) fn preroll(&self, now: RasterTime) {
        let was_off = self.preroll_until.get() <= now;
        self.preroll_until.set(now + PREROLL);
        if was_off {
            self.wake();
        }
    }

    /// Asks for a current picture, decoded `exact`ly as the standard says if need be.
    pub fn capture(&self, exact: bool) -> oneshot::Receiver<CapturedPicture> {
        let (reply, receiver) = oneshot::channel();
        let mut captures = self.captures.lock();
        captures.retain(|request| !request.reply.is_closed());
        captures.push(CaptureRequest { reply, exact });
        drop(captures);
        self.wake();
        receiver
    }

    pub(crate) fn wake(&self) {
        self.decoder_wake_up.wake();
    }

    /// Takes every lock that a decoder or a request can hold.
    #[cfg(test)]
    pub(crate) fn lock_everything(&self) -> impl Sized {
        (self.timestamps.lock(), self.captures.lock(), self.packets.lock(), self.outputs.lock_everything())
    }
}

fn silence_of(settings: &CameraSettings) -> Duration {
    Duration::from_secs_f64(settings.config.no_signal_seconds.0)
}

/// Judges whether a camera's timestamps keep time, from its packets as they arrive. So the verdict is ready
/// for the first viewer of a camera that was not being decoded, and outlasts viewers and sessions.
#[derive(Debug, Default)]
struct TimestampMonitor {
    clock: CameraClock,
    newest: Option<genlock_raster::RtpTime>,
}

impl TimestampMonitor {
    fn restart(&mut self) {
        *self = Self { clock: CameraClock::starting_with(self.clock.timebase()), newest: None };
    }

    fn observe(&mut self, packet: &Packet) -> Timebase {
        let stamp = packet.rtp_time();
        // A B-frame arrives after a frame that is shown later, which is no fault of the clock.
        let is_reordered = self.newest.is_some_and(|newest| (-1.0..0.0).contains(&stamp.secs_since(newest)));
        if !is_reordered {
            self.newest = Some(stamp);
            self.clock.time(stamp, packet.time, packet.time);
        }
        self.clock.timebase()
    }
}
