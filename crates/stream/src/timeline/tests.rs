use super::*;

/// The times, from the first arrival, of frames with these timestamps and arrivals at 90 kHz.
fn times(frames: impl IntoIterator<Item = (i64, i64)>, keeps_time: bool) -> Vec<i64> {
    let mut timeline = Timeline::default();
    let at = |ticks: i64| RasterTime::from_secs(1.0 + (ticks as f64 + 0.5) / 90_000.0);
    let map = |(stamp, arrival)| timeline.map(RtpTime(stamp as u32), at(arrival), keeps_time) - SECOND;
    frames.into_iter().map(map).collect()
}

/// The times of frames that arrive 40 ms apart, in frames.
fn frame_times(timestamps: &[i64]) -> Vec<i64> {
    times(timestamps.iter().copied().zip((0..).step_by(3600)), true).iter().map(|time| time / 3600).collect()
}

fn steps(times: &[i64]) -> impl Iterator<Item = i64> {
    times.windows(2).map(|pair| pair[1] - pair[0])
}

#[test]
fn spacing_and_reordering_survive_the_wrap() {
    assert_eq!(frame_times(&[(1 << 32) - 3600, 7200, 0, 3600, 18_000]), [0, 3, 1, 2, 6]);
}

#[test]
fn jump_in_either_direction_and_a_stuck_clock_are_bridged_by_the_time_that_passed() {
    assert_eq!(frame_times(&[0, 3600, 9_000_000, 9_003_600, 0, 3600]), [0, 1, 2, 3, 4, 5]);
    assert_eq!(frame_times(&[36_000, 39_600, 0, 3600, 3600, 3600]), [0, 1, 2, 3, 4, 5]);
}

#[test]
fn network_jitter_does_not_reach_a_good_clocks_steps() {
    let times = times((0..5000).map(|number| (number * 3600, number * 3600 + number * 7919 % 3000)), true);
    assert!(steps(&times).all(|step| step == 3600));
}

#[test]
fn clock_that_drifts_stays_with_the_arrivals_for_a_day_in_nearly_even_steps() {
    const DAY: i64 = 25 * 86_400;
    for parts_per_million in [-2000, -100, 100, 2000] {
        let stamp = |number: i64| number * 3600 + number * 3600 * parts_per_million / 1_000_000;
        let times = times((0..DAY).map(|number| (stamp(number), number * 3600)), true);
        assert!(
            times.iter().zip(0..).all(|(time, number)| (time - number * 3600).abs() < SECOND * 30 / 1000)
        );
        assert!(steps(&times).all(|step| (3400..=3800).contains(&step)));
    }
}

#[test]
fn burst_of_old_frames_is_squeezed_with_its_b_frames_in_order() {
    let shown = |number: i64| if number == 0 { 0 } else { number + [-1, 2, -1][number as usize % 3] };
    let times = times((0..301).map(|number| (shown(number) * 3600, (number - 50).max(0) * 3600)), true);
    let mut in_order: Vec<(i64, i64)> = (0..301).map(shown).zip(times).collect();
    in_order.sort_unstable();
    assert!(in_order.windows(2).all(|pair| pair[1].1 > pair[0].1), "{in_order:?}");
    assert!((in_order[300].1 - 248 * 3600).abs() <= MIN_ERROR, "{:?}", in_order[300]);
}

#[test]
fn clock_at_the_wrong_rate_is_replaced_by_smoothed_arrivals() {
    let times = times((0..500).map(|number| (number * 40, number * 3600 + number % 2 * 3000)), false);
    assert!(steps(&times[100..]).all(|step| (3200..=4000).contains(&step)), "{times:?}");
    assert!((times[499] - 499 * 3600).abs() < 3600);
}
