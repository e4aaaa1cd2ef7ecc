//! Who is asking, and whether there is room for them. HTTP and RTSP share one [`Access`].

mod accounts;
mod admin;
mod credentials;
mod doorman;
mod file;
mod logins;
mod places;
mod secrets;
mod sessions;
mod throttle;

use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use genlock_config::{Config, Limits, Lock, Server};
use genlock_engine::Engine;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

pub(crate) use self::accounts::Account;
use self::accounts::Accounts;
use self::admin::Admin;
pub use self::admin::reset_admin;
pub(crate) use self::credentials::Credentials;
use self::logins::Logins;
pub(crate) use self::places::{Place, Places, Protocol};
pub use self::secrets::{hash_password, new_token};
use self::sessions::Sessions;

/// How often the admin's file is looked at, for a reset, and the sessions are saved if they have changed.
const POLL: Duration = Duration::from_secs(1);

/// The accounts, their sessions and the limits, kept in step with the config.
pub struct Access {
    engine: Engine,
    /// The command line's choice, which wins over the config's.
    chosen: Option<Lock>,
    exposed: bool,
    accounts: Mutex<Arc<Accounts>>,
    /// Held through a refresh, with the config and the admin's hash from which the accounts were made.
    sources: Mutex<Sources>,
    sessions: Sessions,
    logins: Arc<Logins>,
    pub(crate) places: Places,
    stop: CancellationToken,
}

struct Sources {
    admin: Admin,
    used: Option<(Arc<Config>, Option<String>)>,
}

/// Someone who has been let in.
#[derive(Clone)]
pub(crate) struct Caller {
    pub(crate) account: Arc<Account>,
    /// Cancelled when the account is removed or changed, the session ends, or the server stops.
    pub(crate) pass: CancellationToken,
}

/// Why someone has not been let in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Denial {
    /// They gave no login.
    Missing,
    /// They gave a wrong one.
    Wrong,
    /// They have been wrong too often, and must wait this long.
    Throttled(Duration),
    /// Too many passwords are waiting to be verified.
    Busy,
}

impl Access {
    /// Reads the accounts, and follows them until `stop`. If the admin's password has to be made, now or
    /// later, it is given to `tell` once.
    pub fn start(
        engine: &Engine,
        server: &Server,
        chosen: Option<Lock>,
        tell: fn(&str),
        stop: &CancellationToken,
    ) -> io::Result<Arc<Self>> {
        let mut configs = engine.config();
        let access = Arc::new(Self {
            engine: engine.clone(),
            chosen,
            exposed: server.is_exposed(),
            accounts: Mutex::default(),
            sources: Mutex::new(Sources { admin: Admin::new(&server.state_dir, tell), used: None }),
            sessions: Sessions::open(&server.state_dir),
            logins: Arc::new(Logins::start()?),
            places: Places::default(),
            stop: stop.clone(),
        });
        access.refresh()?;
        let followed = Arc::clone(&access);
        tokio::spawn(stop.clone().run_until_cancelled_owned(async move {
            let mut logged = None;
            loop {
                let _ = tokio::time::timeout(POLL, configs.changed()).await;
                let access = Arc::clone(&followed);
                let refreshed = tokio::task::spawn_blocking(move || access.refresh()).await;
                let error = refreshed.ok().and_then(Result::err).map(|error| error.to_string());
                if let Some(error) = error.as_ref().filter(|_| error != logged) {
                    tracing::error!("{error}");
                }
                logged = error;
            }
        }));
        Ok(access)
    }

    /// Takes up the config's accounts. A fault in the admin's file holds up no other account's removal.
    fn refresh(&self) -> io::Result<()> {
        let mut sources = self.sources.lock();
        let config = self.config();
        let lock = self.lock_of(&config);
        let needs_login = lock == Lock::Required || lock == Lock::Auto && self.exposed;
        let needs_admin = needs_login && config.auth.users.is_empty();
        let read = if needs_admin { sources.admin.refresh() } else { Ok(()) };
        let admin = sources.admin.hash().filter(|_| needs_admin);

        if !sources.used.as_ref().is_some_and(|used| Arc::ptr_eq(&used.0, &config) && used.1 == admin) {
            if lock == Lock::None && sources.used.as_ref().is_none_or(|used| self.lock_of(&used.0) != lock) {
                tracing::warn!("auth is none: anyone who can reach this server can watch and operate it");
            }
            let old = self.accounts();
            let new = Arc::new(if needs_login {
                old.locked(&config.auth, admin.as_deref(), &self.stop)
            } else {
                old.open(&self.stop)
            });
            *self.accounts.lock() = Arc::clone(&new);
            old.retire(&new);
            self.sessions.keep_only(&new);
            sources.used = Some((config, admin));
        }
        self.sessions.save();
        read
    }

    /// A list of accounts is never overruled by `auto`.
    fn lock_of(&self, config: &Config) -> Lock {
        self.chosen.filter(|&chosen| chosen != Lock::Auto).unwrap_or(config.auth.login)
    }

    fn accounts(&self) -> Arc<Accounts> {
        Arc::clone(&self.accounts.lock())
    }

    pub(crate) fn config(&self) -> Arc<Config> {
        Arc::clone(&self.engine.config().borrow())
    }

    pub(crate) fn limits(&self) -> Limits {
        self.config().limits
    }

    pub(crate) fn needs_login(&self) -> bool {
        self.accounts().anyone().is_none()
    }

    /// Whether logins have been turned off on purpose.
    pub(crate) fn is_unlocked(&self) -> bool {
        self.lock_of(&self.config()) == Lock::None
    }

    pub(crate) fn failed_logins(&self) -> u64 {
        self.logins.failures()
    }

    /// Who gives these credentials, from that address.
    pub(crate) async fn identify(&self, credentials: Credentials, from: IpAddr) -> Result<Caller, Denial> {
        let accounts = self.accounts();
        let account = match (accounts.anyone(), credentials) {
            (Some(anyone), _) => anyone,
            (None, Credentials::Sessions(keys)) => {
                return keys.iter().find_map(|key| self.sessions.find(key, &accounts)).ok_or(Denial::Missing);
            }
            (None, Credentials::Token(token)) => self.logins.token(&accounts, &token, from)?,
            // Many players can send only a name and a password.
            (None, Credentials::Password { password, .. }) if accounts.token(&password).is_some() => {
                self.logins.token(&accounts, &password, from)?
            }
            (None, Credentials::Password { name, password }) => {
                self.logins.password(&accounts, &name, password, from).await?
            }
        };
        // It may have been removed while its password was being verified.
        if account.pass.is_cancelled() && !self.stop.is_cancelled() {
            return Err(Denial::Missing);
        }
        Ok(Caller { pass: account.pass.clone(), account })
    }

    /// Begins a session, and gives its key.
    pub(crate) async fn log_in(self: &Arc<Self>, account: &Arc<Account>) -> io::Result<String> {
        let key = self.sessions.begin(account)?;
        self.save_sessions().await;
        Ok(key)
    }

    /// Ends sessions, and the streams that were opened in them.
    pub(crate) async fn log_out(self: &Arc<Self>, keys: &[String]) {
        keys.iter().for_each(|key| self.sessions.end(key));
        self.save_sessions().await;
    }

    async fn save_sessions(self: &Arc<Self>) {
        let access = Arc::clone(self);
        let _ = tokio::task::spawn_blocking(move || access.sessions.save()).await;
    }
}
