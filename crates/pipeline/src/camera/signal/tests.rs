use std::sync::Arc;

use genlock_av::Track;
use genlock_raster::Codec;

use super::*;

fn at(seconds: f64) -> RasterTime {
    RasterTime::from_secs(seconds)
}

fn open() -> Signal {
    let mut signal = Signal::new(Duration::from_secs(2), at(0.0));
    let track = Arc::new(Track::new(Codec::H264, &[]).unwrap());
    signal.opened(Session { track, reader: "retina", transport: None, frame_interval: None });
    signal
}

fn arrive(signal: &mut Signal, seconds: f64, gives_picture: bool) {
    let packet = Packet::video(Codec::H264, vec![0; 1000].into(), 0, false);
    signal.arrived(&Packet { time: at(seconds), ..packet });
    if gives_picture {
        signal.picture_decoded(at(seconds), false, at(seconds));
    }
}

#[test]
fn camera_silent_for_two_seconds_has_no_signal() {
    let mut signal = open();
    (0..=100).for_each(|frame| arrive(&mut signal, f64::from(frame) / 25.0, true));
    assert_eq!((signal.frame_rate, signal.bit_rate), (25.0, 200_000.0));
    assert_eq!(signal.state(at(5.99)), SignalState::Live);
    assert_eq!(signal.state(at(6.0)), SignalState::NoSignal(Cause::no_media()));
}

#[test]
fn late_frame_of_a_one_frame_camera_is_not_silence() {
    let mut signal = open();
    (0..5).for_each(|second| arrive(&mut signal, second.into(), true));
    assert_eq!(signal.state(at(6.2)), SignalState::Live);
    assert_ne!(signal.state(at(6.6)), SignalState::Live);
}

#[test]
fn polled_cameras_picture_is_not_stale_when_the_next_has_just_arrived() {
    let mut signal = open();
    signal.session.as_mut().unwrap().frame_interval = Some(Duration::from_secs(30));
    arrive(&mut signal, 30.0, false);
    assert_eq!([0.0, -2.0].map(|arrived| signal.is_stale(at(arrived), at(30.1))), [false, true]);
}

#[test]
fn frames_that_give_no_picture_are_not_a_signal() {
    let mut signal = open();
    (0..12).for_each(|second| arrive(&mut signal, second.into(), false));
    assert_eq!(signal.state(at(11.0)), SignalState::WaitingForKeyframe);
    (12..20).for_each(|second| arrive(&mut signal, second.into(), false));
    assert!(
        matches!(signal.state(at(19.0)), SignalState::NoSignal(cause) if cause.what.contains("keyframe"))
    );
}

#[test]
fn session_is_given_up_only_when_frames_keep_failing_to_decode() {
    let mut signal = open();
    let cause = Cause::new(Step::Codec, "bad", "fix it");
    signal.decode_failed(cause.clone(), at(1.0));
    assert_eq!(signal.fatal_error(at(30.0)), None);
    [31.0, 32.0].into_iter().for_each(|seconds| signal.decode_failed(cause.clone(), at(seconds)));
    assert_eq!(signal.fatal_error(at(32.0)), Some(cause));
    arrive(&mut signal, 33.0, true);
    assert_eq!(signal.fatal_error(at(40.0)), None);
}

#[test]
fn refusal_is_reported_at_once() {
    let mut signal = Signal::new(Duration::from_secs(2), at(0.0));
    assert_eq!(signal.state(at(0.1)), SignalState::Connecting);
    signal.failed(Cause::no_answer());
    assert_eq!(signal.state(at(0.1)), SignalState::NoSignal(Cause::no_answer()));
}
