//! The handle on a running Genlock: typed commands go in, and reports, stills and [`Event`]s come out. It also
//! keeps what operators have set, and applies reloads. The pictures themselves are `genlock-pipeline`'s work.

mod added;
mod cameras;
mod command;
mod error;
mod event;
mod monitor;
mod onvif;
mod operate;
mod presets;
mod probe;
mod ptz;
mod push;
mod reload;
mod reload_hook;
mod report;
mod settings;
mod stills;
mod streams;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use genlock_config::AlarmKind;
use genlock_config::Configuration;
use genlock_patterns::Generator;
use genlock_pipeline::{
    Camera, ChosenHardware, Mosaic, SourceRegistry, start_batches, start_images, start_sound,
};
pub use genlock_pipeline::{ComposedFrame, DecodeLevel, Trigger};
use genlock_raster::words::quoted;
use genlock_raster::{Id, RasterTime};
use genlock_runtime::{Tasks, Worker};
use parking_lot::Mutex;
use tokio::sync::{broadcast, watch};

pub use crate::added::has_simulated_cameras;
use crate::added::{CameraFile, Inventory};
pub use crate::command::{
    Activity, ArrangementChange, CallUp, CameraCommand, CameraPatch, MosaicCommand, MosaicPatch,
    PatternCommand, PictureChange,
};
pub use crate::error::CommandError;
pub use crate::event::{Change, Event};
pub use crate::probe::{DiscoveredCamera, ProbeRequest, Probed, ProbedChannel};
pub use crate::ptz::{PtzCommand, PtzReport};
pub use crate::reload::{check, load, log_warnings};
use crate::reload_hook::ReloadHooks;
pub use crate::reload_hook::{PreparedReload, ReloadHook};
pub use crate::report::{
    CameraReport, CameraState, EncodeState, MainStreamReport, MosaicReport, MosaicStats, PresetReport,
    Rectangle, Screen, Status, StreamReport,
};
use crate::settings::SettingsStore;
pub use crate::stills::StillOptions;

/// Events that are kept for a slow listener: enough for every camera to fail at once.
const MAX_WAITING_EVENTS: usize = 1024;
/// Stills that may wait for their picture controls to be applied.
const MAX_WAITING_STILLS: usize = 256;

/// A running Genlock. Clones share it.
#[derive(Clone, Debug)]
pub struct Engine(Arc<Inner>);

#[derive(Debug)]
struct Inner {
    sources: Arc<SourceRegistry>,
    hardware: ChosenHardware,
    mosaics: Mutex<Arc<[Arc<Mosaic>]>>,
    /// Held through each change and its saving, and never by a thread that carries pictures.
    settings: Arc<tokio::sync::Mutex<SettingsStore>>,
    /// Replaced only while `settings` is held.
    inventory: Mutex<Arc<Inventory>>,
    state_dir: PathBuf,
    links: Mutex<onvif::Links>,
    config: watch::Sender<Arc<Configuration>>,
    reload_hooks: ReloadHooks,
    status: Mutex<Status>,
    events: broadcast::Sender<Arc<Event>>,
    still_worker: Worker,
    searches: tokio::sync::Semaphore,
    tasks: Tasks,
}

impl Engine {
    /// Starts the cameras and mosaics, on the caller's runtime. The added cameras are kept in `state_dir`, and
    /// so is what operators set, unless the cameras are simulated.
    pub fn start(config: Configuration, state_dir: &Path, hardware: ChosenHardware) -> io::Result<Self> {
        let inventory = Inventory { written: Arc::new(config), added: CameraFile::open(state_dir) };
        inventory.log_clashes();
        let config = inventory.config();
        let settings_dir = Some(state_dir).filter(|_| !has_simulated_cameras(&config));
        let engine = Self(Arc::new(Inner {
            sources: Arc::new(SourceRegistry::new(config.pattern)),
            hardware,
            mosaics: Mutex::default(),
            config: watch::Sender::new(Arc::clone(&config)),
            settings: Arc::new(SettingsStore::open(Arc::clone(&config), settings_dir).into()),
            inventory: Mutex::new(Arc::new(inventory)),
            state_dir: state_dir.to_owned(),
            links: Mutex::default(),
            reload_hooks: ReloadHooks::default(),
            status: Mutex::default(),
            events: broadcast::Sender::new(MAX_WAITING_EVENTS),
            still_worker: Worker::start("camera stills", MAX_WAITING_STILLS)?,
            searches: tokio::sync::Semaphore::new(probe::MAX_SEARCHES),
            tasks: Tasks::on_current_runtime(),
        }));
        let mut settings = engine.0.settings.try_lock().map_err(io::Error::other)?;
        engine.apply(&mut settings, config, Vec::new()).map_err(io::Error::other)?;
        engine.save(&mut settings);
        drop(settings);
        let for_sound = engine.clone();
        start_sound(Arc::clone(&engine.0.sources), move || for_sound.mosaic_list(), &engine.0.tasks)?;
        engine.0.tasks.spawn(monitor::run(engine.clone()));
        start_batches(&engine.0.sources, &engine.0.tasks)?;
        start_images(Arc::clone(&engine.0.sources), &engine.0.tasks)?;
        engine.0.tasks.spawn(presets::follow_schedules(engine.clone()));
        engine.0.tasks.spawn(push::run(engine.clone()));
        Ok(engine)
    }

