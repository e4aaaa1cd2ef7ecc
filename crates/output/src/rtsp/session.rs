//! An RTSP session: the stream that a client has set up, and how its packets travel.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use genlock_raster::RasterTime;
use genlock_stream::{Container, MuxedPacket, MuxedViewer, Stream};
use tokio::time::Instant;

use super::rtp::RtpSender;
use super::transport::Transport;

/// How long a viewer may say nothing, unless it is taking video over its connection.
pub(super) const SESSION_TIMEOUT: Duration = Duration::from_secs(60);
/// A session does not start at a keyframe older than this, if the stream can make it a new one.
const MAX_KEYFRAME_AGE: Duration = Duration::from_millis(200);

pub(super) struct Session {
    pub(super) id: String,
    pub(super) transport: Transport,
    pub(super) sender: RtpSender,
    stream: Arc<Stream>,
    /// There is a viewer only while the session plays.
    viewer: Option<MuxedViewer>,
}

/// The viewer that DESCRIBE made and its first keyframe, which spare PLAY a wait for another.
pub(super) struct Preroll {
    pub(super) stream: Arc<Stream>,
    pub(super) viewer: MuxedViewer,
    pub(super) keyframe: MuxedPacket,
    pub(super) since: Instant,
}

/// What happens to a playing session.
pub(super) enum Event {
    Frame(MuxedPacket),
    /// The viewer sent RTCP, and so is still there.
    Rtcp,
    Ended,
}

impl Session {
    pub(super) fn new(id: String, stream: Arc<Stream>, transport: Transport) -> Self {
        Self { id, transport, sender: RtpSender::new(), stream, viewer: None }
    }

    /// Starts playing, unless the session already is. Returns a keyframe to send first, if `preroll` has one
    /// that can be used.
    pub(super) fn play(&mut self, preroll: Option<Preroll>, now: RasterTime) -> Option<MuxedPacket> {
        if self.viewer.is_some() {
            return None;
        }
        self.sender.restart();
        let is_usable = |Preroll { stream, keyframe, .. }: &Preroll| {
            let is_recent = now - keyframe.shared.packet.time < MAX_KEYFRAME_AGE;
            Arc::ptr_eq(stream, &self.stream) && (is_recent || !keyframe.shared.info.keyframes_on_request)
        };
        let (viewer, keyframe) =
            preroll.filter(is_usable).map(|preroll| (preroll.viewer, preroll.keyframe)).unzip();
        self.viewer = Some(viewer.unwrap_or_else(|| self.stream.join().muxed(Container::Rtp)));
        keyframe
    }

    pub(super) fn pause(&mut self) {
        self.viewer = None;
    }

    /// Whether video is going over the RTSP connection itself.
    pub(super) fn is_interleaving(&self) -> bool {
        self.viewer.is_some() && matches!(self.transport, Transport::Interleaved(_))
    }

    /// Waits for the next event, which never comes unless the session is playing.
    pub(super) async fn next_event(&mut self) -> Event {
        let Some(viewer) = &mut self.viewer else { return pending().await };
        let rtcp = async {
            match &self.transport {
                // An error here is the echo of a packet that found no listener, and says nothing of the viewer.
                Transport::Udp([_, rtcp]) => while rtcp.recv(&mut [0; 64]).await.is_err() {},
                Transport::Interleaved(_) => pending().await,
            }
        };
        tokio::select! {
            packet = viewer.next() => packet.map_or(Event::Ended, Event::Frame),
            () = rtcp => Event::Rtcp,
        }
    }
}
