//! A stream's thread: it decodes what is needed, watches for alarms, and fills the taps.

mod delivery;
mod effort;

use std::sync::{Arc, Weak};
use std::time::Duration;

use genlock_av::Packet;
use genlock_av::{Error, Picture, Track};
use genlock_ingest::Cause;
use genlock_picture::{Detector, Luma};
use genlock_raster::RasterTime;

use self::delivery::Delivery;
use super::backlog::{Appetite, Join};
use super::decoding::Decoding;
use super::{Grab, Inbox, Shared, Treatment};
use crate::DecodeLevel;
use crate::scan::Descanner;

/// An unseen camera's alarms need no more pictures than this.
const IDLE: Appetite = Appetite::Keyframes(Duration::from_millis(900));
/// A camera that has been stepped down still shows this many, if it has the keyframes.
const STEPPED_DOWN: Appetite = Appetite::Keyframes(Duration::from_millis(400));
/// After a still, decoding stays exact for this long, since a scope asks again and again.
const EXACT_FOR: Duration = Duration::from_secs(3);
/// A picture that came no longer ago than this is current, even if others are waiting.
const CURRENT: Duration = Duration::from_millis(120);

/// Works until the stream is closed.
pub(super) fn run(shared: &Shared) {
    genlock_runtime::lower_priority();
    let treatment = {
        // After a panic, the frame that caused it must not be met again.
        let mut inbox = shared.inbox.lock();
        inbox.backlog.clear_if_begun();
        Arc::clone(&inbox.treatment)
    };
    shared.signal.lock().coasting = false;
    let mut worker = Worker {
        shared,
        detector: Detector::new(&treatment.alarms),
        descanner: Descanner::new(treatment.scan),
        delivery: Delivery::default(),
        treatment,
        decoding: None,
        latest: None,
        appetite: IDLE,
        pace: DecodeLevel::Full,
        current: false,
        drained: false,
        exact_until: RasterTime::ZERO,
    };
    while let Some(job) = worker.wait() {
        match job {
            Job::News => {}
            Job::Decode { track, arrival, join, waiting } => worker.decode(track, &arrival, join, waiting),
            Job::Redo { number, arrival, last } => worker.redo(number, &arrival, last),
        }
        worker.show_latest();
    }
}

enum Job {
    News,
    Decode { track: Arc<Track>, arrival: Packet, join: Join, waiting: u64 },
    Redo { number: u64, arrival: Packet, last: bool },
}

struct Worker<'a> {
    shared: &'a Shared,
    treatment: Arc<Treatment>,
    decoding: Option<Decoding>,
    descanner: Descanner,
    detector: Detector,
    delivery: Delivery,
    /// The newest picture, and when its frame came.
    latest: Option<(Grab, RasterTime)>,
    appetite: Appetite,
    pace: DecodeLevel,
    /// Whether `latest` is as new as the pace allows, and not one on the way to that.
    current: bool,
    /// Whether the decoder was emptied to get a keyframe's picture out of it.
    drained: bool,
    exact_until: RasterTime,
}

