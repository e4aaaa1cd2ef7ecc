use std::ops::Range;

use super::*;

/// A source of 25 frames a second, and its playlist. A keyframe's bytes are `I`, and another frame's `p`.
struct Source {
    segmenter: Segmenter,
    playlist: Playlist,
    keyframe_interval: i64,
    /// The frames that it takes to answer a request for a keyframe, if it answers at all.
    request_delay: Option<i64>,
    requested_at: Option<i64>,
    last_keyframe: Option<i64>,
    has_restarted: bool,
    /// The target duration of the first playlist that a player could get.
    first_target: Option<f64>,
}

impl Source {
    fn new(keyframe_interval: i64, request_delay: Option<i64>) -> Self {
        Self {
            segmenter: Segmenter::default(),
            playlist: Playlist::starting_at(7),
            keyframe_interval,
            request_delay,
            requested_at: None,
            last_keyframe: None,
            has_restarted: false,
            first_target: None,
        }
    }

    fn play(&mut self, numbers: Range<i64>) {
        for number in numbers {
            let since_keyframe = self.last_keyframe.map_or(i64::MAX, |last| number - last);
            // A stream grants a request no sooner than 10 frames after its last keyframe.
            let is_answered = self
                .requested_at
                .zip(self.request_delay)
                .is_some_and(|(at, delay)| number >= at + delay && since_keyframe >= 10);
            let keyframe = is_answered || number % self.keyframe_interval == 0;
            self.send(number, keyframe);
        }
    }

    fn send(&mut self, number: i64, keyframe: bool) {
        if keyframe {
            self.requested_at = None;
            self.last_keyframe = Some(number);
        }
        let frame = Frame {
            bytes: Bytes::from_static(if keyframe { b"I" } else { b"p" }),
            dts: number * 3600,
            keyframe,
            is_discontinuity: std::mem::take(&mut self.has_restarted),
            keyframes_on_request: self.request_delay.is_some(),
        };
        if self.segmenter.push(frame, &mut self.playlist) && self.playlist.is_ready() {
            self.check_rfc_8216();
        }
        if self.segmenter.take_keyframe_request() {
            self.requested_at.get_or_insert(number);
        }
    }

    /// Sections 4.3.3.1, 6.2.1 and 6.2.2.
    fn check_rfc_8216(&mut self) {
        let text = self.playlist.render("");
        let target = self.numbers("#EXT-X-TARGETDURATION:")[0];
        let durations = self.numbers("#EXTINF:");
        assert_eq!(target, *self.first_target.get_or_insert(target), "{text}");
        assert!(durations.iter().all(|duration| duration.round() <= target), "{text}");
        assert!(durations.iter().sum::<f64>() + 0.001 >= 3.0 * target, "{text}");
    }

    fn tags(&self, tag: &str) -> Vec<String> {
        self.playlist.render("").lines().filter_map(|line| Some(line.strip_prefix(tag)?.to_owned())).collect()
    }

    fn numbers(&self, tag: &str) -> Vec<f64> {
        self.tags(tag).iter().map(|value| value.trim_end_matches(',').parse().unwrap()).collect()
    }

    fn names(&self) -> Vec<String> {
        self.playlist.render("").lines().filter(|line| !line.starts_with('#')).map(str::to_owned).collect()
    }

    fn segments(&self) -> Vec<Bytes> {
        self.names().iter().map(|name| self.playlist.segment(name).unwrap()).collect()
    }
}

#[test]
fn playlist_is_ready_at_three_target_durations_and_each_segment_starts_at_a_keyframe() {
    let mut source = Source::new(25, None);
    source.play(0..75);
    assert!(!source.playlist.is_ready());
    source.play(75..76);
    assert!(source.playlist.is_ready());
    assert_eq!(source.tags("#EXTINF:"), ["1.000,"; 3]);
    assert_eq!(source.tags("#EXT-X-MEDIA-SEQUENCE:"), ["7"]);
    assert_eq!(source.segments(), vec![format!("I{}", "p".repeat(24)); 3]);
}

