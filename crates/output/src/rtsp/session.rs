//! An RTSP session: the stream that a client has set up, and how its packets travel.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use genlock_raster::RasterTime;
use genlock_stream::{AudioCodec, Container, MuxedPacket, MuxedViewer, Stream};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::rtp::RtpSender;
use super::sdp::TrackKind;
use super::transport::Transport;

/// How long a viewer may say nothing, unless it is taking video over its connection.
pub(super) const SESSION_TIMEOUT: Duration = Duration::from_secs(60);
/// A session does not start at a keyframe older than this, if the stream can make it a new one.
const MAX_KEYFRAME_AGE: Duration = Duration::from_millis(200);

pub(super) struct Session {
    pub(super) id: String,
    pub(super) stream: Arc<Stream>,
    /// The stream's URL as the viewer knows it, with a slash for a track's name to follow.
    pub(super) base_url: String,
    /// The tracks that have been set up, by their [`TrackKind`].
    pub(super) tracks: [Option<SessionTrack>; 2],
    /// There is a viewer only while the session plays.
    viewer: Option<MuxedViewer>,
}

pub(super) struct SessionTrack {
    pub(super) transport: Transport,
    pub(super) sender: RtpSender,
}

/// The viewer that DESCRIBE made and its first keyframe, which spare PLAY a wait for another.
pub(super) struct Preroll {
    pub(super) stream: Arc<Stream>,
    pub(super) viewer: MuxedViewer,
    pub(super) keyframe: MuxedPacket,
    /// Cancelled if the keyframe may no longer be sent.
    pub(super) withdrawn: CancellationToken,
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
    pub(super) fn new(id: String, stream: Arc<Stream>, base_url: String) -> Self {
        Self { id, stream, base_url, tracks: [None, None], viewer: None }
    }

    /// Starts playing, unless the session already is. Returns a keyframe to send first, if there is one
    /// to be had at once.
    pub(super) fn play(&mut self, preroll: Option<Preroll>, now: RasterTime) -> Option<MuxedPacket> {
        if self.viewer.is_some() {
            return None;
        }
        let is_usable = |Preroll { stream, keyframe, withdrawn, .. }: &Preroll| {
            let is_recent = now - keyframe.shared.packet.time < MAX_KEYFRAME_AGE;
            Arc::ptr_eq(stream, &self.stream)
                && !withdrawn.is_cancelled()
                && (is_recent || !keyframe.shared.info.keyframes_on_request)
        };
        let (viewer, keyframe) =
            preroll.filter(is_usable).map(|preroll| (preroll.viewer, preroll.keyframe)).unzip();
        let viewer = self.viewer.insert(viewer.unwrap_or_else(|| self.stream.join().muxed(Container::Rtp)));
        if self.tracks[TrackKind::Audio as usize].is_some() {
            viewer.add_audio(AudioCodec::Aac);
        }
        keyframe.or_else(|| viewer.next().now_or_never()?.ok())
    }

    pub(super) fn pause(&mut self) {
        self.viewer = None;
    }

    /// Whether video is going over the RTSP connection itself.
    pub(super) fn is_interleaving(&self) -> bool {
        self.viewer.is_some()
            && self.tracks.iter().flatten().any(|track| matches!(track.transport, Transport::Interleaved(_)))
    }

    /// Waits for the next event, which never comes unless the session is playing.
    pub(super) async fn next_event(&mut self) -> Event {
        let Some(viewer) = &mut self.viewer else { return pending().await };
        let [video, audio] = &self.tracks;
        tokio::select! {
            packet = viewer.next() => packet.map_or(Event::Ended, Event::Frame),
            () = next_report(video.as_ref()) => Event::Rtcp,
            () = next_report(audio.as_ref()) => Event::Rtcp,
        }
    }
}

async fn next_report(track: Option<&SessionTrack>) {
    match track.map(|track| &track.transport) {
        // An error here is the echo of a packet that found no listener, and says nothing of the viewer.
        Some(Transport::Udp([_, rtcp])) => while rtcp.recv(&mut [0; 64]).await.is_err() {},
        _ => pending().await,
    }
}
