//! Numbers a stream's packets and gives them rising times. It is the publisher's side of a stream.

use std::sync::Arc;
use std::time::Duration;

use genlock_av::{Packet, RandomAccess};
use genlock_raster::RasterTime;

use crate::backlog::Backlog;
use crate::info::{StreamInfo, VIDEO_TRACK};
use crate::packet::SharedPacket;
use crate::reordering::{DecodeTimes, ReorderDetector};

#[derive(Debug, Default)]
pub(super) struct Sequencer {
    pub(super) info: Option<Arc<StreamInfo>>,
    /// It stays empty for a publisher that makes keyframes on request.
    pub(super) backlog: Backlog,
    /// Whether the video has had every packet since a keyframe or recovery point.
    is_intact: bool,
    decode_times: DecodeTimes,
    pub(super) reordering: ReorderDetector,
    last_video: Option<LastVideo>,
}

/// The newest video packet.
#[derive(Clone, Copy, Debug)]
struct LastVideo {
    number: u64,
    dts: i64,
    time: RasterTime,
}

impl Sequencer {
    pub(super) fn begin(&mut self, info: StreamInfo) {
        *self = Self { info: Some(Arc::new(info)), last_video: self.last_video, ..Self::default() };
    }

    /// Drops the video so far, and all that follows until a viewer could start again.
    pub(super) fn interrupt(&mut self) {
        self.backlog = Backlog::default();
        self.is_intact = false;
    }

    /// How much later than its frame rate says a video packet at `time` is.
    pub(super) fn lateness(&self, time: RasterTime) -> Duration {
        let period = self.info.as_ref().and_then(|info| info.frame_period()).unwrap_or_default();
        self.last_video.map_or(Duration::ZERO, |last| time - (last.time + period))
    }

    /// The packet as viewers get it, unless they could not decode it.
    pub(super) fn next(&mut self, mut packet: Packet) -> Option<Arc<SharedPacket>> {
        let info = Arc::clone(self.info.as_ref()?);
        let number = self.last_video.map_or(0, |last| last.number + 1);
        if packet.track != VIDEO_TRACK {
            return Some(SharedPacket::new(info, packet, number));
        }
        self.reordering.push(packet.pts);
        let earliest_dts = self.last_video.map_or(i64::MIN, |last| last.dts + 1);
        packet.dts = self.decode_times.next(packet.dts).max(earliest_dts);
        self.last_video = Some(LastVideo { number, dts: packet.dts, time: packet.time });
        if packet.lost > 0 {
            self.interrupt();
        }
        self.is_intact |= packet.access != RandomAccess::None;
        let shared = self.is_intact.then(|| SharedPacket::new(info, packet, number))?;
        if !shared.info.keyframes_on_request {
            self.backlog.push(&shared);
        }
        Some(shared)
    }
}
