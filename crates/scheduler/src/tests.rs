//! Properties of the clock and schedule together, over seeded bad cameras and networks.

use genlock_raster::{RasterTime, RtpTime};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::simulation::{Camera, TICK};
use crate::{CameraClock, Schedule, Timebase};

/// A tick's wait, the simulated network and decoder, and the guard.
const QUIET_DELAY: f64 = TICK + 0.015;

fn cases(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(625), failure_persistence: None, ..Default::default() }
}

proptest! {
    #![proptest_config(cases(2))]

    #[test]
    fn clock_off_by_200_ppm_adds_no_delay_in_a_day(seed: u64) {
        for (clock, slip) in [(1.0002, 2), (0.9998, 0)] {
            let run = Camera { clock, ..Camera::new(seed, 25.0) }.run(86_400.0);
            prop_assert!(run.worst_delay(5.0) < QUIET_DELAY, "{}", run.worst_delay(5.0));
            // 200 ppm of a day is 432 frames, and each slips once, the right way.
            let slips = run.steps(5.0).iter().filter(|&&step| step == slip).count();
            prop_assert!((431..=433).contains(&slips), "{slips}");
            prop_assert_eq!(run.uneven_steps(5.0), slips);
        }
    }
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn phase_on_a_tick_does_not_repeat_and_drop_by_turns(seed: u64, before_tick in -0.002..0.015) {
        // The range takes in every phase at which capture, arrival or the due time meets a tick.
        let run = Camera { phase: TICK - before_tick, ..Camera::new(seed, 25.0) }.run(120.0);
        prop_assert!(run.uneven_steps(3.0) <= 1, "{}", run.uneven_steps(3.0));
        prop_assert!(run.worst_delay(3.0) < QUIET_DELAY);
    }

    #[test]
    fn network_jitter_is_absorbed_by_a_margin_of_its_own_size(seed: u64, jitter in 0.0..0.25) {
        let run = Camera { jitter, ..Camera::new(seed, 25.0) }.run(120.0);
        prop_assert!(run.uneven_steps(15.0) <= 13, "over 0.5%: {}", run.uneven_steps(15.0));
        prop_assert!(run.worst_delay(15.0) < jitter * 1.25 + QUIET_DELAY, "{}", run.worst_delay(15.0));
    }

    #[test]
    fn jitter_in_the_timestamps_themselves_is_evened_out(seed: u64, stamp_jitter in 0.0..0.008) {
        let run = Camera { stamp_jitter, ..Camera::new(seed, 25.0) }.run(120.0);
        prop_assert!(run.uneven_steps(10.0) <= 2, "{}", run.uneven_steps(10.0));
        prop_assert!(run.worst_delay(10.0) < QUIET_DELAY + 0.005);
    }

    #[test]
    fn slow_keyframes_are_covered(seed: u64, extra in 0.01..0.15) {
        let held_until = Box::new(move |taken: f64| taken + if taken % 2.0 < TICK { extra } else { 0.0 });
        let run = Camera { held_until, ..Camera::new(seed, 25.0) }.run(90.0);
        prop_assert!(run.uneven_steps(10.0) <= 1, "{}", run.uneven_steps(10.0));
        prop_assert!(run.worst_delay(10.0) < extra + QUIET_DELAY);
    }

    #[test]
    fn burst_of_old_frames_on_connect_leaves_no_delay(seed: u64, backlog in 0.2..8.0) {
        let held_until = Box::new(move |taken: f64| taken.max(backlog));
        let run = Camera { held_until, ..Camera::new(seed, 25.0) }.run(40.0);
        prop_assert!(run.worst_delay(backlog + 0.6) < QUIET_DELAY, "{}", run.worst_delay(backlog + 0.6));
        prop_assert!(run.uneven_steps(backlog + 0.6) <= 1);
    }

    #[test]
    fn one_stall_costs_little_delay_and_only_briefly(seed: u64, length in 0.1..5.0) {
        let end = 20.0 + length;
        let held_until = Box::new(move |taken: f64| if taken < 20.0 { taken } else { taken.max(end) });
        let run = Camera { held_until, ..Camera::new(seed, 25.0) }.run(60.0);
        prop_assert!(run.worst_delay(end + 0.5) < QUIET_DELAY + 0.03, "{}", run.worst_delay(end + 0.5));
        prop_assert!(run.worst_delay(end + 20.0) < QUIET_DELAY);
    }

    #[test]
    fn timestamps_wrap_unnoticed(seed: u64, before_wrap in 500_000_u32..2_000_000) {
        let plain = Camera { first_stamp: 0, ..Camera::new(seed, 25.0) }.run(30.0);
        let wrapping = Camera { first_stamp: u32::MAX - before_wrap, ..Camera::new(seed, 25.0) }.run(30.0);
        prop_assert_eq!(plain.steps(1.0), wrapping.steps(1.0));
    }

    #[test]
    fn timestamp_jump_of_any_size_neither_stalls_nor_delays(
        seed: u64,
        jump in prop_oneof![-20_000.0..20_000.0, -2.0..2.0, -0.2..0.2],
    ) {
        let stamp = Box::new(move |seconds: f64| seconds + if seconds > 20.0 { jump } else { 0.0 });
        let run = Camera { stamp, ..Camera::new(seed, 25.0) }.run(70.0);
        prop_assert!(run.worst_delay(3.0) < QUIET_DELAY + 0.1, "{}", run.worst_delay(3.0));
        prop_assert!(run.steps(3.0).windows(4).all(|steps| steps.iter().sum::<u64>() > 0));
        prop_assert!(run.worst_delay(55.0) < QUIET_DELAY, "{}", run.worst_delay(55.0));
    }

    #[test]
    fn timestamps_at_the_wrong_speed_give_way_to_arrival_times(
        seed: u64,
        speed in prop_oneof![Just(0.0), Just(-1.0), Just(1000.0), 0.01..0.98, 1.02..4.0],
    ) {
        let stamp = Box::new(move |seconds: f64| seconds * speed);
        let run = Camera { stamp, jitter: 0.015, ..Camera::new(seed, 25.0) }.run(120.0);
        prop_assert_eq!(run.timebase, Timebase::Arrival);
        prop_assert!(run.worst_delay(1.0) < 0.2, "{}", run.worst_delay(1.0));
        prop_assert!(run.worst_delay(25.0) < QUIET_DELAY + 0.02, "{}", run.worst_delay(25.0));
        prop_assert!(run.uneven_steps(25.0) <= 2, "{}", run.uneven_steps(25.0));
    }

    #[test]
    fn timestamps_are_trusted_again_once_they_recover(seed: u64) {
        let stamp = Box::new(|seconds: f64| seconds + seconds.min(20.0));
        prop_assert_eq!(Camera { stamp, ..Camera::new(seed, 25.0) }.run(40.0).timebase, Timebase::Timestamps);
    }

    #[test]
    fn every_rate_is_converted_with_an_even_cadence(seed: u64) {
        for rate in [1.0, 5.0, 12.5, 15.0, 30_000.0 / 1001.0, 50.0, 60.0] {
            let run = Camera::new(seed, rate).run(70.0);
            prop_assert!(run.worst_delay(10.0) < QUIET_DELAY, "{rate}: {}", run.worst_delay(10.0));
            // Over any run of ticks, an even cadence advances by the exact ratio, rounded either way.
            let steps = run.steps(10.0);
            for ticks in [1, 2, 5, 7] {
                let exact = rate * TICK * ticks as f64;
                let off = |run: &&[u64]| (run.iter().sum::<u64>() as f64 - exact).abs() > 0.999;
                let faults = steps.windows(ticks).filter(off).count();
                prop_assert!(faults <= steps.len() / 100, "{rate} over {ticks} ticks: {faults}");
            }
        }
    }

    #[test]
    fn no_timestamps_can_hold_a_picture_for_half_a_second(
        frames in prop::collection::vec((prop_oneof![any::<u32>(), 0_u32..9000], 0.0..0.3, 0.0..2.0), 1..400),
    ) {
        let mut clock = CameraClock::default();
        let mut stamp = 0_u32;
        let mut arrival = 0.0;
        for (step, wait, decoding) in frames {
            stamp = stamp.wrapping_add(step);
            arrival += wait;
            let at = RasterTime::from_secs;
            let timing = clock.time(RtpTime(stamp), at(arrival), at(arrival + decoding));
            prop_assert!(timing.due <= at(arrival + 0.401));
        }
    }
}

