//! `cameras.json`, which holds the added cameras with their passwords, and which only its owner can read.

use std::path::Path;

use genlock_config::{AddedCamera, VersionedFile};
use genlock_raster::Id;
use serde::{Deserialize, Serialize};
use serde_json::Value;

const NAME: &str = "cameras.json";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Content {
    /// Each camera's entry, as it would be written in the config.
    cameras: Vec<Value>,
}

/// The added cameras, as they are saved.
#[derive(Clone, Debug)]
pub(crate) struct CameraFile {
    file: VersionedFile,
    exists: bool,
    cameras: Vec<AddedCamera>,
    /// Why some or all of the file cannot be used. It is then left as it is, so that no camera is lost.
    error: Option<String>,
}

impl CameraFile {
    pub(crate) fn open(state_dir: &Path) -> Self {
        let file = VersionedFile::private(state_dir.join(NAME), VERSION);
        let (entries, mut error) = match file.read::<Content>() {
            Ok(content) => (content.map(|content| content.cameras).unwrap_or_default(), None),
            Err(error) => (Vec::new(), Some(error.to_string())),
        };
        let mut cameras = Vec::new();
        for (index, entry) in entries.iter().enumerate() {
            match AddedCamera::parse_saved(entry) {
                Ok(camera) => cameras.push(camera),
                Err(fault) => {
                    let fault = fault.within(&format!("cameras[{index}]"));
                    error.get_or_insert(format!("{}: {fault}", file.path().display()));
                }
            }
        }
        let advice =
            "no camera can be added or changed until the file is fixed or removed, and Genlock is restarted";
        let error = error.map(|error| format!("{error}; {advice}"));
        Self { exists: file.path().exists(), file, cameras, error }
    }

    /// Whether a camera has ever been added.
    pub(crate) fn exists(&self) -> bool {
        self.exists
    }

    pub(crate) fn cameras(&self) -> &[AddedCamera] {
        &self.cameras
    }

    pub(crate) fn ids(&self) -> Vec<Id> {
        self.cameras.iter().map(|added| added.camera().id.clone()).collect()
    }

    pub(crate) fn error(&self) -> Option<&String> {
        self.error.as_ref()
    }

    /// The cameras after a `change`, which has reached the disk.
    pub(super) fn changed(&self, change: impl FnOnce(&mut Vec<AddedCamera>)) -> Result<Self, String> {
        if let Some(error) = &self.error {
            return Err(error.clone());
        }
        let mut new = Self { exists: true, ..self.clone() };
        change(&mut new.cameras);
        let content = Content { cameras: new.cameras.iter().map(AddedCamera::expose).collect() };
        self.file.write(&content).map_err(|error| error.to_string())?;
        Ok(new)
    }
}
