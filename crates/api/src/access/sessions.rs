//! Browsers' sessions. They are saved, so that a restart does not leave a wall at the login page. Only a
//! digest of each key is kept.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{SystemTime, UNIX_EPOCH};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio_util::sync::CancellationToken;

use super::accounts::{Account, Accounts};
use super::secrets::{Digest, digest, new_token};
use super::{Caller, file};

const HOUR: u64 = 3600;
/// The seconds without a request after which a session ends.
const IDLE: u64 = 30 * 24 * HOUR;
const MOST_FOR_ACCOUNT: usize = 64;

#[derive(Clone, Serialize, Deserialize)]
struct Session {
    /// The identity of its account.
    account: Digest,
    /// When it was last used, to the hour, in seconds from 1970.
    used: u64,
    /// A child of its account's pass, from its first request on.
    #[serde(skip)]
    pass: Option<CancellationToken>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Stored {
    sessions: BTreeMap<Digest, Session>,
}

pub(super) struct Sessions {
    /// Held while the file is written.
    path: Mutex<PathBuf>,
    stored: Mutex<Stored>,
    changed: AtomicBool,
    clock: fn() -> u64,
}

impl Sessions {
    pub(super) fn open(state_dir: &Path) -> Self {
        let path = state_dir.join("sessions.json");
        let stored = file::read(&path).unwrap_or_else(|error| {
            tracing::warn!("cannot use {}: {error}; everyone must log in again", path.display());
            None
        });
        Self {
            path: Mutex::new(path),
            stored: Mutex::new(stored.unwrap_or_default()),
            changed: AtomicBool::new(false),
            clock: || SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs()),
        }
    }

    /// A new session's key. An account with too many loses the one that it used longest ago.
    pub(super) fn begin(&self, account: &Account) -> io::Result<String> {
        let key = new_token()?;
        let account = account.identity();
        let mut stored = self.stored.lock();
        let its_own: Vec<_> =
            stored.sessions.iter().filter(|(_, session)| session.account == account).collect();
        let oldest = its_own.iter().min_by_key(|(_, session)| session.used).map(|(key, _)| (*key).clone());
        if let Some(oldest) = oldest.filter(|_| its_own.len() >= MOST_FOR_ACCOUNT) {
            stored.sessions.remove(&oldest);
        }
        stored.sessions.insert(digest(&[&key]), Session { account, used: (self.clock)(), pass: None });
        self.changed.store(true, SeqCst);
        Ok(key)
    }

    pub(super) fn find(&self, key: &str, accounts: &Accounts) -> Option<Caller> {
        let now = (self.clock)();
        let mut stored = self.stored.lock();
        let session = stored.sessions.get_mut(&digest(&[key])).filter(|session| session.is_current(now))?;
        let account = Arc::clone(accounts.with_identity(&session.account)?);
        if now.abs_diff(session.used) >= HOUR {
            session.used = now;
            self.changed.store(true, SeqCst);
        }
        // A change of role or mosaics ends the account's streams, and not its sessions.
        session.pass.take_if(|pass| pass.is_cancelled());
        let pass = session.pass.get_or_insert_with(|| account.pass.child_token()).clone();
        Some(Caller { account, pass })
    }

    pub(super) fn end(&self, key: &str) {
        if let Some(session) = self.stored.lock().sessions.remove(&digest(&[key])) {
            session.pass.inspect(|pass| pass.cancel());
            self.changed.store(true, SeqCst);
        }
    }

    /// Forgets the sessions of other accounts for good, so that putting a user back revives none.
    pub(super) fn keep_only(&self, accounts: &Accounts) {
        let now = (self.clock)();
        let sessions = &mut self.stored.lock().sessions;
        let before = sessions.len();
        sessions.retain(|_, session| {
            session.is_current(now) && accounts.with_identity(&session.account).is_some()
        });
        self.changed.fetch_or(sessions.len() < before, SeqCst);
    }

    /// Writes the file, if anything has changed.
    pub(super) fn save(&self) {
        let path = self.path.lock();
        if self.changed.swap(false, SeqCst) {
            let stored = self.stored.lock().clone();
            if let Err(error) = file::write(&path, &stored) {
                tracing::warn!("{error}; everyone must log in again after a restart");
                // An older file would bring back sessions that have ended.
                let _ = std::fs::remove_file(&*path);
            }
        }
    }
}

impl Session {
    fn is_current(&self, now: u64) -> bool {
        now.saturating_sub(self.used) < IDLE
    }
}

#[cfg(test)]
mod tests {
    use genlock_config::{Auth, Lock};

    use super::*;

    fn admin(hash: &str) -> Accounts {
        let auth = Auth { login: Lock::Required, users: Vec::new(), tokens: Vec::new() };
        Accounts::default().locked(&auth, Some(hash), &CancellationToken::new())
    }

    #[test]
    fn session_lasts_while_it_is_used_and_ends_after_thirty_idle_days() {
        let folder = tempfile::tempdir().unwrap();
        let accounts = admin("hash");
        let at = |clock| Sessions { clock, ..Sessions::open(folder.path()) };
        let sessions = at(|| 0);
        let key = sessions.begin(&accounts.users()[0]).unwrap();
        sessions.save();
        let clocks: [(fn() -> u64, bool); 3] =
            [(|| 29 * 24 * HOUR, true), (|| 58 * 24 * HOUR, true), (|| 88 * 24 * HOUR, false)];
        for (clock, lasts) in clocks {
            let sessions = at(clock);
            assert!(sessions.find(&key, &admin("another hash")).is_none());
            assert_eq!(sessions.find(&key, &accounts).is_some(), lasts);
            sessions.save();
        }
    }

    #[test]
    fn script_that_logs_in_for_each_request_keeps_a_bounded_number_of_sessions() {
        let folder = tempfile::tempdir().unwrap();
        let accounts = admin("hash");
        let sessions = Sessions::open(folder.path());
        let keys: Vec<_> = (0..200).map(|_| sessions.begin(&accounts.users()[0]).unwrap()).collect();
        assert_eq!(keys.iter().filter_map(|key| sessions.find(key, &accounts)).count(), MOST_FOR_ACCOUNT);
        assert!(sessions.find(&keys[199], &accounts).is_some());
    }
}
