//! The accounts in force.

use std::collections::HashMap;
use std::sync::Arc;

use genlock_config::{Auth, Role, Secret};
use genlock_raster::Id;
use tokio_util::sync::CancellationToken;

use super::secrets::{Digest, digest};

/// A user or a token, for as long as its settings stay the same.
#[derive(Debug)]
pub(crate) struct Account {
    pub(crate) name: String,
    pub(crate) role: Role,
    /// The mosaics to which it is confined, if it is.
    pub(crate) mosaics: Option<Vec<Id>>,
    /// The hash of its password, or its token.
    pub(super) secret: Secret,
    pub(super) pass: CancellationToken,
}

impl Account {
    pub(crate) fn is_confined(&self) -> bool {
        self.mosaics.is_some()
    }

    pub(crate) fn has_mosaic(&self, id: &str) -> bool {
        self.mosaics.as_ref().is_none_or(|mosaics| mosaics.iter().any(|mosaic| mosaic.as_str() == id))
    }

    /// What stays the same until its name or its secret changes.
    pub(super) fn identity(&self) -> Digest {
        digest(&[&self.name, self.secret.expose()])
    }

    fn is(&self, settings: &genlock_config::Account) -> bool {
        (&self.name, self.role, &self.mosaics, &self.secret)
            == (&settings.name, settings.role, &settings.mosaics, &settings.secret)
    }
}

/// The default lets nobody in.
#[derive(Default)]
pub(super) struct Accounts {
    /// The account that everyone has, while no login is needed.
    anyone: Option<Arc<Account>>,
    users: Vec<Arc<Account>>,
    /// By digest, so that the time that a search takes says nothing of any token.
    tokens: HashMap<Digest, Arc<Account>>,
    by_identity: HashMap<Digest, Arc<Account>>,
}

impl Accounts {
    /// What follows these when no login is needed.
    pub(super) fn open(&self, stop: &CancellationToken) -> Self {
        let anyone = self.anyone.clone().unwrap_or_else(|| adopt(operator("anonymous", ""), stop));
        Self { anyone: Some(anyone), ..Self::default() }
    }

    /// What follows these when one is. Accounts that have not changed are kept, with their streams.
    pub(super) fn locked(&self, auth: &Auth, admin_hash: Option<&str>, stop: &CancellationToken) -> Self {
        let account = |settings: &genlock_config::Account| {
            let old = self.by_identity.get(&digest(&[&settings.name, settings.secret.expose()]));
            old.filter(|old| old.is(settings)).cloned().unwrap_or_else(|| adopt(settings.clone(), stop))
        };
        let admin = admin_hash.map(|hash| operator(super::admin::NAME, hash));
        let users: Vec<_> = auth.users.iter().chain(&admin).map(account).collect();
        let tokens: HashMap<_, _> =
            auth.tokens.iter().map(|token| (digest(&[token.secret.expose()]), account(token))).collect();
        let all = users.iter().chain(tokens.values());
        let by_identity = all.map(|account| (account.identity(), Arc::clone(account))).collect();
        Self { anyone: None, users, tokens, by_identity }
    }

    /// Ends the streams of the accounts that are not among the `next`.
    pub(super) fn retire(&self, next: &Self) {
        for account in self.by_identity.values().chain(&self.anyone) {
            let successor = next.by_identity.get(&account.identity()).or(next.anyone.as_ref());
            if !successor.is_some_and(|successor| Arc::ptr_eq(successor, account)) {
                account.pass.cancel();
            }
        }
    }

    pub(super) fn anyone(&self) -> Option<Arc<Account>> {
        self.anyone.clone()
    }

    pub(super) fn users(&self) -> &[Arc<Account>] {
        &self.users
    }

    pub(super) fn token(&self, token: &str) -> Option<&Arc<Account>> {
        self.tokens.get(&digest(&[token]))
    }

    pub(super) fn with_identity(&self, identity: &Digest) -> Option<&Arc<Account>> {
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

fn adopt(settings: genlock_config::Account, stop: &CancellationToken) -> Arc<Account> {
    let genlock_config::Account { name, secret, role, mosaics } = settings;
    Arc::new(Account { name, role, mosaics, secret, pass: stop.child_token() })
}
