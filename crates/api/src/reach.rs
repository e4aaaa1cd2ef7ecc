//! What a confined account may know of. Its cameras are those on its mosaics, so they change as operators
//! change the mosaics.

use genlock_config::{Fault, Role};
use genlock_engine::{Change, CommandError, Engine, Event, MosaicReport, Status};
use genlock_mosaic::{Source, Tile};
use genlock_raster::Id;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::access::Account;

/// Some cameras, or all.
pub(crate) struct Cameras(Option<Vec<Id>>);

impl Cameras {
    /// Those whose state and stills an account may have.
    pub(crate) fn seen_by(account: &Account, engine: &Engine) -> Self {
        Self::of(account, engine, true)
    }

    /// Those that an operator may put on a mosaic. One that is only called up cannot be made to stay.
    pub(crate) fn placed_by(account: &Account, engine: &Engine) -> Self {
        Self::of(account, engine, false)
    }

    fn of(account: &Account, engine: &Engine, with_call_ups: bool) -> Self {
        let Some(mosaics) = &account.mosaics else { return Self(None) };
        let mut cameras = Vec::new();
        for report in mosaics.iter().filter_map(|id| engine.mosaic(id.as_str()).ok()) {
            let shown =
                report.screen.rectangles.iter().map(|tile| &tile.source).chain(&report.screen.call_up);
            let sources = arranged(&report).chain(shown.filter(|_| with_call_ups));
            cameras.extend(sources.filter_map(Source::camera).cloned());
        }
        // An operator who takes a camera off must be able to put it back.
        if account.role == Role::Operator {
            let config = engine.config().borrow().clone();
            let own = config.mosaics.iter().filter(|mosaic| mosaics.contains(&mosaic.id));
            cameras.extend(
                own.flat_map(|mosaic| mosaic.arrangement.sources()).filter_map(Source::camera).cloned(),
            );
        }
        cameras.sort();
        cameras.dedup();
        Self(Some(cameras))
    }

    pub(crate) fn has(&self, id: &str) -> bool {
        self.0.as_ref().is_none_or(|cameras| cameras.iter().any(|camera| camera.as_str() == id))
    }

    /// Checks a request as if there were no other cameras. The engine's own refusal would suggest them.
    pub(crate) fn check<T: DeserializeOwned>(
        &self,
        request: &Value,
        check: impl FnOnce(T, &[Id]) -> Result<(), Fault>,
    ) -> Result<(), CommandError> {
        let Some(cameras) = &self.0 else { return Ok(()) };
        let request = serde_path_to_error::deserialize(request)
            .map_err(|error| Fault::from_serde(error.path(), &error.inner().to_string()))?;
        Ok(check(request, cameras)?)
    }
}

fn arranged(mosaic: &MosaicReport) -> impl Iterator<Item = &Source> {
    let scenes = mosaic.tour.scenes.iter().flat_map(|scene| &scene.tiles);
    mosaic.tiles.iter().chain(scenes).flat_map(Tile::sources).chain(&mosaic.solo)
}

/// The status as an account may have it. An error in the config may name any camera.
pub(crate) fn status(account: &Account, status: Status) -> Status {
    if !account.is_confined() {
        return status;
    }
    let vague = |error: Option<String>| error.map(|_| "the server's log has the reason".to_owned());
    Status {
        reloads: status.reloads,
        config_error: vague(status.config_error),
        state_error: vague(status.state_error),
    }
}

/// An event as an account may have it, if it may.
pub(crate) fn event(account: &Account, engine: &Engine, event: &Event) -> Option<Event> {
    let sees = |camera: &Id| Cameras::seen_by(account, engine).has(camera.as_str());
    let change = match &event.change {
        Change::Status(full) => Change::Status(status(account, full.clone())),
        Change::Camera(camera) => sees(&camera.id).then(|| event.change.clone())?,
        Change::Alarm { camera, .. } => sees(camera).then(|| event.change.clone())?,
        Change::Mosaic(mosaic) => account.has_mosaic(mosaic.id.as_str()).then(|| event.change.clone())?,
        Change::Pattern(_) => event.change.clone(),
    };
    Some(Event { change, time: event.time.clone() })
}
