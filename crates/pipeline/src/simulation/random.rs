//! Random sequences of everything that can happen to a wall. A failure prints its seed and its last events.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;

use super::Simulation;
use super::camera::{Gop, Network};

const GOPS: [Gop; 7] = [
    Gop::Keyframes(1),
    Gop::Keyframes(10),
    Gop::Keyframes(20),
    Gop::Keyframes(60),
    Gop::Keyframes(150),
    Gop::RecoveryPoints,
    Gop::UnmarkedRefresh,
];

#[derive(Clone, Copy, Debug)]
enum Event {
    Watch { wall: usize, is_watched: bool },
    Solo { wall: usize, source: Option<&'static str> },
    Hold { camera: usize, is_held: bool },
    Still { camera: usize },
    Network { camera: usize, network: Network },
    Clock { camera: usize, jump: i64, speed: f64 },
    SlowDown { milliseconds: u64 },
}

impl Event {
    fn random(random: &mut Rng) -> Self {
        let wall = random.usize(..2);
        let camera = random.usize(..2);
        let faults = [Network::Down, Network::Lossy, Network::Stalled, Network::MainDown];
        match random.u8(..16) {
            0..=2 => Self::Watch { wall, is_watched: random.u8(..3) > 0 },
            3..=5 => Self::Solo { wall, source: random.choice([None, None, Some("a"), Some("b")]).unwrap() },
            6 => Self::Hold { camera, is_held: random.bool() },
            7 | 8 => Self::Still { camera },
            9 | 10 => Self::Network { camera, network: random.choice(faults).unwrap() },
            11 | 12 => Self::Network { camera, network: Network::Up },
            13 => {
                let speed = random.choice([0.0, 0.5, 0.98, 1.0, 1.02, 2.0]).unwrap();
                Self::Clock { camera, jump: random.choice([-3600, -1, 0, 1, 3600]).unwrap(), speed }
            }
            _ => Self::SlowDown { milliseconds: random.choice([0, 0, 60, 150]).unwrap() },
        }
    }

    fn apply(self, simulation: &mut Simulation) {
        let now = simulation.now;
        match self {
            Self::Watch { wall, is_watched } => simulation.watch(wall, is_watched),
            Self::Solo { wall, source } => simulation.solo(wall, source),
            Self::Hold { camera, is_held } => simulation.cameras[camera].hold(is_held, now),
            Self::Still { camera } => simulation.ask_for_still(camera),
            Self::Network { camera, network } => simulation.cameras[camera].set_network(network),
            Self::Clock { camera, jump, speed } => simulation.cameras[camera].upset_clock(jump, speed, now),
            Self::SlowDown { milliseconds } => simulation.codecs.slow_down(milliseconds),
        }
    }
}

/// Runs so many random `events`. Then every fault ends, and both cameras must be on the wall again.
fn run_sequence(seed: u64, events: usize) -> Result<(), String> {
    let mut random = Rng::with_seed(seed);
    let gops = [(); 2].map(|()| random.choice(GOPS).unwrap());
    let mut simulation = Simulation::new(gops);
    let mut history = Vec::new();
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        simulation.watch(0, random.bool());
        for _ in 0..events {
            let pause = random.choice([0.0, 0.1, 0.3, 1.0, 2.0, 5.0, 12.0]).unwrap() * (0.5 + random.f64());
            simulation.run(pause);
            let event = Event::random(&mut random);
            history.push(format!("{:.3} {event:?}", simulation.now.as_secs() - super::START_SECONDS));
            event.apply(&mut simulation);
        }
        simulation.codecs.slow_down(0);
        simulation.solo(0, None);
        simulation.watch(0, true);
        for camera in &mut simulation.cameras {
            camera.set_network(Network::Up);
            camera.hold(false, simulation.now);
        }
        let is_current = |it: &Simulation, camera| {
            it.picture(camera).is_some_and(|stamp| it.age(stamp).as_millis() <= 350)
        };
        simulation.run_until(40.0, |it| it.picture(0).is_some() && it.picture(1).is_some());
        // After many overloads, the governor waits up to ten minutes before it tries a step up.
        simulation.run_until(650.0, |it| is_current(it, 0) && is_current(it, 1));
    }));
    let time = simulation.now.as_secs() - super::START_SECONDS;
    outcome.map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        let events = history[history.len().saturating_sub(12)..].join("\n  ");
        format!("seed {seed}, {gops:?}, at {time:.3} s: {}\n  {events}", text.unwrap_or_default())
    })
}

fn run_sequences(seeds: Range<u64>, events: usize) {
    let failures: Vec<_> = seeds.filter_map(|seed| run_sequence(seed, events).err()).take(20).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn five_rules_hold_through_two_thousand_short_random_sequences() {
    run_sequences(0..2000, 6);
}

#[test]
fn five_rules_hold_through_long_random_sequences() {
    run_sequences(2000..2100, 100);
}
