//! How the parts of the program outside the engine take part in a reload, so that it applies whole or not
//! at all.

use std::fmt;
use std::sync::Arc;

use genlock_config::Configuration;
use parking_lot::Mutex;

/// Something outside the engine that follows the config.
pub trait ReloadHook: Send + Sync {
    /// Does all that can fail in applying `config`, and changes nothing. An error refuses the whole reload,
    /// and is shown in the status. This may block.
    fn prepare(&self, config: &Arc<Configuration>) -> Result<Box<dyn PreparedReload>, String>;
}

/// A hook's part of a reload. If the reload is refused, it is dropped without a commit.
pub trait PreparedReload: Send {
    /// Applies the change, just before the engine changes its cameras and mosaics. The value is dropped
    /// when the engine has done so.
    fn commit(&mut self);
}

#[derive(Default)]
pub(crate) struct ReloadHooks(Mutex<Vec<Arc<dyn ReloadHook>>>);

impl ReloadHooks {
    pub(crate) fn add(&self, hook: Arc<dyn ReloadHook>) {
        self.0.lock().push(hook);
    }

    pub(crate) fn prepare(
        &self,
        config: &Arc<Configuration>,
    ) -> Result<Vec<Box<dyn PreparedReload>>, String> {
        self.0.lock().iter().map(|hook| hook.prepare(config)).collect()
    }
}

impl fmt::Debug for ReloadHooks {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("ReloadHooks").finish_non_exhaustive()
    }
}
