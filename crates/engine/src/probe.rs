//! Finds cameras for whoever is about to add one: on the local networks, or from an address.

use std::sync::Arc;
use std::time::Duration;

use genlock_config::{AddedCamera, FieldError, escape_variables};
use genlock_ingest::{FoundChannel, find};
use genlock_onvif::{DISCOVERY_WAIT, Options};
use genlock_pipeline::{Camera, SourceRegistry, policy_of, start_camera};
use genlock_raster::{Frame, RasterTime};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::sync::Semaphore;
use tokio::time::timeout;

use crate::added::check_addresses;
use crate::{CommandError, Engine};

/// The longest search for a camera's streams. With the wait for a picture, it is within a proxy's usual minute.
const SEARCH_TIMEOUT: Duration = Duration::from_secs(38);
/// The probes and discoveries that may run at once.
pub(crate) const MAX_SEARCHES: usize = 4;

/// A camera that answered a search of the local networks.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct DiscoveredCamera {
    /// The camera's `onvif://` address.
    pub url: String,
    /// The name that the camera gives itself.
    pub name: Option<String>,
    /// The camera's model.
    pub model: Option<String>,
}

/// An address at which to look for a camera.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "address, username and password")]
pub struct ProbeRequest {
    /// The camera's host, perhaps with a port, or a network URL.
    address: String,
    /// The user name, if it is not in the address.
    username: Option<String>,
    /// The password, if it is not in the address.
    password: Option<String>,
    /// Whether a TLS certificate must be one that the system trusts; true by default.
    verify_tls: Option<bool>,
}

/// One picture of a camera or recorder.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct ProbedChannel {
    /// A caption for it, if the device gives one.
    pub name: Option<String>,
    /// The entry with which to add it, without its login.
    #[schemars(with = "AddedCamera")]
    pub entry: Value,
}

/// What was found at an address.
#[derive(Debug)]
pub struct Probed {
    /// The channels, of which there is at least one.
    pub channels: Vec<ProbedChannel>,
    /// A picture of the first channel, unless none came in time.
    pub picture: Option<Arc<Frame>>,
}

impl ProbeRequest {
    /// Reads a JSON object with `address`, and perhaps a login.
    pub fn parse(json: &Value) -> Result<Self, FieldError> {
        crate::command::deserialize(json)
    }

    /// The entry with this login and `url`, checked as that of a camera to be added is.
    fn entry(&self, url: &str) -> Result<AddedCamera, FieldError> {
        let entry = json!({ "url": url, "username": self.username, "password": self.password, "verify_tls": self.verify_tls });
        let checked =
            AddedCamera::parse(&entry, &[], &[]).and_then(|it| check_addresses(it.camera()).map(|()| it));
        checked.map_err(|error| match error.field.as_str() {
            "url" => FieldError { field: "address".into(), ..error },
            _ => error,
        })
    }
}

impl Engine {
    /// Searches the local networks for ONVIF cameras.
    pub async fn discover(&self) -> Result<Vec<DiscoveredCamera>, CommandError> {
        let _permit = try_acquire(&self.0.searches)?;
        let cameras = genlock_onvif::discover(DISCOVERY_WAIT)
            .await
            .map_err(|error| CommandError::Unavailable(format!("cannot search the network: {error}")))?;
        let cameras = cameras.into_iter();
        Ok(cameras
            .map(|it| DiscoveredCamera { url: it.url.into(), name: it.name, model: it.model })
            .collect())
    }

    /// Finds the streams at an address, and takes a picture.
    pub async fn probe(&self, request: &ProbeRequest) -> Result<Probed, CommandError> {
        let _permit = try_acquire(&self.0.searches)?;
        let written = request.address.trim();
        let is_url = written.contains("://");
        let asked = request.entry(&match written.parse::<std::net::Ipv6Addr>() {
            Ok(host) => format!("rtsp://[{host}]"),
            Err(_) if is_url => written.to_owned(),
            Err(_) => format!("rtsp://{written}"),
        })?;
        let camera = asked.camera();
        let url = camera.url.expose();
        let address = if is_url || url.path().len() > 1 { url.as_str() } else { url.authority() };
        let login = crate::onvif::login_of(&camera.url);
        let options = Options { login, verify_tls: camera.verify_tls, policy: policy_of(camera) };
        let found = timeout(SEARCH_TIMEOUT, find(address, &options)).await;
        let found = found.unwrap_or_else(|_| Err(genlock_ingest::Cause::no_answer()));
        let found = found.map_err(|cause| CommandError::Camera(cause.to_string()))?;

        let first = &found.channels[0];
        let mut entry = asked.expose();
        entry["url"] = escape_variables(first.sub.as_ref().unwrap_or(&first.main).url.as_str()).into();
        let picture = match self.picture_of(AddedCamera::parse_saved(&entry)?).await {
            // A recorder's first input may have no camera.
            Err(_) if found.channels.len() > 1 => None,
            picture => picture?,
        };
        let channel = |channel: &FoundChannel| {
            let mut entry = json!({ "url": escape_variables(channel.url.as_str()) });
            if let Some(url) = &channel.sub_url {
                entry["sub_url"] = escape_variables(url.as_str()).into();
            }
            if !camera.verify_tls {
                entry["verify_tls"] = false.into();
            }
            let is_named = found.name.is_some() || found.channels.len() > 1;
            ProbedChannel { name: is_named.then(|| channel.name.clone()), entry }
        };
        Ok(Probed { channels: found.channels.iter().map(channel).collect(), picture })
    }

    /// Runs a camera until it gives a picture. There is none if it only lacks a keyframe.
    async fn picture_of(&self, added: AddedCamera) -> Result<Option<Arc<Frame>>, CommandError> {
        /// Closes its camera when it is dropped, which may be in the middle of the wait.
        struct Trial(SourceRegistry);
        impl Drop for Trial {
            fn drop(&mut self) {
                self.0.set_cameras(Vec::new());
            }
        }
        let camera = Arc::new(Camera::new(added.camera().clone(), None, RasterTime::now()));
        let trial = Trial(SourceRegistry::new(self.pattern()));
        trial.0.set_cameras(vec![Arc::clone(&camera)]);
        start_camera(&camera, &self.0.sources, &None, &self.0.tasks);
        let frame = self.frame_of(Arc::clone(&camera), false, false).await.ok();
        let now = RasterTime::now();
        let cause = camera.status(now).0.into_cause();
        match cause.filter(|_| frame.is_none() && !camera.main.signal().awaits_keyframe(now)) {
            Some(cause) => Err(CommandError::Camera(cause.to_string())),
            None => Ok(frame),
        }
    }
}

fn try_acquire(searches: &Semaphore) -> Result<tokio::sync::SemaphorePermit<'_>, CommandError> {
    let busy = format!("{MAX_SEARCHES} searches for cameras are already running");
    searches.try_acquire().map_err(|_| CommandError::Unavailable(busy))
}
