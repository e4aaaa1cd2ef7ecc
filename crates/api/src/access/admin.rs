//! The user that Genlock makes when it needs a login and has been given no users.

use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{file, secrets};

pub(super) const NAME: &str = "admin";
const FILE: &str = "admin.json";

#[derive(Serialize, Deserialize)]
struct Stored {
    password_hash: String,
}

pub(super) struct Admin {
    path: PathBuf,
    hash: Option<String>,
    tell: fn(&str),
}

impl Admin {
    pub(super) fn new(state_dir: &Path, tell: fn(&str)) -> Self {
        Self { path: state_dir.join(FILE), hash: None, tell }
    }

    pub(super) fn hash(&self) -> Option<String> {
        self.hash.clone()
    }

    /// Reads the stored hash, or makes a password if there has been none. A file that cannot be used is an
    /// error, and never a reason for a new password.
    pub(super) fn refresh(&mut self) -> io::Result<()> {
        let unusable = |why: &dyn std::fmt::Display| {
            let path = self.path.display();
            io::Error::other(format!("cannot use {path}: {why}; `genlock reset-password` replaces it"))
        };
        match file::read::<Stored>(&self.path).map_err(|error| unusable(&error))? {
            Some(Stored { password_hash }) => {
                genlock_config::check_password_hash(&password_hash)
                    .map_err(|_| unusable(&"it is damaged"))?;
                self.hash = Some(password_hash);
            }
            None if self.hash.is_none() => {
                let (password, stored) = make()?;
                if let Err(error) = file::write(&self.path, &stored) {
                    tracing::warn!("{error}; the admin's password lasts only until Genlock stops");
                }
                self.hash = Some(stored.password_hash);
                (self.tell)(&password);
            }
            None => {}
        }
        Ok(())
    }
}

fn make() -> io::Result<(String, Stored)> {
    let password = secrets::new_password()?;
    let password_hash = secrets::hash_password(&password)?;
    Ok((password, Stored { password_hash }))
}

/// Gives the admin a new password, stores its hash in `state_dir`, and returns it. A server that is running
/// takes it up by itself.
pub fn reset_admin(state_dir: &Path) -> io::Result<String> {
    let (password, stored) = make()?;
    file::write(&state_dir.join(FILE), &stored).map(|()| password)
}

#[cfg(test)]
mod tests {
    use super::*;

    const HASH: &str =
        "$argon2id$v=19$m=19456,t=2,p=1$c2FsdHNhbHRzYWx0$aGFzaGhhc2hoYXNoaGFzaGhhc2hoYXNoaGFzaGhhc2g";

    fn open(text: &str) -> (io::Result<()>, Option<String>) {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(FILE), text).unwrap();
        let mut admin = Admin::new(folder.path(), |_| panic!("a password was made"));
        let outcome = admin.refresh();
        assert_eq!(std::fs::read_to_string(folder.path().join(FILE)).unwrap(), text);
        (outcome, admin.hash())
    }

    #[test]
    fn file_of_version_1_opens() {
        assert_eq!(open(&format!(r#"{{"version": 1, "password_hash": "{HASH}"}}"#)).1.as_deref(), Some(HASH));
    }

    #[test]
    fn damaged_or_newer_file_lets_nobody_in_and_is_left_alone() {
        for (text, words) in [
            (format!(r#"{{"version": 2, "password_hash": "{HASH}"}}"#), "has version 2"),
            (r#"{"version": 1, "password_hash": ""}"#.into(), "damaged"),
            (r#"{"version": 1}"#.into(), "damaged"),
            (String::new(), "damaged"),
        ] {
            let (outcome, hash) = open(&text);
            let error = outcome.unwrap_err().to_string();
            assert!(hash.is_none() && error.contains(words) && error.contains("reset-password"), "{error}");
        }
    }
}
