//! One test for each way through the state machines. The five rules are checked throughout each.

use std::sync::Arc;
use std::sync::mpsc::channel;
use std::time::Duration;

use genlock_mosaic::Badge;
use genlock_raster::Aspect;
use genlock_scheduler::Timebase;

use super::camera::{Gop, Network};
use super::{PERIOD, Simulation};
use crate::mosaic::Painter;
use crate::{DecodeLevel, Notice, SignalState, StreamRole};

const A: usize = 0;
const B: usize = 1;
const TWO_SECONDS: Gop = Gop::Keyframes(20);

fn watched(gop: Gop) -> Simulation {
    let mut simulation = Simulation::new([gop; 2]);
    simulation.watch(0, true);
    simulation.run_until(10.0, |it| is_current(it, A) && is_current(it, B));
    simulation.run(5.0);
    simulation
}

fn is_current(simulation: &Simulation, camera: usize) -> bool {
    simulation.picture(camera).is_some_and(|stamp| simulation.age(stamp) <= PERIOD * 3)
}

fn frames_decoded_in(simulation: &mut Simulation, seconds: f64) -> u64 {
    let before = simulation.codecs.frames_decoded();
    simulation.run(seconds);
    simulation.codecs.frames_decoded() - before
}

fn level(simulation: &Simulation, camera: usize) -> DecodeLevel {
    simulation.cameras[camera].camera.settings().level
}

#[test]
fn solo_goes_from_sub_stream_to_main_and_back_with_no_gap_and_no_change_of_shape() {
    let mut simulation = watched(TWO_SECONDS);
    assert!(simulation.notices.contains(&Notice::MainShape(Aspect::WIDE)));
    assert!(!simulation.cameras[A].camera.is_main_open());
    let size =
        |it: &Simulation| it.walls[0].last.as_ref().unwrap().inputs[0].picture.as_ref().unwrap().frame.size();

    simulation.solo(0, Some("a"));
    simulation.run(0.2);
    assert!(simulation.shown(0, B).is_none() && simulation.picture(A).unwrap().is_sub);
    let size_of_sub = size(&simulation);
    simulation.run_until(2.5, |it| !it.picture(A).unwrap().is_sub);
    assert_eq!(size(&simulation), size_of_sub);

    simulation.solo(0, None);
    simulation.run_until(0.3, |it| it.picture(A).unwrap().is_sub && is_current(it, B));
    simulation.run_until(10.2, |it| !it.cameras[A].camera.is_main_open());
}

#[test]
fn idle_cameras_decode_only_keyframes_and_show_at_once_when_watched() {
    let mut simulation = Simulation::new([TWO_SECONDS; 2]);
    simulation.run(5.5);
    assert_eq!(frames_decoded_in(&mut simulation, 20.0), 2 * 10);
    simulation.watch(0, true);
    simulation.run_until(0.25, |it| it.walls[0].last.is_some());
    assert!(is_current(&simulation, A) && is_current(&simulation, B));
}

#[test]
fn unwatched_camera_with_a_60_second_gop_shows_at_once() {
    for idle_seconds in [30.0, 119.0, 179.0] {
        let mut simulation = Simulation::new([Gop::Keyframes(600); 2]);
        simulation.run(idle_seconds);
        simulation.watch(0, true);
        simulation.run_until(0.25, |it| is_current(it, A) && is_current(it, B));
    }
}

#[test]
fn long_gop_that_is_joined_late_keeps_the_sub_stream_or_says_that_it_waits() {
    let mut simulation = Simulation::new([Gop::Keyframes(600); 2]);
    simulation.cameras[B].set_network(Network::Lossy);
    simulation.watch(0, true);
    simulation.run(0.5);
    simulation.cameras[B].set_network(Network::Up);
    simulation.run(5.0);
    assert_eq!(simulation.shown(0, B).unwrap().signal, SignalState::WaitingForKeyframe);
    simulation.solo(0, Some("a"));
    simulation.run(54.0);
    assert!(simulation.picture(A).unwrap().is_sub && is_current(&simulation, A));
    simulation.run_until(1.0, |it| !it.picture(A).unwrap().is_sub);
}

#[test]
fn intra_refresh_plays_with_recovery_points_or_without() {
    for gop in [Gop::RecoveryPoints, Gop::UnmarkedRefresh] {
        assert_eq!(frames_decoded_in(&mut watched(gop), 10.0), 2 * 100);
    }
}

