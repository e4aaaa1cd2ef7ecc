//! The five rules, as checks on what the simulation's observer can see.

use std::time::Duration;

use genlock_mosaic::Badge;
use genlock_raster::RasterTime;

use super::camera::FakeCamera;
use super::codec::Stamp;
use super::{PERIOD, START_SECONDS, STEP, Simulation};
use crate::SignalState;
use crate::mosaic::Composition;

/// The longest that a new viewer, or a cut, may wait for its first frame.
const MAX_START: Duration = Duration::from_millis(800);
/// The oldest that the picture of a sound camera may be, from the moment it was taken.
const MAX_DELAY: Duration = Duration::from_millis(350);
/// The oldest that any picture may be with nothing said, from the moment it arrived: `no_signal_seconds`,
/// and the longest that the scheduler may hold a picture.
const MAX_SILENT_AGE: Duration = Duration::from_millis(2600);
/// How long a camera's delay may take to come back down, once it can be decoded again.
const SETTLING: Duration = Duration::from_secs(8);
/// How long a main stream, and decoding for a still, may go on after they were needed.
const LINGER: Duration = Duration::from_secs(13);

pub(super) fn check_tick(simulation: &Simulation, index: usize, composition: Option<&Composition>) {
    let wall = &simulation.walls[index];
    let now = simulation.now;
    let Some(composition) = composition else {
        let is_starting = wall.last.is_none() && now - wall.last_change <= MAX_START;
        return assert!(wall.viewer.is_none() || is_starting, "rule 1: a watched mosaic has missed a frame");
    };
    assert!(wall.viewer.is_some() && composition.encoder_run.is_some(), "rule 4: a frame that nobody needs");
    let tick = composition.tick;
    let due = RasterTime::from_secs(START_SECONDS) + PERIOD * (tick.number as u32 + 1);
    assert!(tick.time == due && now - due < STEP && tick.missed == 0, "rule 1: {tick:?} is not on time");
    let is_cut_due = now - wall.last_change > MAX_START;
    let shows_wanted = composition.plan.placements == wall.mosaic.snapshot().plan.placements;
    assert!(
        shows_wanted || !is_cut_due || wall.last.as_ref().is_some_and(|last| !last.is_complete),
        "rule 1: a late cut"
    );

    for input in &composition.inputs {
        let Some((config, signal)) = &input.camera else { continue };
        let camera = usize::from(config.id.as_str() == "b");
        let fake = &simulation.cameras[camera];
        let is_held = input.badges.contains(&Badge::Hold);
        let is_sound = is_settled(simulation, fake) && !is_held;
        assert_eq!(is_held, fake.camera.settings().held.is_some(), "rule 5: a hold is not marked");
        let Some(picture) = &input.picture else {
            assert!(!is_sound, "rule 3: a sound camera has no picture ({signal:?})");
            continue;
        };
        let stamp = Stamp::of_frame(&picture.frame);
        let age = simulation.age(stamp);
        assert!(stamp.is_whole && stamp.camera == camera, "rule 5: {stamp:?} is shown for camera {camera}");
        if !is_held {
            let waited = now - picture.arrived;
            assert_eq!(*signal, SignalState::Live, "rule 5: a picture of a camera with no signal");
            assert!(
                waited <= MAX_SILENT_AGE || !input.badges.is_empty(),
                "rule 5: {stamp:?} is {waited:?} old"
            );
        }
        if is_sound {
            assert!(
                age <= MAX_DELAY && input.badges.is_empty(),
                "rule 3: {stamp:?} is {age:?} old; {input:?}"
            );
            let before = simulation.shown(index, camera).and_then(|shown| shown.stamp);
            let is_steady = now - wall.last_change > fake.longest_wait() + SETTLING;
            if let Some(before) = before.filter(|before| is_steady && before.is_sub == stamp.is_sub) {
                assert!(stamp.number >= before.number, "rule 2: {stamp:?} follows {before:?}");
            }
        }
    }
}

pub(super) fn check_still(simulation: &Simulation, camera: usize, stamp: Stamp) {
    assert!(stamp.is_whole && stamp.camera == camera, "rule 5: {stamp:?} is a still of camera {camera}");
    let is_sound = is_settled(simulation, &simulation.cameras[camera]);
    assert!(!is_sound || simulation.age(stamp) <= MAX_DELAY, "rule 5: the still {stamp:?} is old");
}

pub(super) fn check_step(simulation: &Simulation) {
    let now = simulation.now;
    let is_calm = simulation.walls.iter().all(|wall| now - wall.last_change > LINGER);
    let is_watched = simulation.walls.iter().any(|wall| wall.viewer.is_some());
    let has_solo =
        simulation.walls.iter().any(|wall| wall.last.as_ref().is_some_and(|last| last.inputs.len() == 1));
    for fake in &simulation.cameras {
        for stream in fake.camera.streams() {
            let buffer = stream.packets.lock();
            let held = PERIOD * (buffer.end() - buffer.first()) as u32;
            let limit = fake.longest_wait() + Duration::from_secs(6);
            assert!(held <= limit || !is_settled(simulation, fake), "rule 3: {held:?} of packets are held");
            assert!(is_watched || !is_calm || !stream.is_tapped(), "rule 4: a tap that nobody needs");
        }
        let is_unwanted = is_calm && !has_solo && now - fake.last_still > LINGER;
        let is_long_sound =
            now - fake.last_disturbed.max(simulation.last_overload) > fake.longest_wait() + LINGER;
        let is_open = fake.camera.sub.is_some() && fake.camera.is_main_open();
        // A main stream that has failed is played again to see whether it works.
        let is_checked = fake.camera.stream_fault(crate::StreamRole::Main, now).is_some();
        assert!(
            !(is_open && is_unwanted && is_long_sound) || is_checked,
            "rule 4: a main stream that nobody needs"
        );
    }
}

/// Whether nothing has been wrong with the camera or the machine for long enough that its picture is owed.
fn is_settled(simulation: &Simulation, fake: &FakeCamera) -> bool {
    simulation.now - fake.last_disturbed.max(simulation.last_overload) > fake.longest_wait() + SETTLING
}
