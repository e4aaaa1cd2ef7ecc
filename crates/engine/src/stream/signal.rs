//! What is known of a stream: whether it is live, why not, and its figures.

use std::time::Duration;

use genlock_av::FieldOrder;
use genlock_av::{Packet, RandomAccess};
use genlock_ingest::{Cause, Session, Step};
use genlock_picture::Alarm;
use genlock_raster::{Format, RasterTime};
use genlock_scheduler::Timebase;

/// How long a camera that has never had a picture may take to answer, before that is a fault.
const TO_ANSWER: Duration = Duration::from_secs(5);
/// The same, once its frames are arriving: a keyframe can be ten seconds away.
const TO_START: Duration = Duration::from_secs(15);
/// Frames count as arriving if one came this recently.
const ARRIVING: Duration = Duration::from_millis(1100);
/// A session is given up when so many frames, over so long, have failed to decode and none has not.
const UNDECODABLE: (u32, Duration) = (3, Duration::from_secs(3));
/// The same, when loss has left no frame usable for so long, which is more than two long groups.
const STARVED: Duration = Duration::from_secs(25);
/// Rates are means over at least this long.
const METERED: Duration = Duration::from_secs(2);

/// Whether a stream has a picture to show.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    Connecting,
    Live,
    NoSignal(Cause),
}

/// A stream's facts. The socket's task and the worker write them; everyone else reads.
#[derive(Clone, Debug)]
pub(crate) struct Signal {
    began: RasterTime,
    silence: Duration,
    pub(crate) session: Option<Session>,
    pub(crate) sessions: u64,
    /// Why the last session ended, or why this one's frames give no picture.
    pub(crate) fault: Option<Cause>,
    /// How many frames have failed to decode since the last picture, and when the first did.
    failures: Option<(u32, RasterTime)>,
    /// Since when loss has left no frame usable.
    starved: Option<RasterTime>,
    last_arrival: Option<RasterTime>,
    /// When it last gave a picture, or a frame that was left undecoded by choice.
    last_good: Option<RasterTime>,
    /// Whether the last frame that was decoded gave a picture, and those since have been left by choice.
    pub(crate) coasting: bool,
    pub(crate) format: Option<Format>,
    pub(crate) field_order: Option<FieldOrder>,
    pub(crate) alarms: Vec<Alarm>,
    pub(crate) timebase: Timebase,
    /// From a frame's arrival to the moment at which ticks may show it.
    pub(crate) delay: Duration,
    /// How long the last frame waited for the decoder.
    pub(crate) lag: Duration,
    /// Processor time that the worker has used.
    pub(crate) work: Duration,
    pub(crate) packets_lost: u64,
    meter: Option<(RasterTime, u32, usize)>,
    pub(crate) frame_rate: f64,
    pub(crate) bit_rate: f64,
    last_keyframe: Option<RasterTime>,
    pub(crate) keyframe_interval: Option<Duration>,
}