impl Worker<'_> {
    /// The next thing to do, or `None` when the stream is closed.
    fn wait(&mut self) -> Option<Job> {
        let shared = self.shared;
        let mut inbox = shared.inbox.lock();
        while !inbox.closed {
            let now = RasterTime::now();
            self.take_orders(&mut inbox, now);
            if let Some(track) = inbox.track.clone()
                && let Some((arrival, join)) = inbox.backlog.take(self.appetite, now)
            {
                return Some(Job::Decode { track, arrival, join, waiting: inbox.backlog.waiting() });
            }
            let caught_up = self.appetite == Appetite::All && !std::mem::replace(&mut self.current, true);
            if std::mem::take(&mut inbox.news) || caught_up {
                return Some(Job::News);
            }
            let redo = self.decoding.as_ref().and_then(|decoding| decoding.to_redo(&inbox.backlog));
            if let Some((number, arrival)) = redo.filter(|_| self.must_be_exact(now)) {
                let last = inbox.backlog.taken_since_keyframe().is_some_and(|taken| taken.end == number + 1);
                return Some(Job::Redo { number, arrival, last });
            }
            self.answer_grabs(&mut inbox, now);
            shared.wake.wait(&mut inbox);
        }
        None
    }

    /// Brings the worker into line with what is asked of it.
    fn take_orders(&mut self, inbox: &mut Inbox, now: RasterTime) {
        if !Arc::ptr_eq(&inbox.treatment, &self.treatment) {
            let before = std::mem::replace(&mut self.treatment, Arc::clone(&inbox.treatment));
            if before.alarms != self.treatment.alarms {
                self.detector = Detector::new(&self.treatment.alarms);
            }
            if before.scan != self.treatment.scan {
                self.descanner = Descanner::new(self.treatment.scan);
            }
            self.delivery.redraw();
        }
        inbox.taps.retain(|tap| tap.strong_count() > 0);
        self.delivery.serve(inbox.taps.iter().filter_map(Weak::upgrade));
        inbox.grabs.retain(|(asker, _)| !asker.is_closed());
        if inbox.grabs.iter().any(|(_, exact)| *exact) {
            self.exact_until = now + EXACT_FOR;
        }

        let seen = !inbox.taps.is_empty() && self.treatment.held.is_none();
        let needed = seen || now < inbox.warm_until || self.treatment.alarms.motion.enabled;
        self.pace = inbox.pace;
        let appetite = match inbox.pace {
            _ if !inbox.grabs.is_empty() || !inbox.backlog.can_wait() => Appetite::All,
            DecodeLevel::Keyframes if needed => STEPPED_DOWN,
            _ if needed || now < self.exact_until => Appetite::All,
            _ => IDLE,
        };
        let before = std::mem::replace(&mut self.appetite, appetite);
        inbox.dozing = appetite != Appetite::All;
        if appetite != before {
            // The picture on screen is as new as keyframes allow; an idle decoder's may be seconds old.
            self.current = before == Appetite::All && appetite == STEPPED_DOWN;
            self.delivery.restart_clock();
            if !inbox.dozing && std::mem::take(&mut self.drained) {
                inbox.backlog.rewind();
            }
            let mut signal = self.shared.signal.lock();
            signal.coasting = signal.is_live(now) && (inbox.dozing || signal.coasting);
            signal.lag = Duration::ZERO;
        }
    }

    fn must_be_exact(&self, now: RasterTime) -> bool {
        now < self.exact_until
            || (self.pace == DecodeLevel::Full && (self.treatment.exact || self.delivery.is_exact()))
    }

    fn answer_grabs(&mut self, inbox: &mut Inbox, now: RasterTime) {
        // With no keyframe to go back to, waiting would not make a picture any more exact.
        let inexact =
            self.decoding.as_ref().is_some_and(|decoding| !decoding.is_exact()) && inbox.backlog.can_wait();
        let Some((grab, _)) = self.latest.as_ref().filter(|_| self.current && !inbox.grabs.is_empty()) else {
            return;
        };
        if self.shared.signal.lock().is_live(now) {
            for (asker, _) in inbox.grabs.extract_if(.., |(_, exact)| !(*exact && inexact)) {
                // The asker may have given up.
                let _ = asker.send(grab.clone());
            }
        }
    }

    fn decode(&mut self, track: Arc<Track>, arrival: &Packet, join: Join, waiting: u64) {
        let began = RasterTime::now();
        let was_live = self.shared.signal.lock().is_live(began);
        if !was_live {
            self.latest = None;
            self.detector = Detector::new(&self.treatment.alarms);
            self.delivery.blank();
        }
        let whole_rate = self.appetite == Appetite::All;
        self.current |=
            waiting == 0 || began - arrival.time < CURRENT || join != Join::Follows && waiting < 3;
        self.current &= self.appetite != IDLE;

        let outcome = self.pictures(track, arrival, join, began).map(|pictures| {
            let any = !pictures.is_empty();
            let now = RasterTime::now();
            for grab in pictures {
                if self.current && self.treatment.held.is_none() {
                    self.delivery.deliver(&grab.picture, arrival.time, whole_rate, &self.treatment.controls);
                }
                self.latest = Some((grab, arrival.time));
            }
            any.then_some(now)
        });

        let mut signal = self.shared.signal.lock();
        signal.work = genlock_runtime::thread_cpu_time();
        signal.lag = if self.current && whole_rate { began - arrival.time } else { Duration::ZERO };
        signal.coasting = !whole_rate && matches!(outcome, Ok(Some(_)));
        match outcome {
            Ok(Some(now)) => {
                signal.pictured(now);
                signal.format = self.latest.as_ref().map(|(grab, _)| grab.picture.format());
                signal.timebase = self.delivery.timebase();
                signal.delay = self.delivery.delay;
                signal.field_order = self.descanner.order;
                signal.alarms = self.detector.alarms().collect();
            }
            Ok(None) => {}
            Err(error) => signal.undecodable(Cause::undecodable(&error), began),
        }
        drop(signal);
        // A worker that never runs out of frames must still answer.
        if waiting > 0 && self.current {
            let shared = self.shared;
            self.answer_grabs(&mut shared.inbox.lock(), began);
        }
    }

    /// Decodes a frame, shows what comes of it to the detectors, and returns it as whole pictures.
    fn pictures(
        &mut self,
        track: Arc<Track>,
        arrival: &Packet,
        join: Join,
        now: RasterTime,
    ) -> Result<Vec<Grab>, Error> {
        let mut decoding = match self.decoding.take().filter(|decoding| Arc::ptr_eq(&decoding.track, &track))
        {
            Some(decoding) => decoding,
            None => {
                self.delivery.restart_clock();
                self.descanner = Descanner::new(self.treatment.scan);
                Decoding::new(track)?
            }
        };
        let effort = self.effort(&decoding, arrival, now);
        let alone = self.appetite != Appetite::All;
        let frames = decoding.decode(arrival, join, effort).and_then(|frames| {
            self.drained = alone && frames.is_empty();
            if self.drained { decoding.drain() } else { Ok(frames) }
        });
        self.decoding = Some(decoding);
        if join != Join::Follows {
            self.descanner.restart();
        }

        let mut grabs = Vec::new();
        for frame in frames? {
            let format = frame.format();
            if let Some((samples, stride)) = frame.luma() {
                let luma = Luma { samples, stride, size: format.size, range: format.colourimetry.range };
                self.detector.observe(luma, arrival.time);
            }
            let source = Arc::new(frame.reference()?);
            let pictures = if alone { self.descanner.single(frame) } else { self.descanner.push(frame) }?;
            grabs.extend(
                pictures.into_iter().map(|one| Grab { picture: Arc::new(one), frame: Arc::clone(&source) }),
            );
        }
        Ok(grabs)
    }

    fn redo(&mut self, number: u64, arrival: &Packet, last: bool) {
        let Some(frame) = self.decoding.as_mut().and_then(|decoding| decoding.redo(number, arrival, last))
        else {
            return;
        };
        let exact = |frame: Picture| {
            let source = Arc::new(frame.reference().ok()?);
            let picture = Descanner::like(&self.descanner).single(frame).ok()?.pop()?;
            Some(Grab { picture: Arc::new(picture), frame: source })
        };
        self.latest = exact(frame).map(|grab| (grab, arrival.time)).or(self.latest.take());
    }

    /// Gives a picture at once to each tap that is new, or whose treatment has changed.
    fn show_latest(&mut self) {
        let now = RasterTime::now();
        let held = self.treatment.held.as_ref().map(|picture| (picture, now));
        let latest = self.latest.as_ref().filter(|_| self.current).map(|(grab, at)| (&grab.picture, *at));
        if let Some((picture, arrived)) = held.or(latest) {
            self.delivery.fill_blanks(picture, arrived, &self.treatment.controls);
        }
    }
}
