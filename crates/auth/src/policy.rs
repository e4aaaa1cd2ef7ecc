//! The rules in force at one moment.

use std::sync::Arc;

use genlock_config::{Configuration, LoginPolicy};

use crate::accounts::Accounts;

/// A config, and the accounts that were made from it. A request is judged by one policy from start to end,
/// so it never meets part of one config and part of the next.
pub struct Policy {
    pub(crate) config: Arc<Configuration>,
    /// When a login is needed, by the command line or else by the config.
    pub(crate) login: LoginPolicy,
    /// The hash of the built-in admin's password, while there is such a user.
    pub(crate) admin_hash: Option<String>,
    pub(crate) accounts: Accounts,
}

impl Policy {
    /// The config from which this policy was made.
    pub fn config(&self) -> &Configuration {
        &self.config
    }

    /// Whether a client must log in.
    pub fn needs_login(&self) -> bool {
        self.accounts.anonymous().is_none()
    }

    /// Whether logins have been turned off on purpose, by `auth: none` or `--auth none`.
    pub fn is_login_disabled(&self) -> bool {
        self.login == LoginPolicy::None
    }
}
