//! A camera, a network and a 25-frame raster in virtual time.

use genlock_raster::{RasterTime, RtpTime};

use crate::{CameraClock, Schedule, Timebase};

pub const TICK: f64 = 0.04;

pub struct Camera {
    pub seed: u64,
    /// Frames a second by the camera's own clock.
    pub rate: f64,
    /// How fast that clock runs: 1.0002 is 200 ppm fast.
    pub clock: f64,
    /// When the first frame is taken.
    pub phase: f64,
    /// The most that the network adds to a frame's transit.
    pub jitter: f64,
    /// The most that a timestamp is off.
    pub stamp_jitter: f64,
    pub first_stamp: u32,
    /// The timestamp, in seconds, for a reading of the camera's clock.
    pub stamp: Box<dyn Fn(f64) -> f64>,
    /// The soonest that a frame taken at a given moment can arrive.
    pub held_until: Box<dyn Fn(f64) -> f64>,
}

impl Camera {
    pub fn new(seed: u64, rate: f64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        Self {
            seed,
            rate,
            clock: 1.0,
            phase: random.f64() * TICK,
            jitter: 0.004,
            stamp_jitter: 0.0,
            first_stamp: random.u32(..),
            stamp: Box::new(|seconds| seconds),
            held_until: Box::new(|taken| taken),
        }
    }

    pub fn run(&self, seconds: f64) -> Run {
        const DECODING: f64 = 0.002;
        let mut random = fastrand::Rng::with_seed(self.seed);
        let mut clock = CameraClock::default();
        let mut schedule = Schedule::default();
        let mut arrival = 0.0_f64;
        let mut ready = 0.0_f64;
        let mut ticks = Vec::new();
        for frame in 0_u64.. {
            let reading = frame as f64 / self.rate;
            let taken = self.phase + reading / self.clock;
            arrival = arrival.max((self.held_until)(taken) + random.f64() * self.jitter);
            ready = ready.max(arrival) + DECODING;
            while (ticks.len() as f64) * TICK < ready.min(seconds) {
                let now = ticks.len() as f64 * TICK;
                let shown = schedule.tick(RasterTime::from_secs(now));
                ticks.push(shown.map(|&(frame, taken): &(u64, f64)| (frame, now - taken)));
            }
            if ready >= seconds {
                break;
            }
            let stamp = (self.stamp)(reading) + (random.f64() * 2.0 - 1.0) * self.stamp_jitter;
            let stamp = RtpTime(self.first_stamp.wrapping_add((stamp * 90_000.0).round() as i64 as u32));
            let timing = clock.time(stamp, RasterTime::from_secs(arrival), RasterTime::from_secs(ready));
            schedule.push(timing, (frame, taken));
        }
        Run { ticks, timebase: clock.timebase() }
    }
}

/// The frame that each tick showed, and its age.
pub struct Run {
    ticks: Vec<Option<(u64, f64)>>,
    pub timebase: Timebase,
}

impl Run {
    fn from(&self, start: f64) -> impl Iterator<Item = (u64, f64)> {
        self.ticks[(start / TICK) as usize..].iter().map(|shown| shown.expect("a picture"))
    }

    /// Frames advanced at each tick from `start` on.
    pub fn steps(&self, start: f64) -> Vec<u64> {
        self.from(start).zip(self.from(start).skip(1)).map(|(before, after)| after.0 - before.0).collect()
    }

    pub fn uneven_steps(&self, start: f64) -> usize {
        self.steps(start).iter().filter(|&&step| step != 1).count()
    }

    /// The greatest age, from `start` on, of a picture when it was first shown.
    pub fn worst_delay(&self, start: f64) -> f64 {
        let changes = self.from(start).zip(self.from(start).skip(1)).filter(|(a, b)| a.0 != b.0);
        changes.map(|(_, after)| after.1).reduce(f64::max).expect("a moving picture")
    }
}
