//! Starts the access control, and has it take part in the engine's reloads.

use std::io;
use std::sync::Arc;

use genlock_auth::{AccessControl, PendingPolicy, StartOptions};
use genlock_config::{Configuration, LoginPolicy, ServerConfig};
use genlock_engine::{Engine, PreparedReload, ReloadHook};
use tokio_util::sync::CancellationToken;

/// `server` is the config's settings with the command line's applied, and `login_override` is `--auth`.
pub(crate) fn start(
    engine: &Engine,
    server: &ServerConfig,
    login_override: Option<LoginPolicy>,
    stop: &CancellationToken,
) -> io::Result<Arc<AccessControl>> {
    let options = StartOptions {
        state_dir: server.state_dir.clone(),
        is_exposed: server.is_exposed(),
        login_override,
        show_password: crate::account::show_password,
    };
    let config = Arc::clone(&engine.config().borrow());
    let access = Arc::new(AccessControl::start(&config, options, stop)?);
    engine.add_reload_hook(Arc::new(AccessHook(Arc::clone(&access))));
    Ok(access)
}

struct AccessHook(Arc<AccessControl>);

impl ReloadHook for AccessHook {
    fn prepare(&self, config: &Arc<Configuration>) -> Result<Box<dyn PreparedReload>, String> {
        let pending = self.0.prepare_reload(config).map_err(|error| error.to_string())?;
        Ok(Box::new(PreparedAccess(pending)))
    }
}

struct PreparedAccess(PendingPolicy);

impl PreparedReload for PreparedAccess {
    fn commit(&mut self) {
        self.0.commit();
    }
}
