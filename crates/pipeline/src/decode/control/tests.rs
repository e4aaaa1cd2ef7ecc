use genlock_av::RandomAccess;
use genlock_raster::Codec;

use super::Continuity::{AccessPoint, Follows, Unmarked};
use super::DecodeMode::{Full, Idle, SteppedDown};
use super::*;

#[derive(Default)]
struct Bench {
    buffer: GopBuffer,
    control: DecodeControl,
}

fn time_of(number: u32) -> RasterTime {
    RasterTime::from_secs(f64::from(number) / 25.0)
}

/// Frame `number` of a stream of 25 frames a second, with a keyframe every `gop`.
fn frame(number: u32, gop: u32) -> Packet {
    let packet = Packet::video(Codec::Other, vec![0; 100].into(), number.into(), number.is_multiple_of(gop));
    Packet { time: time_of(number), ..packet }
}

/// Frame `number` of a stream with a recovery point every second, and no keyframes.
fn refresh_frame(number: u32) -> Packet {
    let access = if number.is_multiple_of(25) { RandomAccess::RecoveryPoint } else { RandomAccess::None };
    Packet { access, ..frame(number, u32::MAX) }
}

impl Bench {
    fn take_all(&mut self, mode: DecodeMode, now: u32) -> Vec<(i64, Continuity)> {
        std::iter::from_fn(|| self.control.next_job(&self.buffer, mode, time_of(now)))
            .map(|job| (job.packet.pts, job.continuity))
            .collect()
    }

    fn play(&mut self, packets: impl Iterator<Item = Packet>, mode: DecodeMode) -> Vec<(i64, Continuity)> {
        let mut taken = Vec::new();
        for packet in packets {
            let now = packet.pts as u32;
            self.buffer.push(packet);
            taken.extend(self.take_all(mode, now));
        }
        taken
    }
}

#[test]
fn idle_decoder_takes_keyframes_and_then_catches_up_from_the_last_without_a_gap() {
    let mut bench = Bench::default();
    assert_eq!(
        bench.play((7..53).map(|number| frame(number, 25)), Idle),
        [(25, AccessPoint), (50, AccessPoint)]
    );
    assert_eq!(bench.take_all(Full, 52), [(50, AccessPoint), (51, Follows), (52, Follows)]);
    assert_eq!((bench.control.state(), bench.control.take_dropped()), (DecodeState::Live, 0));
}

#[test]
fn idle_decoder_passes_over_most_frames_of_mjpeg() {
    let mut bench = Bench::default();
    let taken = bench.play((0..60).map(|number| frame(number, 1)), Idle);
    assert_eq!(taken, [0, 23, 46].map(|number| (number, AccessPoint)));
    assert_eq!(bench.take_all(Full, 59), [(59, AccessPoint)]);
}

#[test]
fn idle_decoder_keeps_up_with_a_sixty_second_gop_so_that_it_can_show_at_once() {
    let mut bench = Bench::default();
    bench.play((0..113).map(|number| frame(number, 1500)), Idle);
    let taken = bench.play((113..4000).map(|number| frame(number, 1500)), Idle);
    assert!(taken.iter().map(|(number, _)| *number).eq(0..4000));
    assert_eq!(bench.take_all(Full, 3999), []);
    assert_eq!(bench.control.state(), DecodeState::Live);
}

#[test]
fn decoder_that_has_fallen_behind_goes_on_from_the_newest_keyframe() {
    let mut bench = Bench::default();
    bench.play((0..10).map(|number| frame(number, 20)), Full);
    (10..22).for_each(|number| bench.buffer.push(frame(number, 20)));
    assert_eq!(bench.take_all(Full, 22), [(20, AccessPoint), (21, Follows)]);
    assert_eq!(bench.control.take_dropped(), 10);
}

#[test]
fn frames_after_a_loss_are_withheld_until_a_keyframe() {
    let frames = (0..12).map(|number| Packet { lost: u32::from(number == 2), ..frame(number, 10) });
    let mut bench = Bench::default();
    assert_eq!(bench.play(frames, Full), [(0, AccessPoint), (1, Follows), (10, AccessPoint), (11, Follows)]);
    assert_eq!(bench.control.take_dropped(), 8);
}

#[test]
fn stream_with_no_keyframes_is_tried_after_three_seconds_even_when_idle() {
    let mut bench = Bench::default();
    let taken = bench.play((1..79).map(|number| frame(number, u32::MAX)), Idle);
    assert_eq!(taken, [(76, Unmarked), (77, Follows), (78, Follows)]);
    assert!(matches!(bench.control.state(), DecodeState::Recovering { .. }));
}

#[test]
fn stuck_decoder_whose_keyframe_was_pushed_out_goes_on_from_the_next_one() {
    let mut bench = Bench::default();
    bench.play((0..2).map(|number| frame(number, 150)), Full);
    let large = bytes_of(1 << 20);
    (2..100).for_each(|number| bench.buffer.push(Packet { data: large.data.clone(), ..frame(number, 150) }));
    assert_eq!(bench.take_all(Full, 100), []);
    assert_eq!(
        bench.play((100..152).map(|number| frame(number, 150)), Full),
        [(150, AccessPoint), (151, Follows)]
    );
}

fn bytes_of(length: usize) -> Packet {
    Packet::video(Codec::Other, vec![0; length].into(), 0, false)
}

#[test]
fn late_decoder_skips_to_a_recovery_point_but_not_again_before_it_has_recovered() {
    let mut bench = Bench::default();
    bench.buffer.push(refresh_frame(0));
    let job = bench.control.next_job(&bench.buffer, Full, time_of(0)).unwrap();
    bench.control.picture_decoded(&job, Full, time_of(0));
    (1..80).for_each(|number| bench.buffer.push(refresh_frame(number)));
    assert_eq!(bench.take_all(Full, 80)[0], (75, AccessPoint));
    (80..160).for_each(|number| bench.buffer.push(refresh_frame(number)));
    assert_eq!(bench.take_all(Full, 160)[0], (80, Follows));
}

#[test]
fn stepped_down_camera_with_only_recovery_points_decodes_a_quarter_of_its_frames() {
    let mut bench = Bench::default();
    let mut decoded = 0;
    let mut pictures = 0;
    for number in 0..2500 {
        bench.buffer.push(refresh_frame(number));
        while let Some(job) = bench.control.next_job(&bench.buffer, SteppedDown, time_of(number)) {
            decoded += 1;
            if job.packet.pts % 25 == 24 {
                bench.control.picture_decoded(&job, SteppedDown, time_of(number));
                pictures += 1;
            }
        }
    }
    assert!(
        (500..=700).contains(&decoded) && pictures == decoded / 25,
        "{decoded} frames, {pictures} pictures"
    );
}
