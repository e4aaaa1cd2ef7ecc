//! A stream's coded frames, between the socket and the decoder.

use std::collections::VecDeque;
use std::time::Duration;

use genlock_av::{Packet, RandomAccess};
use genlock_ingest::LARGEST_FRAME;
use genlock_raster::RasterTime;

const MOST_FRAMES: usize = 1024;
const MOST_BYTES: usize = 2 * LARGEST_FRAME;
/// A decoder this far behind leaves what it has not reached, if there is a keyframe to go on from.
const TOO_LATE: Duration = Duration::from_millis(300);
/// A stream that has had no point of entry for this long is taken never to have any.
const NO_ENTRY: Duration = Duration::from_secs(12);

/// Which frames a decoder wants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Appetite {
    /// Each one.
    All,
    /// Keyframes, at least this far apart.
    Keyframes(Duration),
}

/// How a frame stands to the one that was taken before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Join {
    /// It is the next.
    Follows,
    /// Decoding starts afresh with it.
    Starts,
    /// Decoding starts with it, though it needs frames that never came.
    Blind,
}

/// Holds the frames since the last keyframe, so that a decoder that has been idle can catch up at once,
/// and those that the decoder has not reached. Frames are numbered as they come.
#[derive(Debug, Default)]
pub(crate) struct Backlog {
    frames: VecDeque<(Packet, Join)>,
    bytes: usize,
    /// The number of the first of `frames`.
    first: u64,
    /// The number of the frame that follows the last one taken.
    next: u64,
    /// The newest keyframe that is held.
    keyframe: Option<u64>,
    /// Whether the newest frame, and all that it needs, came whole.
    intact: bool,
    /// When the last point of entry came, or else the first frame.
    last_entry: Option<RasterTime>,
    last_taken: Option<RasterTime>,
    /// Frames that were wanted and never decoded.
    pub(crate) dropped: u64,
}

impl Backlog {
    /// Forgets a session's frames.
    pub(crate) fn clear(&mut self) {
        *self = Self { first: self.end(), next: self.end(), dropped: self.dropped, ..Self::default() };
    }

    /// Forgets its frames if any has been taken, and waits for a keyframe.
    pub(crate) fn clear_if_begun(&mut self) {
        if self.last_taken.is_some() {
            self.clear();
        }
    }

    /// Adds a frame, unless it could only smear the picture. Returns whether it did.
    pub(crate) fn push(&mut self, arrival: Packet) -> bool {
        if arrival.access != RandomAccess::None {
            self.last_entry = Some(arrival.time);
        }
        let blind = arrival.time - *self.last_entry.get_or_insert(arrival.time) > NO_ENTRY;
        // Loss just before a keyframe may have been its own first packets, but a decoder conceals a
        // missing slice, and waiting for another keyframe would cost the whole group.
        self.intact &= arrival.lost == 0;
        let join = match arrival.access {
            _ if self.intact => Join::Follows,
            RandomAccess::Keyframe | RandomAccess::RecoveryPoint => Join::Starts,
            RandomAccess::None if blind => Join::Blind,
            RandomAccess::None => {
                self.dropped += u64::from(self.last_taken.is_some());
                return false;
            }
        };
        self.intact = true;
        if arrival.access == RandomAccess::Keyframe {
            self.keyframe = Some(self.end());
        } else if join != Join::Follows {
            self.keyframe = None;
        }
        self.bytes += arrival.data.len();
        self.frames.push_back((arrival, join));
        self.bound();
        true
    }

    /// Whether a decoder may leave frames until they are needed. It may not where there is no keyframe
    /// to go back to, nor when the next one might come too late for the frames to be kept.
    pub(crate) fn can_wait(&self) -> bool {
        self.keyframe.is_some() && self.frames.len() < MOST_FRAMES * 3 / 4 && self.bytes < MOST_BYTES / 2
    }

    /// The next frame to decode.
    pub(crate) fn take(&mut self, appetite: Appetite, now: RasterTime) -> Option<(Packet, Join)> {
        let ahead = self.keyframe.filter(|&keyframe| keyframe >= self.next);
        let number = match appetite {
            Appetite::Keyframes(gap) if self.can_wait() => {
                let rested = |&number: &u64| {
                    self.last_taken.zip(self.get(number)).is_none_or(|(last, frame)| frame.time - last >= gap)
                };
                let Some(number) = ahead.filter(rested) else {
                    self.trim(self.keyframe?);
                    return None;
                };
                number
            }
            _ => {
                let oldest = self.next.max(self.first);
                let late = now - self.get(oldest)?.time > TOO_LATE;
                let number = ahead.filter(|_| late).unwrap_or(oldest);
                self.dropped += number - oldest;
                number
            }
        };
        let (arrival, join) = self.frames.get((number - self.first) as usize)?.clone();
        let join = if number == self.next || join == Join::Blind { join } else { Join::Starts };
        self.next = number + 1;
        self.last_taken = Some(arrival.time);
        self.trim(self.keyframe.map_or(self.next, |keyframe| keyframe.min(self.next)));
        Some((arrival, join))
    }

    /// Frames that have not been taken.
    pub(crate) fn waiting(&self) -> u64 {
        self.end() - self.next.max(self.first)
    }

    /// The numbers of the frames from the newest keyframe to the last one taken.
    pub(crate) fn taken_since_keyframe(&self) -> Option<std::ops::Range<u64>> {
        self.keyframe.filter(|&keyframe| keyframe < self.next).map(|keyframe| keyframe..self.next)
    }

    /// Goes back, so that the newest keyframe is taken again.
    pub(crate) fn rewind(&mut self) {
        self.next = self.keyframe.map_or(self.next, |keyframe| keyframe.min(self.next));
    }

    /// A frame that is held.
    pub(crate) fn get(&self, number: u64) -> Option<&Packet> {
        self.frames.get(number.checked_sub(self.first)? as usize).map(|(arrival, _)| arrival)
    }

    fn end(&self) -> u64 {
        self.first + self.frames.len() as u64
    }

    /// Lets go of the frames before `number`.
    fn trim(&mut self, number: u64) {
        let count = number.saturating_sub(self.first);
        self.bytes -= self.frames.drain(..count as usize).map(|(old, _)| old.data.len()).sum::<usize>();
        self.first += count;
        self.keyframe = self.keyframe.filter(|&keyframe| keyframe >= self.first);
    }

    /// Gives up first what only a replay needs, then what a keyframe has replaced, and then everything.
    fn bound(&mut self) {
        for number in [self.next, self.keyframe.unwrap_or(0), self.end()] {
            if self.frames.len() <= MOST_FRAMES && self.bytes <= MOST_BYTES {
                return;
            }
            self.dropped += number.saturating_sub(self.next.max(self.first));
            self.intact &= number < self.end();
            self.trim(number);
        }
    }
}

#[cfg(test)]
mod tests;
