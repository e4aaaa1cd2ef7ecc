//! The task that carries one viewer's session.

use std::sync::Arc;
use std::time::Instant;

use str0m::RtcError;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use super::Shared;
use super::peer::Peer;
use super::port::{Datagram, Path};
use genlock_stream::{Stream, Unit, Viewer};

/// The most addresses that one viewer may come from.
const MOST_PATHS: usize = 32;

/// A session's entries in the routes, which go when it does.
pub(super) struct Place {
    pub(super) shared: Arc<Shared>,
    pub(super) user: String,
    pub(super) inbox: mpsc::Sender<Datagram>,
    pub(super) paths: Vec<Path>,
}

pub(super) async fn run(
    mut place: Place,
    mut peer: Peer,
    channel: Arc<Stream>,
    mut datagrams: mpsc::Receiver<Datagram>,
    end: CancellationToken,
) {
    let carried = async {
        let mut viewer = None;
        let mut ended = std::pin::pin!(end.cancelled());
        while let Some(wake) = place.serve(&mut peer, &channel).await? {
            // It joins only now, so that the keyframe for it is not made too soon to be sent.
            if peer.is_connected() && viewer.is_none() {
                viewer = Some(channel.join());
            }
            tokio::select! {
                Some(datagram) = datagrams.recv() => place.receive(&mut peer, &datagram)?,
                unit = next(viewer.as_mut()) => match unit {
                    // A reload has brought in B-frames, which a browser would show out of order.
                    Some(unit) if unit.packet.pts != unit.packet.dts => break,
                    Some(unit) => peer.send(Instant::now(), &unit)?,
                    None => break,
                },
                () = tokio::time::sleep_until(wake.into()) => peer.tick(Instant::now())?,
                () = &mut ended => break,
            }
        }
        if peer.is_connected() {
            peer.close()?;
            place.serve(&mut peer, &channel).await?;
        }
        Ok::<_, RtcError>(())
    };
    if let Err(error) = carried.await {
        tracing::debug!("WebRTC viewer: {error}");
    }
}

async fn next(viewer: Option<&mut Viewer>) -> Option<Arc<Unit>> {
    match viewer {
        Some(viewer) => viewer.next().await,
        None => std::future::pending().await,
    }
}

impl Place {
    /// Does what the peer wants, and returns when it next needs the time, unless it has ended.
    async fn serve(&self, peer: &mut Peer, channel: &Stream) -> Result<Option<Instant>, RtcError> {
        let wants = peer.poll(Instant::now())?;
        if wants.keyframe {
            channel.request_keyframe();
        }
        for (to, datagrams) in &wants.datagrams {
            if let Some(&path) = self.paths.iter().find(|path| path.remote == *to) {
                self.shared.port.send(path, datagrams).await;
            }
        }
        Ok(wants.wake)
    }

    fn receive(&mut self, peer: &mut Peer, Datagram { path, bytes }: &Datagram) -> Result<(), RtcError> {
        let known = self.paths.iter().position(|known| known.remote == path.remote);
        if known.is_none() && self.paths.len() == MOST_PATHS
            || !peer.receive(Instant::now(), path.remote, bytes)?
        {
            return Ok(());
        }
        match known {
            Some(at) => self.paths[at] = *path,
            None => {
                self.paths.push(*path);
                self.shared.routes.lock().addresses.insert(path.remote, self.inbox.clone());
            }
        }
        Ok(())
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let mut routes = self.shared.routes.lock();
        routes.sessions.remove(&self.user);
        routes.addresses.retain(|_, inbox| !inbox.same_channel(&self.inbox));
    }
}
