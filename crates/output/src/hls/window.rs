//! The cutting of frames into segments, and the playlist of the newest.

use std::collections::VecDeque;
use std::sync::Arc;

use bytes::Bytes;
use genlock_raster::RtpTime;

use genlock_stream::{StreamInfo, Unit};

const SECOND: i64 = RtpTime::HZ as i64;
/// A keyframe this far into a segment starts the next. If none has come in a second, one is asked for.
const SHORTEST: i64 = SECOND * 9 / 10;
/// A segment is given up at this length, so that an encoder that makes no keyframes cannot fill memory.
const LONGEST: i64 = SECOND * 12;
/// A player starts three target durations from the end (section 6.3.3).
const TO_START: i64 = 3;
const LISTED: usize = 6;
/// A segment outlasts its listing by the length of the playlist and its own (section 6.2.2).
const HELD: usize = LISTED * 2 + 1;

/// The newest segments of a channel.
#[derive(Debug)]
pub(super) struct Window {
    segments: VecDeque<Segment>,
    /// The number of the first of them.
    sequence: u64,
    /// The target duration, in seconds.
    target: i64,
    /// Discontinuities so far.
    breaks: u64,
    open: Option<Open>,
}

#[derive(Debug)]
struct Segment {
    name: String,
    bytes: Bytes,
    duration: i64,
    /// Whether it does not follow on from the one before.
    is_break: bool,
    breaks_before: u64,
}

/// The segment that is being filled.
#[derive(Debug)]
struct Open {
    programme: Arc<StreamInfo>,
    frames: Vec<Bytes>,
    /// When its first and last frames are decoded.
    first: i64,
    last: i64,
    is_break: bool,
    asked_for_keyframe: bool,
}

impl Window {
    pub(super) fn from_sequence(sequence: u64) -> Self {
        Self { segments: VecDeque::new(), sequence, target: 1, breaks: 0, open: None }
    }

    /// Takes the next frame, and says whether it ended a segment.
    pub(super) fn add(&mut self, unit: &Unit) -> bool {
        let time = unit.packet.dts;
        let keyframe = unit.packet.is_keyframe();
        let mut is_break = !self.segments.is_empty();
        if let Some(open) = &mut self.open {
            let period = open.programme.rate().timestamp_of(1);
            is_break = !Arc::ptr_eq(&open.programme, &unit.programme)
                || time - open.first >= LONGEST
                || keyframe && time - open.last > period + SECOND / 4;
            if !(is_break || keyframe && time - open.first >= SHORTEST) {
                open.frames.push(unit.ts.clone());
                open.last = time;
                return false;
            }
        }
        let next = keyframe.then(|| Open {
            programme: Arc::clone(&unit.programme),
            frames: vec![unit.ts.clone()],
            first: time,
            last: time,
            is_break,
            asked_for_keyframe: false,
        });
        let Some(done) = std::mem::replace(&mut self.open, next) else { return false };
        let end = if is_break { done.last + done.programme.rate().timestamp_of(1) } else { time };
        self.keep(&done, end - done.first);
        true
    }

    fn keep(&mut self, done: &Open, duration: i64) {
        // A name is never used twice, so no cache can pass off an old picture as a new one.
        let name = crate::random::name().unwrap_or_else(|_| format!("{:032x}", fastrand::u128(..))) + ".ts";
        let bytes = done.frames.concat().into();
        let is_break = done.is_break;
        self.segments.push_back(Segment { name, bytes, duration, is_break, breaks_before: self.breaks });
        self.breaks += u64::from(is_break);
        // It rises only for an encoder that is slow to make a keyframe (section 4.3.3.1).
        self.target = self.target.max((duration + SECOND / 2) / SECOND);
        if self.segments.len() > HELD {
            self.segments.pop_front();
            self.sequence += 1;
        }
    }

    /// Whether the open segment has just become overdue.
    pub(super) fn take_keyframe_request(&mut self) -> bool {
        let overdue = self.open.as_mut().filter(|open| open.last - open.first >= SECOND);
        overdue.is_some_and(|open| !std::mem::replace(&mut open.asked_for_keyframe, true))
    }

    pub(super) fn is_playable(&self) -> bool {
        self.segments.iter().map(|segment| segment.duration).sum::<i64>() >= TO_START * self.target * SECOND
            || self.segments.len() >= LISTED
    }

    pub(super) fn segment(&self, name: &str) -> Option<Bytes> {
        self.segments.iter().find(|segment| segment.name == name).map(|segment| segment.bytes.clone())
    }

    pub(super) fn playlist(&self, suffix: &str) -> String {
        let unlisted = self.segments.len().saturating_sub(LISTED);
        let mut text = format!(
            "#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-INDEPENDENT-SEGMENTS\n#EXT-X-TARGETDURATION:{}\n\
             #EXT-X-MEDIA-SEQUENCE:{}\n#EXT-X-DISCONTINUITY-SEQUENCE:{}\n",
            self.target,
            self.sequence + unlisted as u64,
            self.segments.get(unlisted).map_or(0, |first| first.breaks_before),
        );
        for segment in self.segments.iter().skip(unlisted) {
            text += if segment.is_break { "#EXT-X-DISCONTINUITY\n" } else { "" };
            text += &format!(
                "#EXTINF:{:.3},\n{}{suffix}\n",
                segment.duration as f64 / SECOND as f64,
                segment.name
            );
        }
        text
    }
}

#[cfg(test)]
mod tests;
