//! What gives way when the machine cannot decode everything. Time is passed in.

use std::time::Duration;

use genlock_raster::RasterTime;

use crate::DecodeLevel;

/// Frames that wait this long for their decoder show an overload.
const BEHIND: Duration = Duration::from_millis(250);
/// An overload must last this long before the first step, since a busy machine has its moments.
const CONFIRM: Duration = Duration::from_millis(1200);
/// The time between steps down.
const STEP: Duration = Duration::from_millis(400);
/// The calm that is needed for a step up, where there is known to be room for it.
const CALM: Duration = Duration::from_secs(4);
/// The calm that is needed to try a step up anyway, at first and at most. It doubles at each failure.
const TRIALS: (Duration, Duration) = (Duration::from_secs(20), Duration::from_secs(600));

/// What the governor knows of a camera.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    pub(crate) priority: i32,
    /// Whether a mosaic is showing it.
    pub(crate) seen: bool,
    pub(crate) pace: DecodeLevel,
    /// How long its frames wait for the decoder.
    pub(crate) lag: Duration,
    /// The cores that it takes at full pace.
    pub(crate) cost: f64,
}

/// Steps cameras down, the least important first, and back up when there is room.
#[derive(Debug)]
pub(crate) struct Governor {
    behind_since: Option<RasterTime>,
    last_step: RasterTime,
    last_behind: RasterTime,
    /// The longest lag at the last step down.
    lag: Duration,
    /// The cores that the process could get when it was last overloaded.
    ceiling: f64,
    trial_after: Duration,
    last_rise: Option<RasterTime>,
}

impl Default for Governor {
    fn default() -> Self {
        Self {
            behind_since: None,
            last_step: RasterTime::ZERO,
            last_behind: RasterTime::ZERO,
            lag: Duration::ZERO,
            ceiling: 0.0,
            trial_after: TRIALS.0,
            last_rise: None,
        }
    }
}

impl Governor {
    /// The cameras whose pace is to change, given that the process is using `cores`.
    pub(crate) fn review(
        &mut self,
        loads: &[Load],
        cores: f64,
        now: RasterTime,
    ) -> Vec<(usize, DecodeLevel)> {
        // Of equals, the last in the config gives way first.
        let mut order: Vec<usize> = (0..loads.len()).collect();
        order.sort_by_key(|&at| (loads[at].priority, loads[at].seen, std::cmp::Reverse(at)));
        if loads.iter().any(|load| load.lag > BEHIND) {
            self.last_behind = now;
            self.step_down(loads, &order, cores, now)
        } else {
            // A decoder that skips to a keyframe is up to date for a moment, and no less overloaded.
            self.behind_since = self.behind_since.filter(|_| now - self.last_behind < CONFIRM);
            self.step_up(loads, &order, cores, now).into_iter().collect()
        }
    }

    fn step_down(
        &mut self,
        loads: &[Load],
        order: &[usize],
        cores: f64,
        now: RasterTime,
    ) -> Vec<(usize, DecodeLevel)> {
        if now - *self.behind_since.get_or_insert(now) < CONFIRM || now - self.last_step < STEP {
            return Vec::new();
        }
        let lag = loads.iter().map(|load| load.lag).max().unwrap_or_default();
        // At the rate at which it is falling, the lag will be gone within a few steps.
        let recovering =
            std::mem::replace(&mut self.lag, lag).saturating_sub(lag) * 12 > lag.saturating_sub(BEHIND);
        self.last_step = now;
        if recovering {
            return Vec::new();
        }
        self.ceiling = cores;
        if self.last_rise.take().is_some_and(|rise| now - rise < TRIALS.1) {
            self.trial_after = (self.trial_after * 2).min(TRIALS.1);
        }
        // One camera that is too much for a core of its own gains nothing from the others' sacrifice.
        if let Some(alone) = (0..loads.len()).find(|&at| loads[at].lag > BEHIND && loads[at].cost > 0.9) {
            return vec![(
                alone,
                if loads[alone].pace == DecodeLevel::Full {
                    DecodeLevel::Reduced
                } else {
                    DecodeLevel::Keyframes
                },
            )];
        }
        let working = || {
            order
                .iter()
                .copied()
                .filter(|&at| loads[at].pace != DecodeLevel::Keyframes && loads[at].cost > 0.0)
        };
        let Some(least) = working().next() else { return Vec::new() };
        // All of one rank lose a little before any of them loses much.
        let peers = working().filter(|&at| loads[at].priority == loads[least].priority);
        let eased: Vec<_> = peers
            .filter(|&at| loads[at].pace == DecodeLevel::Full)
            .map(|at| (at, DecodeLevel::Reduced))
            .collect();
        if eased.is_empty() { vec![(least, DecodeLevel::Keyframes)] } else { eased }
    }

    fn step_up(
        &mut self,
        loads: &[Load],
        order: &[usize],
        cores: f64,
        now: RasterTime,
    ) -> Option<(usize, DecodeLevel)> {
        let lowered = order.iter().rev().copied().filter(|&at| loads[at].pace != DecodeLevel::Full);
        let Some(next) = lowered.min_by_key(|&at| std::cmp::Reverse((loads[at].priority, loads[at].pace)))
        else {
            self.trial_after = TRIALS.0;
            return None;
        };
        let (pace, extra) = match loads[next].pace {
            DecodeLevel::Keyframes => (DecodeLevel::Reduced, loads[next].cost),
            _ => (DecodeLevel::Full, loads[next].cost / 4.0),
        };
        if loads.iter().any(|load| load.lag > BEHIND / 2) {
            return None;
        }
        let has_room = cores + extra * 1.5 < self.ceiling * 0.85;
        let calm = now - self.last_behind;
        let rested = now - self.last_step;
        let ready = if has_room {
            calm >= CALM && rested >= CALM / 4
        } else {
            calm >= self.trial_after && rested >= CALM
        };
        ready.then(|| {
            self.last_step = now;
            self.last_rise = Some(now);
            self.lag = Duration::ZERO;
            (next, pace)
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
                seen: true,
                pace: DecodeLevel::Full,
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

        /// Returns how many times a camera's pace changed.
        fn run(&mut self, seconds: u32, cores: f64) -> usize {
            let mut changes = 0;
            for _ in 0..seconds * 10 {
                let demand: f64 = self.loads.iter().map(|load| [0.2, 0.16, 0.02][load.pace as usize]).sum();
                self.lag = (self.lag + 0.1 * (1.0 - cores / demand)).clamp(0.0, 2.0);
                for load in &mut self.loads {
                    load.lag = Duration::from_secs_f64(if load.pace == DecodeLevel::Keyframes {
                        0.0
                    } else {
                        self.lag
                    });
                }
                self.now += 0.1;
                let used = if self.lag > 0.0 { cores } else { demand };
                for (at, pace) in self.governor.review(&self.loads, used, RasterTime::from_secs(self.now)) {
                    self.loads[at].pace = pace;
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
        assert!(machine.loads[12..].iter().all(|load| load.pace == DecodeLevel::Full));
        assert_eq!(
            (machine.loads[0].pace, machine.loads[11].pace),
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
        assert!(machine.loads.iter().any(|load| load.pace == DecodeLevel::Keyframes));
        machine.run(120, 2.0);
        assert!(machine.loads.iter().all(|load| load.pace == DecodeLevel::Full));
    }

    #[test]
    fn brief_stall_of_the_machine_costs_no_camera_anything() {
        let mut machine = Machine::new(&[0; 4]);
        machine.run(5, 2.0);
        machine.lag = 1.0;
        assert_eq!(machine.run(30, 2.0), 0);
    }
}
