//! What is known of a camera's stream: whether it is live, why not, and its statistics.

use std::time::Duration;

use genlock_av::{FieldOrder, Packet, RandomAccess};
use genlock_ingest::{Cause, Session, Step};
use genlock_picture::Alarm;
use genlock_raster::{Format, RasterTime};
use genlock_scheduler::Timebase;

/// How long a camera that has never had a picture may take to answer, before that is a fault.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);
/// How long such a camera may take over its first picture once frames arrive. A keyframe can be 10 s away.
const FIRST_PICTURE_TIMEOUT: Duration = Duration::from_secs(15);
/// A tile says that it waits for a keyframe once frames have arrived for this long with no picture.
const KEYFRAME_NOTICE: Duration = Duration::from_secs(2);
/// Frames count as arriving if one came this recently.
const RECENT: Duration = Duration::from_millis(1100);
/// A session is given up when this many frames in a row have failed to decode, over at least
/// `DECODE_FAILURE_TIMEOUT`.
const MAX_DECODE_FAILURES: u32 = 3;
const DECODE_FAILURE_TIMEOUT: Duration = Duration::from_secs(3);
/// A session is given up when no keyframe has followed a loss for this long, since a new session usually
/// begins with one.
const LOSS_TIMEOUT: Duration = Duration::from_secs(25);
/// Frames that are left undecoded keep a stream live for no longer than this after its last picture.
const MAX_SKIPPING: Duration = Duration::from_secs(150);
/// A picture older than this is stale, if newer frames are arriving.
const MAX_FRESH_AGE: Duration = Duration::from_millis(1500);
/// A camera that is slower than one frame in this long needs a longer `no_signal_seconds`.
const MAX_FRAME_PERIOD: Duration = Duration::from_secs(2);
/// Rates are means over at least this long.
const RATE_WINDOW: Duration = Duration::from_secs(2);

/// Whether a stream has a picture to show.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SignalState {
    /// The stream's first picture is awaited.
    Connecting,
    /// Frames are arriving, and the first whole picture is awaited.
    WaitingForKeyframe,
    /// The stream is giving pictures.
    Live,
    /// The stream gives no picture, for this reason.
    NoSignal(Cause),
}

impl SignalState {
    /// Why there is no signal, if there is none.
    pub fn into_cause(self) -> Option<Cause> {
        if let Self::NoSignal(cause) = self { Some(cause) } else { None }
    }
}

/// The frames and bytes that have arrived since a moment.
#[derive(Clone, Copy, Debug)]
struct RateMeter {
    since: RasterTime,
    frames: u32,
    bytes: usize,
}

/// A stream's state and statistics. Its session and its decoder write them, and everyone else reads a copy.
#[derive(Clone, Debug)]
pub struct Signal {
    /// When the wait for the camera's answer began.
    began: RasterTime,
    /// How long the stream may give no picture and still count as live.
    max_silence: Duration,
    /// The session that is running.
    pub session: Option<Session>,
    /// How many sessions have begun.
    pub sessions: u64,
    /// Why the last session ended, or why this one's frames give no picture.
    fault: Option<Cause>,
    /// How many frames have failed to decode since the last picture, and when the first did.
    decode_failures: Option<(u32, RasterTime)>,
    /// When packets were lost, if there has been no keyframe, recovery point or picture since.
    unrepaired_loss: Option<RasterTime>,
    first_arrival: Option<RasterTime>,
    last_arrival: Option<RasterTime>,
    last_picture: Option<RasterTime>,
    /// When the stream last gave a picture, or a frame that was left undecoded by choice.
    last_sign_of_life: Option<RasterTime>,
    /// Whether the decoder works, and is leaving frames undecoded by choice.
    skipping: bool,
    /// The format of the stream's pictures, as the stream itself gives it.
    pub format: Option<Format>,
    /// The order of the fields, if the stream is interlaced.
    pub field_order: Option<FieldOrder>,
    pub(crate) alarms: Vec<Alarm>,
    /// What the stream's pictures are spaced by.
    pub timebase: Timebase,
    /// The time from a frame's arrival to the moment at which ticks may show it.
    pub delay: Duration,
    /// How long the last frame waited for the decoder.
    pub(crate) lag: Duration,
    /// Network packets that never came.
    pub packets_lost: u64,
    /// Frames that were wanted and never decoded.
    pub frames_dropped: u64,
    meter: Option<RateMeter>,
    /// Frames that arrive in a second.
    pub frame_rate: f64,
    /// Bits that arrive in a second.
    pub bit_rate: f64,
    last_keyframe: Option<RasterTime>,
    /// The time between the last two keyframes.
    pub keyframe_interval: Option<Duration>,
}

