//! Load shedding: what gives way when the machine cannot decode everything.

use std::cmp::Reverse;
use std::time::Duration;

use genlock_raster::RasterTime;

/// Frames that wait longer than this for their decoder show an overload.
pub(crate) const MAX_LAG: Duration = Duration::from_millis(250);
/// An overload must last this long before the first step down, since any machine stalls now and then.
const CONFIRMATION: Duration = Duration::from_millis(1200);
/// The time between steps down.
const STEP_INTERVAL: Duration = Duration::from_millis(400);
/// How long there must have been no lag before a step up for which there is known to be room.
const MIN_CALM: Duration = Duration::from_secs(4);
/// How long there must have been no lag before a step up is tried anyway. It doubles at each failure.
const FIRST_TRIAL_WAIT: Duration = Duration::from_secs(20);
const MAX_TRIAL_WAIT: Duration = Duration::from_secs(600);

genlock_raster::words! {
    /// How much of a camera's stream the machine can afford to decode.
    pub enum DecodeLevel: "a level of decoding" {
        /// Every frame that is needed is decoded.
        Full = "full",
        /// The loop filter is skipped, and so are frames that no others depend on.
        Reduced = "reduced",
        /// Only keyframes are decoded, or an occasional picture of a camera that sends no keyframes.
        Keyframes = "keyframes",
    }
}

/// What the governor knows of a camera.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    pub(crate) priority: i32,
    /// Whether a mosaic is showing the camera.
    pub(crate) is_shown: bool,
    pub(crate) level: DecodeLevel,
    /// How long the camera's frames wait for the decoder.
    pub(crate) lag: Duration,
    /// The cores that the camera takes when every frame is decoded.
    pub(crate) cost: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// The decoders keep up, and cameras may step back up.
    Calm,
    /// Decoders are behind, but not yet for long enough to act on.
    Lagging { since: RasterTime },
    /// Cameras step down until the lag falls.
    Overloaded,
}

/// Steps cameras down, the least important first, and back up when there is room.
#[derive(Debug)]
pub(crate) struct Governor {
    state: State,
    last_step: RasterTime,
    last_lagged: RasterTime,
    /// The longest lag at the last step down.
    last_lag: Duration,
    /// The cores that the process could get when it was last overloaded.
    available_cores: f64,
    trial_wait: Duration,
    last_step_up: Option<RasterTime>,
}

impl Default for Governor {
    fn default() -> Self {
        Self {
            state: State::Calm,
            last_step: RasterTime::ZERO,
            last_lagged: RasterTime::ZERO,
            last_lag: Duration::ZERO,
            available_cores: 0.0,
            trial_wait: FIRST_TRIAL_WAIT,
            last_step_up: None,
        }
    }
}

impl Governor {
    /// The indexes of the cameras whose level is to change, given that the process is using `cores`.
    pub(crate) fn review(
        &mut self,
        loads: &[Load],
        cores: f64,
        now: RasterTime,
    ) -> Vec<(usize, DecodeLevel)> {
        let is_lagging = loads.iter().any(|load| load.lag > MAX_LAG);
        if is_lagging {
            self.last_lagged = now;
        }
        self.state = match self.state {
            State::Calm if is_lagging => State::Lagging { since: now },
            State::Lagging { since } if is_lagging && now - since >= CONFIRMATION => State::Overloaded,
            // A decoder that skips to a keyframe is up to date for a moment, and no less overloaded.
            _ if now - self.last_lagged >= CONFIRMATION => State::Calm,
            unchanged => unchanged,
        };
        // Of equals, the last in the config gives way first.
        let mut order: Vec<usize> = (0..loads.len()).collect();
        order.sort_by_key(|&index| (loads[index].priority, loads[index].is_shown, Reverse(index)));
        match self.state {
            State::Calm => self.step_up(loads, &order, cores, now).into_iter().collect(),
            State::Overloaded if is_lagging && now - self.last_step >= STEP_INTERVAL => {
                self.step_down(loads, &order, cores, now)
            }
            State::Lagging { .. } | State::Overloaded => Vec::new(),
        }
    }

    fn step_down(
        &mut self,
        loads: &[Load],
        order: &[usize],
        cores: f64,
        now: RasterTime,
    ) -> Vec<(usize, DecodeLevel)> {
        let lag = loads.iter().map(|load| load.lag).max().unwrap_or_default();
        let fall = std::mem::replace(&mut self.last_lag, lag).saturating_sub(lag);
        self.last_step = now;
        // At the rate at which it is falling, the lag will be gone within a few steps.
        if fall * 12 > lag.saturating_sub(MAX_LAG) {
            return Vec::new();
        }
        self.available_cores = cores;
        if self.last_step_up.take().is_some_and(|time| now - time < MAX_TRIAL_WAIT) {
            self.trial_wait = (self.trial_wait * 2).min(MAX_TRIAL_WAIT);
        }
        let can_step_down =
            |&index: &usize| loads[index].level != DecodeLevel::Keyframes && loads[index].cost > 0.0;
        let candidates = || order.iter().copied().filter(can_step_down);
        // One camera that is too much for a core of its own gains nothing when the others step down.
        if let Some(index) = candidates().find(|&index| loads[index].lag > MAX_LAG && loads[index].cost > 0.9)
        {
            let is_full = loads[index].level == DecodeLevel::Full;
            return vec![(index, if is_full { DecodeLevel::Reduced } else { DecodeLevel::Keyframes })];
        }
        let Some(least) = candidates().next() else { return Vec::new() };
        // All cameras of one priority lose a little before any of them loses much.
        let reduced: Vec<_> = candidates()
            .filter(|&index| {
                loads[index].priority == loads[least].priority && loads[index].level == DecodeLevel::Full
            })
            .map(|index| (index, DecodeLevel::Reduced))
            .collect();
        if reduced.is_empty() { vec![(least, DecodeLevel::Keyframes)] } else { reduced }
    }

