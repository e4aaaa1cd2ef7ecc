//! The sessions, shared between threads, and the file that keeps them.

use std::path::Path;

use genlock_config::VersionedFile;
use parking_lot::{Mutex, MutexGuard};

use crate::sessions::Sessions;

pub(crate) struct SessionStore {
    sessions: Mutex<Sessions>,
    /// Locked while the file is written, which therefore holds up no request.
    file: Mutex<VersionedFile>,
}

impl SessionStore {
    pub(crate) fn open(state_dir: &Path) -> Self {
        let file = VersionedFile::private(state_dir.join("sessions.json"), 1);
        let saved = file.read().unwrap_or_else(|error| {
            tracing::warn!("{error}; everyone must log in again");
            None
        });
        Self { sessions: Mutex::new(Sessions::restore(saved.unwrap_or_default())), file: Mutex::new(file) }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Sessions> {
        self.sessions.lock()
    }

    /// Writes the file, if anything has changed.
    pub(crate) fn save(&self) {
        let file = self.file.lock();
        let Some(changed) = self.lock().take_changes() else { return };
        if let Err(error) = file.write(&changed) {
            tracing::warn!("{error}; everyone must log in again after a restart");
            // An older file would bring back sessions that have ended.
            let _ = file.remove();
        }
    }
}