impl Signal {
    pub(crate) fn new(silence: Duration, now: RasterTime) -> Self {
        Self {
            began: now,
            silence,
            session: None,
            sessions: 0,
            fault: None,
            failures: None,
            starved: None,
            last_arrival: None,
            last_good: None,
            coasting: false,
            format: None,
            field_order: None,
            alarms: Vec::new(),
            timebase: Timebase::Timestamps,
            delay: Duration::ZERO,
            lag: Duration::ZERO,
            work: Duration::ZERO,
            packets_lost: 0,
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
        self.last_keyframe = None;
        self.coasting = false;
        self.failures = None;
        self.starved = None;
    }

    /// Gives a camera that needs another route the whole time to answer by that.
    pub(crate) fn answered(&mut self, now: RasterTime) {
        self.began = now;
    }

    /// Counts a frame, which is `usable` if it can be decoded.
    pub(crate) fn arrived(&mut self, arrival: &Packet, usable: bool) {
        let at = arrival.time;
        if self.last_arrival.replace(at).is_some_and(|last| at - last > self.silence()) {
            self.meter = None;
        }
        // A stream that could not be decoded is no better for having been opened again.
        if self.meter.is_none() {
            self.fault.take_if(|fault| fault.step != Step::Codec);
        }
        self.packets_lost += u64::from(arrival.lost);
        self.starved = self.starved.or((arrival.lost > 0).then_some(at)).filter(|_| !usable);
        if usable && self.coasting {
            self.last_good = Some(at);
        } else if !usable && arrival.lost > 0 {
            let advice = "check the network, or set its transport to tcp";
            self.fault = Some(Cause::new(Step::Media, "packets are being lost", advice));
        }
        if arrival.access == RandomAccess::Keyframe {
            self.keyframe_interval =
                self.last_keyframe.replace(at).map(|last| at - last).or(self.keyframe_interval);
        }
        let Some((since, frames, bytes)) = &mut self.meter else {
            self.meter = Some((at, 0, 0));
            return;
        };
        *frames = *frames + 1;
        *bytes = *bytes + arrival.data.len();
        if at - *since >= METERED {
            let seconds = (at - *since).as_secs_f64();
            self.frame_rate = f64::from(*frames) / seconds;
            self.bit_rate = *bytes as f64 * 8.0 / seconds;
            self.meter = Some((at, 0, 0));
        }
    }

    /// Notes that a frame has given a picture.
    pub(crate) fn pictured(&mut self, now: RasterTime) {
        self.last_good = Some(now);
        self.failures = None;
        if self.session.is_some() {
            self.fault = None;
        }
    }

    /// Notes that the decoder has refused a frame.
    pub(crate) fn undecodable(&mut self, cause: Cause, now: RasterTime) {
        let (count, since) = self.failures.unwrap_or((0, now));
        self.failures = Some((count.saturating_add(1), since));
        self.fault = Some(cause);
    }

    /// Why this session will never give a picture, though its frames are arriving.
    pub(crate) fn hopeless(&self, now: RasterTime) -> Option<Cause> {
        let (frames, time) = UNDECODABLE;
        let undecodable = self.failures.is_some_and(|(count, since)| count >= frames && now - since >= time);
        let starved = self.starved.is_some_and(|since| now - since >= STARVED);
        self.fault.as_ref().filter(|_| undecodable || starved).cloned()
    }

    pub(crate) fn failed(&mut self, cause: Cause) {
        self.session = None;
        self.fault = Some(cause);
        self.last_arrival = None;
    }

    /// A slow camera is not silent between two frames.
    fn silence(&self) -> Duration {
        let between_frames = if self.frame_rate > 0.0 { (2.5 / self.frame_rate).min(5.0) } else { 0.0 };
        self.silence.max(Duration::from_secs_f64(between_frames))
    }

    pub(crate) fn is_live(&self, now: RasterTime) -> bool {
        self.last_good.is_some_and(|good| now - good < self.silence())
    }

    pub(crate) fn is_arriving(&self, now: RasterTime) -> bool {
        self.last_arrival.is_some_and(|last| now - last < ARRIVING)
    }

    pub(crate) fn standing(&self, now: RasterTime) -> Standing {
        if self.is_live(now) {
            return Standing::Live;
        }
        let arriving = self.is_arriving(now);
        let failed = self.session.is_none() && self.fault.is_some();
        let undecodable =
            self.sessions > 1 && self.fault.as_ref().is_some_and(|fault| fault.step == Step::Codec);
        if self.last_good.is_none()
            && !failed
            && !undecodable
            && now - self.began < if arriving { TO_START } else { TO_ANSWER }
        {
            return Standing::Connecting;
        }
        Standing::NoSignal(match &self.fault {
            Some(fault) if arriving || self.last_arrival.is_none() => fault.clone(),
            _ if arriving => {
                Cause::new(Step::Media, "waiting for a keyframe", "shorten the camera's keyframe interval")
            }
            _ if self.session.is_some() => Cause::no_media(),
            _ => Cause::no_answer(),
        })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use genlock_av::Track;
    use genlock_raster::Codec;

    use super::*;

    fn at(seconds: f64) -> RasterTime {
        RasterTime::from_secs(seconds)
    }

    fn open() -> Signal {
        let mut signal = Signal::new(Duration::from_secs(2), at(0.0));
        let track = Arc::new(Track::new(Codec::H264, &[]).unwrap());
        signal.opened(Session { track, reader: "retina", transport: None, frame_interval: None });
        signal
    }

    fn arrive(signal: &mut Signal, seconds: f64, usable: bool) {
        let packet = Packet::video(Codec::H264, vec![0; 1000].into(), 0, false);
        signal.arrived(&Packet { time: at(seconds), ..packet }, usable);
        if usable {
            signal.pictured(at(seconds));
        }
    }

    #[test]
    fn camera_silent_for_two_seconds_has_no_signal() {
        let mut signal = open();
        (0..=100).for_each(|frame| arrive(&mut signal, f64::from(frame) / 25.0, true));
        assert_eq!((signal.frame_rate, signal.bit_rate), (25.0, 200_000.0));
        assert_eq!(signal.standing(at(5.99)), Standing::Live);
        assert_eq!(signal.standing(at(6.0)), Standing::NoSignal(Cause::no_media()));
    }

    #[test]
    fn late_frame_of_a_one_frame_camera_is_not_silence() {
        let mut signal = open();
        (0..5).for_each(|second| arrive(&mut signal, second.into(), true));
        assert_eq!(signal.standing(at(6.2)), Standing::Live);
        assert_ne!(signal.standing(at(6.6)), Standing::Live);
    }

    #[test]
    fn frames_that_give_no_picture_are_not_a_signal() {
        let mut signal = open();
        (0..12).for_each(|second| arrive(&mut signal, second.into(), false));
        assert_eq!(signal.standing(at(11.0)), Standing::Connecting);
        (12..20).for_each(|second| arrive(&mut signal, second.into(), false));
        assert!(
            matches!(signal.standing(at(19.0)), Standing::NoSignal(cause) if cause.what.contains("keyframe"))
        );
    }

    #[test]
    fn session_is_hopeless_only_when_frames_keep_failing_to_decode() {
        let mut signal = open();
        let cause = Cause::new(Step::Codec, "bad", "mend it");
        signal.undecodable(cause.clone(), at(1.0));
        assert_eq!(signal.hopeless(at(30.0)), None);
        [31.0, 32.0].into_iter().for_each(|seconds| signal.undecodable(cause.clone(), at(seconds)));
        assert_eq!(signal.hopeless(at(32.0)), Some(cause));
        arrive(&mut signal, 33.0, true);
        assert_eq!(signal.hopeless(at(40.0)), None);
    }

    #[test]
    fn refusal_is_reported_at_once() {
        let mut signal = Signal::new(Duration::from_secs(2), at(0.0));
        assert_eq!(signal.standing(at(0.1)), Standing::Connecting);
        signal.failed(Cause::no_answer());
        assert_eq!(signal.standing(at(0.1)), Standing::NoSignal(Cause::no_answer()));
    }
}
