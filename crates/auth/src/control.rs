//! The entry point that every protocol shares. It reads the clock, and passes the time on.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use futures_util::future::BoxFuture;
use genlock_config::Configuration;
use genlock_runtime::LogOnce;
use tokio_util::sync::CancellationToken;

use crate::account::{Account, Caller};
use crate::authorizer::{AuthRequest, Authorizer, Subject};
use crate::credentials::Credentials;
use crate::error::AuthError;
use crate::http_digest::{Nonces, SignedRequest};
use crate::lease::AccessLease;
use crate::permits::{ConnectionPermit, Permit, Protocol, Usage};
use crate::policies::{PendingPolicy, Policies, StartOptions};
use crate::policy::Policy;
use crate::proof::Proof;
use crate::verifier::Verifier;

/// How often the admin's file is read for a reset, and the sessions are expired and saved.
const MAINTENANCE_INTERVAL: Duration = Duration::from_secs(1);

/// The accounts, their sessions and the limits.
pub struct AccessControl {
    policies: Arc<Policies>,
    verifier: Verifier,
    nonces: Nonces,
    usage: Usage,
}

impl AccessControl {
    /// Applies `config`, and maintains the sessions on the caller's runtime until `stop`, which also revokes
    /// every lease.
    pub fn start(
        config: &Arc<Configuration>,
        options: StartOptions,
        stop: &CancellationToken,
    ) -> io::Result<Self> {
        let verifier = Verifier::start()?;
        let nonces = Nonces { key: crate::new_token()? };
        let policies = Policies::start(config, options, stop)?;
        tokio::spawn(stop.clone().run_until_cancelled_owned(maintain(Arc::clone(&policies))));
        Ok(Self { policies, verifier, nonces, usage: Usage::default() })
    }

    /// Does all that can fail in applying a reloaded config, and changes nothing. It may hash a password, so
    /// it is not to be called on an async runtime's thread.
    pub fn prepare_reload(&self, config: &Arc<Configuration>) -> io::Result<PendingPolicy> {
        self.policies.prepare(config)
    }

    /// The policy by which to judge a request. During a reload, this waits until the reload has finished.
    pub async fn policy(&self) -> Arc<Policy> {
        self.policies.settled().await
    }

    /// Finds the account of a client that gives these credentials.
    pub async fn authenticate(
        &self,
        policy: &Policy,
        credentials: Credentials,
        from: IpAddr,
    ) -> Result<Caller, AuthError> {
        let accounts = &policy.accounts;
        let now = Instant::now();
        let without_session = |account: Arc<Account>| Caller { lease: account.lease.clone(), account };
        let caller = match (accounts.anonymous(), credentials) {
            (Some(anonymous), _) => without_session(Arc::clone(anonymous)),
            (None, Credentials::Sessions(keys)) => {
                let mut sessions = self.policies.sessions.lock();
                let resumed = keys.iter().find_map(|key| sessions.resume(key, accounts, SystemTime::now()));
                resumed.ok_or(AuthError::NoCredentials)?
            }
            (None, Credentials::Token(token)) => {
                without_session(self.verifier.verify_token(accounts, &token, from, now)?)
            }
            (None, Credentials::Proof(proof)) => {
                without_session(self.verifier.verify_proof(accounts, &proof, from, (now, unix_time()))?)
            }
            // Many players can send only a name and a password.
            (None, Credentials::Password { password, .. }) if accounts.by_token(&password).is_some() => {
                without_session(self.verifier.verify_token(accounts, &password, from, now)?)
            }
            (None, Credentials::Password { name, password }) => {
                without_session(self.verifier.verify_password(accounts, &name, password, from, now).await?)
            }
        };
        // The account may have been removed while its password was being verified.
        if caller.account.lease.is_revoked() && !self.policies.stop.is_cancelled() {
            return Err(AuthError::NoCredentials);
        }
        Ok(caller)
    }

    /// Finds the account of a stream server's client, whatever it asks to watch.
    pub async fn caller_of(&self, request: AuthRequest<'_>) -> Result<Caller, AuthError> {
        let proof = request.authorization.and_then(|signed| self.digest_proof(signed, request.from));
        let header = request.authorization.map(|signed| signed.authorization);
        let credentials = match proof.filter(|_| request.token.is_none()) {
            Some(proof) => Credentials::Proof(proof),
            None => Credentials::from_request(request.token, header, Vec::new()),
        };
        self.authenticate(&*self.policy().await, credentials, request.from).await
    }

