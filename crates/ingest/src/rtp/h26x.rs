//! From RTP packets to H.264 or H.265 frames (RFC 6184, RFC 7798).
//!
//! The slices' headers say where frames begin. Marker bits, timestamps and sequence numbers are only
//! evidence, since cameras get each of them wrong.

use std::collections::VecDeque;

use genlock_av::Packet;
use genlock_av::nal::{NalKind, START_CODE, split_unit};
use genlock_raster::{Codec, RtpTime};

use crate::{Cause, MAX_FRAME_BYTES};

/// A longer gap in sequence numbers may be a fresh start (RFC 3550 appendix A.1).
const MAX_DROPOUT: u16 = 3000;
/// A gap before each of so many packets in a row is how the camera counts.
const HABITUAL_GAPS: u32 = 8;
/// Steps between frames that are remembered.
const REMEMBERED_STEPS: usize = 32;

/// An RTP packet's payload, and what its header says of it.
pub(crate) struct Payload<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) marker: bool,
    pub(crate) time: RtpTime,
    /// The count of sequence numbers that were skipped before the packet.
    pub(crate) gap: u16,
}

/// The codec of a payload that could not be the other's: a parameter set, or the start of a keyframe.
pub(crate) fn codec_of(payload: &[u8]) -> Option<Codec> {
    match *payload {
        [0x40 | 0x42, 1, ..] | [0x60, 1, _, _, 0x40 | 0x42 | 0x46, 1, ..] | [0x62, 1, 0x93..=0x95, ..] => {
            Some(Codec::H265)
        }
        [0x27 | 0x47 | 0x67, 66 | 77 | 88 | 100 | 110 | 122 | 244, ..] | [0x3c | 0x5c | 0x7c, 0x85, ..] => {
            Some(Codec::H264)
        }
        [0x18 | 0x38 | 0x58 | 0x78, 0, _, 0x09 | 0x27 | 0x47 | 0x67, ..] => Some(Codec::H264),
        _ => None,
    }
}

pub(crate) struct H26xDepacketizer {
    pub(crate) codec: Codec,
    /// Whole frames.
    pub(crate) ready: Vec<Packet>,
    /// The units so far, as Annex B.
    frame: Vec<u8>,
    /// The time of the frame's first slice, and where its last slice ends.
    slices: Option<(RtpTime, usize)>,
    /// Whether some of the frame's slices may be missing.
    broken: bool,
    /// The unit that is coming in fragments, and its time.
    fragment: Option<(Vec<u8>, RtpTime)>,
    /// Packets lost since the last whole frame; `None` before the first.
    lost: Option<u32>,
    /// Whether marker bits end frames; `None` until one has been seen.
    markers: Option<bool>,
    /// The time and marker of the last packet.
    last: Option<(RtpTime, bool)>,
    gaps_in_a_row: u32,
    /// Recent steps forward from one timestamp to the next, in seconds.
    steps: VecDeque<f64>,
}

impl H26xDepacketizer {
    pub(crate) fn new(codec: Codec) -> Self {
        Self {
            codec,
            ready: Vec::new(),
            frame: Vec::new(),
            slices: None,
            broken: false,
            fragment: None,
            lost: None,
            markers: None,
            last: None,
            gaps_in_a_row: 0,
            steps: VecDeque::new(),
        }
    }

    pub(crate) fn push(&mut self, packet: &Payload<'_>) -> Result<(), Cause> {
        if self.follows_loss(packet) {
            self.lose(packet.gap.into());
        }
        let payload = packet.bytes;
        let time = packet.time;
        match (self.codec, payload) {
            (Codec::H264, &[first, flags, ref data @ ..]) if first & 0x1f == 28 => {
                self.take_fragment(&[first & 0x60 | flags & 0x1f], flags, data, time);
            }
            (Codec::H265, &[first, second, flags, ref data @ ..]) if first >> 1 == 49 => {
                self.take_fragment(&[first & 1 | (flags & 0x3f) << 1, second], flags, data, time);
            }
            (Codec::H264, &[first, ref units @ ..]) if first & 0x1f == 24 => self.take_aggregate(units, time),
            (Codec::H265, &[first, _, ref units @ ..]) if first >> 1 == 48 => {
                self.take_aggregate(units, time)
            }
            (_, []) => {}
            _ => {
                self.end_fragment();
                self.take_unit(payload, time);
            }
        }
        if packet.marker
            && self.fragment.is_none()
            && self.slices.is_some()
            && *self.markers.get_or_insert(true)
        {
            self.end_frame(self.frame.len());
        }
        self.last = Some((time, packet.marker && self.fragment.is_none()));
        let held = self.frame.len() + self.fragment.as_ref().map_or(0, |(unit, _)| unit.len());
        let largest = self.ready.iter().map(|frame| frame.data.len()).fold(held, usize::max);
        if largest > MAX_FRAME_BYTES { Err(Cause::too_large()) } else { Ok(()) }
    }

