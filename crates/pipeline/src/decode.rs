//! The decoding of one camera stream: it decodes what is needed, watches for alarms, and fills the taps.

mod codec;
mod control;
mod damage;
mod deinterlace;
mod effort;
mod fallback;
mod hand_over;
mod session;

use std::sync::Arc;
use std::time::Duration;

use genlock_av::{Effort, Error, Masker, Packet, Picture, RandomAccess, Track};
use genlock_ingest::Cause;
use genlock_picture::{Detector, Luma};
use genlock_raster::{RasterTime, RtpTime};

#[cfg(test)]
pub(crate) use self::codec::VideoDecoder;
pub(crate) use self::codec::{Codecs, Ffmpeg};
use self::control::{Continuity, DecodeControl, DecodeMode, DecodeState, Job};
pub use self::deinterlace::AutoDeinterlacer;
use self::session::SessionDecoder;
use crate::delivery::Delivery;
use crate::{CameraSettings, CameraStream, DecodeLevel, Signal};

/// After a still, decoding stays exact for this long, since a scope asks again and again.
const EXACT_AFTER_CAPTURE: Duration = Duration::from_secs(3);
/// A decoder that skips frames is woken by one at least this often, to notice loss and overlong GOPs.
const MAX_SLEEP: Duration = Duration::from_millis(500);

/// Tells the time. Decoding and scaling take time, so a step reads it more than once.
pub(crate) type Clock<'a> = &'a dyn Fn() -> RasterTime;

/// A current picture of a camera.
#[derive(Clone, Debug)]
pub struct CapturedPicture {
    /// The picture, deinterlaced if need be.
    pub picture: Arc<Picture>,
    /// The frame that the picture came from, with both its fields.
    pub frame: Arc<Picture>,
    /// When its coded frame arrived.
    pub arrived: RasterTime,
}

impl CapturedPicture {
    /// The picture with its samples in memory, where it can be kept without holding up a device.
    fn in_memory(&self) -> Result<Self, Error> {
        let picture = Arc::new(self.picture.in_memory()?);
        Ok(Self { picture, frame: Arc::new(self.frame.in_memory()?), arrived: self.arrived })
    }

    fn masked(&self, masker: &mut Masker) -> Result<Self, Error> {
        let picture = Arc::new(masker.apply(&self.picture)?);
        Ok(Self { picture, frame: Arc::new(masker.apply(&self.frame)?), arrived: self.arrived })
    }
}

/// What a decoder does next.
enum Work {
    Decode(Arc<Track>, Job),
    Redecode { number: u64, packet: Packet, is_last: bool },
}

/// Decodes one camera stream, a packet at each step.
pub(crate) struct StreamDecoder {
    stream: Arc<CameraStream>,
    codecs: Arc<dyn Codecs>,
    settings: Arc<CameraSettings>,
    control: DecodeControl,
    session: Option<SessionDecoder>,
    masker: Masker,
    deinterlacer: AutoDeinterlacer,
    detector: Detector,
    delivery: Delivery,
    latest: Option<CapturedPicture>,
    /// The timestamp of the last keyframe or recovery point, whose picture may come out of the decoder some frames later.
    keyframe_time: Option<RtpTime>,
    exact_until: RasterTime,
}

impl StreamDecoder {
    pub(crate) fn new(stream: Arc<CameraStream>, codecs: Arc<dyn Codecs>) -> Self {
        let settings = stream.settings.load_full();
        Self {
            stream,
            codecs,
            control: DecodeControl::default(),
            session: None,
            deinterlacer: AutoDeinterlacer::new(settings.config.scan),
            masker: Masker::new(&settings.config.masks),
            detector: detector_for(&settings),
            delivery: Delivery::default(),
            latest: None,
            keyframe_time: None,
            exact_until: RasterTime::ZERO,
            settings,
        }
    }