    /// The proof in a request's Digest login, if it has one.
    pub fn digest_proof(&self, request: SignedRequest<'_>, from: IpAddr) -> Option<Proof> {
        self.nonces.proof_of(request, from)
    }

    /// Uses up a proof that came with a request which was let in without it.
    pub fn discard_proof(&self, proof: &Proof) {
        if let Some(account) = self.policies.latest().accounts.by_proof(proof) {
            account.used_proofs.lock().spend(proof, unix_time());
        }
    }

    /// Begins a session, and returns its key. The session whose key the client will no longer have, if any,
    /// is ended, since the client could never log out of it.
    pub async fn log_in(&self, account: &Account, replaced_key: Option<&str>) -> io::Result<String> {
        let key = {
            let mut sessions = self.policies.sessions.lock();
            if let Some(key) = replaced_key {
                sessions.end(key);
            }
            sessions.begin(account, SystemTime::now())?
        };
        self.save_sessions().await;
        Ok(key)
    }

    /// Ends the sessions that have these keys, and so the streams that were opened in them.
    pub async fn log_out(&self, keys: &[String]) {
        for key in keys {
            self.policies.sessions.lock().end(key);
        }
        self.save_sessions().await;
    }

    async fn save_sessions(&self) {
        let policies = Arc::clone(&self.policies);
        let _ = tokio::task::spawn_blocking(move || policies.sessions.save()).await;
    }

    /// Counts a new connection. With no permit, the connection is to be closed unanswered.
    pub fn connection_permit(&self, protocol: Protocol, from: IpAddr) -> Option<ConnectionPermit> {
        let config = &self.policies.latest().config;
        let is_proxy =
            protocol == Protocol::Http && config.server.proxies.iter().any(|proxy| proxy.contains(from));
        self.usage.add_connection(protocol, from, from.is_loopback() || is_proxy, &config.limits)
    }

    /// Counts a new viewer.
    pub fn viewer_permit(&self, protocol: Protocol) -> Result<Permit, AuthError> {
        self.usage.add_viewer(protocol, &self.policies.latest().config.limits)
    }

    /// The counts of connections and viewers.
    pub fn usage(&self) -> &Usage {
        &self.usage
    }

    /// How many wrong passwords and tokens have been given.
    pub fn failed_logins(&self) -> u64 {
        self.verifier.failures()
    }
}

impl Authorizer for AccessControl {
    fn accept_connection(&self, from: IpAddr) -> Option<ConnectionPermit> {
        self.connection_permit(Protocol::Rtsp, from)
    }

    fn authorize<'a>(&'a self, request: AuthRequest<'a>) -> BoxFuture<'a, Result<AccessLease, AuthError>> {
        Box::pin(async move {
            let caller = self.caller_of(request).await?;
            let is_in_scope = match request.subject {
                Subject::Mosaic(id) => caller.account.scope.includes_mosaic(id),
                // Which cameras a confined account has depends on what its mosaics show, which is not known here.
                Subject::Camera(_) => !caller.account.scope.is_confined(),
            };
            is_in_scope.then_some(caller.lease).ok_or(AuthError::NotFound)
        })
    }

    fn discard_login(&self, request: AuthRequest<'_>) {
        if let Some(proof) = request.authorization.and_then(|signed| self.digest_proof(signed, request.from))
        {
            self.discard_proof(&proof);
        }
    }

    fn digest_challenge(&self, from: IpAddr, is_stale: bool) -> Option<String> {
        Some(self.nonces.challenge(from, is_stale, unix_time()))
    }

    fn add_viewer(&self) -> Result<Permit, AuthError> {
        self.viewer_permit(Protocol::Rtsp)
    }
}

fn unix_time() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() as i64
}

async fn maintain(policies: Arc<Policies>) {
    let mut logged = LogOnce::default();
    loop {
        tokio::time::sleep(MAINTENANCE_INTERVAL).await;
        let policies = Arc::clone(&policies);
        match tokio::task::spawn_blocking(move || policies.maintain(SystemTime::now())).await {
            Ok(Err(error)) => {
                if logged.is_new(&error.to_string()) {
                    tracing::error!("{error}");
                }
            }
            _ => {
                logged.clear();
            }
        }
    }
}

#[cfg(test)]
mod tests;
