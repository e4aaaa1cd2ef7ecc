//! Keeps the running cameras in line with their settings, and with what ONVIF cameras have said.

use std::sync::Arc;

use genlock_config as config;
use genlock_pipeline::{Camera, OnvifStatus, start_camera};
use genlock_raster::{Aspect, RasterTime};

use crate::Engine;

impl Engine {
    /// Runs these cameras and no others. Each has the shape of its main stream, if that has been learnt.
    pub(crate) fn apply_cameras(&self, cameras: Vec<(config::Camera, Option<Aspect>)>, now: RasterTime) {
        let links = self.update_links(cameras.iter().map(|(config, _)| config));
        let old_cameras = self.0.sources.cameras();
        let has_new_masks = cameras.iter().any(|(config, _)| {
            let old = old_cameras.get(&config.id).map(|old| old.settings());
            old.is_some_and(|old| config.masks.iter().any(|mask| !old.config.masks.contains(mask)))
        });
        let run = |(mut config, shape): (config::Camera, Option<Aspect>)| {
            let link = links.get(&config.id);
            let old = self.0.sources.cameras().get(&config.id).cloned();
            if let Some(old) =
                old.filter(|old| old.settings().config.masks.is_empty() && !config.masks.is_empty())
            {
                self.halt(&old);
            }
            let stated_shape = link.and_then(|link| link.fill_in_streams(&mut config));
            let camera = self.camera_for(config, stated_shape.or(shape), now);
            if let Some(link) = link {
                link.publish_to(&camera);
            } else if camera.settings().onvif != OnvifStatus::default() {
                camera.update_settings(|settings| settings.onvif = OnvifStatus::default());
            }
            camera
        };
        self.0.sources.set_cameras(cameras.into_iter().map(run).collect());
        if has_new_masks {
            // HLS would go on serving the last few seconds.
            self.mosaic_list().iter().for_each(|mosaic| mosaic.stream.withdraw());
        }
    }

    /// Replaces each ONVIF camera that has named other streams than it is running with.
    pub(crate) async fn restart_changed_cameras(&self) {
        let restart = self.edit(|engine, store| {
            let resolved = store.resolve(Arc::clone(store.config()), &engine.local_time());
            engine.apply_cameras(resolved.cameras, RasterTime::now());
            Ok(())
        });
        if let Err(error) = restart.await {
            tracing::error!("cannot start an ONVIF camera's streams: {error}");
        }
    }

    /// The running camera with `config` applied, or a new one if its addresses differ.
    fn camera_for(&self, config: config::Camera, main_shape: Option<Aspect>, now: RasterTime) -> Arc<Camera> {
        if let Some(old) =
            self.0.sources.cameras().get(&config.id).filter(|old| old.has_same_addresses(&config))
        {
            if *old.settings().config != config {
                let config = Arc::new(config);
                old.update_settings(|settings| settings.config = Arc::clone(&config));
            }
            return Arc::clone(old);
        }
        let camera = Arc::new(Camera::new(config, main_shape, now));
        start_camera(&camera, &self.0.sources, &self.0.hardware, &self.0.tasks);
        camera
    }
}
