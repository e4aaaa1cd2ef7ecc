//! Browsers' sessions. Time is passed in. They are saved, so that a restart does not leave a wall at the
//! login page, and only a digest of each key is kept.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::account::{Account, Caller};
use crate::accounts::Accounts;
use crate::lease::AccessLease;
use crate::secrets::{Digest, digest, new_token};

const HOUR_SECONDS: u64 = 3600;
/// A session ends after this long without a request.
const IDLE_SECONDS: u64 = 30 * 24 * HOUR_SECONDS;
const MAX_PER_ACCOUNT: usize = 64;

/// What is saved of a session.
#[derive(Clone, Serialize, Deserialize)]
struct SavedSession {
    /// The identity of the session's account.
    account: Digest,
    /// When the session was last used, to the hour, in seconds from 1970.
    used: u64,
}

/// The content of `sessions.json`.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct SavedSessions {
    sessions: BTreeMap<Digest, SavedSession>,
}

struct Session {
    saved: SavedSession,
    /// The number of the session's latest request since the server started, or 0 if it has made none.
    last_request: u64,
    /// A child of the account's lease, from the session's first request on.
    lease: Option<AccessLease>,
}

/// However a session ends, what was opened in it ends too.
impl Drop for Session {
    fn drop(&mut self) {
        if let Some(lease) = &self.lease {
            lease.revoke();
        }
    }
}

impl Session {
    fn has_expired(&self, now: SystemTime) -> bool {
        unix_seconds(now).saturating_sub(self.saved.used) >= IDLE_SECONDS
    }
}

fn unix_seconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs())
}

#[derive(Default)]
pub(crate) struct Sessions {
    /// The sessions, by the digests of their keys.
    by_key: BTreeMap<Digest, Session>,
    requests: u64,
    has_unsaved_changes: bool,
}

impl Sessions {
    pub(crate) fn restore(saved: SavedSessions) -> Self {
        let restore = |(key, saved)| (key, Session { saved, last_request: 0, lease: None });
        Self { by_key: saved.sessions.into_iter().map(restore).collect(), ..Self::default() }
    }

    /// What is to be saved, if anything has changed since this was last called.
    pub(crate) fn take_changes(&mut self) -> Option<SavedSessions> {
        std::mem::take(&mut self.has_unsaved_changes).then(|| SavedSessions {
            sessions: self.by_key.iter().map(|(key, session)| (key.clone(), session.saved.clone())).collect(),
        })
    }

    /// Begins a session, and returns its key. An account with too many loses the one that it used longest
    /// ago.
    pub(crate) fn begin(&mut self, account: &Account, now: SystemTime) -> io::Result<String> {
        let key = new_token()?;
        let account = account.identity();
        let own: Vec<_> =
            self.by_key.iter().filter(|(_, session)| session.saved.account == account).collect();
        if own.len() >= MAX_PER_ACCOUNT {
            let oldest = own.iter().min_by_key(|(_, session)| (session.last_request, session.saved.used));
            if let Some(oldest) = oldest.map(|(key, _)| Digest::clone(key)) {
                self.by_key.remove(&oldest);
            }
        }
        self.requests += 1;
        let saved = SavedSession { account, used: unix_seconds(now) };
        self.by_key.insert(digest(&[&key]), Session { saved, last_request: self.requests, lease: None });
        self.has_unsaved_changes = true;
        Ok(key)
    }

    /// The caller whose session has this key. The session counts as used at `now`.
    pub(crate) fn resume(&mut self, key: &str, accounts: &Accounts, now: SystemTime) -> Option<Caller> {
        let session = self.by_key.get_mut(&digest(&[key])).filter(|session| !session.has_expired(now))?;
        let account = Arc::clone(accounts.by_identity(&session.saved.account)?);
        self.requests += 1;
        session.last_request = self.requests;
        if unix_seconds(now).abs_diff(session.saved.used) >= HOUR_SECONDS {
            session.saved.used = unix_seconds(now);
            self.has_unsaved_changes = true;
        }
        // A change of role or scope revokes the account's lease, and its sessions go on under the new one.
        session.lease.take_if(|lease| lease.is_revoked());
        let lease = session.lease.get_or_insert_with(|| account.lease.child()).clone();
        Some(Caller { account, lease })
    }

    pub(crate) fn end(&mut self, key: &str) {
        self.has_unsaved_changes |= self.by_key.remove(&digest(&[key])).is_some();
    }

    /// Ends the sessions that have made no request for too long.
    pub(crate) fn end_expired(&mut self, now: SystemTime) {
        self.end_if(|session| session.has_expired(now));
    }

    /// Ends the sessions whose account is gone, so that putting a user back revives none.
    pub(crate) fn end_orphaned(&mut self, accounts: &Accounts) {
        self.end_if(|session| accounts.by_identity(&session.saved.account).is_none());
    }

    fn end_if(&mut self, is_over: impl Fn(&Session) -> bool) {
        let before = self.by_key.len();
        self.by_key.retain(|_, session| !is_over(session));
        self.has_unsaved_changes |= self.by_key.len() < before;
    }
}

#[cfg(test)]
mod tests;
