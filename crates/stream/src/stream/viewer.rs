//! The kinds of viewer that a stream has.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::vec::IntoIter;

use genlock_av::{AudioCodec, Container};
use genlock_raster::RasterTime;
use tokio::sync::broadcast::{self, error::RecvError};
use tokio_util::sync::CancellationToken;

use super::{MAX_PACKET_AGE, Stream};
use crate::muxing::MuxedViewer;
use crate::packet::SharedPacket;

/// A viewer that began with a backlog has this long to reach the live edge before it counts as behind.
const CATCH_UP_TIME: Duration = Duration::from_secs(5);

/// Takes a stream's packets as they are.
#[derive(Debug)]
pub struct Viewer {
    pub(crate) stream: Arc<Stream>,
    /// The packets from before the viewer joined, unless the token has been cancelled.
    backlog: (IntoIter<Arc<SharedPacket>>, CancellationToken),
    catch_up_until: RasterTime,
    receiver: broadcast::Receiver<Arc<SharedPacket>>,
    ended: CancellationToken,
    audio: Option<AudioCodec>,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// The viewer is waiting for its first keyframe.
    Joining,
    /// The viewer has had every packet since the keyframe with this presentation time.
    Playing { since: i64 },
    /// The viewer has missed a packet, and is waiting for a keyframe.
    Skipping,
}

impl Viewer {
    pub(super) fn new(stream: Arc<Stream>, backlog: Vec<Arc<SharedPacket>>) -> Self {
        let ended = stream.ended.lock().clone();
        Self {
            catch_up_until: if backlog.is_empty() {
                RasterTime::ZERO
            } else {
                RasterTime::now() + CATCH_UP_TIME
            },
            backlog: (backlog.into_iter(), stream.withdrawn()),
            receiver: stream.sender.subscribe(),
            ended,
            stream,
            audio: None,
            state: State::Joining,
        }
    }

    /// Has the viewer take the stream's sound in `codec` from now on, or none.
    pub fn set_audio(&mut self, codec: Option<AudioCodec>) {
        if let Some(new) = codec {
            self.stream.audio_viewers(new).fetch_add(1, Relaxed);
        }
        if let Some(old) = std::mem::replace(&mut self.audio, codec) {
            self.stream.audio_viewers(old).fetch_sub(1, Relaxed);
        }
    }

    /// The next packet that the viewer can decode, or `None` when the stream has ended. Dropping the future
    /// loses no packet.
    pub async fn next(&mut self) -> Option<Arc<SharedPacket>> {
        loop {
            let (shared, is_recent) = self.receive().await?;
            let packet = &shared.packet;
            let is_wanted = match self.state {
                State::Playing { .. } if shared.is_video() => true,
                State::Playing { since } => {
                    self.audio.map(AudioCodec::track) == Some(packet.track) && packet.pts >= since
                }
                State::Joining | State::Skipping => shared.is_start(),
            };
            if is_wanted && is_recent {
                if !matches!(self.state, State::Playing { .. }) {
                    self.state = State::Playing { since: packet.pts };
                }
                self.stream.bytes_sent.fetch_add(packet.data.len() as u64, Relaxed);
                return Some(shared);
            }
            if shared.is_video() {
                self.skip(1);
            }
        }
    }

    /// The next packet of any track, and whether it is recent enough to send.
    async fn receive(&mut self) -> Option<(Arc<SharedPacket>, bool)> {
        loop {
            let (backlog, withdrawn) = &mut self.backlog;
            if let Some(shared) = backlog.next() {
                let is_recent = !withdrawn.is_cancelled() && RasterTime::now() < self.catch_up_until;
                return (!self.ended.is_cancelled()).then_some((shared, is_recent));
            }
            match self.ended.run_until_cancelled(self.receiver.recv()).await? {
                Ok(shared) => {
                    let now = RasterTime::now();
                    let is_recent = now - shared.packet.time < MAX_PACKET_AGE || now < self.catch_up_until;
                    return Some((shared, is_recent));
                }
                Err(RecvError::Lagged(count)) => self.skip(count),
                Err(RecvError::Closed) => return None,
            }
        }
    }

    /// Makes this a viewer of the stream in `container`. Every container but RTP has the stream's sound as AAC.
    pub fn muxed(mut self, container: Container) -> MuxedViewer {
        let has_audio = container != Container::Rtp && self.stream.has_audio();
        self.set_audio(has_audio.then_some(AudioCodec::Aac));
        MuxedViewer::new(self, container, has_audio)
    }

    /// Whether packets from before the viewer joined are still to come.
    pub(crate) fn has_backlog(&self) -> bool {
        self.backlog.0.len() > 0
    }

    /// Has the viewer wait for a keyframe, and counts the frames that it has missed.
    pub(crate) fn skip(&mut self, frames: u64) {
        if self.state != State::Joining {
            self.state = State::Skipping;
            self.stream.frames_skipped.fetch_add(frames, Relaxed);
        }
    }
}

impl Drop for Viewer {
    fn drop(&mut self) {
        self.set_audio(None);
        self.stream.expect_viewer(RasterTime::now());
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
