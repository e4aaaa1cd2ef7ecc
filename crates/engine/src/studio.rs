//! What every mosaic draws on.

use std::sync::Arc;

use genlock_mosaic::Sight;
use genlock_patterns::Generator;
use genlock_raster::{Id, RasterTime};
use parking_lot::Mutex;

use crate::camera::Camera;

/// The sources: the cameras and the pattern generator.
#[derive(Debug, Default)]
pub(crate) struct Studio {
    cameras: Mutex<Arc<Cameras>>,
    pub(crate) generator: Mutex<Generator>,
}

/// The cameras at one moment, in the config's order.
#[derive(Debug, Default)]
pub(crate) struct Cameras {
    pub(crate) list: Vec<Arc<Camera>>,
    places: std::collections::HashMap<Id, usize>,
}

impl Studio {
    pub(crate) fn cameras(&self) -> Arc<Cameras> {
        Arc::clone(&self.cameras.lock())
    }

    pub(crate) fn set_cameras(&self, list: Vec<Arc<Camera>>) {
        let places = list.iter().enumerate().map(|(at, camera)| (camera.id.clone(), at)).collect();
        let _replaced = std::mem::replace(&mut *self.cameras.lock(), Arc::new(Cameras { list, places }));
    }
}

impl Cameras {
    pub(crate) fn get(&self, id: &Id) -> Option<&Arc<Camera>> {
        self.places.get(id).map(|&at| &self.list[at])
    }

    pub(crate) fn ids(&self) -> Vec<Id> {
        self.list.iter().map(|camera| camera.id.clone()).collect()
    }

    pub(crate) fn sight(&self, id: &Id, now: RasterTime) -> Sight {
        self.get(id).map(|camera| camera.sight(now)).unwrap_or_default()
    }
}
