//! What every mosaic draws on.

use std::collections::HashMap;
use std::sync::Arc;

use arc_swap::ArcSwap;
use genlock_mosaic::SourceInfo;
use genlock_patterns::Generator;
use genlock_raster::{Id, RasterTime};
use jiff::tz::TimeZone;
use parking_lot::Mutex;

use crate::batch::DecodeBatch;
use crate::encodes::Encodes;
use crate::images::ImageTaps;
use crate::{Camera, CameraStream};

/// The cameras, the pattern generator, the images and the clock's time zone. Reading them takes no lock.
#[derive(Debug)]
pub struct SourceRegistry {
    cameras: ArcSwap<Cameras>,
    generator: ArcSwap<Generator>,
    time_zone: ArcSwap<TimeZone>,
    pub(crate) encodes: Mutex<Encodes>,
    pub(crate) images: ImageTaps,
    pub(crate) batch: Arc<DecodeBatch>,
}

impl SourceRegistry {
    /// A registry with no cameras, in the system's time zone.
    pub fn new(generator: Generator) -> Self {
        Self {
            cameras: ArcSwap::default(),
            generator: ArcSwap::from_pointee(generator),
            time_zone: ArcSwap::from_pointee(TimeZone::system()),
            encodes: Mutex::default(),
            images: ImageTaps::default(),
            batch: Arc::default(),
        }
    }

    /// The cameras at this moment.
    pub fn cameras(&self) -> Arc<Cameras> {
        self.cameras.load_full()
    }

    /// Replaces the cameras, and closes those that are no longer among them.
    pub fn set_cameras(&self, list: Vec<Arc<Camera>>) {
        let indexes = list.iter().enumerate().map(|(index, camera)| (camera.id.clone(), index)).collect();
        let cameras = Arc::new(Cameras { list, indexes });
        for old in &self.cameras.swap(Arc::clone(&cameras)).list {
            if !cameras.get(&old.id).is_some_and(|new| Arc::ptr_eq(new, old)) {
                old.removed.cancel();
            }
        }
    }

    /// Sets how many cameras' streams may be encoded for their viewers at once.
    pub fn set_encode_limit(&self, limit: usize) {
        self.encodes.lock().limit = limit;
    }

    /// Has `stream` encoded for a viewer who is about to join it, unless the limit has been reached.
    pub fn admit_encode(&self, stream: &CameraStream, now: RasterTime) -> bool {
        self.encodes.lock().admit(stream, &self.cameras(), now)
    }

    /// The pattern generator's settings.
    pub fn generator(&self) -> Generator {
        **self.generator.load()
    }

    /// Changes the pattern generator's settings, and returns the new ones.
    pub fn update_generator(&self, change: impl Fn(Generator) -> Generator) -> Generator {
        change(*self.generator.rcu(|old| change(**old)))
    }

    /// The system's time zone.
    pub fn time_zone(&self) -> TimeZone {
        TimeZone::clone(&self.time_zone.load())
    }

    /// Follows a change of the system's time zone. This may read the disk, so a tick never does it.
    pub fn refresh_time_zone(&self) {
        self.time_zone.store(Arc::new(TimeZone::system()));
    }
}

/// The cameras at one moment.
#[derive(Debug, Default)]
pub struct Cameras {
    /// The cameras, in the config's order.
    pub list: Vec<Arc<Camera>>,
    indexes: HashMap<Id, usize>,
}

impl Cameras {
    /// The camera with this id.
    pub fn get(&self, id: &Id) -> Option<&Arc<Camera>> {
        self.indexes.get(id).map(|&index| &self.list[index])
    }

    /// The cameras' ids, in the config's order.
    pub fn ids(&self) -> Vec<Id> {
        self.list.iter().map(|camera| camera.id.clone()).collect()
    }

    pub(crate) fn source_info(&self, id: &Id, now: RasterTime) -> SourceInfo {
        self.get(id).map(|camera| camera.source_info(now)).unwrap_or_default()
    }
}
