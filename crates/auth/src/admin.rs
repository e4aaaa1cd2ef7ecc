//! The user that Genlock makes when it needs a login and has been given no users.

use std::io;
use std::path::Path;

use genlock_config::VersionedFile;
use serde::{Deserialize, Serialize};

use crate::secrets;

pub(crate) const NAME: &str = "admin";

/// The content of `admin.json`.
#[derive(Serialize, Deserialize)]
struct SavedAdmin {
    password_hash: String,
}

/// A password that has been made for the admin. It has no `Debug`, so that it cannot be logged.
pub(crate) struct NewPassword {
    pub(crate) password: String,
    pub(crate) hash: String,
}

impl NewPassword {
    pub(crate) fn generate() -> io::Result<Self> {
        let password = secrets::new_password()?;
        Ok(Self { hash: secrets::hash_password(&password)?, password })
    }
}

/// The file that keeps the hash of the admin's password.
pub(crate) struct AdminFile(VersionedFile);

impl AdminFile {
    pub(crate) fn new(state_dir: &Path) -> Self {
        Self(VersionedFile::private(state_dir.join("admin.json"), 1))
    }

    /// The saved hash, or `None` if there is no file. A file that cannot be used is an error, and never a
    /// reason for a new password.
    pub(crate) fn read_hash(&self) -> io::Result<Option<String>> {
        let unusable = |why: String| io::Error::other(format!("{why}; `genlock reset-password` replaces it"));
        let saved = self.0.read().map_err(|error| unusable(error.to_string()))?;
        let Some(SavedAdmin { password_hash }) = saved else { return Ok(None) };
        genlock_config::check_password_hash(&password_hash)
            .map_err(|_| unusable(format!("{} is damaged", self.0.path().display())))?;
        Ok(Some(password_hash))
    }

    pub(crate) fn write_hash(&self, hash: &str) -> io::Result<()> {
        self.0.write(&SavedAdmin { password_hash: hash.to_owned() }).map_err(Into::into)
    }
}

/// Gives the admin a new password, stores its hash in `state_dir`, and returns the password. A running
/// server applies it within a second.
pub fn reset_admin_password(state_dir: &Path) -> io::Result<String> {
    let new = NewPassword::generate()?;
    AdminFile::new(state_dir).write_hash(&new.hash)?;
    Ok(new.password)
}

#[cfg(test)]
mod tests {
    use super::*;

    const HASH: &str =
        "$argon2id$v=19$m=19456,t=2,p=1$c2FsdHNhbHRzYWx0$aGFzaGhhc2hoYXNoaGFzaGhhc2hoYXNoaGFzaGhhc2g";

    fn read(text: &str) -> io::Result<Option<String>> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("admin.json");
        std::fs::write(&path, text).unwrap();
        let outcome = AdminFile::new(folder.path()).read_hash();
        assert_eq!(std::fs::read_to_string(&path).unwrap(), text);
        outcome
    }

    #[test]
    fn file_of_version_1_opens() {
        let hash = read(&format!(r#"{{"version": 1, "password_hash": "{HASH}"}}"#)).unwrap();
        assert_eq!(hash.as_deref(), Some(HASH));
    }

    #[test]
    fn damaged_or_newer_file_is_an_error_and_is_left_alone() {
        for (text, words) in [
            (format!(r#"{{"version": 2, "password_hash": "{HASH}"}}"#), "has version 2"),
            (r#"{"version": 1, "password_hash": ""}"#.into(), "damaged"),
            (r#"{"version": 1}"#.into(), "damaged"),
            (String::new(), "damaged"),
        ] {
            let error = read(&text).unwrap_err().to_string();
            assert!(error.contains(words) && error.contains("reset-password"), "{error}");
        }
    }
}