    /// Passes over the packets so far. After a panic, the packet that caused it must not be met again.
    pub(crate) fn discard_packets(&mut self) {
        self.control.discard(&self.stream.packets.lock());
        self.stream.update_signal(Signal::picture_missed);
    }

    /// Decodes one packet, if one is due, and gives pictures to the taps and captures that wait for one.
    /// Returns whether there may be more to do before the stream next wakes it.
    pub(crate) fn step(&mut self, clock: Clock<'_>) -> bool {
        let now = clock();
        self.stream.batch.decoder_ran();
        // The taps are read first, so that one which was opened for a new mask never meets the old settings.
        self.delivery.set_taps(&self.stream.taps.load());
        self.apply_settings();
        let mode = self.mode(now);
        let work = self.next_work(mode, now);
        match &work {
            Some(Work::Decode(track, job)) => self.decode(track, job, mode, clock),
            Some(Work::Redecode { number, packet, is_last }) => self.redecode(*number, packet, *is_last),
            // A closed stream gives back its decoder's memory.
            None if self.session.is_some() && self.stream.signal().sessions == 0 => {
                self.session = None;
                self.deinterlacer.restart();
                self.forget_pictures();
            }
            None => {}
        }
        self.show_latest(mode, now);
        self.answer_captures(now);
        if let Some(error) = self.delivery.device_error.take() {
            self.leave_device(&error);
        }
        work.is_some()
    }

    fn leave_device(&mut self, cause: &Error) {
        self.session.iter_mut().for_each(|session| session.leave_device(cause));
        self.latest.take_if(|latest| latest.picture.is_on_device());
    }

    fn apply_settings(&mut self) {
        let old = std::mem::replace(&mut self.settings, self.stream.settings.load_full());
        let new = &self.settings;
        if Arc::ptr_eq(&old, new) {
            return;
        }
        let has_new_masks = old.masks_version != new.masks_version;
        if has_new_masks {
            self.masker = Masker::new(&new.config.masks);
            self.latest = self.latest.take().and_then(|latest| latest.masked(&mut self.masker).ok());
        }
        if has_new_masks || old.config.alarms != new.config.alarms {
            self.detector = detector_for(new);
        }
        if has_new_masks || old.config.scan != new.config.scan {
            self.deinterlacer = AutoDeinterlacer::new(new.config.scan);
        }
        let held = |settings: &CameraSettings| settings.held.as_ref().map(Arc::as_ptr);
        if old.config != new.config || old.main_shape != new.main_shape || held(&old) != held(new) {
            self.delivery.redraw();
        }
    }

    fn mode(&mut self, now: RasterTime) -> DecodeMode {
        let mut captures = self.stream.captures.lock();
        captures.retain(|request| !request.reply.is_closed());
        if captures.iter().any(|request| request.exact) {
            self.exact_until = now + EXACT_AFTER_CAPTURE;
        }
        let has_captures = !captures.is_empty();
        drop(captures);
        let is_shown = self.delivery.has_taps() && self.settings.held.is_none();
        let is_needed = is_shown
            || self.is_encoded()
            || now < self.stream.preroll_until.get()
            || self.settings.config.alarms.motion.enabled;
        if has_captures {
            DecodeMode::Full
        } else if self.settings.level == DecodeLevel::Keyframes {
            DecodeMode::SteppedDown
        } else if is_needed || now < self.exact_until || !self.stream.signal().is_live(now) {
            DecodeMode::Full
        } else {
            DecodeMode::Idle
        }
    }