impl Signal {
    pub(crate) fn new(max_silence: Duration, now: RasterTime) -> Self {
        Self {
            began: now,
            max_silence,
            session: None,
            sessions: 0,
            fault: None,
            decode_failures: None,
            unrepaired_loss: None,
            first_arrival: None,
            last_arrival: None,
            last_picture: None,
            last_sign_of_life: None,
            skipping: false,
            format: None,
            field_order: None,
            alarms: Vec::new(),
            timebase: Timebase::Timestamps,
            delay: Duration::ZERO,
            lag: Duration::ZERO,
            packets_lost: 0,
            frames_dropped: 0,
            meter: None,
            frame_rate: 0.0,
            bit_rate: 0.0,
            last_keyframe: None,
            keyframe_interval: None,
        }
    }

    pub(crate) fn opened(&mut self, session: Session) {
        self.session = Some(session);
        self.sessions += 1;
        self.meter = None;
        self.first_arrival = None;
        self.last_keyframe = None;
        self.skipping = false;
        self.decode_failures = None;
        self.unrepaired_loss = None;
    }

    /// Gives a camera that needs another route the whole time to answer by that route.
    pub(crate) fn answered(&mut self, now: RasterTime) {
        self.began = now;
    }

    pub(crate) fn arrived(&mut self, packet: &Packet) {
        let now = packet.time;
        self.first_arrival.get_or_insert(now);
        if self.last_arrival.replace(now).is_some_and(|last| now - last > self.allowed_silence()) {
            self.meter = None;
            self.skipping = false;
        }
        // A stream that could not be decoded is no better for having been opened again.
        if self.meter.is_none() {
            self.fault.take_if(|fault| fault.step != Step::Codec);
        }
        self.packets_lost += u64::from(packet.lost);
        if packet.access != RandomAccess::None {
            self.unrepaired_loss = None;
        } else if packet.lost > 0 {
            self.unrepaired_loss.get_or_insert(now);
            self.skipping = false;
            let advice = "check the network, or set its transport to tcp";
            self.fault = Some(Cause::new(Step::Media, "packets are being lost", advice));
        }
        if self.skipping && self.last_picture.is_some_and(|last| now - last < MAX_SKIPPING) {
            self.last_sign_of_life = Some(now);
        }
        if packet.is_keyframe() {
            self.keyframe_interval =
                self.last_keyframe.replace(now).map(|last| now - last).or(self.keyframe_interval);
        }
        self.measure_rates(packet);
    }

    fn measure_rates(&mut self, packet: &Packet) {
        if let Some(meter) = &mut self.meter {
            meter.frames += 1;
            meter.bytes += packet.data.len();
            let span = packet.time - meter.since;
            if span < RATE_WINDOW {
                return;
            }
            self.frame_rate = f64::from(meter.frames) / span.as_secs_f64();
            self.bit_rate = meter.bytes as f64 * 8.0 / span.as_secs_f64();
        }
        self.meter = Some(RateMeter { since: packet.time, frames: 0, bytes: 0 });
    }

    /// Notes a picture from a frame that arrived at `arrived`. If the decoder is now `skipping`, the frames
    /// that it leaves undecoded keep the stream live.
    pub(crate) fn picture_decoded(&mut self, arrived: RasterTime, skipping: bool, now: RasterTime) {
        // The stream may have been closed while the decoder was at work.
        if self.sessions == 0 {
            return;
        }
        self.last_picture = Some(now);
        // A decoder that is catching up gives old pictures, which say nothing of the camera now.
        self.last_sign_of_life = self.last_sign_of_life.max(self.last_arrival).max(Some(arrived));
        self.decode_failures = None;
        self.unrepaired_loss.take_if(|lost| *lost <= arrived);
        self.skipping = skipping && self.unrepaired_loss.is_none();
        if self.session.is_some() && self.unrepaired_loss.is_none() {
            self.fault = None;
        }
    }

    /// Notes that the decoder has begun to leave frames undecoded by choice.
    pub(crate) fn started_skipping(&mut self, now: RasterTime) {
        self.skipping = self.is_live(now) && self.unrepaired_loss.is_none();
        self.lag = Duration::ZERO;
    }