#[test]
fn two_mosaics_share_one_decode_and_one_scaling() {
    let mut simulation = watched(TWO_SECONDS);
    simulation.watch(1, true);
    simulation.run(1.0);
    assert_eq!(frames_decoded_in(&mut simulation, 10.0), 2 * 100);
    let [one, two] =
        [0, 1].map(|wall| simulation.walls[wall].last.as_ref().unwrap().inputs[0].picture.clone().unwrap());
    assert!(Arc::ptr_eq(&one.frame, &two.frame));
}

#[test]
fn held_picture_stands_marked_through_a_loss_and_is_current_again_when_released() {
    let mut simulation = watched(TWO_SECONDS);
    simulation.cameras[B].hold(true, simulation.now);
    simulation.run(0.2);
    let held = simulation.picture(B).unwrap();
    for network in [Network::Up, Network::Down, Network::Up] {
        simulation.cameras[B].set_network(network);
        simulation.run(5.0);
        assert_eq!(
            (simulation.picture(B), simulation.shown(0, B).unwrap().badges),
            (Some(held), vec![Badge::Hold])
        );
    }
    simulation.cameras[B].hold(false, simulation.now);
    simulation.run_until(0.25, |it| is_current(it, B));
}

#[test]
fn still_is_current_exact_and_from_the_main_stream_whether_or_not_anyone_watches() {
    for is_watched in [false, true] {
        for camera in [A, B] {
            let mut simulation = Simulation::new([Gop::Keyframes(10); 2]);
            simulation.watch(0, is_watched);
            simulation.run(10.65);
            simulation.ask_for_still(camera);
            simulation.run_until(0.5, |it| !it.stills_taken.is_empty());
            let still = simulation.stills_taken[0];
            assert!(still.is_exact && !still.is_sub && simulation.age(still) <= PERIOD * 2, "{still:?}");
        }
    }
}

#[test]
fn overload_steps_down_the_less_important_camera_which_says_so_and_later_recovers() {
    for gop in [TWO_SECONDS, Gop::RecoveryPoints] {
        let mut simulation = watched(gop);
        simulation.codecs.slow_down(70);
        simulation.run_until(15.0, |it| level(it, B) == DecodeLevel::Keyframes);
        simulation.run(5.0);
        for _ in 0..10 {
            simulation.run(1.0);
            assert!(simulation.age(simulation.picture(A).unwrap()) < Duration::from_secs(1), "{gop:?}");
        }
        assert_ne!(level(&simulation, A), DecodeLevel::Keyframes, "{gop:?}");
        assert_eq!(simulation.shown(0, B).unwrap().badges, [Badge::ReducedRate], "{gop:?}");
        assert!(simulation.age(simulation.picture(B).unwrap()) < Duration::from_secs(10), "{gop:?}");

        simulation.codecs.slow_down(0);
        simulation.run_until(90.0, |it| [A, B].iter().all(|&camera| level(it, camera) == DecodeLevel::Full));
        simulation.run_until(3.0, |it| is_current(it, B));
    }
}

#[test]
fn stepped_down_camera_whose_keyframe_is_no_longer_held_does_not_stay_live_when_it_steps_up() {
    let mut simulation = watched(Gop::Keyframes(1500));
    let camera = Arc::clone(&simulation.cameras[B].camera);
    while camera.main.packets.lock().keyframe().is_some() {
        camera.update_settings(|settings| settings.level = DecodeLevel::Keyframes);
        simulation.run(0.1);
    }
    simulation.run_until(30.0, |it| it.picture(B).is_none());
    simulation.run_until(50.0, |it| is_current(it, B));
}

#[test]
fn loss_just_after_a_stall_of_the_machine_steps_no_camera_down() {
    let mut simulation = watched(Gop::Keyframes(100));
    simulation.codecs.slow_down(200);
    simulation.run(0.8);
    simulation.codecs.slow_down(0);
    simulation.cameras[B].set_network(Network::Lossy);
    simulation.run(0.1);
    simulation.cameras[B].set_network(Network::Up);
    simulation.run(10.0);
    assert!(!simulation.notices.iter().any(|notice| matches!(notice, Notice::Level(_))));
}

#[test]
fn lost_camera_says_so_within_its_time_out_and_returns_with_nothing_from_before() {
    for network in [Network::Down, Network::Lossy, Network::Stalled] {
        let mut simulation = watched(TWO_SECONDS);
        simulation.cameras[B].set_network(network);
        simulation.run_until(2.2, |it| matches!(it.shown(0, B).unwrap().signal, SignalState::NoSignal(_)));
        simulation.run(5.0);
        assert!(simulation.picture(B).is_none() && is_current(&simulation, A));
        simulation.cameras[B].set_network(Network::Up);
        simulation.run_until(2.3, |it| it.picture(B).is_some());
        simulation.run_until(0.3, |it| is_current(it, B));
    }
}