    /// Chooses the next work. The packet buffer is locked only for the choice, since the session needs it too.
    fn next_work(&mut self, mode: DecodeMode, now: RasterTime) -> Option<Work> {
        let was_skipping = self.is_skipping();
        let must_be_exact = self.must_be_exact(now);
        let buffer = self.stream.packets.lock();
        let job = self.control.next_job(&buffer, mode, now);
        let work = job.and_then(|job| Some(Work::Decode(Arc::clone(buffer.track()?), job))).or_else(|| {
            let decoded = self.control.decoded_since_keyframe(&buffer).filter(|_| must_be_exact)?;
            let number = self.session.as_ref()?.next_to_redecode(&decoded)?;
            Some(Work::Redecode {
                number,
                packet: buffer.get(number)?.clone(),
                is_last: number + 1 == decoded.end,
            })
        });
        self.stream.skip_until.set(if self.is_skipping() { now + MAX_SLEEP } else { RasterTime::ZERO });
        drop(buffer);

        let dropped = self.control.take_dropped();
        let started_skipping = self.is_skipping() && !was_skipping;
        if dropped > 0 || started_skipping {
            self.stream.update_signal(|signal| {
                signal.frames_dropped += dropped;
                if started_skipping {
                    signal.started_skipping(now);
                }
            });
        }
        if started_skipping {
            self.delivery.stop_clock();
        }
        self.note_wait_for_keyframe(mode);
        work
    }

    /// A decoder that waits for a keyframe is not behind. Nor is it leaving frames by choice, if all are wanted.
    fn note_wait_for_keyframe(&self, mode: DecodeMode) {
        let signal = self.stream.signal();
        let is_waiting = matches!(self.control.state(), DecodeState::AwaitingKeyframe { .. });
        if is_waiting && !signal.lag.is_zero() {
            self.stream.update_signal(|signal| signal.lag = Duration::ZERO);
        }
        if is_waiting && mode != DecodeMode::SteppedDown && signal.is_skipping() {
            self.stream.update_signal(Signal::picture_missed);
        }
    }

    /// Whether every picture is being encoded for the camera's viewers.
    fn is_encoded(&self) -> bool {
        self.stream.outputs.is_encode_throttled() == Some(false)
    }

    fn is_skipping(&self) -> bool {
        matches!(self.control.state(), DecodeState::Skipping { .. })
    }

    fn must_be_exact(&self, now: RasterTime) -> bool {
        let is_wanted =
            self.settings.config.exact_decoding || self.is_encoded() || self.delivery.needs_exact_pictures();
        now < self.exact_until || is_wanted && self.settings.level == DecodeLevel::Full
    }

    fn decode(&mut self, track: &Arc<Track>, job: &Job, mode: DecodeMode, clock: Clock<'_>) {
        let began = clock();
        if !self.stream.signal().is_live(began) {
            self.forget_pictures();
        }
        let lag = if mode == DecodeMode::SteppedDown { Duration::ZERO } else { self.control.lag(job, began) };
        self.delivery.batch_wait = self.stream.batch.wait_of(job.packet.time, began);
        let outcome = self.pictures_of(track, job, began);
        let has_picture = outcome.as_ref().is_ok_and(|pictures| !pictures.is_empty());
        let is_damaged = self.session.as_ref().is_some_and(SessionDecoder::is_damaged);
        if is_damaged {
            self.control.picture_damaged();
        } else if has_picture {
            self.control.picture_decoded(job, mode, began);
        }
        let is_skipping = self.is_skipping();
        let error = outcome.map(|pictures| self.deliver(pictures, job, mode, clock)).err();

        let format = match &self.latest {
            Some(latest) => Some(latest.picture.format()),
            None => self.session.as_ref().and_then(SessionDecoder::withheld_format),
        };
        self.stream.update_signal(|signal| {
            signal.lag = lag;
            signal.format = format.or(signal.format);
            if let Some(error) = &error {
                signal.decode_failed(Cause::undecodable(error), began);
            } else if has_picture {
                signal.picture_decoded(job.packet.time, is_skipping || !job.is_current, began);
                signal.delay = self.delivery.delay;
                signal.field_order = self.deinterlacer.order;
                signal.alarms = self.detector.alarms().collect();
            } else if is_damaged || job.is_single {
                signal.picture_missed();
            }
        });
    }