    fn step_up(
        &mut self,
        loads: &[Load],
        order: &[usize],
        cores: f64,
        now: RasterTime,
    ) -> Option<(usize, DecodeLevel)> {
        let lowered = order.iter().rev().copied().filter(|&index| loads[index].level != DecodeLevel::Full);
        let Some(next) = lowered.min_by_key(|&index| Reverse((loads[index].priority, loads[index].level)))
        else {
            self.trial_wait = FIRST_TRIAL_WAIT;
            return None;
        };
        let (level, extra_cores) = match loads[next].level {
            DecodeLevel::Keyframes => (DecodeLevel::Reduced, loads[next].cost),
            _ => (DecodeLevel::Full, loads[next].cost / 4.0),
        };
        if loads.iter().any(|load| load.lag > MAX_LAG / 2) {
            return None;
        }
        let calm = now - self.last_lagged;
        let since_step = now - self.last_step;
        let is_due = if cores + extra_cores * 1.5 < self.available_cores * 0.85 {
            calm >= MIN_CALM && since_step >= MIN_CALM / 4
        } else {
            calm >= self.trial_wait && since_step >= MIN_CALM
        };
        is_due.then(|| {
            self.last_step = now;
            self.last_step_up = Some(now);
            self.last_lag = Duration::ZERO;
            (next, level)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Cameras of 0.2 of a core each, on a machine whose cores are shared fairly.
    struct Machine {
        governor: Governor,
        loads: Vec<Load>,
        now: f64,
        lag: f64,
    }

    impl Machine {
        fn new(priorities: &[i32]) -> Self {
            let load = |&priority| Load {
                priority,
                is_shown: true,
                level: DecodeLevel::Full,
                lag: Duration::ZERO,
                cost: 0.2,
            };
            Self {
                governor: Governor::default(),
                loads: priorities.iter().map(load).collect(),
                now: 0.0,
                lag: 0.0,
            }
        }

        /// Returns how many times a camera's level changed.
        fn run(&mut self, seconds: u32, cores: f64) -> usize {
            let mut changes = 0;
            for _ in 0..seconds * 10 {
                let demand: f64 = self.loads.iter().map(|load| [0.2, 0.16, 0.02][load.level as usize]).sum();
                self.lag = (self.lag + 0.1 * (1.0 - cores / demand)).clamp(0.0, 2.0);
                for load in &mut self.loads {
                    load.lag = Duration::from_secs_f64(if load.level == DecodeLevel::Keyframes {
                        0.0
                    } else {
                        self.lag
                    });
                }
                self.now += 0.1;
                let used = if self.lag > 0.0 { cores } else { demand };
                for (index, level) in self.governor.review(&self.loads, used, RasterTime::from_secs(self.now))
                {
                    self.loads[index].level = level;
                    changes += 1;
                }
            }
            changes
        }
    }

    #[test]
    fn overload_is_met_within_seconds_by_the_least_important() {
        let mut machine = Machine::new(&[[0; 12].as_slice(), &[1; 4]].concat());
        machine.run(12, 2.0);
        assert!(machine.lag < 0.25);
        assert!(machine.loads[12..].iter().all(|load| load.level == DecodeLevel::Full));
        assert_eq!(
            (machine.loads[0].level, machine.loads[11].level),
            (DecodeLevel::Reduced, DecodeLevel::Keyframes)
        );
    }

    #[test]
    fn lasting_overload_settles_and_does_not_flap() {
        let mut machine = Machine::new(&[0; 16]);
        machine.run(1800, 2.0);
        let changes = machine.run(3600, 2.0);
        assert!(changes <= 24, "{changes} changes in an hour");
    }

    #[test]
    fn every_camera_comes_back_when_the_machine_has_room_again() {
        let mut machine = Machine::new(&[0; 8]);
        machine.run(15, 0.8);
        assert!(machine.loads.iter().any(|load| load.level == DecodeLevel::Keyframes));
        machine.run(120, 2.0);
        assert!(machine.loads.iter().all(|load| load.level == DecodeLevel::Full));
    }

    #[test]
    fn camera_that_can_step_down_no_further_is_not_picked_again() {
        let mut machine = Machine::new(&[0; 2]);
        let lag = Duration::from_secs(1);
        machine.loads[0] = Load { level: DecodeLevel::Keyframes, cost: 1.5, lag, ..machine.loads[0] };
        let mut review = |tenth| {
            machine.governor.review(&machine.loads, 2.0, RasterTime::from_secs(f64::from(tenth) / 10.0))
        };
        assert_eq!((0..20).flat_map(&mut review).next(), Some((1, DecodeLevel::Reduced)));
    }

    #[test]
    fn brief_stall_of_the_machine_costs_no_camera_anything() {
        let mut machine = Machine::new(&[0; 4]);
        machine.run(5, 2.0);
        machine.lag = 1.0;
        assert_eq!(machine.run(30, 2.0), 0);
    }
}
