//! The task that runs one viewer's session.

use std::sync::Arc;
use std::time::Instant;

use genlock_auth::AccessLease;
use genlock_raster::{RasterTime, RtpTime};
use genlock_stream::{AudioCodec, Container, MuxedPacket, MuxedViewer, Stream};
use parking_lot::Mutex;
use str0m::RtcError;
use str0m::media::MediaKind;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use super::peer::Peer;
use super::port::{Datagram, Path, Port};
use super::routes::Routes;

/// The most addresses that one viewer may come from.
const MAX_PATHS: usize = 32;

/// One viewer's session. Dropping it removes its routes.
pub(super) struct Session {
    pub(super) peer: Peer,
    pub(super) stream: Arc<Stream>,
    pub(super) port: Arc<Port>,
    pub(super) routes: Arc<Mutex<Routes>>,
    pub(super) ice_user: String,
    pub(super) inbox: mpsc::Sender<Datagram>,
    pub(super) paths: Vec<Path>,
    /// The lease's condition is checked only while it is held.
    pub(super) _lease: AccessLease,
}

impl Session {
    pub(super) async fn run(mut self, datagrams: mpsc::Receiver<Datagram>, end: CancellationToken) {
        if let Err(error) = self.serve(datagrams, end).await {
            let source = self.stream.source();
            tracing::debug!(camera = source.camera(), mosaic = source.mosaic(), "WebRTC viewer: {error}");
        }
    }

    async fn serve(
        &mut self,
        mut datagrams: mpsc::Receiver<Datagram>,
        end: CancellationToken,
    ) -> Result<(), RtcError> {
        let mut viewer = None;
        let mut ended = std::pin::pin!(end.cancelled());
        while let Some(wake) = self.flush().await? {
            // The viewer joins only now, so that its keyframe is not made before it can be sent.
            if self.peer.is_connected() && viewer.is_none() {
                let joined = viewer.insert(self.stream.join().muxed(Container::Rtp));
                if self.peer.has_audio() {
                    joined.add_audio(AudioCodec::Opus);
                }
            }
            tokio::select! {
                Some(datagram) = datagrams.recv() => self.receive(&datagram)?,
                frame = next_frame(viewer.as_mut()) => match frame.filter(|frame| self.can_send(frame)) {
                    Some(frame) => self.send(&frame)?,
                    None => break,
                },
                () = tokio::time::sleep_until(wake.into()) => self.peer.tick(Instant::now())?,
                () = &mut ended => break,
            }
        }
        if self.peer.is_connected() {
            self.peer.close()?;
            self.flush().await?;
        }
        Ok(())
    }

    fn send(&mut self, frame: &MuxedPacket) -> Result<(), RtcError> {
        let pts = frame.shared.packet.pts;
        let age = RasterTime::now() - RasterTime::from_secs(pts as f64 / f64::from(RtpTime::HZ));
        let kind = if frame.shared.is_video() { MediaKind::Video } else { MediaKind::Audio };
        self.peer.send(Instant::now(), kind, pts, age, frame.rtp_payloads())
    }

    /// The stream may have changed to another codec than was agreed, or to B-frames, which a browser would
    /// show out of order.
    fn can_send(&self, frame: &MuxedPacket) -> bool {
        frame.container().codec == self.peer.codec() && !self.stream.has_b_frames()
    }

    /// Carries out the peer's actions, and returns when it must next be woken, unless it has ended.
    async fn flush(&mut self) -> Result<Option<Instant>, RtcError> {
        let actions = self.peer.poll(Instant::now())?;
        if actions.request_keyframe {
            self.stream.request_keyframe();
        }
        for (destination, datagrams) in &actions.datagrams {
            if let Some(&path) = self.paths.iter().find(|path| path.remote == *destination) {
                self.port.send(path, datagrams).await;
            }
        }
        Ok(actions.wake)
    }

    fn receive(&mut self, Datagram { path, bytes }: &Datagram) -> Result<(), RtcError> {
        let known = self.paths.iter().position(|known| known.remote == path.remote);
        let has_room = known.is_some() || self.paths.len() < MAX_PATHS;
        if !has_room || !self.peer.receive(Instant::now(), path.remote, bytes)? {
            return Ok(());
        }
        match known {
            Some(index) => self.paths[index] = *path,
            None => {
                self.paths.push(*path);
                self.routes.lock().addresses.insert(path.remote, self.inbox.clone());
            }
        }
        Ok(())
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let mut routes = self.routes.lock();
        routes.sessions.remove(&self.ice_user);
        routes.addresses.retain(|_, inbox| !inbox.same_channel(&self.inbox));
    }
}

async fn next_frame(viewer: Option<&mut MuxedViewer>) -> Option<MuxedPacket> {
    match viewer {
        Some(viewer) => viewer.next().await.ok(),
        None => std::future::pending().await,
    }
}
