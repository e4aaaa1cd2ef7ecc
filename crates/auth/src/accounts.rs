//! The set of accounts in force, and its replacement by the next.

use std::collections::HashMap;
use std::sync::Arc;

use genlock_config::{Auth, Role};
use tokio_util::sync::CancellationToken;

use crate::account::{Account, identity};
use crate::admin;
use crate::lease::AccessLease;
use crate::proof::Proof;
use crate::secrets::{Digest, digest};

/// A set of accounts. The default lets nobody in.
#[derive(Default)]
pub(crate) struct Accounts {
    /// The account that everyone has while no login is needed.
    anonymous: Option<Arc<Account>>,
    users: Vec<Arc<Account>>,
    /// Tokens are found by their digests, so that the time that a search takes says nothing of any token.
    tokens: HashMap<Digest, Arc<Account>>,
    by_identity: HashMap<Digest, Arc<Account>>,
}

impl Accounts {
    /// The set that replaces this one when no login is needed.
    pub(crate) fn next_without_login(&self, manages_cameras: bool, stop: &CancellationToken) -> Self {
        let settings = operator("anonymous", "").managing_cameras(manages_cameras);
        // Everyone may still watch when only this permission changes, so no stream is ended.
        let lease = self.anonymous.as_ref().map_or_else(|| AccessLease::until(stop), |old| old.lease.clone());
        Self { anonymous: Some(Arc::new(Account::new(&settings, lease))), ..Self::default() }
    }

    /// The set that replaces this one when a login is needed. An account that has not changed is carried
    /// over, with its lease.
    pub(crate) fn next_with_login(
        &self,
        auth: &Auth,
        admin_hash: Option<&str>,
        stop: &CancellationToken,
    ) -> Self {
        let account = |settings: &genlock_config::Account| match self
            .by_identity
            .get(&identity(&settings.name, &settings.secret))
        {
            Some(old) if old.matches(settings) => Arc::clone(old),
            _ => {
                let mut new = Account::new(settings, AccessLease::until(stop));
                if let Some(old) = self.by_token(settings.secret.expose()) {
                    new.used_proofs = Arc::clone(&old.used_proofs);
                }
                Arc::new(new)
            }
        };
        let admin = admin_hash.map(|hash| operator(admin::NAME, hash).managing_cameras(true));
        let users: Vec<_> = auth.users.iter().chain(&admin).map(account).collect();
        let tokens: HashMap<_, _> =
            auth.tokens.iter().map(|token| (digest(&[token.secret.expose()]), account(token))).collect();
        let all = users.iter().chain(tokens.values());
        let by_identity = all.map(|account| (account.identity(), Arc::clone(account))).collect();
        Self { anonymous: None, users, tokens, by_identity }
    }

    /// Revokes the lease of each account that was not carried over to `next`.
    pub(crate) fn revoke_all_but(&self, next: &Self) {
        if let (Some(anonymous), None) = (&self.anonymous, &next.anonymous) {
            anonymous.lease.revoke();
        }
        for account in self.by_identity.values() {
            let successor = next.by_identity.get(&account.identity());
            if !successor.is_some_and(|successor| Arc::ptr_eq(successor, account)) {
                account.lease.revoke();
            }
        }
    }

    pub(crate) fn anonymous(&self) -> Option<&Arc<Account>> {
        self.anonymous.as_ref()
    }

    pub(crate) fn users(&self) -> &[Arc<Account>] {
        &self.users
    }

    pub(crate) fn by_token(&self, token: &str) -> Option<&Arc<Account>> {
        self.tokens.get(&digest(&[token]))
    }

    /// The token of which this is a proof. As with a token that is given as a password, any name will do.
    pub(crate) fn by_proof(&self, proof: &Proof) -> Option<&Arc<Account>> {
        self.tokens.values().find(|account| proof.is_of(account.secret.expose()))
    }

    pub(crate) fn by_identity(&self, identity: &Digest) -> Option<&Arc<Account>> {
        self.by_identity.get(identity)
    }
}

fn operator(name: &str, secret: &str) -> genlock_config::Account {
    genlock_config::Account {
        name: name.into(),
        secret: secret.to_owned().into(),
        role: Role::Operator,
        mosaics: None,
    }
}