    /// Ends every viewer's stream, and every camera's session.
    pub async fn stop(&self) {
        self.mosaic_list().iter().for_each(|mosaic| mosaic.close());
        self.0.tasks.shut_down().await;
    }

    /// The config in use, with the added cameras, now and after each change.
    pub fn config(&self) -> watch::Receiver<Arc<Configuration>> {
        self.0.config.subscribe()
    }

    /// The events from now on. A listener that falls far behind is told so, and loses the oldest.
    pub fn events(&self) -> broadcast::Receiver<Arc<Event>> {
        self.0.events.subscribe()
    }

    /// Every camera.
    pub fn cameras(&self) -> Vec<CameraReport> {
        let now = RasterTime::now();
        self.0.sources.cameras().list.iter().map(|camera| CameraReport::of(camera, now)).collect()
    }

    /// One camera.
    pub fn camera(&self, id: &str) -> Result<CameraReport, CommandError> {
        Ok(CameraReport::of(&*self.find_camera(id)?, RasterTime::now()))
    }

    /// Every mosaic.
    pub fn mosaics(&self) -> Vec<MosaicReport> {
        self.mosaic_list().iter().map(|mosaic| MosaicReport::of(mosaic)).collect()
    }

    /// One mosaic.
    pub fn mosaic(&self, id: &str) -> Result<MosaicReport, CommandError> {
        Ok(MosaicReport::of(&*self.find_mosaic(id)?))
    }

    /// The pattern generator's settings.
    pub fn pattern(&self) -> Generator {
        self.0.sources.generator()
    }

    /// The health of the config and state files.
    pub fn status(&self) -> Status {
        self.0.status.lock().clone()
    }

    /// The mosaics that cannot give their viewers pictures, each with the cause.
    pub fn unhealthy_mosaics(&self) -> Vec<(Id, String)> {
        let now = RasterTime::now();
        self.mosaic_list()
            .iter()
            .filter_map(|mosaic| Some((mosaic.id.clone(), mosaic.fault(now)?.into())))
            .collect()
    }

    /// The mosaics whose rasters have stopped ticking.
    pub fn stopped_rasters(&self) -> Vec<Id> {
        let now = RasterTime::now();
        self.mosaic_list()
            .iter()
            .filter(|mosaic| mosaic.has_stopped(now))
            .map(|mosaic| mosaic.id.clone())
            .collect()
    }

    fn mosaic_list(&self) -> Arc<[Arc<Mosaic>]> {
        Arc::clone(&self.0.mosaics.lock())
    }

    fn find_camera(&self, id: &str) -> Result<Arc<Camera>, CommandError> {
        let found = id.parse().ok().and_then(|id| self.0.sources.cameras().get(&id).cloned());
        found.ok_or_else(|| CommandError::NotFound(format!("no camera has the id {}", quoted(id))))
    }

    /// A camera, once its streams' addresses are known or it has lost its signal. An ONVIF camera is replaced
    /// when it has named its streams, so whatever waits for a picture must wait for that first.
    async fn started_camera(&self, id: &str) -> Result<Arc<Camera>, CommandError> {
        loop {
            let camera = self.find_camera(id)?;
            if !camera.settings().config.has_onvif_url()
                || camera.status(RasterTime::now()).0.into_cause().is_some()
            {
                return Ok(camera);
            }
            tokio::time::sleep(genlock_pipeline::Supervisor::INTERVAL).await;
        }
    }

    fn find_mosaic(&self, id: &str) -> Result<Arc<Mosaic>, CommandError> {
        let found = self.mosaic_list().iter().find(|mosaic| mosaic.id.as_str() == id).cloned();
        found.ok_or_else(|| CommandError::NotFound(format!("no mosaic has the id {}", quoted(id))))
    }

    fn announce(&self, change: Change) {
        // It fails only when nobody is listening.
        let _ = self.0.events.send(Arc::new(Event::now(change)));
    }

    fn announce_camera(&self, camera: &Camera) -> CameraReport {
        let report = CameraReport::of(camera, RasterTime::now());
        self.announce(Change::Camera(report.clone().into()));
        report
    }

    fn announce_mosaic(&self, mosaic: &Mosaic) -> MosaicReport {
        let report = MosaicReport::of(mosaic);
        self.announce(Change::Mosaic(report.clone().into()));
        report
    }

    fn set_status(&self, change: impl FnOnce(&mut Status)) {
        let mut status = self.0.status.lock();
        let before = status.clone();
        change(&mut status);
        if *status != before {
            self.announce(Change::Status(status.clone()));
        }
    }

    /// Makes one change at a time, off the runtime's threads, and saves it before it returns.
    async fn edit<T: Send + 'static>(
        &self,
        change: impl FnOnce(&Self, &mut SettingsStore) -> Result<T, CommandError> + Send + 'static,
    ) -> Result<T, CommandError> {
        let engine = self.clone();
        let mut settings = Arc::clone(&self.0.settings).lock_owned().await;
        let edit = move || change(&engine, &mut settings).inspect(|_| engine.save(&mut settings));
        tokio::task::spawn_blocking(edit).await?
    }

    fn save(&self, settings: &mut SettingsStore) {
        let error = settings.save().err().or_else(|| self.inventory().added.error().cloned());
        self.set_status(|status| {
            if let Some(error) = error.as_ref().filter(|_| error != status.state_error) {
                tracing::error!("{error}");
            }
            status.state_error = error;
        });
    }
}
