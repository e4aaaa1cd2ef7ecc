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
const BLOCK: f64 = 1.0;
/// Timestamps that advance this much more than arrivals, or go back this far, have jumped.
const JUMP: f64 = 1.0;
/// A whole block this much later than the anchor means that the anchor is wrong.
const STEP: f64 = 0.1;
/// How fast the anchor rises and the margin falls, in seconds a second.
const SLEW: f64 = 0.005;
/// Timestamps that gain or lose more than this share, block after block, are not a clock.
const WORST_DRIFT: f64 = 0.004;
/// Lateness up to this is covered even if it came once; more must recur before it costs delay.
const SMALL_LATENESS: f64 = 0.03;
/// Added to the measured lateness, so that a picture at the very limit is not gambled on.
const GUARD: f64 = 0.003;
/// The margin until there is a measurement.
const FIRST_MARGIN: f64 = 0.01;
/// Recurring lateness is covered with this much to spare, since its peaks are only a sample.
const HEADROOM: f64 = 1.1;
/// Beyond this, a current picture matters more than an even one.
const LONGEST_MARGIN: f64 = 0.4;

/// When a picture belongs on the raster.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    /// Its evened-out media time, in seconds. Only differences mean anything.
    pub(crate) media: f64,
    /// Ticks from this moment on show it, or a newer picture.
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
        /// The camera's timestamps.
        Timestamps = "timestamps",
        /// Arrival times alone, because the timestamps make no sense.
        Arrival = "arrival",
    }
}

/// The recovered clock of one camera session. A new session needs a new clock.
#[derive(Debug)]
pub struct CameraClock {
    last: Option<(RtpTime, f64)>,
    /// The timestamps unwrapped, with jumps closed up.
    stamped: f64,
    referee: Referee,
    timebase: Timebase,
    lock: Option<Lock>,
}

impl Default for CameraClock {
    fn default() -> Self {
        Self {
            last: None,
            stamped: 0.0,
            referee: Referee::default(),
            timebase: Timebase::Timestamps,
            lock: None,
        }
    }
}

impl CameraClock {
    /// Times the next picture, in display order. It left the socket at `arrival`, and was `ready` to
    /// show after decoding and scaling.
    pub fn time(&mut self, stamp: RtpTime, arrival: RasterTime, ready: RasterTime) -> Timing {
        let arrival = arrival.as_secs();
        let ready = ready.as_secs();
        let mut in_order = true;
        if let Some((last_stamp, last_arrival)) = self.last.replace((stamp, arrival)) {
            let step = stamp.secs_since(last_stamp);
            let waited = arrival - last_arrival;
            let jumped = step < -JUMP || step > waited + JUMP;
            in_order = step > 0.0 && !jumped;
            self.stamped += if jumped { waited } else { step };
        }
        let timebase = self.referee.judge(self.stamped, arrival, in_order);
        if timebase != std::mem::replace(&mut self.timebase, timebase) {
            self.lock = None;
        }
        let (input, capture) = match timebase {
            Timebase::Timestamps => (self.stamped, 0.6),
            Timebase::Arrival => (arrival, 1.5),
        };
        self.lock.get_or_insert_with(|| Lock::new(input, capture, arrival)).time(input, arrival, ready)
    }

    /// What the pictures are spaced by at present.
    pub fn timebase(&self) -> Timebase {
        self.timebase
    }