    /// Whether a gap before `packet` is loss, and not just the camera's way of counting.
    fn follows_loss(&mut self, packet: &Payload<'_>) -> bool {
        self.gaps_in_a_row = if packet.gap > 0 { self.gaps_in_a_row.saturating_add(1) } else { 0 };
        let Some((last_time, last_marker)) = self.last else { return false };
        let step = packet.time.secs_since(last_time);
        let shortest = || self.steps.iter().copied().reduce(f64::min).unwrap_or(0.0);
        let between_frames = self.fragment.is_none() && (last_marker || self.markers != Some(true));
        let harmless = packet.gap == 0
            || self.gaps_in_a_row >= HABITUAL_GAPS
            || packet.gap > MAX_DROPOUT && step.abs() < 1.0
            // No frame fits between the two, and if this one has lost its head, its slices will show it.
            || between_frames && step > 0.0 && step < 1.5 * shortest();
        if step > 0.0 {
            self.steps.truncate(REMEMBERED_STEPS - 1);
            self.steps.push_front(step);
        }
        !harmless
    }

    /// Drops the frame in progress, since so many of the stream's packets are missing.
    pub(crate) fn lose(&mut self, packets: u32) {
        self.fragment = None;
        self.broken = self.slices.is_some();
        self.lost = self.lost.map(|lost| lost.saturating_add(packets));
    }

    fn take_fragment(&mut self, header: &[u8], flags: u8, data: &[u8], time: RtpTime) {
        if flags & 0x80 != 0 {
            self.end_fragment();
            self.fragment = Some((header.to_vec(), time));
        }
        match &mut self.fragment {
            Some((unit, _)) => unit.extend_from_slice(data),
            None => self.lose((self.lost == Some(0)).into()),
        }
        if flags & 0x40 != 0 {
            self.end_fragment();
        }
    }

    fn end_fragment(&mut self) {
        if let Some((unit, time)) = self.fragment.take() {
            self.take_unit(&unit, time);
        }
    }

    fn take_aggregate(&mut self, mut units: &[u8], time: RtpTime) {
        self.end_fragment();
        while let Some((length, rest)) = units.split_first_chunk() {
            let unit;
            (unit, units) = rest.split_at(rest.len().min(u16::from_be_bytes(*length).into()));
            self.take_unit(unit, time);
        }
    }

    /// Some cameras pack parameter sets and a slice into one unit, with start codes between them.
    fn take_unit(&mut self, mut bytes: &[u8], time: RtpTime) {
        while !bytes.is_empty() {
            let kind = NalKind::of(self.codec, bytes);
            let unit;
            (unit, bytes) = if kind.is_slice() { (bytes, &[][..]) } else { split_unit(bytes) };
            if unit.is_empty() {
                continue;
            }
            match (kind, self.slices) {
                (NalKind::FirstSlice, Some((_, end))) => self.end_frame(end),
                (NalKind::LaterSlice, None) => {
                    if self.lost == Some(0) && self.last == Some((time, true)) {
                        self.markers = Some(false);
                    }
                    self.broken = true;
                }
                _ => {}
            }
            self.frame.extend_from_slice(&START_CODE);
            self.frame.extend_from_slice(unit);
            if kind.is_slice() {
                self.slices = Some((self.slices.map_or(time, |(first, _)| first), self.frame.len()));
            }
        }
    }

    /// Makes a frame of the bytes before `end`.
    fn end_frame(&mut self, end: usize) {
        let Some((time, _)) = self.slices.take() else { return };
        let rest = self.frame.split_off(end);
        let mut data = std::mem::replace(&mut self.frame, rest);
        if std::mem::take(&mut self.broken) {
            self.lost = self.lost.map(|lost| lost.max(1));
        } else {
            // Frames are kept for as long as their group, so they should not hold room to grow.
            data.shrink_to_fit();
            let lost = self.lost.replace(0).unwrap_or(0);
            self.ready.push(Packet { lost, ..Packet::video(self.codec, data.into(), time.0.into(), false) });
        }
    }
}

#[cfg(test)]
mod tests;
