//! The kinds of viewer that a stream has.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;
use genlock_av::Container;
use genlock_raster::RasterTime;
use tokio::sync::broadcast::{self, error::RecvError};

use super::{MAX_PACKET_AGE, Stream};
use crate::info::VIDEO_TRACK;
use crate::muxing::SharedMuxer;
use crate::packet::{ContainerInfo, Muxed, SharedPacket};

/// Takes the packets of all of a stream's tracks, as they are.
#[derive(Debug)]
pub struct Viewer {
    stream: Arc<Stream>,
    receiver: broadcast::Receiver<Arc<SharedPacket>>,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// The viewer is waiting for its first keyframe.
    Joining,
    /// The viewer has had every packet since a keyframe.
    Playing,
    /// The viewer has missed a packet, and is waiting for a keyframe.
    Skipping,
}

impl Viewer {
    pub(super) fn new(stream: Arc<Stream>) -> Self {
        Self { receiver: stream.sender.subscribe(), stream, state: State::Joining }
    }

    /// The next packet that the viewer can decode, or `None` when the stream has closed. Dropping the future
    /// loses no packet.
    pub async fn next(&mut self) -> Option<Arc<SharedPacket>> {
        loop {
            let shared = match self.stream.closed.run_until_cancelled(self.receiver.recv()).await? {
                Ok(shared) => shared,
                Err(RecvError::Lagged(count)) => {
                    self.skip(count);
                    continue;
                }
                Err(RecvError::Closed) => return None,
            };
            let packet = &shared.packet;
            let is_video = packet.track == VIDEO_TRACK;
            let can_decode = self.state == State::Playing || is_video && packet.is_keyframe();
            if can_decode && RasterTime::now() - packet.time < MAX_PACKET_AGE {
                self.state = State::Playing;
                self.stream.bytes_sent.fetch_add(packet.data.len() as u64, Relaxed);
                return Some(shared);
            }
            self.skip(is_video.into());
        }
    }

    /// Makes this a viewer of the video in `container`.
    pub fn muxed(self, container: Container) -> MuxedViewer {
        MuxedViewer { muxer: self.stream.muxer(container), viewer: self, container, last: None }
    }

    fn skip(&mut self, frames: u64) {
        if self.state != State::Joining {
            self.state = State::Skipping;
            self.stream.frames_skipped.fetch_add(frames, Relaxed);
        }
    }
}

impl Drop for Viewer {
    fn drop(&mut self) {
        *self.stream.last_viewer_left.lock() = Some(RasterTime::now());
    }
}

/// Takes a stream's video wrapped in a container. Other tracks are left out.
#[derive(Debug)]
pub struct MuxedViewer {
    viewer: Viewer,
    muxer: Arc<SharedMuxer>,
    container: Container,
    /// The container and the number of the last packet taken.
    last: Option<(Arc<ContainerInfo>, u64)>,
}

/// Why a [`MuxedViewer`] gets no more packets.
#[derive(Debug, thiserror::Error)]
pub enum StreamEnd {
    /// The stream has closed.
    #[error("the stream has ended")]
    Closed,
    /// The container cannot carry the stream's codec.
    #[error(transparent)]
    Unsupported(genlock_av::Error),
}

impl MuxedViewer {
    /// The next packet that the viewer can decode. Dropping the future loses no packet.
    pub async fn next(&mut self) -> Result<MuxedPacket, StreamEnd> {
        loop {
            let shared = self.viewer.next().await.ok_or(StreamEnd::Closed)?;
            let Some(video) = shared.info.video().filter(|_| shared.packet.track == VIDEO_TRACK) else {
                continue;
            };
            let Some(muxed) = self.muxer.mux(&shared) else {
                self.container.check(video).map_err(StreamEnd::Unsupported)?;
                self.viewer.skip(1);
                continue;
            };
            let (starts_container, follows_skip) = match &mut self.last {
                Some((container, number)) if Arc::ptr_eq(container, &muxed.container) => {
                    (false, std::mem::replace(number, shared.number) + 1 != shared.number)
                }
                last => {
                    *last = Some((Arc::clone(&muxed.container), shared.number));
                    (true, false)
                }
            };
            return Ok(MuxedPacket { shared, starts_container, follows_skip, muxed });
        }
    }
}

/// One video packet in a container.
#[derive(Clone, Debug)]
pub struct MuxedPacket {
    /// The packet before it was wrapped.
    pub shared: Arc<SharedPacket>,
    /// Whether the viewer needs the container's header before this packet.
    pub starts_container: bool,
    /// Whether the viewer missed the packet before this one.
    pub follows_skip: bool,
    muxed: Arc<Muxed>,
}

impl MuxedPacket {
    /// The header and the parameter sets of the container.
    pub fn container(&self) -> &ContainerInfo {
        &self.muxed.container
    }

    /// The packet's bytes in any container but RTP.
    pub fn bytes(&self) -> &Bytes {
        &self.muxed.bytes
    }

    /// The packet's RTP payloads. Each viewer writes its own RTP headers.
    pub fn rtp_payloads(&self) -> &[Arc<[u8]>] {
        &self.muxed.rtp_payloads
    }
}

/// Counts a viewer of Motion JPEG among a stream's viewers, without starting the stream's encoder.
#[derive(Debug)]
pub struct JpegViewer(Arc<Stream>);

impl JpegViewer {
    /// Counts a viewer until this is dropped.
    pub fn new(stream: Arc<Stream>) -> Self {
        stream.jpeg_viewers.fetch_add(1, Relaxed);
        Self(stream)
    }

    /// Counts bytes that were sent to the viewer.
    pub fn count_sent(&self, bytes: usize) {
        self.0.bytes_sent.fetch_add(bytes as u64, Relaxed);
    }
}

impl Drop for JpegViewer {
    fn drop(&mut self) {
        self.0.jpeg_viewers.fetch_sub(1, Relaxed);
    }
}
