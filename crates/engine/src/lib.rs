//! Owns the threads and the state. Each camera stream has a task that reads it and a thread that decodes
//! it; each mosaic has a thread that ticks and one that encodes. An [`Engine`] is the handle through which
//! commands go in and reports, stills and [`Event`]s come out.

mod camera;
mod command;
mod commands;
mod event;
mod governor;
mod ledger;
mod mosaic;
mod push;
mod refusal;
mod reload;
mod reload_hook;
mod render;
mod report;
mod scan;
mod state;
mod stills;
mod stream;
mod studio;
mod supervisor;
mod target;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use genlock_config::Config;
use genlock_patterns::Generator;
use genlock_raster::words::quoted;
use genlock_raster::{Id, RasterTime};
use genlock_stream::Stream;
use parking_lot::Mutex;
use tokio::sync::{broadcast, watch};

use crate::camera::Camera;
pub use crate::command::{
    ArrangementChange, CallUp, CameraCommand, CameraPatch, MosaicCommand, PatternCommand, PictureChange,
};
pub use crate::event::{AlarmKind, Change, Event};
use crate::ledger::Ledger;
use crate::mosaic::Mosaic;
pub use crate::mosaic::{ComposedFrame, wall_clock};
pub use crate::refusal::CommandError;
pub use crate::reload::{check, load};
use crate::reload_hook::ReloadHooks;
pub use crate::reload_hook::{PreparedReload, ReloadHook};
pub use crate::report::{
    CameraReport, CameraState, DecodeLevel, MainStreamReport, MosaicReport, MosaicStats, Rectangle, Screen,
    Status, StreamReport,
};
pub use crate::stills::StillOptions;
use crate::studio::Studio;
pub use crate::target::target_of;
#[doc(hidden)] // TEMPORARY
pub use crate::{
    render::{Renderer, View},
    scan::Descanner as AutoDeinterlacer,
    stream::{Shot as TileFrame, Tap},
};
use genlock_runtime::Tasks;

/// Events that are kept for a slow listener: enough for every camera to fail at once.
const EVENTS_KEPT: usize = 1024;
/// A raster that has not ticked for this long has stopped.
const STOPPED: Duration = Duration::from_secs(5);

/// A running Genlock. Clones share it.
#[derive(Clone, Debug)]
pub struct Engine(Arc<Inner>);

#[derive(Debug)]
struct Inner {
    studio: Arc<Studio>,
    mosaics: Mutex<Arc<[Arc<Mosaic>]>>,
    /// Held through each change and its saving, and never by a thread that carries pictures.
    ledger: Arc<tokio::sync::Mutex<Ledger>>,
    config: watch::Sender<Arc<Config>>,
    reload_hooks: ReloadHooks,
    status: Mutex<Status>,
    events: broadcast::Sender<Arc<Event>>,
    tasks: Tasks,
}

impl Engine {
    /// Starts the cameras and mosaics, on the caller's runtime. What operators set is kept in `state_dir`,
    /// if there is one.
    pub fn start(config: Config, state_dir: Option<&Path>) -> std::io::Result<Self> {
        let studio = Arc::new(Studio::default());
        *studio.generator.lock() = config.pattern;
        let engine = Self(Arc::new(Inner {
            studio,
            mosaics: Mutex::default(),
            config: watch::Sender::new(Arc::new(config.clone())),
            ledger: Arc::new(Ledger::open(config, state_dir).into()),
            reload_hooks: ReloadHooks::default(),
            status: Mutex::default(),
            events: broadcast::Sender::new(EVENTS_KEPT),
            tasks: Tasks::on_current_runtime(),
        }));
        let mut ledger = engine.0.ledger.try_lock().map_err(std::io::Error::other)?;
        engine.apply(&mut ledger)?;
        engine.save(&mut ledger);
        drop(ledger);
        engine.0.tasks.spawn(supervisor::run(engine.clone()));
        engine.0.tasks.spawn(push::run(engine.clone()));
        Ok(engine)
    }

    /// Ends every viewer's stream, and takes leave of the cameras.
    pub async fn stop(&self) {
        self.mosaic_list().iter().for_each(|mosaic| mosaic.close());
        self.0.tasks.shut_down().await;
        self.0.studio.set_cameras(Vec::new());
    }

