//! The identity of the ONVIF device, and the task that answers discovery for it.

use std::path::Path;
use std::sync::Arc;

use genlock_config::{ServerConfig, VersionedFile};
use genlock_engine::Engine;
use genlock_onvif::device::{Identity, Listener, answer_discovery};
use serde::{Deserialize, Serialize};
use tokio::sync::OnceCell;

const FILE: &str = "onvif.json";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored {
    identity: [u8; 16],
}

/// Genlock as an ONVIF device, whether or not `server.onvif` is on.
pub(crate) struct OnvifDevice {
    /// The settings with which the server started.
    server: ServerConfig,
    identity: OnceCell<Identity>,
}

impl OnvifDevice {
    pub(crate) fn new(server: &ServerConfig) -> Self {
        Self { server: server.clone(), identity: OnceCell::new() }
    }

    /// The identity in the state folder, which is made when it is first needed.
    pub(crate) async fn identity(&self) -> Identity {
        let folder = self.server.state_dir.clone();
        let load = async || {
            tokio::task::spawn_blocking(move || load(&folder)).await.unwrap_or_else(|_| Identity::random())
        };
        *self.identity.get_or_init(load).await
    }

    /// Answers discovery whenever the config has `server.onvif`.
    pub(crate) async fn follow_config(self: Arc<Self>, engine: Engine, listener: Listener) {
        let mut config = engine.config();
        while config.wait_for(|config| config.server.onvif).await.is_ok() {
            if self.server.rtsp.0.ip().is_loopback() && !listener.address.ip().is_loopback() {
                tracing::warn!(
                    "server.rtsp is on loopback, so recorders will find Genlock and get no video; set it to 0.0.0.0:8554"
                );
            }
            let identity = self.identity().await;
            tokio::select! {
                () = answer_discovery(identity, listener) => {}
                _ = async { config.wait_for(|config| !config.server.onvif).await.is_ok() } => {}
            }
        }
    }
}

fn load(folder: &Path) -> Identity {
    let file = VersionedFile::new(folder.join(FILE), VERSION);
    let new = Identity::random();
    let stored = file.read_or_set_aside().and_then(|(stored, set_aside)| {
        set_aside.iter().for_each(|set_aside| tracing::warn!("{set_aside}"));
        stored.map_or_else(
            || file.write(&Stored { identity: new.0 }).map(|()| new),
            |it: Stored| Ok(Identity(it.identity)),
        )
    });
    stored.unwrap_or_else(|error| {
        tracing::error!("{error}; after a restart, recorders will take Genlock for another camera");
        new
    })
}
