//! A camera's video since its last keyframe, which gives a new viewer a picture at once.

use std::sync::Arc;
use std::time::Duration;

use genlock_av::Packet;
use genlock_raster::{RasterTime, RtpTime};

use crate::packet::SharedPacket;
use crate::reordering::MAX_DEPTH;

/// A longer GOP is not kept, and a new viewer then waits for its end. It is two minutes at 30 frames a second.
const MAX_PACKETS: usize = 3600;
const MAX_BYTES: usize = 32 << 20;
/// A new viewer is shown the frames that it missed in no longer than this, at 90 kHz.
const MAX_REPLAY: i64 = RtpTime::HZ as i64 / 10;
/// Nor is any of them shown for longer than this.
const MAX_REPLAY_STEP: i64 = RtpTime::HZ as i64 / 1000;

#[derive(Debug, Default)]
pub(crate) struct Backlog {
    /// Every packet from a keyframe or recovery point on, or none.
    packets: Vec<Arc<SharedPacket>>,
    bytes: usize,
    last_start: Option<RasterTime>,
    /// The time between the last two keyframes or recovery points.
    pub(crate) interval: Option<Duration>,
}

impl Backlog {
    pub(crate) fn is_empty(&self) -> bool {
        self.packets.is_empty()
    }

    /// Adds the video's next packet.
    pub(crate) fn push(&mut self, shared: &Arc<SharedPacket>) {
        let packet = &shared.packet;
        if shared.is_start() {
            self.interval = self.last_start.replace(packet.time).map(|last| packet.time - last);
            // With intra refresh, it takes from one recovery point to the next to make a whole picture.
            let previous = self.packets.iter().rposition(|earlier| earlier.is_start());
            let kept_from = previous.filter(|_| !packet.is_keyframe()).unwrap_or(self.packets.len());
            self.bytes -= self.packets.drain(..kept_from).map(|old| old.packet.data.len()).sum::<usize>();
        } else if self.is_empty() {
            return;
        }
        self.bytes += packet.data.len();
        self.packets.push(Arc::clone(shared));
        if self.packets.len() > MAX_PACKETS || self.bytes > MAX_BYTES {
            self.packets = Vec::new();
            self.bytes = 0;
        }
    }

    /// The packets with their times squeezed up against the newest's, so that a player runs through them at
    /// once and is then at the live edge.
    pub(crate) fn replay(&self) -> Vec<Arc<SharedPacket>> {
        let Some(newest) = self.packets.last() else { return Vec::new() };
        // No frame to come is decoded or shown before this.
        let edge = newest.packet.dts;
        let count = self.packets.len() as i64;
        let step = (MAX_REPLAY / count).clamp(1, MAX_REPLAY_STEP);
        let mut earlier: Vec<i64> = self.packets.iter().map(|shared| shared.packet.pts).collect();
        let head_start =
            if earlier.is_sorted() && newest.packet.pts >= edge { 0 } else { MAX_DEPTH as i64 + 1 };
        earlier.retain(|&pts| pts < edge);
        earlier.sort_unstable();
        let squeezed = |(shared, index): (&Arc<SharedPacket>, i64)| {
            let own = shared.packet.pts;
            let places = (earlier.len() - earlier.partition_point(|&other| other < own)) as i64;
            let pts = if own < edge { edge - places * step } else { own };
            let dts = edge - (count - 1 - index + head_start) * step;
            SharedPacket::new(
                Arc::clone(&shared.info),
                Packet { pts, dts, ..shared.packet.clone() },
                shared.number,
            )
        };
        self.packets.iter().zip(0..).map(squeezed).collect()
    }
}
