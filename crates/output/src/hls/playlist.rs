//! The newest segments of a stream, and the playlist that lists them.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;
use genlock_raster::RtpTime;

/// Durations are counted at 90 kHz.
pub(super) const SECOND: i64 = RtpTime::HZ as i64;
/// The longest target duration, in seconds. A stream with rarer keyframes is cut between them.
const MAX_TARGET_DURATION: i64 = 4;
/// A player starts this many target durations from the end (RFC 8216 section 6.3.3), and a playlist never
/// gets shorter than that (section 6.2.2).
const MIN_TARGET_DURATIONS: i64 = 3;
/// The target duration of a camera whose keyframe interval is not yet known, in seconds.
const USUAL_TARGET_DURATION: i64 = 2;
/// The duration of the first segment of a playlist that starts at once.
const FIRST_SEGMENT_DURATION: i64 = SECOND * 4 / 10;
const MIN_LISTED: usize = 6;
/// Bounds memory for a stream whose segments are all very short.
const MAX_LISTED: usize = 32;

/// A part of a transport stream that players fetch as one file.
#[derive(Debug)]
pub(super) struct Segment {
    pub(super) bytes: Bytes,
    pub(super) duration: i64,
    /// Whether its timestamps or encoding do not continue those of the segment before.
    pub(super) is_discontinuity: bool,
}

/// A live playlist, and the segments that players may still ask for.
#[derive(Debug)]
pub(super) struct Playlist {
    listed: VecDeque<(String, Segment)>,
    expiring: VecDeque<ExpiringSegment>,
    media_sequence: u64,
    discontinuity_sequence: u64,
    /// In seconds. It follows the longest segment until the playlist is ready, and must then never change
    /// (section 6.2.1).
    target_duration: i64,
    is_ready: bool,
    /// Whether the target duration was set in advance, so that one short segment makes the playlist ready.
    starts_at_once: bool,
    /// The duration of every segment so far.
    elapsed: i64,
}

/// A segment that has left the playlist.
#[derive(Debug)]
struct ExpiringSegment {
    name: String,
    bytes: Bytes,
    /// The playlist's elapsed time at which it is freed.
    expires: i64,
}

impl Playlist {
    pub(super) fn starting_at(media_sequence: u64) -> Self {
        Self {
            listed: VecDeque::new(),
            expiring: VecDeque::new(),
            media_sequence,
            discontinuity_sequence: 0,
            target_duration: 1,
            is_ready: false,
            starts_at_once: false,
            elapsed: 0,
        }
    }

    /// A playlist for a camera, whose viewers would otherwise wait for several of its long GOPs.
    pub(super) fn starting_at_once(media_sequence: u64, keyframe_interval: Option<Duration>) -> Self {
        let seconds =
            keyframe_interval.map_or(USUAL_TARGET_DURATION, |time| (time.as_secs_f64() + 0.6) as i64);
        let target_duration = seconds.clamp(1, MAX_TARGET_DURATION);
        Self { target_duration, starts_at_once: true, ..Self::starting_at(media_sequence) }
    }

    /// Whether a segment of that duration is to be ended now, to give the first player something.
    pub(super) fn wants_first_segment(&self, duration: i64) -> bool {
        self.starts_at_once && !self.is_ready && duration >= FIRST_SEGMENT_DURATION
    }

    /// Whether there is enough for a player to start.
    pub(super) fn is_ready(&self) -> bool {
        self.is_ready
    }

    pub(super) fn target_duration(&self) -> i64 {
        self.target_duration * SECOND
    }

    /// The longest that the next segment may be. Once rounded, it must not exceed the target duration
    /// (section 4.3.3.1).
    pub(super) fn max_segment_duration(&self) -> i64 {
        let seconds =
            if self.is_ready || self.starts_at_once { self.target_duration } else { MAX_TARGET_DURATION };
        seconds * SECOND + SECOND * 49 / 100
    }

    /// Adds a segment that is no longer than [`Self::max_segment_duration`].
    pub(super) fn push(&mut self, segment: Segment) {
        if !self.is_ready {
            // One millisecond more, since the duration is written to three places.
            let rounded = (segment.duration + SECOND / 2 + SECOND / 1000) / SECOND;
            self.target_duration = self.target_duration.max(rounded);
        }
        self.elapsed += segment.duration;
        // A name is never used twice, so no cache can pass off an old picture as a new one.
        let name = crate::random::name().unwrap_or_else(|_| format!("{:032x}", fastrand::u128(..)));
        self.listed.push_back((name + ".ts", segment));

        let min_duration = MIN_TARGET_DURATIONS * self.target_duration();
        let mut duration: i64 = self.listed.iter().map(|(_, segment)| segment.duration).sum();
        self.is_ready |= self.starts_at_once || duration >= min_duration || self.listed.len() >= MAX_LISTED;
        while self.listed.len() > MAX_LISTED
            || self.listed.len() > MIN_LISTED && duration - self.listed[0].1.duration >= min_duration
        {
            let Some((name, oldest)) = self.listed.pop_front() else { break };
            // It stays available for its own duration and the playlist's (section 6.2.2).
            let expires = self.elapsed + duration;
            duration -= oldest.duration;
            self.media_sequence += 1;
            self.discontinuity_sequence += u64::from(oldest.is_discontinuity);
            self.expiring.push_back(ExpiringSegment { name, bytes: oldest.bytes, expires });
        }
        self.expiring.retain(|segment| segment.expires > self.elapsed);
        self.expiring.drain(..self.expiring.len().saturating_sub(MAX_LISTED + 1));
    }

    pub(super) fn segment(&self, wanted: &str) -> Option<Bytes> {
        let listed = self.listed.iter().map(|(name, segment)| (name, &segment.bytes));
        let expiring = self.expiring.iter().map(|segment| (&segment.name, &segment.bytes));
        listed.chain(expiring).find(|(name, _)| *name == wanted).map(|(_, bytes)| bytes.clone())
    }

    /// The playlist's text, with `suffix` after each segment's name.
    pub(super) fn render(&self, suffix: &str) -> String {
        let mut text = format!(
            "#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-TARGETDURATION:{}\n#EXT-X-MEDIA-SEQUENCE:{}\n\
             #EXT-X-DISCONTINUITY-SEQUENCE:{}\n",
            self.target_duration, self.media_sequence, self.discontinuity_sequence,
        );
        for (name, segment) in &self.listed {
            if segment.is_discontinuity {
                text += "#EXT-X-DISCONTINUITY\n";
            }
            let seconds = segment.duration as f64 / SECOND as f64;
            text += &format!("#EXTINF:{seconds:.3},\n{name}{suffix}\n");
        }
        text
    }
}