    /// The config in use, now and after each reload.
    pub fn config(&self) -> watch::Receiver<Arc<Config>> {
        self.0.config.subscribe()
    }

    /// The events from now on. A listener that falls far behind is told so, and loses the oldest.
    pub fn events(&self) -> broadcast::Receiver<Arc<Event>> {
        self.0.events.subscribe()
    }

    /// Every camera.
    pub fn cameras(&self) -> Vec<CameraReport> {
        self.0.studio.cameras().list.iter().map(|camera| camera.report(RasterTime::now())).collect()
    }

    /// One camera.
    pub fn camera(&self, id: &str) -> Result<CameraReport, CommandError> {
        Ok(self.find_camera(id)?.report(RasterTime::now()))
    }

    /// Every mosaic.
    pub fn mosaics(&self) -> Vec<MosaicReport> {
        self.mosaic_list().iter().map(|mosaic| mosaic.report(RasterTime::now())).collect()
    }

    /// One mosaic.
    pub fn mosaic(&self, id: &str) -> Result<MosaicReport, CommandError> {
        Ok(self.find_mosaic(id)?.report(RasterTime::now()))
    }

    /// A mosaic's coded stream.
    pub fn mosaic_stream(&self, id: &str) -> Result<Arc<Stream>, CommandError> {
        Ok(Arc::clone(&self.find_mosaic(id)?.channel))
    }

    /// The pattern generator.
    pub fn pattern(&self) -> Generator {
        *self.0.studio.generator.lock()
    }

    /// The health of the config and state files.
    pub fn status(&self) -> Status {
        self.0.status.lock().clone()
    }

    /// The mosaics that are not giving their viewers pictures, each with the cause.
    pub fn unhealthy_mosaics(&self) -> Vec<(Id, String)> {
        self.stopped_rasters().into_iter().map(|id| (id, "its raster has stopped".to_owned())).collect()
    }

    /// The mosaics whose rasters have stopped ticking.
    pub fn stopped_rasters(&self) -> Vec<Id> {
        let stopped = |mosaic: &&Arc<Mosaic>| RasterTime::now() - *mosaic.last_tick.lock() > STOPPED;
        self.mosaic_list().iter().filter(stopped).map(|mosaic| mosaic.id.clone()).collect()
    }

    fn mosaic_list(&self) -> Arc<[Arc<Mosaic>]> {
        Arc::clone(&self.0.mosaics.lock())
    }

    fn find_camera(&self, id: &str) -> Result<Arc<Camera>, CommandError> {
        let found = id.parse().ok().and_then(|id| self.0.studio.cameras().get(&id).cloned());
        found.ok_or_else(|| CommandError::NotFound(format!("no camera has the id {}", quoted(id))))
    }

    fn find_mosaic(&self, id: &str) -> Result<Arc<Mosaic>, CommandError> {
        let found = self.mosaic_list().iter().find(|mosaic| mosaic.id.as_str() == id).cloned();
        found.ok_or_else(|| CommandError::NotFound(format!("no mosaic has the id {}", quoted(id))))
    }

    fn announce(&self, change: Change) {
        // It fails only when nobody is listening.
        let _ = self.0.events.send(Arc::new(Event::now(change)));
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
        change: impl FnOnce(&Self, &mut Ledger) -> Result<T, CommandError> + Send + 'static,
    ) -> Result<T, CommandError> {
        let engine = self.clone();
        let mut ledger = Arc::clone(&self.0.ledger).lock_owned().await;
        let edit = move || change(&engine, &mut ledger).inspect(|_| engine.save(&mut ledger));
        tokio::task::spawn_blocking(edit).await?
    }

    fn save(&self, ledger: &mut Ledger) {
        let error = ledger.save().err();
        self.set_status(|status| {
            if let Some(error) = error.as_ref().filter(|_| error != status.state_error) {
                tracing::error!("{error}");
            }
            status.state_error = error;
        });
    }
}

impl genlock_output::rtsp::Directory for Engine {
    fn channel(&self, name: &str) -> Option<Arc<Stream>> {
        Engine::mosaic_stream(self, name).ok()
    }
}
