//! Clock recovery: when was a picture taken, by our clock, and how long must a tick wait for it?
//!
//! Timestamps give the spacing of pictures. Arrival gives the *anchor*: the least, over a few seconds,
//! of arrival less media time, which is the transit of a picture that met no queue. The *margin* covers
//! how much later than that pictures are ready. A picture is due at media time + anchor + margin.

use std::time::Duration;

use genlock_raster::{RasterTime, RtpTime};

use crate::flywheel::Flywheel;
use crate::window::Window;

/// Measurements are summed up in blocks at least this long, in seconds.
const BLOCK_SECONDS: f64 = 1.0;
/// Timestamps that advance this much more than arrivals, or go back this far, have jumped.
const JUMP_SECONDS: f64 = 1.0;
/// A whole block this much later than the anchor means that the anchor is wrong.
const ANCHOR_STEP_SECONDS: f64 = 0.1;
/// How fast the anchor rises and the margin falls, in seconds a second.
const SLEW_RATE: f64 = 0.005;
/// Timestamps that gain or lose more than this share, block after block, are not a clock.
const MAX_DRIFT: f64 = 0.004;
/// Lateness up to this is covered even if it came once; more must recur before it costs delay.
const SMALL_LATENESS: f64 = 0.03;
/// Added to the measured lateness, so that a picture at the very limit is not gambled on.
const GUARD_SECONDS: f64 = 0.003;
/// The margin until there is a measurement.
const INITIAL_MARGIN: f64 = 0.01;
/// Recurring lateness is covered with this much to spare, since its peaks are only a sample.
const HEADROOM: f64 = 1.1;
/// Beyond this margin, a current picture matters more than an even one.
const MAX_MARGIN: f64 = 0.4;

/// When a picture belongs on the raster.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    /// The picture's smoothed media time, in seconds. Only differences mean anything.
    pub(crate) media: f64,
    /// Ticks from this moment on show this picture, or a newer picture.
    pub due: RasterTime,
}

impl Timing {
    /// The timing of a recorded picture, whose time is known exactly.
    pub fn exact(time: RasterTime) -> Self {
        Self { media: time.as_secs(), due: time }
    }
}

genlock_raster::words! {
    /// What a camera's pictures are spaced by.
    pub enum Timebase: "a timebase" {
        /// The pictures are spaced by the camera's timestamps.
        Timestamps = "timestamps",
        /// The pictures are spaced by their arrival times, because the timestamps make no sense.
        Arrival = "arrival",
    }
}

/// The recovered clock of one camera session. A new session needs a new clock.
#[derive(Debug)]
pub struct CameraClock {
    last: Option<(RtpTime, f64)>,
    /// The timestamps unwrapped, with jumps closed up.
    unwrapped: f64,
    validator: TimestampValidator,
    timebase: Timebase,
    estimator: Option<DelayEstimator>,
}

impl Default for CameraClock {
    fn default() -> Self {
        Self {
            last: None,
            unwrapped: 0.0,
            validator: TimestampValidator::default(),
            timebase: Timebase::Timestamps,
            estimator: None,
        }
    }
}

impl CameraClock {
    /// A clock that starts with what an earlier clock found out about the same camera's timestamps. The
    /// timebase can still change, as usual.
    pub fn starting_with(timebase: Timebase) -> Self {
        let validator =
            TimestampValidator { distrusted: timebase == Timebase::Arrival, ..Default::default() };
        Self { validator, timebase, ..Self::default() }
    }

    /// Times the next picture, in display order. The picture left the socket at `arrival`, and was `ready` to
    /// show after decoding and scaling.
    pub fn time(&mut self, stamp: RtpTime, arrival: RasterTime, ready: RasterTime) -> Timing {
        let arrival = arrival.as_secs();
        let ready = ready.as_secs();
        let mut in_order = true;
        if let Some((last_stamp, last_arrival)) = self.last.replace((stamp, arrival)) {
            let step = stamp.secs_since(last_stamp);
            let waited = arrival - last_arrival;
            let jumped = step < -JUMP_SECONDS || step > waited + JUMP_SECONDS;
            in_order = step > 0.0 && !jumped;
            self.unwrapped += if jumped { waited } else { step };
        }
        let timebase = self.validator.validate(self.unwrapped, arrival, in_order);
        if timebase != std::mem::replace(&mut self.timebase, timebase) {
            self.estimator = None;
        }
        let (input, capture) = match timebase {
            Timebase::Timestamps => (self.unwrapped, 0.6),
            Timebase::Arrival => (arrival, 1.5),
        };
        self.estimator
            .get_or_insert_with(|| DelayEstimator::new(input, capture, arrival))
            .time(input, arrival, ready)
    }

    /// What the pictures are spaced by at present.
    pub fn timebase(&self) -> Timebase {
        self.timebase
    }

    /// How long pictures are held at present, to cover the camera's jitter.
    pub fn margin(&self) -> Duration {
        Duration::from_secs_f64(self.estimator.as_ref().map_or(0.0, |estimator| estimator.margin))
    }
}

