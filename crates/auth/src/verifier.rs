//! The checking of passwords and tokens, within the limit on failures. Time is passed in.

use std::collections::{HashMap, HashSet};
use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use genlock_raster::words::escaped;
use genlock_runtime::Worker;
use parking_lot::Mutex;

use crate::account::Account;
use crate::accounts::Accounts;
use crate::error::AuthError;
use crate::network::client_network;
use crate::proof::Proof;
use crate::secrets::{self, Digest, digest};
use crate::throttle::Throttle;

/// How many passwords may wait to be hashed.
const MAX_QUEUED: usize = 32;
const MAX_CACHED: usize = 8192;

/// Whether a password is right, once it has been hashed.
type Verification = Shared<BoxFuture<'static, bool>>;

pub(crate) struct Verifier {
    hasher: Worker,
    /// A random value that makes the digests of passwords worthless outside this process.
    salt: String,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    throttle: Throttle,
    /// The digests of logins that were right, so that a player that sends its password for each segment is
    /// hashed once. A password's digest includes the account that it matched, and a token's its address.
    verified: HashSet<Digest>,
    /// Passwords that are being hashed. Requests that bring the same one share the work, and count as one try.
    pending: HashMap<Digest, Verification>,
    failures: u64,
}

impl State {
    fn cache(&mut self, login: Digest) {
        if self.verified.len() >= MAX_CACHED {
            self.verified.clear();
        }
        self.verified.insert(login);
    }

    fn check_throttle(&self, from: IpAddr, name: &Digest, now: Instant) -> Result<(), AuthError> {
        self.throttle.required_wait(from, name, now).map_or(Ok(()), |wait| Err(AuthError::Throttled(wait)))
    }
}

/// One try at a password.
struct Attempt<'a> {
    name: &'a str,
    password: String,
    from: IpAddr,
    /// The user with that name or, if there is none, another whose hash takes as long to check.
    checked_against: &'a Arc<Account>,
}

impl Verifier {
    pub(crate) fn start() -> io::Result<Self> {
        Ok(Self {
            hasher: Worker::start("logins", MAX_QUEUED)?,
            salt: secrets::new_token()?,
            state: Arc::default(),
        })
    }

    pub(crate) fn failures(&self) -> u64 {
        self.state.lock().failures
    }

    pub(crate) fn verify_token(
        &self,
        accounts: &Accounts,
        token: &str,
        from: IpAddr,
        now: Instant,
    ) -> Result<Arc<Account>, AuthError> {
        self.admit_token(accounts.by_token(token), token, from, now)
    }

    /// Checks a proof of a token, and uses it up. `unix_time` is in seconds.
    pub(crate) fn verify_proof(
        &self,
        accounts: &Accounts,
        proof: &Proof,
        from: IpAddr,
        (now, unix_time): (Instant, i64),
    ) -> Result<Arc<Account>, AuthError> {
        let account = accounts.by_proof(proof);
        let is_fresh = account.is_some_and(|account| account.used_proofs.lock().spend(proof, unix_time));
        let token = account.map_or(proof.given.as_str(), |account| account.secret.expose());
        let account = self.admit_token(account, token, from, now)?;
        is_fresh.then_some(account).ok_or(AuthError::Stale)
    }

    /// Lets in the `account` that `token` belongs to, if it has one. A token goes on working at an address where it
    /// has worked, whatever others there get wrong.
    fn admit_token(
        &self,
        account: Option<&Arc<Account>>,
        token: &str,
        from: IpAddr,
        now: Instant,
    ) -> Result<Arc<Account>, AuthError> {
        let login = digest(&[&self.salt, token, &client_network(from).to_string()]);
        let mut state = self.state.lock();
        if let Some(account) = account.filter(|_| state.verified.contains(&login)) {
            return Ok(Arc::clone(account));
        }
        state.check_throttle(from, &login, now)?;
        let Some(account) = account else {
            state.throttle.add_failure(from, &login, now);
            state.failures += 1;
            drop(state);
            tracing::warn!("login failed from {from}: unknown token");
            return Err(AuthError::WrongCredentials);
        };
        state.cache(login);
        Ok(Arc::clone(account))
    }

    pub(crate) async fn verify_password(
        &self,
        accounts: &Accounts,
        name: &str,
        password: String,
        from: IpAddr,
        now: Instant,
    ) -> Result<Arc<Account>, AuthError> {
        let user = accounts.users().iter().find(|user| user.name == name);
        // An unknown name is hashed too, so that the time taken does not tell which names exist.
        let checked_against = user.or(accounts.users().first()).ok_or(AuthError::WrongCredentials)?;
        let is_right = self.start_verification(Attempt { name, password, from, checked_against }, now)?.await;
        user.filter(|_| is_right).cloned().ok_or(AuthError::WrongCredentials)
    }

    fn start_verification(&self, attempt: Attempt<'_>, now: Instant) -> Result<Verification, AuthError> {
        let Attempt { name, password, from, checked_against } = attempt;
        let is_known = checked_against.name == name;
        let login = digest(&[&self.salt, name, &password, &checked_against.identity()]);
        let name = digest(&[name]);
        let mut state = self.state.lock();
        // Even the right password waits, or the wait would not slow down guessing.
        state.check_throttle(from, &name, now)?;
        if state.verified.contains(&login) {
            return Ok(std::future::ready(true).boxed().shared());
        }
        if let Some(verification) = state.pending.get(&login) {
            return Ok(verification.clone());
        }
        // The try counts as a failure until it proves right, so that tries made all at once are limited too.
        state.throttle.add_failure(from, &name, now);
        let hash = checked_against.secret.clone();
        let verify = move || secrets::verify_password(&password, hash.expose()) && is_known;
        let outcome = self
            .hasher
            .run_then_rest(verify, |is_right| !is_right)
            .ok_or_else(|| AuthError::Unavailable("too many logins are waiting; try again".into()))?;

        let shared_state = Arc::clone(&self.state);
        let user = is_known.then(|| checked_against.name.clone());
        let key = login.clone();
        // A task of its own records the outcome, even if the client hangs up.
        let recorded = tokio::spawn(async move {
            let is_right = outcome.await.unwrap_or(false);
            log_outcome(is_right, user.as_deref(), from);
            let mut state = shared_state.lock();
            state.pending.remove(&login);
            if is_right {
                state.throttle.remove_failure(from, &name);
                state.cache(login);
            } else {
                state.failures += 1;
            }
            is_right
        });
        let verification = recorded.map(|outcome| outcome.unwrap_or(false)).boxed().shared();
        state.pending.insert(key, verification.clone());
        Ok(verification)
    }
}

fn log_outcome(is_right: bool, user: Option<&str>, from: IpAddr) {
    match user.map(escaped) {
        Some(user) if is_right => tracing::debug!("{user} logged in from {from}"),
        Some(user) => tracing::warn!("login failed from {from}: wrong password for {user}"),
        // An unknown name could be a password that was typed in the wrong box, so it is not logged.
        None => tracing::warn!("login failed from {from}: unknown user"),
    }
}
