//! Wraps a viewer's packets in a container.
//!
//! Each viewer has its own muxer, since its times and counters are its own: it may have begun with a backlog,
//! or have skipped. That costs one copy of each packet. RTP payloads hold neither, so viewers share them.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use genlock_av::{AudioCodec, Container, Error, Muxer, Packet, nal};
use tokio::time::Instant;

use crate::info::StreamInfo;
use crate::packet::{ContainerInfo, RtpPayloads, SharedPacket};
use crate::stream::Viewer;

/// The size of an RTP header with no extensions (RFC 3550 section 5.1).
pub const RTP_HEADER_SIZE: usize = 12;
/// The time that a byte of a backlog is given in RTP, which is 64 Mbit/s. RTP may travel in datagrams, and a
/// whole GOP at once would overflow the receiver's buffer.
const BACKLOG_BYTE_TIME: Duration = Duration::from_nanos(125);

/// Takes a stream wrapped in a container.
pub struct MuxedViewer {
    viewer: Viewer,
    container: Container,
    /// Whether the container itself has a sound track.
    has_audio: bool,
    open: Option<OpenContainer>,
    /// The time that the container calls 0.
    origin: Option<i64>,
    /// When the next packet of the backlog may be sent.
    paced_until: Option<Instant>,
}

struct OpenContainer {
    muxer: Muxer,
    info: Arc<ContainerInfo>,
    /// The publisher and the number of the last video packet.
    last: (Arc<StreamInfo>, u64),
}

/// Why a [`MuxedViewer`] gets no more packets.
#[derive(Debug, thiserror::Error)]
pub enum StreamEnd {
    /// The stream has ended, or has changed to a codec that the viewer was not told of.
    #[error("the stream has ended")]
    Closed,
    /// The container cannot carry the stream's codec.
    #[error(transparent)]
    Unsupported(Error),
}

impl MuxedViewer {
    pub(crate) fn new(viewer: Viewer, container: Container, has_audio: bool) -> Self {
        Self { viewer, container, has_audio, open: None, origin: None, paced_until: None }
    }

    /// Has a viewer of RTP take the stream's sound too, in `codec`.
    pub fn add_audio(&mut self, codec: AudioCodec) {
        self.viewer.set_audio(Some(codec));
    }

    /// Whether the container has a sound track.
    pub fn has_audio(&self) -> bool {
        self.has_audio
    }

    /// The next packet that the viewer can decode. Dropping the future loses no packet.
    pub async fn next(&mut self) -> Result<MuxedPacket, StreamEnd> {
        loop {
            if let Some(time) = self.paced_until.filter(|&time| time > Instant::now()) {
                tokio::time::sleep_until(time).await;
            }
            let shared = self.viewer.next().await.ok_or(StreamEnd::Closed)?;
            self.paced_until = (self.container == Container::Rtp && self.viewer.has_backlog()).then(|| {
                self.paced_until.unwrap_or_else(Instant::now)
                    + BACKLOG_BYTE_TIME * shared.packet.data.len() as u32
            });
            let video = &shared.info.video;
            if shared.is_video() && self.open.as_ref().is_some_and(|open| open.info.codec != video.codec()) {
                return Err(StreamEnd::Closed);
            }
            match self.wrap(&shared) {
                Ok(Some(packet)) => return Ok(packet),
                Ok(None) => {}
                Err(error) => {
                    self.container.check(video).map_err(StreamEnd::Unsupported)?;
                    let source = self.viewer.stream.source();
                    let name = self.container.name();
                    tracing::debug!(
                        camera = source.camera(),
                        mosaic = source.mosaic(),
                        "{source}: {name}: {error}"
                    );
                    if shared.is_video() {
                        self.viewer.skip(1);
                    }
                }
            }
        }
    }

