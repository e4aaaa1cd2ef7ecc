//! Adds, changes and removes cameras by request. Each change is saved before it takes effect.

mod file;
mod placement;

use std::sync::Arc;

use genlock_config::{AddedCamera, Camera, CameraOrigin, Configuration, FieldError, MAX_CAMERAS};
use genlock_mosaic::{Arrangement, MAX_TILES};
use genlock_raster::Id;
use genlock_raster::words::quoted;
use genlock_runtime::AddressPolicy;
use serde_json::Value;

pub(crate) use self::file::CameraFile;
use crate::settings::SettingsStore;
use crate::{CameraReport, Change, CommandError, Engine};

/// The greatest number of cameras that requests can add: as many as one mosaic can show.
const MAX_ADDED_CAMERAS: usize = MAX_TILES;

/// The two places from which cameras come.
#[derive(Debug)]
pub(crate) struct Inventory {
    /// The config as its file, the command line or the demo gives it.
    pub(crate) written: Arc<Configuration>,
    pub(crate) added: CameraFile,
}

impl Inventory {
    /// The config that is put in force.
    pub(crate) fn config(&self) -> Arc<Configuration> {
        let mut config = Configuration::clone(&self.written);
        // Simulated cameras must never stand in for real ones, even when the last of those has been removed.
        if self.added.exists() && has_simulated_cameras(&config) {
            config.cameras.clear();
            for mosaic in &mut config.mosaics {
                mosaic.arrangement = Arrangement::default();
                mosaic.shows_all = true;
            }
        }
        Arc::new(config.with_added_cameras(self.added.cameras()))
    }

    /// Logs each added camera that is not in use because the config has its id.
    pub(crate) fn log_clashes(&self) {
        for id in self.added.ids().iter().filter(|id| self.is_written(id.as_str())) {
            tracing::warn!(camera = %id, "camera {id}: the config has this id, so the added camera is not in use");
        }
    }

    fn written_ids(&self) -> impl Iterator<Item = &Id> {
        let real = self.written.cameras.iter().filter(|camera| camera.origin != CameraOrigin::Simulated);
        real.map(|camera| &camera.id)
    }

    fn is_written(&self, id: &str) -> bool {
        self.written_ids().any(|written| written.as_str() == id)
    }

    fn mosaic_ids(&self) -> Vec<Id> {
        self.written.mosaics.iter().map(|mosaic| mosaic.id.clone()).collect()
    }

    /// The added cameras that are in use.
    fn in_use(&self) -> impl Iterator<Item = &AddedCamera> {
        self.added.cameras().iter().filter(|added| !self.is_written(added.camera().id.as_str()))
    }
}

/// Whether `config` is the demo's.
pub fn has_simulated_cameras(config: &Configuration) -> bool {
    config.cameras.iter().any(|camera| camera.origin == CameraOrigin::Simulated)
}

impl Engine {
    /// Adds the camera whose entry is `json`, and shows it on a mosaic.
    pub async fn add_camera(&self, json: Value) -> Result<CameraReport, CommandError> {
        self.edit(move |engine, store| {
            let inventory = engine.inventory();
            let taken: Vec<Id> = inventory.written_ids().cloned().chain(inventory.added.ids()).collect();
            let added = AddedCamera::parse(&json, &taken, &inventory.mosaic_ids())?;
            check_addresses(added.camera())?;
            let id = added.camera().id.clone();
            if taken.contains(&id) {
                return Err(CommandError::Conflict(format!(
                    "there is already a camera with the id \"{id}\""
                )));
            }
            if inventory.added.cameras().len() >= MAX_ADDED_CAMERAS || taken.len() >= MAX_CAMERAS {
                return Err(CommandError::Conflict(format!(
                    "at most {MAX_ADDED_CAMERAS} cameras can be added, and there can be {MAX_CAMERAS} in all"
                )));
            }
            engine.change_added_cameras(store, |cameras| cameras.push(added))?;
            engine.give_a_tile(store, &id);
            tracing::info!(camera = %id, "camera {id}: added");
            engine.announce_inventory();
            Ok(engine.announce_camera(&*engine.find_camera(id.as_str())?))
        })
        .await
    }