    /// Nothing from before a loss of signal is shown after it, or counts towards an alarm.
    fn forget_pictures(&mut self) {
        if self.latest.take().is_some() {
            self.detector = detector_for(&self.settings);
        }
        if self.settings.held.is_none() {
            self.delivery.clear_taps();
        }
    }

    /// Decodes a packet, and returns its whole pictures.
    fn pictures_of(
        &mut self,
        track: &Arc<Track>,
        job: &Job,
        now: RasterTime,
    ) -> Result<Vec<CapturedPicture>, Error> {
        if self.session.as_ref().is_some_and(|session| !Arc::ptr_eq(&session.track, track)) {
            self.session = None;
            self.delivery.stop_clock();
            self.deinterlacer = AutoDeinterlacer::new(self.settings.config.scan);
        }
        let must_be_exact = self.must_be_exact(now);
        let source = self.latest.as_ref().map(|latest| latest.picture.format());
        let reduction = source.and_then(|source| self.delivery.least_reduction(source, &self.settings));
        let session = self.session.get_or_insert_with(|| SessionDecoder::new(Arc::clone(track)));
        let effort = match must_be_exact {
            true => Effort::default(),
            false => effort::short_cuts(job, session, self.settings.level, reduction),
        };
        if job.continuity != Continuity::Follows {
            self.deinterlacer.restart();
        }
        if job.packet.access != RandomAccess::None {
            self.keyframe_time = Some(job.packet.rtp_time());
        }

        let mut captured = Vec::new();
        for frame in session.decode(job, effort, &*self.codecs)? {
            let is_on_device = frame.is_on_device();
            match self.examine(frame, job) {
                Err(error) if is_on_device => self.leave_device(&error),
                pictures => captured.extend(pictures?),
            }
        }
        Ok(captured)
    }

    /// Masks a frame, shows it to the alarms' detectors, and makes whole pictures of it.
    fn examine(&mut self, frame: Picture, job: &Job) -> Result<Vec<CapturedPicture>, Error> {
        let arrived = job.packet.time;
        let frame = self.masker.apply(&frame)?;
        let is_keyframe = self.keyframe_time.take_if(|time| *time == frame.time()).is_some();
        // The alarms look at a sensor's noise, which scaling would remove.
        let is_needed = frame.is_on_device() && self.detector.wants_decoded(arrived, is_keyframe);
        let downloaded = is_needed.then(|| frame.in_memory()).transpose()?;
        if let Some((samples, stride)) = downloaded.as_ref().unwrap_or(&frame).luma() {
            let format = frame.format();
            let luma = Luma { samples, stride, size: format.size, range: format.colourimetry.range };
            self.detector.observe_decoded(luma, arrived, is_keyframe);
        }
        let source = Arc::new(frame.reference()?);
        let stands_alone = job.is_single || self.settings.level == DecodeLevel::Keyframes;
        let pictures =
            if stands_alone { self.deinterlacer.single(frame) } else { self.deinterlacer.push(frame) }?;
        let captured =
            |picture| CapturedPicture { picture: Arc::new(picture), frame: Arc::clone(&source), arrived };
        Ok(pictures.into_iter().map(captured).collect())
    }

    fn redecode(&mut self, number: u64, packet: &Packet, is_last: bool) {
        let frame = self
            .session
            .as_mut()
            .and_then(|session| session.redecode(number, packet, is_last, &*self.codecs));
        let exact = frame.and_then(|frame| {
            let frame = self.masker.apply(&frame).ok()?;
            let source = Arc::new(frame.reference().ok()?);
            let picture = self.deinterlacer.with_detected_scan().single(frame).ok()?.pop()?;
            Some(CapturedPicture { picture: Arc::new(picture), frame: source, arrived: packet.time })
        });
        self.latest = exact.or(self.latest.take());
    }
}

fn detector_for(settings: &CameraSettings) -> Detector {
    Detector::with_masks(&settings.config.alarms, &settings.config.masks)
}