#[test]
fn schedule_with_no_ticks_stays_bounded_and_counts_its_losses() {
    let mut clock = CameraClock::default();
    let mut schedule = Schedule::default();
    for frame in 0..1000_u32 {
        let now = RasterTime::from_secs(f64::from(frame) * TICK);
        schedule.push(clock.time(RtpTime(frame * 3600), now, now), frame);
    }
    assert_eq!(schedule.overflowed(), 1000 - 32);
    assert_eq!(schedule.tick(RasterTime::from_secs(41.0)), Some(&999));
}

#[test]
fn blend_of_pictures_by_their_shares_moves_evenly_in_time() {
    use genlock_raster::{RasterTime, Rate};
    let camera = Rate::new(30_000, 1001);
    let raster = Rate::new(25, 1);
    let mut schedule = crate::Schedule::default();
    let mut next = 0;
    for tick in 1..500 {
        let time = RasterTime::ZERO + raster.time_of(tick);
        while let due = RasterTime::ZERO + camera.time_of(next)
            && due <= time
        {
            schedule.push(crate::Timing::exact(due), due.as_secs());
            next += 1;
        }
        let (earlier, later) = schedule.blend(time).unwrap();
        let mixed = later.map_or(*earlier, |(later, share)| earlier + (later - earlier) * share);
        assert!((time.as_secs() - mixed - 1001.0 / 30_000.0).abs() < 1e-6, "tick {tick}");
    }
}

#[test]
fn clock_that_starts_with_distrust_keeps_it_only_while_the_timestamps_are_wrong() {
    use genlock_raster::{RasterTime, RtpTime};

    // Pictures come 25 times a second. Each step is what the timestamps advance by, of a true 3600.
    for (step, last) in [(3000, Timebase::Arrival), (3600, Timebase::Timestamps)] {
        let mut clock = crate::CameraClock::starting_with(Timebase::Arrival);
        let timebases: Vec<Timebase> = (0..250)
            .map(|frame| {
                let arrival = RasterTime::from_secs(f64::from(frame) / 25.0);
                clock.time(RtpTime(frame * step), arrival, arrival);
                clock.timebase()
            })
            .collect();
        assert_eq!(timebases[..100], [Timebase::Arrival; 100]);
        assert_eq!(timebases[249], last);
    }
}
