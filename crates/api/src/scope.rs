//! What a confined account may know of. Its cameras are those on its mosaics, so they change as operators
//! change the mosaics.

use std::sync::Arc;

use genlock_auth::{AccessLease, Account, Caller};
use genlock_config::{FieldError, MosaicConfig, Role};
use genlock_engine::{Change, Engine, Event, MosaicCommand, MosaicReport, Status};
use genlock_mosaic::{Source, Tile};
use genlock_raster::Id;

/// The cameras that an account may use: those listed, or all.
pub(crate) struct CameraScope(Option<Vec<Id>>);

impl CameraScope {
    /// The cameras whose state and stills an account may have.
    pub(crate) fn visible_to(account: &Account, engine: &Engine) -> Self {
        Self::of(account, engine, true)
    }

    /// The cameras that an operator may put on a mosaic. A camera that is only called up is not among them.
    pub(crate) fn placeable_by(account: &Account, engine: &Engine) -> Self {
        Self::of(account, engine, false)
    }

    fn of(account: &Account, engine: &Engine, with_call_ups: bool) -> Self {
        let Some(mosaics) = account.scope.mosaics() else { return Self(None) };
        let mut cameras = Vec::new();
        for report in mosaics.iter().filter_map(|id| engine.mosaic(id.as_str()).ok()) {
            let on_screen =
                report.screen.rectangles.iter().map(|tile| &tile.source).chain(&report.screen.call_up);
            let sources = arranged_sources(&report).chain(on_screen.filter(|_| with_call_ups));
            cameras.extend(sources.filter_map(Source::camera).cloned());
        }
        // An operator who takes a camera off must be able to put it back.
        if account.role == Role::Operator {
            let config = engine.config().borrow().clone();
            let own = config.mosaics.iter().filter(|mosaic| mosaics.contains(&mosaic.id));
            cameras.extend(own.flat_map(MosaicConfig::cameras));
        }
        cameras.sort();
        cameras.dedup();
        Self(Some(cameras))
    }

    pub(crate) fn includes(&self, id: &str) -> bool {
        self.0.as_ref().is_none_or(|cameras| cameras.iter().any(|camera| camera.as_str() == id))
    }

    /// The cameras' ids, if the account is confined.
    pub(crate) fn ids(&self) -> Option<&[Id]> {
        self.0.as_deref()
    }
}

/// Refuses a command by which a confined operator would bring another camera to a mosaic. The engine would accept
/// any camera, and its error would suggest the ids of others.
pub(crate) fn check_command(
    account: &Account,
    engine: &Engine,
    mosaic: &str,
    command: &MosaicCommand,
) -> Result<(), FieldError> {
    let scope = CameraScope::placeable_by(account, engine);
    let Some(cameras) = scope.ids() else { return Ok(()) };
    let mut recalled =
        command.preset.iter().flatten().flat_map(|name| engine.cameras_of_preset(mosaic, name));
    if recalled.any(|id| !cameras.contains(&id)) {
        return Err(FieldError::new("preset", "it has a camera that this account may not use"));
    }
    command.check(cameras)
}

/// The caller's lease for watching a camera. A confined account's ends when the camera leaves its mosaics.
pub(crate) fn lease_for_camera(caller: &Caller, id: &str, engine: &Engine) -> AccessLease {
    if !caller.account.scope.is_confined() {
        return caller.lease.clone();
    }
    let account = Arc::clone(&caller.account);
    let engine = engine.clone();
    let id = id.to_owned();
    caller.lease.only_while(move || CameraScope::visible_to(&account, &engine).includes(&id))
}

fn arranged_sources(mosaic: &MosaicReport) -> impl Iterator<Item = &Source> {
    let scenes = mosaic.tour.scenes.iter().flat_map(|scene| &scene.tiles);
    mosaic.tiles.iter().chain(scenes).flat_map(Tile::sources).chain(&mosaic.solo)
}

/// The status as an account may have it. An error in the config may name any camera, so a confined account
/// learns only that there is one.
pub(crate) fn filter_status(account: &Account, status: Status) -> Status {
    if !account.scope.is_confined() {
        return status;
    }
    let redact = |error: Option<String>| error.map(|_| "the server's log has the reason".to_owned());
    Status {
        reloads: status.reloads,
        config_error: redact(status.config_error),
        state_error: redact(status.state_error),
    }
}

/// An event as an account may have it, or `None` if it is outside the account's scope.
pub(crate) fn filter_event(account: &Account, engine: &Engine, event: &Event) -> Option<Event> {
    let is_visible = |camera: &Id| CameraScope::visible_to(account, engine).includes(camera.as_str());
    let change = match &event.change {
        Change::Status(full) => Change::Status(filter_status(account, full.clone())),
        Change::Camera(camera) => is_visible(&camera.id).then(|| event.change.clone())?,
        Change::Alarm { camera, .. } => is_visible(camera).then(|| event.change.clone())?,
        Change::Mosaic(mosaic) => {
            account.scope.includes_mosaic(mosaic.id.as_str()).then(|| event.change.clone())?
        }
        Change::Pattern(_) => event.change.clone(),
    };
    Some(Event { change, time: event.time.clone() })
}
