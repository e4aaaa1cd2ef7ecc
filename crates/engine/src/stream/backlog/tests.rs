use genlock_raster::Codec;

use super::*;

const IDLE: Appetite = Appetite::Keyframes(Duration::ZERO);

fn at(number: u32) -> RasterTime {
    RasterTime::from_secs(f64::from(number) / 25.0)
}

/// Frame `number` of a 25-frame stream with a keyframe every `group`.
fn frame(number: u32, group: u32) -> Packet {
    let keyframe = number.is_multiple_of(group);
    Packet { time: at(number), ..Packet::video(Codec::Other, vec![0; 100].into(), number.into(), keyframe) }
}

fn drain(backlog: &mut Backlog, appetite: Appetite, now: u32) -> Vec<(u32, Join)> {
    std::iter::from_fn(|| backlog.take(appetite, at(now)))
        .map(|(taken, join)| (taken.rtp_time().0, join))
        .collect()
}

fn play(backlog: &mut Backlog, frames: impl Iterator<Item = Packet>, appetite: Appetite) -> Vec<(u32, Join)> {
    frames
        .flat_map(|frame| {
            let now = frame.rtp_time().0;
            backlog.push(frame);
            drain(backlog, appetite, now)
        })
        .collect()
}

#[test]
fn idle_decoder_takes_keyframes_and_then_catches_up_without_a_gap() {
    let mut backlog = Backlog::default();
    let taken = play(&mut backlog, (7..24).map(|number| frame(number, 10)), IDLE);
    assert_eq!(taken, [(10, Join::Starts), (20, Join::Starts)]);
    assert_eq!(drain(&mut backlog, Appetite::All, 23), [21, 22, 23].map(|number| (number, Join::Follows)));
    assert_eq!(backlog.dropped, 0);
}

#[test]
fn idle_decoder_passes_over_most_frames_of_mjpeg() {
    let mut backlog = Backlog::default();
    let appetite = Appetite::Keyframes(Duration::from_secs(1));
    let taken = play(&mut backlog, (0..60).map(|number| frame(number, 1)), appetite);
    assert_eq!(taken, [0, 25, 50].map(|number| (number, Join::Starts)));
    assert_eq!(drain(&mut backlog, Appetite::All, 59), [(59, Join::Starts)]);
}

#[test]
fn decoder_that_has_fallen_behind_goes_on_from_the_newest_keyframe() {
    let mut backlog = Backlog::default();
    (0..22).for_each(|number| assert!(backlog.push(frame(number, 10))));
    assert_eq!(drain(&mut backlog, Appetite::All, 22), [(20, Join::Starts), (21, Join::Follows)]);
    assert_eq!(backlog.dropped, 20);
}

#[test]
fn frames_after_a_loss_are_withheld_until_a_keyframe() {
    let frames = (0..12).map(|number| Packet { lost: u32::from(number == 2), ..frame(number, 10) });
    let taken = play(&mut Backlog::default(), frames, Appetite::All);
    assert_eq!(taken, [(0, Join::Starts), (1, Join::Follows), (10, Join::Starts), (11, Join::Follows)]);
}

#[test]
fn stream_with_no_keyframes_is_decoded_in_the_end_even_when_idle() {
    let taken = play(&mut Backlog::default(), (1..305).map(|number| frame(number, u32::MAX)), IDLE);
    assert_eq!(taken, [(302, Join::Blind), (303, Join::Follows), (304, Join::Follows)]);
}

#[test]
fn endless_group_costs_bounded_memory_and_loses_no_frame() {
    let mut backlog = Backlog::default();
    let taken = play(&mut backlog, (0..5000).map(|number| frame(number, u32::MAX)), IDLE);
    assert!(taken.iter().map(|(number, _)| *number).eq(0..5000));
    assert!(backlog.frames.len() <= MOST_FRAMES);
}

#[test]
fn stuck_decoder_costs_bounded_memory() {
    let mut backlog = Backlog::default();
    for number in 0..200 {
        let mut large = frame(number, 150);
        large.data = vec![0; 1 << 20].into();
        backlog.push(large);
        assert!(backlog.bytes <= MOST_BYTES);
    }
    assert!(drain(&mut backlog, Appetite::All, 200).first().is_none_or(|(number, _)| number % 150 == 0));
}
