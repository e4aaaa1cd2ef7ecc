//! The saving and deleting of presets, and the task that follows the schedules.

use std::sync::Arc;
use std::time::Duration;

use genlock_config::{FieldError, Preset};
use genlock_pipeline::Mosaic;
use genlock_raster::{Id, RasterTime};
use jiff::{Timestamp, Zoned};

use crate::settings::SettingsStore;
use crate::{CommandError, Engine, MosaicReport};

/// The wall clock is read this often, and not slept on, since it can be set or the machine suspended.
const SCHEDULE_INTERVAL: Duration = Duration::from_secs(1);

impl Engine {
    /// Saves a mosaic's present settings as a preset, in place of any saved one with that name.
    pub async fn save_preset(&self, id: &str, name: &str) -> Result<MosaicReport, CommandError> {
        let mosaic = self.find_mosaic(id)?;
        let name: Id = name.parse().map_err(|error| FieldError::new("name", error))?;
        self.edit(move |engine, store| {
            store.save_preset(&mosaic.snapshot().config, name)?;
            engine.refresh_mosaics(store, Some(&mosaic.id));
            Ok(engine.announce_mosaic(&mosaic))
        })
        .await
    }

    /// Deletes a saved preset.
    pub async fn delete_preset(&self, id: &str, name: &str) -> Result<MosaicReport, CommandError> {
        let mosaic = self.find_mosaic(id)?;
        let name: Id = name.parse().map_err(|error| FieldError::new("name", error))?;
        self.edit(move |engine, store| {
            store.delete_preset(&mosaic.snapshot().config, &name)?;
            engine.refresh_mosaics(store, Some(&mosaic.id));
            Ok(engine.announce_mosaic(&mosaic))
        })
        .await
    }

    /// The cameras that one of a mosaic's presets names. There are none if there is no such preset.
    pub fn cameras_of_preset(&self, id: &str, name: &Id) -> Vec<Id> {
        let cameras =
            |mosaic: Arc<Mosaic>| mosaic.snapshot().config.presets.find(name).ok().map(Preset::cameras);
        self.find_mosaic(id).ok().and_then(cameras).unwrap_or_default()
    }

    pub(crate) fn local_time(&self) -> Zoned {
        Timestamp::now().to_zoned(self.0.sources.time_zone())
    }

    /// Gives each mosaic the settings that the store now has for it, and announces those that change. The caller
    /// announces the one that it has `edited`.
    pub(crate) fn refresh_mosaics(&self, store: &mut SettingsStore, edited: Option<&Id>) {
        let mut resolved = store.resolve(Arc::clone(store.config()), &self.local_time());
        for (mosaic, config) in self.mosaic_list().iter().zip(resolved.mosaics.drain(..)) {
            if *mosaic.snapshot().config != config {
                mosaic.configure(config, RasterTime::now());
                if edited != Some(&mosaic.id) {
                    self.announce_mosaic(mosaic);
                }
            }
        }
        store.commit(resolved);
    }
}

pub(crate) async fn follow_schedules(engine: Engine) {
    while engine.0.tasks.stop.run_until_cancelled(tokio::time::sleep(SCHEDULE_INTERVAL)).await.is_some() {
        if engine.0.settings.lock().await.is_schedule_due(&engine.local_time()) {
            let refresh = engine.edit(|engine, store| {
                engine.refresh_mosaics(store, None);
                Ok(())
            });
            if let Err(error) = refresh.await {
                tracing::error!("cannot make a scheduled change: {error}");
            }
        }
    }
}
