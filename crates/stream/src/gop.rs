//! The video packets since a stream's last keyframe, from which a decoder can catch up at once.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use genlock_av::{Packet, RandomAccess, Track};
use genlock_raster::RasterTime;

/// Packets before the newest keyframe are kept for this long, for a reader that is slightly behind.
const KEPT_BEFORE_KEYFRAME: Duration = Duration::from_millis(500);
/// With no keyframe to skip to, a reader that is behind needs every packet. They are kept for this long.
const KEPT_WITHOUT_KEYFRAME: Duration = Duration::from_secs(5);

/// A bounded run of video packets, numbered in their order of arrival. Each reader keeps its own position.
#[derive(Debug, Default)]
pub struct GopBuffer {
    track: Option<Arc<Track>>,
    packets: VecDeque<Packet>,
    bytes: usize,
    /// The number of the oldest packet that is held.
    first: u64,
    /// The number of the newest keyframe, while it is held and nothing has been lost since.
    keyframe: Option<u64>,
    /// The number and time of the session's newest keyframe or recovery point, which may no longer be held.
    access_point: Option<(u64, RasterTime)>,
    /// The time between the last two keyframes or recovery points.
    access_interval: Option<Duration>,
}

impl GopBuffer {
    /// The most packets that are held.
    pub const MAX_PACKETS: usize = 1024;
    /// The most bytes that are held: twice the largest frame that a camera may send.
    pub const MAX_BYTES: usize = 32 << 20;

    /// Forgets every packet, at the start of a session with this video track or at the end of one. A number
    /// is skipped, so that no reader takes the next packet to follow its last.
    pub fn reset(&mut self, track: Option<Arc<Track>>) {
        *self = Self { track, first: self.end() + 1, ..Self::default() };
    }

    /// Adds the video's next packet.
    pub fn push(&mut self, packet: Packet) {
        let now = packet.time;
        if packet.access != RandomAccess::None {
            let previous = self.access_point.replace((self.end(), now));
            self.access_interval = previous.map(|(_, time)| now - time);
        }
        // Loss just before a keyframe may have been its own first packets, but a decoder conceals a
        // missing slice, and waiting for another keyframe would cost the whole GOP.
        if packet.is_keyframe() {
            self.keyframe = Some(self.end());
        } else if packet.lost > 0 {
            self.keyframe = None;
        }
        self.bytes += packet.data.len();
        self.packets.push_back(packet);
        while self.oldest_must_go(now)
            && let Some(oldest) = self.packets.pop_front()
        {
            self.bytes -= oldest.data.len();
            self.first += 1;
            self.keyframe = self.keyframe.filter(|&keyframe| keyframe >= self.first);
        }
    }

    fn oldest_must_go(&self, now: RasterTime) -> bool {
        let age = self.packets.front().map_or(Duration::ZERO, |oldest| now - oldest.time);
        let is_obsolete = match self.keyframe {
            Some(keyframe) => self.first < keyframe && age > KEPT_BEFORE_KEYFRAME,
            None => age > KEPT_WITHOUT_KEYFRAME,
        };
        is_obsolete || self.packets.len() > Self::MAX_PACKETS || self.bytes > Self::MAX_BYTES
    }

    /// The track that the packets belong to.
    pub fn track(&self) -> Option<&Arc<Track>> {
        self.track.as_ref()
    }

    /// The packet with this number, if it is held.
    pub fn get(&self, number: u64) -> Option<&Packet> {
        self.packets.get(usize::try_from(number.checked_sub(self.first)?).ok()?)
    }

    /// The number of the oldest packet that is held.
    pub fn first(&self) -> u64 {
        self.first
    }

    /// The number that the next packet will have.
    pub fn end(&self) -> u64 {
        self.first + self.packets.len() as u64
    }

    /// The number of the newest keyframe, if every packet from it on is held and none was lost.
    pub fn keyframe(&self) -> Option<u64> {
        self.keyframe
    }

    /// The number of the newest keyframe or recovery point, if it is held.
    pub fn access_point(&self) -> Option<u64> {
        self.access_point.map(|(number, _)| number).filter(|&number| number >= self.first)
    }

    /// When the session's newest keyframe or recovery point arrived.
    pub fn access_time(&self) -> Option<RasterTime> {
        self.access_point.map(|(_, time)| time)
    }

    /// The time between the session's last two keyframes or recovery points.
    pub fn access_interval(&self) -> Option<Duration> {
        self.access_interval
    }

    /// Whether so much is held that the keyframe may soon be pushed out.
    pub fn is_nearly_full(&self) -> bool {
        self.packets.len() > Self::MAX_PACKETS * 3 / 4 || self.bytes > Self::MAX_BYTES / 2
    }
}

#[cfg(test)]
mod tests {
    use bytes::Bytes;
    use genlock_raster::Codec;

    use super::*;

    /// A buffer after so many packets at 25 a second, with a keyframe every `gop`.
    fn filled(count: u32, gop: u32, data: &Bytes) -> GopBuffer {
        let mut buffer = GopBuffer::default();
        for number in 0..count {
            let packet = Packet::video(Codec::Other, data.clone(), number.into(), number % gop == 0);
            buffer.push(Packet { time: RasterTime::from_secs(f64::from(number) / 25.0), ..packet });
            assert!(buffer.packets.len() <= GopBuffer::MAX_PACKETS && buffer.bytes <= GopBuffer::MAX_BYTES);
        }
        buffer
    }

    #[test]
    fn packets_since_the_keyframe_are_kept_and_older_ones_for_half_a_second() {
        let held = |count| {
            let buffer = filled(count, 100, &Bytes::new());
            (buffer.first(), buffer.keyframe())
        };
        assert_eq!([100, 101, 150].map(held), [(0, Some(0)), (88, Some(100)), (100, Some(100))]);
    }

    #[test]
    fn endless_gop_keeps_only_the_last_five_seconds() {
        let buffer = filled(5000, u32::MAX, &Bytes::new());
        assert_eq!((buffer.first(), buffer.end(), buffer.keyframe()), (4874, 5000, None));
    }

    #[test]
    fn large_packets_push_out_the_keyframe_and_the_next_one_replaces_it() {
        let large = Bytes::from(vec![0; 1 << 20]);
        let overflowed = filled(150, 150, &large);
        assert_eq!((overflowed.first(), overflowed.keyframe(), overflowed.access_point()), (118, None, None));
        assert_eq!(filled(160, 150, &large).keyframe(), Some(150));
    }

    #[test]
    fn loss_leaves_no_keyframe_to_catch_up_from() {
        let mut buffer = filled(10, 100, &Bytes::new());
        buffer.push(Packet { lost: 1, ..Packet::video(Codec::Other, Bytes::new(), 10, false) });
        assert_eq!((buffer.keyframe(), buffer.access_point()), (None, Some(0)));
    }
}
