//! Decides who may watch and operate, and how many at once: accounts and their scopes, browser sessions, the
//! limit on failed logins, and the limits on connections and viewers.
//!
//! Every protocol shares one [`AccessControl`], and this crate knows none of their wire formats beyond the
//! `Authorization` header. A caller who is let in gets an [`AccessLease`], which is revoked when the account
//! or session ends; whatever outlives a request must end with it. Sessions and throttling take the time as
//! an argument, and only [`AccessControl`] reads the clock.

mod account;
mod accounts;
mod admin;
mod authorizer;
mod control;
mod credentials;
mod error;
mod http_digest;
mod lease;
mod network;
mod permits;
mod policies;
mod policy;
mod proof;
mod secrets;
mod session_store;
mod sessions;
mod throttle;
mod verifier;

pub use crate::account::{Account, Caller, Scope};
pub use crate::admin::reset_admin_password;
pub use crate::authorizer::{AllowAll, AuthRequest, Authorizer, Subject};
pub use crate::control::AccessControl;
pub use crate::credentials::Credentials;
pub use crate::error::AuthError;
pub use crate::http_digest::SignedRequest;
pub use crate::lease::AccessLease;
pub use crate::permits::{ConnectionPermit, Permit, Protocol, Usage};
pub use crate::policies::{PendingPolicy, StartOptions};
pub use crate::policy::Policy;
pub use crate::proof::Proof;
pub use crate::secrets::{hash_password, new_token};
