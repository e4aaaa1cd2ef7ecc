//! Cameras that have an ONVIF service. Each has a [`Link`], whose task asks the camera for its streams, follows
//! its events, asks for keyframes and moves it.
//!
//! Until a camera with an `onvif://` address has named its streams, the pipeline runs a camera with no session,
//! whose tile gives the cause. That is then replaced by one with the streams' addresses.

mod alarms;
mod lookup;
mod mover;
mod services;
mod timers;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use genlock_config::{self as config, Address, FieldError};
use genlock_ingest::Cause;
use genlock_onvif::{Client, Options, Ptz};
use genlock_pipeline::{Camera, OnvifStatus, policy_of};
use genlock_raster::{Aspect, Id, RasterTime};
use genlock_runtime::{AddressPolicy, Login};
use parking_lot::Mutex;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use self::alarms::ReportedAlarms;
use self::lookup::Found;
pub(crate) use self::mover::{Mover, Request};
use crate::Engine;

/// How often alarms that are only being held are looked at.
const HOLD_CHECK_INTERVAL: Duration = Duration::from_millis(500);

/// The link of each camera that has one, by the camera's id.
pub(crate) type Links = HashMap<Id, Arc<Link>>;

/// The settings of a camera that its link depends on. A change to them makes a new link.
#[derive(Clone, Debug, PartialEq)]
struct Settings {
    address: Address,
    verify_tls: bool,
    policy: AddressPolicy,
    asks_for_streams: bool,
    follows_events: bool,
}

impl Settings {
    fn of(camera: &config::Camera) -> Option<Self> {
        Some(Self {
            address: camera.onvif.clone()?,
            verify_tls: camera.verify_tls,
            policy: policy_of(camera),
            asks_for_streams: camera.has_onvif_url(),
            follows_events: !camera.onvif_alarms.is_empty(),
        })
    }

    fn client(&self) -> Result<Client, genlock_onvif::Error> {
        let options =
            Options { login: login_of(&self.address), verify_tls: self.verify_tls, policy: self.policy };
        Client::new(self.address.expose(), options)
    }
}

pub(crate) fn login_of(address: &Address) -> Option<Login> {
    let login = address.login.as_ref()?;
    Some(Login { username: login.username.clone(), password: login.password.expose().into() })
}

/// Refuses an `onvif://` address whose options cannot be used.
pub(crate) fn check(camera: &config::Camera) -> Result<(), FieldError> {
    let key = if camera.has_onvif_url() { "url" } else { "onvif" };
    let client = Settings::of(camera).map(|settings| settings.client()).transpose();
    client.map(drop).map_err(|error| FieldError::new(key, error))
}

/// What a camera has said.
#[derive(Default)]
struct State {
    lookup_fault: Option<Cause>,
    events_fault: Option<Cause>,
    alarms: ReportedAlarms,
    ptz: Option<Arc<Ptz>>,
}

/// The dealings with one camera's ONVIF service.
pub(crate) struct Link {
    id: Id,
    settings: Settings,
    /// The camera's last answer about its streams.
    found: watch::Sender<Option<Arc<Found>>>,
    state: Mutex<State>,
    pub(crate) mover: Mover,
    stop: CancellationToken,
}

impl std::fmt::Debug for Link {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.settings.fmt(formatter)
    }
}

impl Link {
    fn start(engine: &Engine, id: Id, settings: Settings) -> Arc<Self> {
        let link = Arc::new(Self {
            id,
            settings,
            found: watch::Sender::new(None),
            state: Mutex::default(),
            mover: Mover::default(),
            stop: engine.0.tasks.stop.child_token(),
        });
        match link.settings.client() {
            Ok(client) => engine.0.tasks.spawn(Arc::clone(&link).run(engine.clone(), client)),
            Err(error) => link.state.lock().lookup_fault = Some(error.into()),
        }
        link
    }

