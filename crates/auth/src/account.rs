//! One account, and what it may see.

use std::sync::Arc;

use genlock_config::{Role, Secret};
use genlock_raster::Id;
use parking_lot::Mutex;

use crate::lease::AccessLease;
use crate::proof::UsedProofs;
use crate::secrets::{Digest, digest};

/// The mosaics that an account may use.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Every mosaic and camera, and the server's own settings.
    All,
    /// The account is confined to these mosaics, and to the cameras on them.
    Mosaics(Vec<Id>),
}

impl Scope {
    /// The mosaics to which the account is confined, if it is.
    pub fn mosaics(&self) -> Option<&[Id]> {
        match self {
            Self::All => None,
            Self::Mosaics(ids) => Some(ids),
        }
    }

    /// Whether the account is confined to named mosaics.
    pub fn is_confined(&self) -> bool {
        self.mosaics().is_some()
    }

    /// Whether the account may use the mosaic with this id. There may be no such mosaic.
    pub fn includes_mosaic(&self, id: &str) -> bool {
        self.mosaics().is_none_or(|ids| ids.iter().any(|known| known.as_str() == id))
    }
}

/// A user or a token. A change to any of its settings makes a new account, and revokes the old one's lease.
#[derive(Debug)]
pub struct Account {
    /// The name of the user or token.
    pub name: String,
    /// What the account may do.
    pub role: Role,
    /// What the account may see.
    pub scope: Scope,
    /// Whether the account may add, change and remove cameras.
    pub manages_cameras: bool,
    /// The hash of a user's password, or the token.
    pub(crate) secret: Secret,
    pub(crate) lease: AccessLease,
    /// This passes to the next account with the same token.
    pub(crate) used_proofs: Arc<Mutex<UsedProofs>>,
}

impl Account {
    pub(crate) fn new(settings: &genlock_config::Account, lease: AccessLease) -> Self {
        Self {
            name: settings.name.clone(),
            role: settings.role,
            scope: settings.mosaics.clone().map_or(Scope::All, Scope::Mosaics),
            manages_cameras: settings.manages_cameras(),
            secret: settings.secret.clone(),
            lease,
            used_proofs: Arc::default(),
        }
    }

    /// A digest that stays the same until the name or the secret changes. Saved sessions refer to it.
    pub(crate) fn identity(&self) -> Digest {
        identity(&self.name, &self.secret)
    }

    pub(crate) fn matches(&self, settings: &genlock_config::Account) -> bool {
        self.name == settings.name
            && self.role == settings.role
            && self.scope.mosaics() == settings.mosaics.as_deref()
            && self.manages_cameras == settings.manages_cameras()
            && self.secret == settings.secret
    }
}

pub(crate) fn identity(name: &str, secret: &Secret) -> Digest {
    digest(&[name, secret.expose()])
}

/// A client that has been authenticated.
#[derive(Clone, Debug)]
pub struct Caller {
    /// The client's account.
    pub account: Arc<Account>,
    /// The lease of the client's session, or of its account if it has no session.
    pub lease: AccessLease,
}