    pub(crate) fn is_skipping(&self) -> bool {
        self.skipping
    }

    /// Notes that a frame which should have given a picture has not.
    pub(crate) fn picture_missed(&mut self) {
        self.skipping = false;
    }

    /// Notes that the decoder has refused a frame.
    pub(crate) fn decode_failed(&mut self, cause: Cause, now: RasterTime) {
        let (count, since) = self.decode_failures.unwrap_or((0, now));
        self.decode_failures = Some((count.saturating_add(1), since));
        self.fault = Some(cause);
        self.picture_missed();
    }

    /// Why this session will never give a picture, though its frames are arriving.
    pub(crate) fn fatal_error(&self, now: RasterTime) -> Option<Cause> {
        let undecodable = self.decode_failures.is_some_and(|(count, since)| {
            count >= MAX_DECODE_FAILURES && now - since >= DECODE_FAILURE_TIMEOUT
        });
        let unrepaired = self.unrepaired_loss.is_some_and(|since| now - since >= LOSS_TIMEOUT);
        self.fault.as_ref().filter(|_| undecodable || unrepaired).cloned()
    }

    pub(crate) fn failed(&mut self, cause: Cause) {
        self.session = None;
        self.fault = Some(cause);
        self.last_arrival = None;
    }

    /// The measured time between frames, if that is known.
    fn frame_period(&self) -> Duration {
        Duration::try_from_secs_f64(self.frame_rate.recip()).unwrap_or_default().min(MAX_FRAME_PERIOD)
    }

    fn poll_interval(&self) -> Duration {
        self.session.as_ref().and_then(|session| session.frame_interval).unwrap_or_default()
    }

    /// A slow camera is not silent between two frames.
    fn allowed_silence(&self) -> Duration {
        self.max_silence.max(self.frame_period().mul_f64(2.5))
    }

    /// Whether the stream is giving pictures, or would if they were wanted.
    pub fn is_live(&self, now: RasterTime) -> bool {
        self.last_sign_of_life.is_some_and(|last| now - last < self.allowed_silence())
    }

    /// Whether the picture of a frame that `arrived` then is too old to pass for live.
    pub(crate) fn is_stale(&self, arrived: RasterTime, now: RasterTime) -> bool {
        let age = now - arrived;
        let between_frames = self.poll_interval().max(self.frame_period());
        if self.is_arriving(now) {
            age > MAX_FRESH_AGE + between_frames
        } else {
            age > self.allowed_silence() + self.delay
        }
    }

    /// Whether frames are arriving, with pictures or without.
    pub fn is_arriving(&self, now: RasterTime) -> bool {
        self.last_arrival.is_some_and(|last| now - last < RECENT)
    }

    /// Whether frames are arriving that can give no whole picture until the camera sends a keyframe.
    pub fn awaits_keyframe(&self, now: RasterTime) -> bool {
        let has_had_none = self.last_keyframe.is_none() && !self.is_live(now);
        self.is_arriving(now) && (has_had_none || self.unrepaired_loss.is_some())
    }

    /// Whether the stream has a picture to show, and if not, why.
    pub fn state(&self, now: RasterTime) -> SignalState {
        if self.is_live(now) {
            return SignalState::Live;
        }
        let arriving = self.is_arriving(now);
        let has_failed = self.session.is_none() && self.fault.is_some();
        let undecodable =
            self.sessions > 1 && self.fault.as_ref().is_some_and(|fault| fault.step == Step::Codec);
        let timeout = if arriving { FIRST_PICTURE_TIMEOUT } else { ANSWER_TIMEOUT };
        if self.last_picture.is_none() && !has_failed && !undecodable && now - self.began < timeout {
            let has_waited = self.first_arrival.is_some_and(|first| now - first >= KEYFRAME_NOTICE);
            return if arriving && has_waited {
                SignalState::WaitingForKeyframe
            } else {
                SignalState::Connecting
            };
        }
        SignalState::NoSignal(match &self.fault {
            Some(fault) if arriving || self.last_arrival.is_none() => fault.clone(),
            _ if arriving => waiting_for_keyframe(),
            _ if self.session.is_some() => Cause::no_media(),
            _ => Cause::no_answer(),
        })
    }
}

/// The cause for a stream whose frames are arriving, and have long given no whole picture.
pub(super) fn waiting_for_keyframe() -> Cause {
    Cause::new(Step::Media, "waiting for a keyframe", "shorten the camera's keyframe interval")
}

#[cfg(test)]
mod tests;
