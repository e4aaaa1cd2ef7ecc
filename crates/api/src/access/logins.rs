//! The checking of passwords and tokens, within the limit on failures.

use std::collections::{HashMap, HashSet};
use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use parking_lot::Mutex;

use super::Denial;
use super::accounts::{Account, Accounts};
use super::secrets::{self, Digest, digest};
use super::throttle::{Throttle, household};
use genlock_runtime::Worker;

/// Passwords that may wait to be hashed.
const QUEUE: usize = 32;
const MOST_REMEMBERED: usize = 8192;

type Verdict = Shared<BoxFuture<'static, bool>>;

pub(super) struct Logins {
    hasher: Worker,
    /// Makes the digests of passwords worthless outside this process.
    salt: String,
    records: Mutex<Records>,
}

#[derive(Default)]
struct Records {
    throttle: Throttle,
    /// The digests of logins that were right, so that a player that sends its password for each segment is
    /// hashed once. A password's is bound to the account that it matched, and a token's to its address.
    right: HashSet<Digest>,
    /// Passwords that are being hashed. Requests that bring the same one share the work and the charge.
    pending: HashMap<Digest, Verdict>,
    failures: u64,
}

impl Records {
    fn remember(&mut self, login: Digest) {
        if self.right.len() >= MOST_REMEMBERED {
            self.right.clear();
        }
        self.right.insert(login);
    }
}

impl Logins {
    pub(super) fn start() -> io::Result<Self> {
        Ok(Self {
            hasher: Worker::start("logins", QUEUE)?,
            salt: secrets::new_token()?,
            records: Mutex::default(),
        })
    }

    pub(super) fn failures(&self) -> u64 {
        self.records.lock().failures
    }

    /// A token goes on working at an address where it has worked, whatever its neighbours get wrong.
    pub(super) fn token(
        &self,
        accounts: &Accounts,
        token: &str,
        from: IpAddr,
    ) -> Result<Arc<Account>, Denial> {
        let login = digest(&[&self.salt, token, &household(from).to_string()]);
        let now = Instant::now();
        let mut records = self.records.lock();
        let account = accounts.token(token);
        if let Some(account) = account.filter(|_| records.right.contains(&login)) {
            return Ok(Arc::clone(account));
        }
        if let Some(wait) = records.throttle.wait(from, &login, now) {
            return Err(Denial::Throttled(wait));
        }
        let Some(account) = account else {
            records.throttle.charge(from, &login, now);
            records.failures += 1;
            drop(records);
            tracing::warn!("login failed from {from}: unknown token");
            return Err(Denial::Wrong);
        };
        records.remember(login);
        Ok(Arc::clone(account))
    }

    pub(super) async fn password(
        self: &Arc<Self>,
        accounts: &Accounts,
        name: &str,
        password: String,
        from: IpAddr,
    ) -> Result<Arc<Account>, Denial> {
        let user = accounts.users().iter().find(|user| user.name == name);
        // An unknown name is hashed too, so that the time taken does not tell which names exist.
        let against = user.or(accounts.users().first()).ok_or(Denial::Wrong)?;
        let verdict = self.verify(name, password, against, user.is_some(), from)?;
        let is_right = verdict.await;
        user.filter(|_| is_right).cloned().ok_or(Denial::Wrong)
    }

    fn verify(
        self: &Arc<Self>,
        name: &str,
        password: String,
        against: &Arc<Account>,
        is_known: bool,
        from: IpAddr,
    ) -> Result<Verdict, Denial> {
        let login = digest(&[&self.salt, name, &password, &against.identity()]);
        let name = digest(&[name]);
        let now = Instant::now();
        let mut records = self.records.lock();
        // Even the right password waits, or the wait would be no bar to guessing.
        if let Some(wait) = records.throttle.wait(from, &name, now) {
            return Err(Denial::Throttled(wait));
        }
        if records.right.contains(&login) {
            return Ok(std::future::ready(true).boxed().shared());
        }
        if let Some(verdict) = records.pending.get(&login) {
            return Ok(verdict.clone());
        }
        // The charge comes first, so that tries made all at once are limited as well.
        records.throttle.charge(from, &name, now);
        let logins = Arc::clone(self);
        let account = Arc::clone(against);
        let hash = account.secret.clone();
        let work = move || secrets::verify(&password, hash.expose()) && is_known;
        let hashed = self.hasher.run_then_rest(work, |right| !right).ok_or(Denial::Busy)?;
        let key = login.clone();
        // A task of its own keeps the records straight when the client hangs up.
        let settled = tokio::spawn(async move {
            let is_right = hashed.await.unwrap_or(false);
            match (is_right, is_known) {
                (true, _) => tracing::debug!("{:?} logged in from {from}", account.name),
                (false, true) => {
                    tracing::warn!("login failed from {from}: wrong password for {:?}", account.name)
                }
                // The name could be a password that was typed in the wrong box.
                (false, false) => tracing::warn!("login failed from {from}: unknown user"),
            }
            let mut records = logins.records.lock();
            records.pending.remove(&login);
            if is_right {
                records.throttle.refund(from, &name);
                records.remember(login);
            } else {
                records.failures += 1;
            }
            is_right
        });
        let verdict = settled.map(|outcome| outcome.unwrap_or(false)).boxed().shared();
        records.pending.insert(key, verdict.clone());
        Ok(verdict)
    }
}
