//! Numbers a stream's packets and gives them rising times. It is the publisher's side of a stream.

use std::sync::{Arc, Weak};
use std::time::Duration;

use genlock_av::Packet;
use genlock_raster::{RasterTime, RtpTime};

use crate::info::{StreamInfo, VIDEO_TRACK};
use crate::packet::SharedPacket;
use crate::reordering::{DecodeTimes, ReorderDetector};
use crate::timeline::Timeline;

#[derive(Debug, Default)]
pub(super) struct Sequencer {
    pub(super) info: Option<Arc<StreamInfo>>,
    /// A camera's timestamps need one. A mosaic's are on the raster's clock already.
    timeline: Option<Timeline>,
    decode_times: DecodeTimes,
    pub(super) reordering: ReorderDetector,
    last_video: Option<LastVideo>,
}

/// The newest video packet.
#[derive(Debug)]
struct LastVideo {
    packet: Weak<SharedPacket>,
    number: u64,
    dts: i64,
    time: RasterTime,
}

impl Sequencer {
    pub(super) fn begin(&mut self, info: StreamInfo, timeline: Option<Timeline>) {
        let last_video = self.last_video.take();
        *self = Self { info: Some(Arc::new(info)), timeline, last_video, ..Self::default() };
    }

    /// How much later than its frame rate says a video packet at `time` is.
    pub(super) fn lateness(&self, time: RasterTime) -> Duration {
        let period = self.info.as_ref().and_then(|info| info.frame_period()).unwrap_or_default();
        self.last_video.as_ref().map_or(Duration::ZERO, |last| time - (last.time + period))
    }

    /// The packet as viewers get it, unless no tracks have been described.
    pub(super) fn next(&mut self, mut packet: Packet) -> Option<Arc<SharedPacket>> {
        let info = Arc::clone(self.info.as_ref()?);
        let last = self.last_video.as_ref();
        let earliest_dts = last.map_or(i64::MIN, |last| last.dts + 1);
        let captured = match &mut self.timeline {
            Some(timeline) => {
                timeline.map(&mut packet, earliest_dts);
                packet.time
            }
            None => RasterTime::from_secs(packet.pts as f64 / f64::from(RtpTime::HZ)),
        };
        let is_video = packet.track == VIDEO_TRACK;
        if is_video {
            self.reordering.push(packet.pts);
            packet.dts = self.decode_times.next(packet.dts).max(earliest_dts);
        }
        let shared = Arc::new(SharedPacket {
            info,
            packet,
            captured,
            number: last.map_or(0, |last| last.number + 1),
            previous: last.map(|last| last.packet.clone()).unwrap_or_default(),
            muxed: Default::default(),
        });
        if is_video {
            let Packet { dts, time, .. } = shared.packet;
            self.last_video =
                Some(LastVideo { packet: Arc::downgrade(&shared), number: shared.number, dts, time });
        }
        Some(shared)
    }
}