    /// How long pictures are held at present, to cover the camera's jitter.
    pub fn margin(&self) -> Duration {
        Duration::from_secs_f64(self.lock.as_ref().map_or(0.0, |lock| lock.margin))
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

    fn note(&mut self, transit: f64) {
        self.floor = self.floor.min(transit);
        self.ceiling = self.ceiling.max(transit);
    }

    /// The finished block, if a picture that arrives at `arrival` begins the next.
    fn turn(&mut self, arrival: f64) -> Option<Self> {
        (arrival - self.start >= BLOCK).then(|| std::mem::replace(self, Self::new(arrival)))
    }
}

/// Decides whether timestamps keep time with arrivals.
#[derive(Debug, Default)]
struct Referee {
    block: Option<Block>,
    /// Timestamps in this block that stood still, went back or jumped.
    disorder: u32,
    last_floor: Option<f64>,
    /// For each recent block: +1 if timestamps lost time, -1 if they gained or were disordered, else 0.
    verdicts: Window<5>,
    distrusted: bool,
}

impl Referee {
    fn judge(&mut self, stamped: f64, arrival: f64, in_order: bool) -> Timebase {
        let block = self.block.get_or_insert_with(|| Block::new(arrival));
        let finished = block.turn(arrival);
        block.note(arrival - stamped);
        if let Some(Block { start, floor, ceiling }) = finished {
            let drift = self.last_floor.replace(floor).map_or(0.0, |last| floor - last);
            let noise = (WORST_DRIFT * (arrival - start)).max((ceiling - floor) / 3.0);
            self.verdicts.push(match std::mem::take(&mut self.disorder) {
                _ if drift.abs() > noise => drift.signum(),
                2.. => -1.0,
                _ => 0.0,
            });
            // Jitter swings both ways, and a jump or a burst passes; only a wrong clock keeps on.
            let lean = self.verdicts.values().sum::<f64>().abs();
            if self.verdicts.is_full() {
                self.distrusted = if self.distrusted { lean > 1.0 } else { lean >= 5.0 };
            }
        }
        self.disorder += u32::from(!in_order);
        if self.distrusted { Timebase::Arrival } else { Timebase::Timestamps }
    }
}

/// The anchor and margin for one series of media times.
#[derive(Debug)]
struct Lock {
    flywheel: Flywheel,
    block: Block,
    /// Whether the first block, with its burst of old frames and its cold decoder, is over.
    settled: bool,
    floors: Window<4>,
    /// The most that a picture of this block was ready after media time + anchor.
    latest: f64,
    lateness: Window<12>,
    anchor: f64,
    margin: f64,
    /// The margin that the finished blocks call for.
    needed: f64,
    last_arrival: f64,
}

impl Lock {
    fn new(input: f64, capture: f64, arrival: f64) -> Self {
        Self {
            flywheel: Flywheel::new(capture),
            block: Block::new(arrival),
            settled: false,
            floors: Window::default(),
            latest: 0.0,
            lateness: Window::default(),
            anchor: arrival - input,
            margin: FIRST_MARGIN,
            needed: FIRST_MARGIN,
            last_arrival: arrival,
        }
    }

    fn time(&mut self, input: f64, arrival: f64, ready: f64) -> Timing {
        let media = self.flywheel.smooth(input);
        if let Some(finished) = self.block.turn(arrival) {
            self.sum_up(&finished);
        }
        self.block.note(arrival - media);

        // No picture is taken after it arrives, so the anchor falls at once. It rises gently.
        let elapsed = arrival - std::mem::replace(&mut self.last_arrival, arrival);
        let floor = self.floors.values().fold(self.block.floor, f64::min);
        self.anchor = floor.min(self.anchor + SLEW * elapsed);

        self.latest = self.latest.max(ready - media - self.anchor);
        if self.settled {
            self.needed = self.needed.max(self.latest.min(SMALL_LATENESS) + GUARD);
        }
        let fall = (SLEW + (self.margin - self.needed) / 4.0) * elapsed;
        self.margin = self.needed.max(self.margin - fall.max(0.0));
        Timing { media, due: RasterTime::from_secs(media + self.anchor + self.margin) }
    }

    fn sum_up(&mut self, block: &Block) {
        let latest = std::mem::take(&mut self.latest);
        if block.floor - self.anchor > STEP {
            self.anchor = block.floor;
            self.floors = Window::default();
        } else if self.settled {
            self.lateness.push(latest);
        }
        self.floors.push(block.floor);
        self.settled = true;
        if let Some(once) = self.lateness.largest_but(0) {
            let recurring = self.lateness.largest_but(2).unwrap_or(0.0);
            self.needed = (once.min(SMALL_LATENESS).max(recurring * HEADROOM) + GUARD).min(LONGEST_MARGIN);
        }
    }
}