    /// Gives an added camera the entry `json` in place of its own.
    pub async fn replace_camera(&self, id: &str, json: Value) -> Result<CameraReport, CommandError> {
        let id = id.to_owned();
        self.edit(move |engine, store| {
            let new = engine.added_camera(&id)?.replaced_by(&json, &engine.inventory().mosaic_ids())?;
            check_addresses(new.camera())?;
            engine.change_added_cameras(store, |cameras| {
                cameras
                    .iter_mut()
                    .filter(|old| old.camera().id == new.camera().id)
                    .for_each(|old| *old = new.clone());
            })?;
            tracing::info!(camera = %id, "camera {id}: changed");
            Ok(engine.announce_camera(&*engine.find_camera(&id)?))
        })
        .await
    }

    /// Removes an added camera, and all that operators have set for it.
    pub async fn remove_camera(&self, id: &str) -> Result<(), CommandError> {
        let id = id.to_owned();
        self.edit(move |engine, store| {
            let id = engine.added_camera(&id)?.camera().id.clone();
            let config =
                engine.save_added_cameras(|cameras| cameras.retain(|added| added.camera().id != id))?;
            store.forget_camera(&id);
            engine.apply(store, config, Vec::new()).map_err(CommandError::Failed)?;
            tracing::info!(camera = %id, "camera {id}: removed");
            engine.announce_inventory();
            Ok(())
        })
        .await
    }

    /// An added camera's entry.
    pub fn added_camera(&self, id: &str) -> Result<AddedCamera, CommandError> {
        let camera = self.find_camera(id)?;
        let inventory = self.inventory();
        let added = inventory.in_use().find(|added| added.camera().id == camera.id).cloned();
        added.ok_or_else(|| {
            let why =
                if inventory.is_written(id) { "is in the config; edit it there" } else { "is simulated" };
            CommandError::Conflict(format!("camera {} {why}", quoted(id)))
        })
    }

    /// The added cameras that are in use, as a config file without their secrets.
    pub fn export_cameras(&self) -> Result<String, CommandError> {
        genlock_config::export_cameras(self.inventory().in_use())
            .map_err(|error| CommandError::Failed(error.to_string()))
    }

    pub(crate) fn inventory(&self) -> Arc<Inventory> {
        Arc::clone(&self.0.inventory.lock())
    }

    /// Saves a change to the added cameras, and puts it in force.
    fn change_added_cameras(
        &self,
        store: &mut SettingsStore,
        change: impl FnOnce(&mut Vec<AddedCamera>),
    ) -> Result<(), CommandError> {
        let config = self.save_added_cameras(change)?;
        if has_simulated_cameras(store.config()) {
            // What operators set in the demo was not kept. From now on it is.
            *store = SettingsStore::open(Arc::clone(&config), Some(&self.0.state_dir));
        }
        self.apply(store, config, Vec::new()).map_err(CommandError::Failed)
    }

    /// Saves a change to the added cameras, and returns the config that it gives.
    fn save_added_cameras(
        &self,
        change: impl FnOnce(&mut Vec<AddedCamera>),
    ) -> Result<Arc<Configuration>, CommandError> {
        let old = self.inventory();
        let added = old.added.changed(change).map_err(CommandError::Failed)?;
        let new = Arc::new(Inventory { written: Arc::clone(&old.written), added });
        *self.0.inventory.lock() = Arc::clone(&new);
        Ok(new.config())
    }

    /// Tells listeners that cameras have come or gone, and what the mosaics now show.
    fn announce_inventory(&self) {
        self.announce(Change::Status(self.status()));
        self.mosaic_list().iter().for_each(|mosaic| drop(self.announce_mosaic(mosaic)));
    }
}

/// Refuses an address to which a request may not send this server, or that cannot be used. A host's name is checked again at each
/// look-up, and so is the target of each redirect.
pub(crate) fn check_addresses(camera: &Camera) -> Result<(), FieldError> {
    let addresses =
        [("url", Some(&camera.url)), ("sub_url", camera.sub_url.as_ref()), ("onvif", camera.onvif.as_ref())];
    for (key, address) in addresses {
        let host = address.and_then(|address| address.expose().host_str());
        if host.is_some_and(|host| !AddressPolicy::NoLinkLocal.allows_host(host)) {
            return Err(FieldError::new(
                key,
                "a request cannot name a link-local address; use the config file",
            ));
        }
    }
    crate::onvif::check(camera)
}

#[cfg(test)]
mod tests;
