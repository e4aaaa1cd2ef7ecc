//! A packet as viewers share it, with the containers that it has been wrapped in.

use std::sync::{Arc, OnceLock, Weak};

use bytes::Bytes;
use genlock_av::{Container, Packet};
use genlock_raster::{Codec, RasterTime};

use crate::info::StreamInfo;

/// Every container, at the index that its discriminant gives.
pub(crate) const CONTAINERS: [Container; 4] = [Container::Mp4, Container::Rtp, Container::Ts, Container::Flv];

/// One packet of a stream.
#[derive(Debug)]
pub struct SharedPacket {
    /// The tracks and the publisher that the packet belongs to.
    pub info: Arc<StreamInfo>,
    /// The packet itself. The video's decode times always rise, from one publisher to the next too.
    pub packet: Packet,
    /// When the picture was taken, as nearly as is known.
    pub captured: RasterTime,
    /// How many video packets the stream has had before this packet.
    pub(crate) number: u64,
    /// The last of those, for as long as any viewer has yet to read it.
    pub(crate) previous: Weak<SharedPacket>,
    /// The packet in each container that a viewer has wanted, or `None` if it could not be wrapped.
    pub(crate) muxed: [OnceLock<Option<Arc<Muxed>>>; CONTAINERS.len()],
}

/// One packet in one container.
#[derive(Debug)]
pub(crate) struct Muxed {
    pub(crate) container: Arc<ContainerInfo>,
    /// The bytes, unless the container is RTP.
    pub(crate) bytes: Bytes,
    pub(crate) rtp_payloads: Vec<Arc<[u8]>>,
}

/// What a reader needs before a container's first packet. It changes with the publisher, and when a camera
/// changes its picture's size.
#[derive(Debug)]
pub struct ContainerInfo {
    /// The container's header, such as MP4's initialisation segment.
    pub header: Bytes,
    /// The video's codec.
    pub codec: Codec,
    /// The video's parameter sets, as Annex B.
    pub parameter_sets: Bytes,
}