    async fn run(self: Arc<Self>, engine: Engine, client: Client) {
        let end_held_alarms = async {
            while self.stop.run_until_cancelled(tokio::time::sleep(HOLD_CHECK_INTERVAL)).await.is_some() {
                self.update(&engine, |_| {});
            }
        };
        tokio::join!(
            end_held_alarms,
            self.stop.run_until_cancelled(lookup::run(&self, &engine, &client)),
            services::run(&self, &engine, &client),
            self.mover.run(&self.id, &client, &self.stop),
        );
    }

    /// Ends the link. It changes no camera after this.
    fn close(&self) {
        let _state = self.state.lock();
        self.stop.cancel();
    }

    /// What the camera can do by way of moving, if it can move.
    pub(crate) fn ptz(&self) -> Option<Arc<Ptz>> {
        self.state.lock().ptz.clone()
    }

    /// Puts the streams that the camera has named in place of its `onvif://` address, and returns the shape of
    /// its main stream, if that is certain. A `sub_url` in the config wins over the camera's own choice.
    pub(crate) fn fill_in_streams(&self, camera: &mut config::Camera) -> Option<Aspect> {
        let found = self.found.borrow().clone();
        match found.as_ref().and_then(|found| found.streams.as_ref()) {
            Some(streams) => {
                camera.url = streams.main.clone();
                camera.sub_url = camera.sub_url.take().or_else(|| streams.sub.clone());
                let found = found.as_ref()?;
                camera.aspect = camera.aspect.or(found.shape().filter(|_| found.is_squeezed()));
                found.shape().filter(|shape| found.has_shape(*shape))
            }
            None => {
                camera.sub_url.take_if(|_| self.settings.asks_for_streams);
                None
            }
        }
    }

    /// Gives the running `camera` what the service has said, and returns whether its report must be announced.
    /// The supervisor finds changes of alarms by itself.
    pub(crate) fn publish_to(&self, camera: &Camera) -> bool {
        let state = self.state.lock();
        if self.stop.is_cancelled() {
            return false;
        }
        let old = camera.settings();
        if let Some(cause) = state.lookup_fault.as_ref().filter(|_| old.config.has_onvif_url()) {
            camera.streams_not_found(cause.clone());
        }
        let new = OnvifStatus {
            alarms: state
                .alarms
                .active(RasterTime::now())
                .filter(|it| old.config.onvif_alarms.contains(it))
                .collect(),
            can_move: state.ptz.is_some(),
            fault: state.lookup_fault.as_ref().or(state.events_fault.as_ref()).cloned(),
        };
        if new != old.onvif {
            camera.update_settings(|settings| settings.onvif = new.clone());
        }
        new.can_move != old.onvif.can_move || new.fault != old.onvif.fault
    }

    /// Notes something that the camera has said.
    fn update(&self, engine: &Engine, change: impl FnOnce(&mut State)) {
        change(&mut self.state.lock());
        if let Some(camera) = self.camera(engine).filter(|camera| self.publish_to(camera)) {
            engine.announce_camera(&camera);
        }
    }

    fn camera(&self, engine: &Engine) -> Option<Arc<Camera>> {
        engine.0.sources.cameras().get(&self.id).cloned()
    }
}

impl Engine {
    /// Starts a link for each of `cameras` that needs a new one, ends those that are no longer needed, and
    /// returns them all.
    pub(crate) fn update_links<'a>(&self, cameras: impl Iterator<Item = &'a config::Camera>) -> Links {
        let mut links = self.0.links.lock();
        let mut old = std::mem::take(&mut *links);
        for (id, settings) in cameras.filter_map(|camera| Some((&camera.id, Settings::of(camera)?))) {
            let is_unchanged = old.get(id).is_some_and(|link| link.settings == settings);
            let kept = if is_unchanged { old.remove(id) } else { None };
            links.insert(id.clone(), kept.unwrap_or_else(|| Link::start(self, id.clone(), settings)));
        }
        old.values().for_each(|link| link.close());
        links.clone()
    }
}