#[test]
fn segment_is_held_for_a_playlist_and_a_segment_after_its_listing_and_no_longer() {
    let mut source = Source::new(25, None);
    source.play(0..25 * 3600 + 1);
    assert_eq!(source.numbers("#EXT-X-MEDIA-SEQUENCE:"), [7.0 + 3594.0]);
    let oldest = source.names().remove(0);
    source.play(25 * 3600 + 1..25 * 3607 + 1);
    assert!(source.playlist.segment(&oldest).is_some());
    source.play(25 * 3607 + 1..25 * 3608 + 1);
    assert!(source.playlist.segment(&oldest).is_none());
}

#[test]
fn rare_keyframes_and_those_of_new_viewers_keep_the_target_duration() {
    for joined in 1..25 {
        let mut source = Source::new(250, Some(1));
        source.play(0..joined);
        source.send(joined, true);
        source.play(joined + 1..100);
        assert_eq!(source.first_target, Some(1.0));
    }
}

#[test]
fn pause_of_any_length_at_any_moment_keeps_the_target_duration_and_starts_segments_at_keyframes() {
    for keyframe_interval in [25, 250] {
        for pause in (1..45).chain([75, 299, 300, 90_000]) {
            for paused_at in 2..130 {
                let mut source = Source::new(keyframe_interval, Some(1));
                source.play(0..paused_at);
                source.play(paused_at + pause..paused_at + pause + 100);
                let context = format!("{pause} frames at {paused_at}: {}", source.playlist.render(""));
                assert_eq!(source.first_target, Some(1.0), "{context}");
                assert!(source.segments().iter().all(|segment| segment[0] == b'I'), "{context}");
                assert!(pause < 38 || source.tags("#EXT-X-DISCONTINUITY").len() == 2, "{context}");
            }
        }
    }
}

#[test]
fn new_encoder_and_gap_are_marked_and_counted_once_they_have_left_the_playlist() {
    let mut source = Source::new(25, None);
    source.play(0..40);
    source.has_restarted = true;
    source.play(50..75);
    source.play(500..526);
    assert_eq!(source.tags("#EXTINF:"), ["1.000,", "0.600,", "1.000,", "1.000,"]);
    assert_eq!(source.tags("#EXT-X-DISCONTINUITY"), ["-SEQUENCE:0", "", ""]);
    source.play(526..651);
    assert_eq!(source.tags("#EXT-X-DISCONTINUITY"), ["-SEQUENCE:1", ""]);
}

#[test]
fn target_duration_fits_a_camera_or_a_slow_encoder_from_the_first_playlist() {
    for (mut source, target) in [(Source::new(50, None), 2.0), (Source::new(2500, Some(40)), 3.0)] {
        source.play(0..1000);
        assert_eq!(source.first_target, Some(target));
        assert!(source.segments().iter().all(|segment| segment[0] == b'I'));
    }
}

#[test]
fn camera_whose_keyframes_become_rare_is_cut_between_them_and_loses_no_frame() {
    let mut source = Source::new(25, None);
    source.play(0..101);
    source.keyframe_interval = 250;
    source.play(101..140);
    source.play(160..251);
    assert_eq!(source.first_target, Some(1.0));
    assert_eq!(source.tags("#EXT-X-DISCONTINUITY"), ["-SEQUENCE:0"]);
    let frames = source.segments().concat();
    assert!(frames.ends_with(format!("I{}", "p".repeat(39 + 90)).as_bytes()));
}

#[test]
fn stream_with_no_more_keyframes_is_not_hoarded() {
    let mut source = Source::new(i64::MAX, None);
    source.play(0..100_000);
    assert_eq!(source.tags("#EXTINF:"), ["4.480,"; 6]);
    assert!(source.segmenter.bytes.len() <= 112);
}