    fn wrap(&mut self, shared: &Arc<SharedPacket>) -> Result<Option<MuxedPacket>, Error> {
        let SharedPacket { info, packet, number, .. } = &**shared;
        let starts_container =
            shared.is_start() && self.open.as_ref().is_none_or(|open| !open.describes(shared));
        if starts_container {
            let (muxer, header) =
                Muxer::new(self.container, &info.video, info.frame_rate, packet, self.has_audio)?;
            let parameter_sets = muxer.parameter_sets().clone();
            let container = ContainerInfo { header, codec: info.video.codec(), parameter_sets };
            self.open =
                Some(OpenContainer { muxer, info: Arc::new(container), last: (Arc::clone(info), *number) });
        }
        let Some(open) = &mut self.open else { return Ok(None) };
        let mut follows_skip = false;
        if shared.is_video() {
            let (last_info, last_number) = std::mem::replace(&mut open.last, (Arc::clone(info), *number));
            follows_skip =
                !starts_container && (last_number + 1 != *number || !Arc::ptr_eq(&last_info, info));
        }
        let bytes = if self.container == Container::Rtp {
            if shared.rtp_payloads.get().is_none() {
                // A viewer on another thread may have got there first, with the same result.
                let _ = shared.rtp_payloads.set(open.rtp_payloads(shared)?);
            }
            Bytes::new()
        } else {
            // A transport stream has no beginning, and HLS needs its times to carry on from muxer to muxer.
            let origin =
                if self.container == Container::Ts { 0 } else { *self.origin.get_or_insert(packet.dts) };
            let packet = Packet { pts: packet.pts - origin, dts: packet.dts - origin, ..packet.clone() };
            match open.muxer.write(&packet)?.as_slice() {
                [only] => only.clone(),
                several => several.concat().into(),
            }
        };
        let container = Arc::clone(&open.info);
        Ok(Some(MuxedPacket { shared: Arc::clone(shared), starts_container, follows_skip, container, bytes }))
    }
}

impl fmt::Debug for MuxedViewer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("MuxedViewer").field(&self.container).finish()
    }
}

impl OpenContainer {
    /// Whether the header holds for the video from `start` on. A camera that has only reconnected needs no other.
    fn describes(&self, start: &SharedPacket) -> bool {
        let publisher = &self.last.0;
        if Arc::ptr_eq(publisher, &start.info) {
            return self.muxer.describes(&start.packet);
        }
        !start.info.keyframes_on_request
            && nal::parameter_sets(self.info.codec, &start.packet.data) == self.info.parameter_sets
    }

    fn rtp_payloads(&mut self, shared: &SharedPacket) -> Result<RtpPayloads, Error> {
        let packet = &shared.packet;
        if packet.track == AudioCodec::Aac.track() {
            // One header of 16 bits, of which 13 are the size (RFC 3640 section 3.3.6).
            let header = ((packet.data.len() as u16) << 3).to_be_bytes();
            return Ok(vec![[&[0, 16], &header, &packet.data[..]].concat().into()]);
        }
        if !shared.is_video() {
            return Ok(vec![packet.data[..].into()]);
        }
        let chunks = self.muxer.write(packet)?;
        let payloads = chunks.iter().filter_map(|chunk| chunk.get(RTP_HEADER_SIZE..));
        Ok(payloads.filter(|payload| !payload.is_empty()).map(Arc::from).collect())
    }
}

/// One packet in a container.
#[derive(Clone, Debug)]
pub struct MuxedPacket {
    /// The packet before it was wrapped.
    pub shared: Arc<SharedPacket>,
    /// Whether the viewer needs the container's header before this packet.
    pub starts_container: bool,
    /// Whether this is video that does not follow straight on from the viewer's last.
    pub follows_skip: bool,
    container: Arc<ContainerInfo>,
    bytes: Bytes,
}

impl MuxedPacket {
    /// The header and the parameter sets of the container.
    pub fn container(&self) -> &ContainerInfo {
        &self.container
    }

    /// The packet's bytes in any container but RTP.
    pub fn bytes(&self) -> &Bytes {
        &self.bytes
    }

    /// The packet's bytes, after the container's header if the viewer needs that first.
    pub fn bytes_with_header(&self) -> Bytes {
        if self.starts_container {
            [&self.container.header[..], &self.bytes].concat().into()
        } else {
            self.bytes.clone()
        }
    }

    /// The packet's RTP payloads. Each viewer writes its own RTP headers.
    pub fn rtp_payloads(&self) -> &[Arc<[u8]>] {
        self.shared.rtp_payloads.get().map_or(&[], Vec::as_slice)
    }
}
