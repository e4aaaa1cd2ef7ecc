use std::ops::Range;

use genlock_raster::RasterTime;

use super::*;

/// Adds 25 frames a second, with a keyframe at each multiple of `interval`.
fn play(window: &mut Window, programme: &Arc<StreamInfo>, frames: Range<i64>, interval: i64) {
    for frame in frames {
        window.add(&programme.unit(frame * 3600, frame % interval == 0, RasterTime::ZERO));
    }
}

fn tags(window: &Window, tag: &str) -> Vec<String> {
    window.playlist("").lines().filter_map(|line| Some(line.strip_prefix(tag)?.to_owned())).collect()
}

fn names(window: &Window) -> Vec<String> {
    window.playlist("").lines().filter(|line| !line.starts_with('#')).map(str::to_owned).collect()
}

#[test]
fn playlist_is_ready_at_three_target_durations_and_each_segment_starts_at_a_keyframe() {
    let mut window = Window::from_sequence(7);
    let programme = StreamInfo::of_625_50();
    play(&mut window, &programme, 0..75, 25);
    assert!(!window.is_playable());
    play(&mut window, &programme, 75..76, 25);
    assert!(window.is_playable());
    assert_eq!(tags(&window, "#EXTINF:"), ["1.000,"; 3]);
    assert_eq!(tags(&window, "#EXT-X-MEDIA-SEQUENCE:"), ["7"]);
    for name in names(&window) {
        assert_eq!(window.segment(&name).unwrap(), format!("I{}", "p".repeat(24)));
    }
}

#[test]
fn segment_is_held_for_a_playlist_and_a_segment_after_its_listing_and_no_longer() {
    let mut window = Window::from_sequence(0);
    let programme = StreamInfo::of_625_50();
    play(&mut window, &programme, 0..25 * 3600 + 1, 25);
    assert_eq!(tags(&window, "#EXT-X-MEDIA-SEQUENCE:"), ["3594"]);
    let oldest = names(&window).remove(0);
    play(&mut window, &programme, 25 * 3600 + 1..25 * 3607 + 1, 25);
    assert!(window.segment(&oldest).is_some());
    play(&mut window, &programme, 25 * 3607 + 1..25 * 3608 + 1, 25);
    assert!(window.segment(&oldest).is_none());
}

#[test]
fn rare_keyframes_and_those_of_new_viewers_keep_the_target_duration() {
    for joined in 1..25 {
        let mut window = Window::from_sequence(0);
        let programme = StreamInfo::of_625_50();
        let mut wanted = false;
        let mut last = 0;
        for frame in 0..100 {
            // The channel grants a request no sooner than 10 frames after the last keyframe.
            let keyframe = frame == 0 || frame == joined || wanted && frame - last >= 10;
            (wanted, last) = if keyframe { (false, frame) } else { (wanted, last) };
            window.add(&programme.unit(frame * 3600, keyframe, RasterTime::ZERO));
            wanted |= window.take_keyframe_request();
        }
        assert!(window.is_playable());
        assert_eq!(tags(&window, "#EXT-X-TARGETDURATION:"), ["1"], "{}", window.playlist(""));
    }
}

#[test]
fn new_encoder_and_gap_are_marked_and_counted_once_they_have_left_the_playlist() {
    let mut window = Window::from_sequence(0);
    let first = StreamInfo::of_625_50();
    let second = StreamInfo::of_625_50();
    play(&mut window, &first, 0..40, 25);
    play(&mut window, &second, 50..75, 25);
    play(&mut window, &second, 500..526, 25);
    assert_eq!(tags(&window, "#EXTINF:"), ["1.000,", "0.600,", "1.000,", "1.000,"]);
    assert_eq!(tags(&window, "#EXT-X-DISCONTINUITY"), ["-SEQUENCE:0", "", ""]);
    play(&mut window, &second, 526..651, 25);
    assert_eq!(tags(&window, "#EXT-X-DISCONTINUITY"), ["-SEQUENCE:1", ""]);
}

#[test]
fn stream_with_no_more_keyframes_is_not_hoarded() {
    let mut window = Window::from_sequence(0);
    play(&mut window, &StreamInfo::of_625_50(), 0..100_000, i64::MAX);
    assert!(window.open.is_none());
    assert_eq!(tags(&window, "#EXTINF:"), ["12.000,"]);
}
