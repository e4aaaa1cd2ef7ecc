//! The frozen alarm on cameras whose keyframes are far apart, or that have none. Each scene is judged from
//! every picture, and from keyframes alone, as when nobody watches the camera.

use genlock_picture::{Alarm, AlarmSettings};

use crate::clip::{CAPPED, CLOCK, Clip, QUALITY, RATE, STILL};

/// A sensor's noise, so slight that the encoder skips it between keyframes.
const SLIGHT_NOISE: &str = "noise=c0s=3:c0f=t";
const NO_B_FRAMES: &str = "-preset veryfast -bf 0 -crf 25";
const INTRA_REFRESH: &str = "-preset veryfast -bf 0 -crf 25 -intra-refresh 1";

fn frozen(clip: &Clip, step: usize) -> Vec<f64> {
    clip.changes(&AlarmSettings::default(), Alarm::Frozen, step)
}

#[test]
fn empty_room_is_never_frozen_however_far_apart_its_keyframes_are() {
    for (interval, seconds) in [(15, 80), (60, 125)] {
        let gop = interval * RATE;
        let clip = Clip::with_gop(&[STILL, SLIGHT_NOISE, CLOCK], NO_B_FRAMES, seconds, gop);
        assert_eq!([1, gop].map(|step| frozen(&clip, step)), [[0.0; 0]; 2], "a keyframe in {interval} s");
    }
}

#[test]
fn empty_room_with_intra_refresh_is_never_frozen() {
    for interval in [2, 15] {
        let clip = Clip::with_gop(&[STILL, SLIGHT_NOISE, CLOCK], INTRA_REFRESH, 90, interval * RATE);
        assert_eq!(frozen(&clip, 1), [0.0; 0], "a refresh in {interval} s");
    }
}

#[test]
fn stuck_picture_is_frozen_within_a_few_keyframes_and_stays_so() {
    // A capped rate takes five keyframes to settle, as it does at shorter intervals.
    for (encoder, interval, latest) in
        [(QUALITY, 15, 45), (NO_B_FRAMES, 15, 45), (CAPPED, 15, 75), (NO_B_FRAMES, 60, 120)]
    {
        let gop = interval * RATE;
        let clip = Clip::with_gop(&[STILL, CLOCK], encoder, latest + 31, gop);
        for step in [1, gop] {
            let changes = frozen(&clip, step);
            let in_time = matches!(changes[..], [raised] if raised <= latest as f64);
            assert!(in_time, "{encoder}, a keyframe in {interval} s, one picture in {step}: {changes:?}");
        }
    }
}

#[test]
fn stuck_picture_with_intra_refresh_is_frozen_even_if_no_recovery_point_is_marked() {
    let clip = Clip::with_gop(&[STILL, CLOCK], INTRA_REFRESH, 100, 2 * RATE);
    assert!(matches!(frozen(&clip, 1)[..], [10.0..=25.0]));
    assert!(matches!(frozen(&clip.unmarked(), 1)[..], [10.0..=95.0]));
}
