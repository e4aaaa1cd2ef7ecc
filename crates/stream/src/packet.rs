//! A packet as viewers share it.

use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use genlock_av::Packet;
use genlock_raster::Codec;

use crate::info::{StreamInfo, VIDEO_TRACK};

/// The payloads of one frame's RTP packets.
pub(crate) type RtpPayloads = Vec<Arc<[u8]>>;

/// One packet of a stream.
#[derive(Debug)]
pub struct SharedPacket {
    /// The video track and the publisher that the packet belongs to.
    pub info: Arc<StreamInfo>,
    /// The packet itself. Its times are on the raster's clock, and the video's decode times always rise, from
    /// one publisher to the next too.
    pub packet: Packet,
    /// How many video packets the stream has had before this packet.
    pub(crate) number: u64,
    /// The packet cut up for RTP, by the first viewer that wanted that.
    pub(crate) rtp_payloads: OnceLock<RtpPayloads>,
}

impl SharedPacket {
    pub(crate) fn new(info: Arc<StreamInfo>, packet: Packet, number: u64) -> Arc<Self> {
        Arc::new(Self { info, packet, number, rtp_payloads: OnceLock::new() })
    }

    /// Whether the packet is video, and not sound.
    pub fn is_video(&self) -> bool {
        self.packet.track == VIDEO_TRACK
    }

    /// Whether a viewer can start with this packet: it is a keyframe or a recovery point of the video.
    pub fn is_start(&self) -> bool {
        self.is_video() && self.packet.access != genlock_av::RandomAccess::None
    }
}

/// What a reader needs before a container's first packet. It changes with the video's parameter sets.
#[derive(Debug)]
pub struct ContainerInfo {
    /// The container's header, such as MP4's initialisation segment.
    pub header: Bytes,
    /// The video's codec.
    pub codec: Codec,
    /// The video's parameter sets, as Annex B.
    pub parameter_sets: Bytes,
}
