//! The files in which Genlock keeps its state: JSON objects with a `version`, replaced atomically.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// More than the limits on cameras, mosaics, tours and sessions allow any of these files to be.
const MAX_BYTES: u64 = 256 << 20;

/// Why a file could not be read or written. No error quotes the file's content, which may be secret.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// The system refused an operation on the file.
    #[error("cannot {action} {}: {error}", path.display())]
    Io {
        /// The operation, such as `read` or `save`.
        action: &'static str,
        /// The file's path.
        path: PathBuf,
        /// The system's error.
        error: io::Error,
    },
    /// The file does not hold what it should.
    #[error("{} is damaged", path.display())]
    Damaged {
        /// The file's path.
        path: PathBuf,
    },
    /// A later release of Genlock wrote the file.
    #[error("{} has version {found}, and this Genlock knows {known}", path.display())]
    Newer {
        /// The file's path.
        path: PathBuf,
        /// The version in the file.
        found: u32,
        /// The newest version that this release reads.
        known: u32,
    },
}

impl From<StoreError> for io::Error {
    fn from(error: StoreError) -> Self {
        Self::other(error)
    }
}

/// A file that could not be understood, and was renamed so that it is never overwritten.
#[derive(Debug, thiserror::Error)]
#[error("{reason}; it is now {}", path.display())]
#[non_exhaustive]
pub struct SetAside {
    /// What was wrong with the file.
    pub reason: StoreError,
    /// The file's new path.
    pub path: PathBuf,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    content: T,
}

/// A JSON file with a version number. Whenever the machine stops, the file holds either its old content or
/// its new content, whole.
#[derive(Clone, Debug)]
pub struct VersionedFile {
    path: PathBuf,
    version: u32,
    mode: u32,
}

impl VersionedFile {
    /// The file at `path`, which is written as `version` and read as any version from 1 to that.
    pub fn new(path: impl Into<PathBuf>, version: u32) -> Self {
        Self { path: path.into(), version, mode: 0o666 }
    }

    /// A versioned file that only its owner may read.
    pub fn private(path: impl Into<PathBuf>, version: u32) -> Self {
        Self { mode: 0o600, ..Self::new(path, version) }
    }

    /// The file's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file's content, or `None` if there is no file. The file is left as it is.
    pub fn read<T: DeserializeOwned>(&self) -> Result<Option<T>, StoreError> {
        let mut bytes = Vec::new();
        match File::open(&self.path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes)) {
            Err(error) if is_absent(&error) => return Ok(None),
            read => read.map_err(|error| self.failed("read", error))?,
        };
        let damaged = || StoreError::Damaged { path: self.path.clone() };
        let file: Versioned<Map<String, Value>> = serde_json::from_slice(&bytes).map_err(|_| damaged())?;
        match file.version {
            0 => Err(damaged()),
            found if found > self.version => {
                Err(StoreError::Newer { path: self.path.clone(), found, known: self.version })
            }
            _ => T::deserialize(Value::Object(file.content)).map(Some).map_err(|_| damaged()),
        }
    }

    /// The file's content, if there is any. A damaged or newer file is renamed and counts as no file, so
    /// that the caller can start afresh without destroying it.
    pub fn read_or_set_aside<T: DeserializeOwned>(
        &self,
    ) -> Result<(Option<T>, Option<SetAside>), StoreError> {
        let reason = match self.read() {
            Ok(content) => return Ok((content, None)),
            Err(error @ StoreError::Io { .. }) => return Err(error),
            Err(reason) => reason,
        };
        let mut millis = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
        let path = loop {
            let path = self.path.with_added_extension(format!("set-aside-{millis}"));
            if !path.exists() {
                break path;
            }
            millis += 1;
        };
        fs::rename(&self.path, &path).map_err(|error| self.failed("set aside the unusable", error))?;
        Ok((None, Some(SetAside { reason, path })))
    }

    /// Replaces the file, and makes its folder if need be. `content` must serialise as a map.
    pub fn write(&self, content: &impl Serialize) -> Result<(), StoreError> {
        self.replace(content).map_err(|error| self.failed("save", error))
    }

    /// Deletes the file, if there is one.
    pub fn remove(&self) -> Result<(), StoreError> {
        match fs::remove_file(&self.path).and_then(|()| self.sync_folder()) {
            Err(error) if !is_absent(&error) => Err(self.failed("remove", error)),
            _ => Ok(()),
        }
    }

    fn replace(&self, content: &impl Serialize) -> io::Result<()> {
        let bytes = serde_json::to_vec_pretty(&Versioned { version: self.version, content })?;
        fs::create_dir_all(self.folder())?;
        let temporary = self.path.with_added_extension("new");
        // A temporary file that a crash left behind may have another owner or mode, or be a link.
        let _ = fs::remove_file(&temporary);
        let mut file = File::options().write(true).create_new(true).mode(self.mode).open(&temporary)?;
        // When root writes the file, as `genlock reset-password` may, the service's user must still own it.
        if file.metadata()?.uid() == 0 {
            let owner = fs::metadata(&self.path).or_else(|_| fs::metadata(self.folder()))?;
            let _ = fchown(&file, Some(owner.uid()), Some(owner.gid()));
        }
        file.write_all(&bytes)?;
        file.sync_all()?;
        fs::rename(&temporary, &self.path)?;
        self.sync_folder()
    }

    fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    fn sync_folder(&self) -> io::Result<()> {
        File::open(self.folder())?.sync_all()
    }

    fn failed(&self, action: &'static str, error: io::Error) -> StoreError {
        StoreError::Io { action, path: self.path.clone(), error }
    }
}

fn is_absent(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory)
}

#[cfg(test)]
mod tests;