#[test]
fn wrong_main_address_is_reported_while_the_sub_stream_plays_and_cleared_when_it_works() {
    let is_fault = |notice: &Notice| matches!(notice, Notice::StreamFault(StreamRole::Main, Some(_)));
    let mut simulation = Simulation::new([TWO_SECONDS; 2]);
    simulation.cameras[A].set_network(Network::MainDown);
    simulation.run_until(5.0, |it| it.notices.iter().any(is_fault));
    simulation.cameras[A].set_network(Network::Up);
    simulation.run_until(20.0, |it| it.notices.contains(&Notice::StreamFault(StreamRole::Main, None)));
}

#[test]
fn verdict_on_a_cameras_clock_outlasts_its_viewers() {
    let mut simulation = watched(TWO_SECONDS);
    simulation.cameras[B].upset_clock(0, 0.6, simulation.now);
    simulation.run_until(30.0, |it| it.cameras[B].camera.main.signal().timebase != Timebase::Timestamps);
    simulation.watch(0, false);
    simulation.run(20.0);
    simulation.watch(0, true);
    simulation.run(0.3);
    for _ in 0..100 {
        simulation.run(0.1);
        assert!(is_current(&simulation, B));
        assert_ne!(simulation.cameras[B].camera.main.signal().timebase, Timebase::Timestamps);
    }
}

#[test]
fn tick_is_drawn_while_every_lock_of_a_decoder_or_a_request_is_held() {
    let mut simulation = watched(TWO_SECONDS);
    let super::Wall { mosaic, mut raster, viewer: _viewer, .. } = simulation.walls.swap_remove(0);
    let streams: Vec<_> = simulation.decoders.iter().map(|decoder| &decoder.stream).collect();
    let taps: Vec<_> = streams
        .iter()
        .flat_map(|stream| stream.taps.load().to_vec())
        .filter_map(|tap| tap.upgrade())
        .collect();
    let _stream_locks: Vec<_> = streams.iter().map(|stream| stream.lock_everything()).collect();
    let _tap_locks: Vec<_> = taps.iter().map(|tap| tap.lock_everything()).collect();
    let _mosaic_lock = mosaic.lock_everything();

    let (sender, receiver) = channel();
    let mosaic = Arc::clone(&mosaic);
    std::thread::spawn(move || {
        let now = raster.due();
        let composition = raster.tick(now).unwrap();
        let pictures = composition.inputs.iter().filter(|input| input.picture.is_some()).count();
        let job = Painter::new(composition.config.format()).paint(&mosaic, composition, now);
        sender.send((pictures, job.is_some())).unwrap();
    });
    assert_eq!(receiver.recv_timeout(Duration::from_secs(30)), Ok((2, true)));
}

#[test]
fn raster_that_stops_ticking_is_reported_until_it_ticks_again() {
    let simulation = Simulation::new([TWO_SECONDS; 2]);
    let wall = &simulation.walls[0];
    let later = simulation.now + Duration::from_secs(6);
    assert_eq!(
        (wall.mosaic.has_stopped(later), wall.mosaic.fault(later)),
        (true, Some("its raster has stopped"))
    );
    wall.raster.finished(later);
    assert_eq!(wall.mosaic.fault(later), Some("its encoder has stopped"));
}

#[test]
fn batch_adds_no_delay_and_one_that_is_held_up_costs_one_tick() {
    let mut simulation = Simulation::new([TWO_SECONDS; 2]);
    simulation.cameras.iter_mut().for_each(|camera| camera.delay(PERIOD / 2));
    simulation.watch(0, true);
    simulation.run(12.0);
    // Each frame arrives half a period before a tick, so that tick is the first that can show it.
    let late_ticks = |simulation: &mut Simulation| {
        let is_late = |_: &u32| {
            simulation.run(0.099);
            [A, B].iter().any(|&camera| simulation.age(simulation.picture(camera).unwrap()) >= PERIOD * 2)
        };
        (0..100).filter(is_late).count()
    };
    simulation.packets_batched = 0;
    assert_eq!(late_ticks(&mut simulation), 0);
    assert_eq!(simulation.packets_batched, 2 * 95, "all but the keyframes");

    simulation.is_batch_stuck = true;
    assert_eq!(late_ticks(&mut simulation), 1);
    simulation.is_batch_stuck = false;
    simulation.run(25.0);
    simulation.packets_batched = 0;
    assert_eq!(late_ticks(&mut simulation), 0);
    assert_eq!(simulation.packets_batched, 2 * 95);
}