/// What was seen in about a second.
#[derive(Debug)]
struct Block {
    start: f64,
    /// The least arrival less media time.
    floor: f64,
    /// The greatest arrival less media time.
    ceiling: f64,
}

impl Block {
    fn new(start: f64) -> Self {
        Self { start, floor: f64::INFINITY, ceiling: f64::NEG_INFINITY }
    }

    fn record(&mut self, transit: f64) {
        self.floor = self.floor.min(transit);
        self.ceiling = self.ceiling.max(transit);
    }

    /// The finished block, if a picture that arrives at `arrival` begins the next.
    fn take_if_finished(&mut self, arrival: f64) -> Option<Self> {
        (arrival - self.start >= BLOCK_SECONDS).then(|| std::mem::replace(self, Self::new(arrival)))
    }
}

/// Decides whether timestamps keep time with arrivals.
#[derive(Debug, Default)]
struct TimestampValidator {
    block: Option<Block>,
    /// Timestamps in this block that stood still, went back or jumped.
    out_of_order: u32,
    last_floor: Option<f64>,
    /// For each recent block: +1 if timestamps lost time, -1 if they gained or were disordered, else 0.
    drift_signs: Window<5>,
    distrusted: bool,
}

impl TimestampValidator {
    fn validate(&mut self, unwrapped: f64, arrival: f64, in_order: bool) -> Timebase {
        let block = self.block.get_or_insert_with(|| Block::new(arrival));
        let finished = block.take_if_finished(arrival);
        block.record(arrival - unwrapped);
        if let Some(Block { start, floor, ceiling }) = finished {
            let drift = self.last_floor.replace(floor).map_or(0.0, |last| floor - last);
            let noise = (MAX_DRIFT * (arrival - start)).max((ceiling - floor) / 3.0);
            self.drift_signs.push(match std::mem::take(&mut self.out_of_order) {
                _ if drift.abs() > noise => drift.signum(),
                2.. => -1.0,
                _ => 0.0,
            });
            // Jitter swings both ways, and a jump or a burst passes; only a wrong clock keeps on.
            let bias = self.drift_signs.values().sum::<f64>().abs();
            if self.drift_signs.is_full() {
                self.distrusted = if self.distrusted { bias > 1.0 } else { bias >= 5.0 };
            }
        }
        self.out_of_order += u32::from(!in_order);
        if self.distrusted { Timebase::Arrival } else { Timebase::Timestamps }
    }
}

/// The anchor and margin for one series of media times.
#[derive(Debug)]
struct DelayEstimator {
    flywheel: Flywheel,
    block: Block,
    /// Whether the first block, with its burst of old frames and its cold decoder, is over.
    settled: bool,
    floors: Window<4>,
    /// The most that a picture of this block was ready after media time + anchor.
    max_lateness: f64,
    lateness: Window<12>,
    anchor: f64,
    margin: f64,
    /// The margin that the finished blocks call for.
    needed: f64,
    last_arrival: f64,
}

impl DelayEstimator {
    fn new(input: f64, capture: f64, arrival: f64) -> Self {
        Self {
            flywheel: Flywheel::new(capture),
            block: Block::new(arrival),
            settled: false,
            floors: Window::default(),
            max_lateness: 0.0,
            lateness: Window::default(),
            anchor: arrival - input,
            margin: INITIAL_MARGIN,
            needed: INITIAL_MARGIN,
            last_arrival: arrival,
        }
    }

    fn time(&mut self, input: f64, arrival: f64, ready: f64) -> Timing {
        let media = self.flywheel.smooth(input);
        if let Some(finished) = self.block.take_if_finished(arrival) {
            self.finish_block(&finished);
        }
        self.block.record(arrival - media);

        // No picture is taken after it arrives, so the anchor falls at once. It rises gently.
        let elapsed = arrival - std::mem::replace(&mut self.last_arrival, arrival);
        let floor = self.floors.values().fold(self.block.floor, f64::min);
        self.anchor = floor.min(self.anchor + SLEW_RATE * elapsed);

        self.max_lateness = self.max_lateness.max(ready - media - self.anchor);
        if self.settled {
            self.needed = self.needed.max(self.max_lateness.min(SMALL_LATENESS) + GUARD_SECONDS);
        }
        let fall = (SLEW_RATE + (self.margin - self.needed) / 4.0) * elapsed;
        self.margin = self.needed.max(self.margin - fall.max(0.0));
        Timing { media, due: RasterTime::from_secs(media + self.anchor + self.margin) }
    }

    fn finish_block(&mut self, block: &Block) {
        let latest = std::mem::take(&mut self.max_lateness);
        if block.floor - self.anchor > ANCHOR_STEP_SECONDS {
            self.anchor = block.floor;
            self.floors = Window::default();
        } else if self.settled {
            self.lateness.push(latest);
        }
        self.floors.push(block.floor);
        self.settled = true;
        if let Some(once) = self.lateness.nth_largest(0) {
            let recurring = self.lateness.nth_largest(2).unwrap_or(0.0);
            self.needed =
                (once.min(SMALL_LATENESS).max(recurring * HEADROOM) + GUARD_SECONDS).min(MAX_MARGIN);
        }
    }
}
