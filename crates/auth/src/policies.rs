//! The change from one policy to the next, at a reload or when the admin's password is reset.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use genlock_config::{Configuration, LoginPolicy};
use parking_lot::Mutex;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use crate::accounts::Accounts;
use crate::admin::{AdminFile, NewPassword};
use crate::policy::Policy;
use crate::session_store::SessionStore;

/// What is fixed when the server starts.
#[derive(Clone, Debug)]
pub struct StartOptions {
    /// The folder for `admin.json` and `sessions.json`.
    pub state_dir: PathBuf,
    /// Whether a listener goes beyond loopback.
    pub is_exposed: bool,
    /// The command line's choice of when a login is needed. Unless it is `auto`, it wins over the config's.
    pub login_override: Option<LoginPolicy>,
    /// Called once with each password that is made for the built-in admin.
    pub show_password: fn(&str),
}

struct Published {
    policy: Arc<Policy>,
    /// Whether the cameras and mosaics are still being changed to match the policy.
    is_reloading: bool,
}

/// Holds the policy in force, and the sessions, which end with their accounts.
pub(crate) struct Policies {
    options: StartOptions,
    published: watch::Sender<Published>,
    /// Locked while a policy is replaced, so that a reload and a password reset cannot undo one another.
    admin_file: Mutex<AdminFile>,
    pub(crate) sessions: SessionStore,
    pub(crate) stop: CancellationToken,
}

/// The built-in admin under a new policy.
enum Admin {
    Absent,
    /// There is a password already, with this hash.
    Existing(String),
    New(NewPassword),
}

/// A policy that is ready to be applied. If it is dropped before [`commit`](Self::commit), nothing changes.
pub struct PendingPolicy {
    policies: Arc<Policies>,
    config: Arc<Configuration>,
    /// Taken by the commit.
    admin: Option<Admin>,
}

impl PendingPolicy {
    /// Revokes the leases of the accounts that are changed or removed, and holds new requests back until this
    /// is dropped. The caller changes the cameras and mosaics in between, so that nobody sees the new ones by
    /// the old rules, or the old ones by the new.
    pub fn commit(&mut self) {
        let Some(admin) = self.admin.take() else { return };
        let policies = &self.policies;
        let admin_file = policies.admin_file.lock();
        let admin_hash = match admin {
            Admin::Absent => None,
            // A reset since this was prepared is newer than the hash that was read then.
            Admin::Existing(hash) => Some(admin_file.read_hash().ok().flatten().unwrap_or(hash)),
            Admin::New(NewPassword { password, hash }) => {
                if let Err(error) = admin_file.write_hash(&hash) {
                    tracing::warn!("{error}; the admin's password lasts only until Genlock stops");
                }
                (policies.options.show_password)(&password);
                Some(hash)
            }
        };
        policies.published.send_modify(|published| published.is_reloading = true);
        policies.replace(Arc::clone(&self.config), admin_hash);
    }
}

impl Drop for PendingPolicy {
    fn drop(&mut self) {
        let was_committed = self.admin.is_none();
        if was_committed {
            self.policies.published.send_modify(|published| published.is_reloading = false);
        }
    }
}

impl Policies {
    pub(crate) fn start(
        config: &Arc<Configuration>,
        options: StartOptions,
        stop: &CancellationToken,
    ) -> io::Result<Arc<Self>> {
        let closed = Policy {
            config: Arc::clone(config),
            login: LoginPolicy::Required,
            admin_hash: None,
            accounts: Accounts::default(),
        };
        let policies = Arc::new(Self {
            published: watch::Sender::new(Published { policy: Arc::new(closed), is_reloading: false }),
            admin_file: Mutex::new(AdminFile::new(&options.state_dir)),
            sessions: SessionStore::open(&options.state_dir),
            stop: stop.clone(),
            options,
        });
        policies.prepare(config)?.commit();
        Ok(policies)
    }

    /// The newest policy, even if its reload has not finished.
    pub(crate) fn latest(&self) -> Arc<Policy> {
        Arc::clone(&self.published.borrow().policy)
    }

    /// The policy in force, once any reload that is under way has finished.
    pub(crate) async fn settled(&self) -> Arc<Policy> {
        let mut receiver = self.published.subscribe();
        match receiver.wait_for(|published| !published.is_reloading).await {
            Ok(published) => Arc::clone(&published.policy),
            Err(_) => self.latest(),
        }
    }

    /// Does all that can fail in applying `config`, and changes nothing.
    pub(crate) fn prepare(self: &Arc<Self>, config: &Arc<Configuration>) -> io::Result<PendingPolicy> {
        let admin = if !self.needs_login(config) || !config.auth.users.is_empty() {
            Admin::Absent
        } else if let Some(hash) = self.latest().admin_hash.clone() {
            // Damage to the file of an admin who can log in must not hold up another account's removal.
            Admin::Existing(hash)
        } else if let Some(hash) = self.admin_file.lock().read_hash()? {
            Admin::Existing(hash)
        } else {
            Admin::New(NewPassword::generate()?)
        };
        Ok(PendingPolicy { policies: Arc::clone(self), config: Arc::clone(config), admin: Some(admin) })
    }

    /// Applies a reset of the admin's password, ends expired sessions and saves the rest. An error says that
    /// the admin's file cannot be used, in which case the old password stays in force.
    pub(crate) fn maintain(&self, now: SystemTime) -> io::Result<()> {
        let admin_file = self.admin_file.lock();
        let policy = self.latest();
        self.sessions.lock().end_expired(now);
        // A login can finish just after its account is removed.
        self.sessions.lock().end_orphaned(&policy.accounts);
        let saved_hash = if policy.admin_hash.is_some() { admin_file.read_hash() } else { Ok(None) };
        if let Ok(Some(hash)) = &saved_hash
            && policy.admin_hash.as_ref() != Some(hash)
        {
            self.replace(Arc::clone(&policy.config), Some(hash.clone()));
        }
        drop(admin_file);
        self.sessions.save();
        saved_hash.map(drop)
    }

    fn replace(&self, config: Arc<Configuration>, admin_hash: Option<String>) {
        let old = self.latest();
        let login = self.login(&config);
        if login == LoginPolicy::None && !old.is_login_disabled() {
            tracing::warn!("auth is none: anyone who can reach this server can watch and operate it");
        }
        let accounts = if self.needs_login(&config) {
            old.accounts.next_with_login(&config.auth, admin_hash.as_deref(), &self.stop)
        } else {
            // Here `auto` means that only this machine can reach the server.
            old.accounts.next_without_login(login == LoginPolicy::Auto, &self.stop)
        };
        let policy = Arc::new(Policy { config, login, admin_hash, accounts });
        self.published.send_modify(|published| {
            old.accounts.revoke_all_but(&policy.accounts);
            published.policy = Arc::clone(&policy);
        });
        self.sessions.lock().end_orphaned(&policy.accounts);
        self.sessions.save();
    }

    /// `--auth auto` never overrules a list of accounts.
    fn login(&self, config: &Configuration) -> LoginPolicy {
        self.options.login_override.filter(|&login| login != LoginPolicy::Auto).unwrap_or(config.auth.login)
    }

    fn needs_login(&self, config: &Configuration) -> bool {
        match self.login(config) {
            LoginPolicy::Required => true,
            LoginPolicy::Auto => self.options.is_exposed,
            LoginPolicy::None => false,
        }
    }
}
