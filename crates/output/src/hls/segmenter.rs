//! Cuts a stream's frames into segments that never exceed the playlist's target duration.
//!
//! A segment starts at a keyframe whenever one comes in time. Otherwise it starts between keyframes, which
//! costs a player that is already playing nothing. A gap in the stream, as after a pause of the server, ends
//! the segment, and the next is marked as a discontinuity.

use bytes::Bytes;

use super::playlist::{Playlist, SECOND, Segment};

/// A keyframe starts a new segment if the last one to do so was at least this long ago.
const MIN_KEYFRAME_SPACING: i64 = SECOND * 9 / 10;
/// A keyframe is requested when none has started a segment for this long.
const KEYFRAME_DUE: i64 = SECOND;
/// A frame that comes this much later than usual follows a gap.
const MIN_GAP: i64 = SECOND / 4;
/// The duration of a frame when nothing shows what it is.
const DEFAULT_FRAME_DURATION: i64 = SECOND / 25;
/// Bounds memory for a stream whose timestamps hardly advance.
const MAX_SEGMENT_SIZE: usize = 32 << 20;

/// Bounds memory for a stream whose sound goes on while its video has stopped.
const MAX_HELD_AUDIO: usize = 256 << 10;

const TS_PACKET_SIZE: usize = 188;

/// One frame of a transport stream.
#[derive(Debug)]
pub(super) struct Frame {
    pub(super) bytes: Bytes,
    pub(super) dts: i64,
    pub(super) keyframe: bool,
    /// Whether the encoding has changed, or frames were skipped, since the frame before.
    pub(super) is_discontinuity: bool,
    /// Whether its source makes a keyframe when asked.
    pub(super) keyframes_on_request: bool,
}

#[derive(Debug, Default)]
pub(super) struct Segmenter {
    /// The bytes and duration of the segment that is being filled.
    bytes: Vec<u8>,
    duration: i64,
    is_discontinuity: bool,
    /// The newest frame, whose duration the next will show. There is none while a keyframe is awaited.
    held: Option<Frame>,
    /// The sound that has come since that frame.
    audio: Vec<u8>,
    /// The duration of the frame before that.
    frame_duration: Option<i64>,
    /// The tables that came with the last keyframe.
    tables: Bytes,
    /// The time since a keyframe started a segment.
    since_keyframe: i64,
    has_requested_keyframe: bool,
}

impl Segmenter {
    /// Takes the next frame, and adds to `playlist` any segments that it completes. Returns whether it did.
    pub(super) fn push(&mut self, frame: Frame, playlist: &mut Playlist) -> bool {
        let mut has_cut = false;
        let mut starts_segment = true;
        if let Some(previous) = self.held.take() {
            let step = frame.dts - previous.dts;
            let is_discontinuity = self.is_discontinuity(&frame, step, playlist);
            if !is_discontinuity {
                self.frame_duration = Some(step);
            }
            let max_duration = playlist.max_segment_duration();
            let duration = self.frame_duration.unwrap_or(DEFAULT_FRAME_DURATION);
            if self.duration + duration > max_duration || self.bytes.len() > MAX_SEGMENT_SIZE {
                has_cut = self.cut(playlist);
            }
            self.append(&previous, duration.min(playlist.max_segment_duration()));
            starts_segment =
                is_discontinuity || frame.keyframe && self.since_keyframe >= MIN_KEYFRAME_SPACING;
            if starts_segment {
                has_cut |= self.cut(playlist);
                self.is_discontinuity = is_discontinuity;
                self.has_requested_keyframe = false;
            } else if playlist.wants_first_segment(self.duration) {
                has_cut |= self.cut(playlist);
            }
        }
        if starts_segment && frame.keyframe {
            self.since_keyframe = 0;
            self.has_requested_keyframe = false;
        }
        if frame.keyframe || !starts_segment {
            self.held = Some(frame);
        }
        has_cut
    }

    /// Takes some sound, which goes into the segment of the frame before it.
    pub(super) fn push_audio(&mut self, bytes: &[u8]) {
        if self.held.is_some() && self.audio.len() < MAX_HELD_AUDIO {
            self.audio.extend_from_slice(bytes);
        }
    }

    /// Whether a keyframe has just become due.
    pub(super) fn take_keyframe_request(&mut self) -> bool {
        let is_due = self.held.is_none() || self.since_keyframe >= KEYFRAME_DUE;
        is_due && !std::mem::replace(&mut self.has_requested_keyframe, true)
    }

    /// Whether `frame`, which is `step` after the one before, must wait for a keyframe and be marked.
    fn is_discontinuity(&self, frame: &Frame, step: i64, playlist: &Playlist) -> bool {
        if frame.is_discontinuity || !(1..=playlist.max_segment_duration()).contains(&step) {
            return true;
        }
        // A shorter gap can pass as one long frame, which loses nothing. But it must not set the target
        // duration, and where a keyframe is soon had, it should not force a cut between keyframes.
        let follows_gap = self.frame_duration.is_some_and(|usual| step > usual + MIN_GAP);
        let overruns = self.duration + step > playlist.target_duration();
        follows_gap && overruns && (frame.keyframes_on_request || !playlist.is_ready())
    }

    fn append(&mut self, frame: &Frame, duration: i64) {
        if frame.keyframe {
            self.tables = tables_of(&frame.bytes);
        } else if self.bytes.is_empty() {
            // Every segment must have them (RFC 8216 section 3.2).
            self.bytes.extend_from_slice(&self.tables);
        }
        self.bytes.extend_from_slice(&frame.bytes);
        self.bytes.append(&mut self.audio);
        self.duration += duration;
        self.since_keyframe += duration;
    }

    /// Ends the segment, unless it is empty.
    fn cut(&mut self, playlist: &mut Playlist) -> bool {
        if self.bytes.is_empty() {
            return false;
        }
        playlist.push(Segment {
            bytes: Bytes::copy_from_slice(&self.bytes),
            duration: std::mem::take(&mut self.duration),
            is_discontinuity: std::mem::take(&mut self.is_discontinuity),
        });
        self.bytes.clear();
        true
    }
}

/// The packets of a keyframe that come before its first packet of video, which starts with a PES start code
/// after any adaptation field (ISO/IEC 13818-1 sections 2.4.3.2 and 2.4.3.6).
fn tables_of(keyframe: &Bytes) -> Bytes {
    let is_video = |packet: &[u8]| {
        let adaptation = if packet[3] & 0x20 == 0 { 0 } else { 1 + usize::from(packet[4]) };
        packet.get(4 + adaptation..).is_some_and(|payload| payload.starts_with(&[0, 0, 1]))
    };
    keyframe.slice(..keyframe.chunks_exact(TS_PACKET_SIZE).position(is_video).unwrap_or(0) * TS_PACKET_SIZE)
}

#[cfg(test)]
mod tests;
