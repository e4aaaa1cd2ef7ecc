//! The applying of a new config, whole or not at all. Only what has changed is restarted.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use genlock_av::Encoder;
use genlock_config::{self as config, ConfigError, Configuration, FieldError, LoginPolicy, ServerConfig};
use genlock_pipeline::{Mosaic, encoder_settings, file_stamp, start_mosaic};
use genlock_raster::{Codec, RasterTime};

use crate::added::Inventory;
use crate::settings::SettingsStore;
use crate::{Change, Engine, PreparedReload, ReloadHook};

/// How often the file is looked at. Polling follows a file that is replaced by an editor, a bind mount
/// or a swap of symbolic links, and on a network file system, where notifications do not.
const POLL_INTERVAL: Duration = Duration::from_millis(250);

/// Refuses a config whose encoders this machine's FFmpeg cannot open, or whose ONVIF addresses have unknown
/// options.
pub fn check(config: &Configuration) -> Result<(), ConfigError> {
    for (index, camera) in config.cameras.iter().enumerate() {
        crate::onvif::check(camera).map_err(|error| error.within(&format!("cameras[{index}]")))?;
    }
    let mut tried = Vec::new();
    for (index, mosaic) in config.mosaics.iter().enumerate() {
        let settings = encoder_settings(mosaic);
        let field = format!("mosaics[{index}].encoder");
        if tried.contains(&settings) {
            continue;
        }
        let encoder = Encoder::new(&settings).map_err(|error| FieldError::new(&field, error))?;
        if encoder.track().codec() != Codec::H264 {
            return Err(FieldError::new(
                field + ".codec",
                format!("{} is not an H.264 encoder", settings.name),
            )
            .into());
        }
        tried.push(settings);
    }
    Ok(())
}

/// Reads a config file, and checks it against this machine.
pub fn load(path: &Path) -> Result<Configuration, ConfigError> {
    let config = Configuration::load(path)?;
    check(&config).map_err(|error| ConfigError { file: Some(path.to_owned()), ..error })?;
    Ok(config)
}

/// Logs what in a config is valid but probably not meant. This may read fonts, so it blocks.
pub fn log_warnings(config: &Configuration, file: Option<&Path>) {
    for warning in genlock_config::warnings(config, file) {
        tracing::warn!("{warning}");
    }
}

impl Engine {
    /// Has `hook` take part in every later reload.
    pub fn add_reload_hook(&self, hook: Arc<dyn ReloadHook>) {
        self.0.reload_hooks.add(hook);
    }

    /// Reloads the file at `path` whenever it changes.
    pub fn follow(&self, path: PathBuf) {
        let engine = self.clone();
        let stop = self.0.tasks.stop.clone();
        let follow = async move {
            let mut loaded = None;
            let mut seen = None;
            loop {
                let file = path.clone();
                let now = tokio::task::spawn_blocking(move || file_stamp(&file)).await.ok();
                // A file that is still being written is left until it has been the same twice.
                if now == std::mem::replace(&mut seen, now) && now != loaded {
                    loaded = now;
                    engine.reload(&path).await;
                }
                tokio::time::sleep(POLL_INTERVAL).await;
            }
        };
        self.0.tasks.spawn(async move {
            stop.run_until_cancelled(follow).await;
        });
    }

    /// Applies the file at `path`. If it is broken, the old settings go on, and the status says why.
    pub async fn reload(&self, path: &Path) {
        let path = path.to_owned();
        let reloaded = self.edit(move |engine, store| {
            let old = engine.inventory();
            let changed = load_again(&path, &old.written).and_then(|written| {
                if written == *old.written {
                    return Ok(false);
                }
                let new = Inventory { written: Arc::new(written), added: old.added.clone() };
                let config = new.config();
                let hooks = engine.0.reload_hooks.prepare(&config)?;
                engine.apply(store, config, hooks)?;
                new.log_clashes();
                *engine.0.inventory.lock() = Arc::new(new);
                Ok(true)
            });
            match &changed {
                Ok(true) => {
                    tracing::info!("reloaded {}", path.display());
                    log_warnings(&engine.inventory().written, Some(&path));
                }
                Ok(false) => {}
                Err(error) => tracing::error!("{error}; the old settings stay in use"),
            }
            engine.set_status(|status| {
                status.reloads += u64::from(changed == Ok(true));
                status.config_error = changed.err();
            });
            Ok(())
        });
        if let Err(error) = reloaded.await {
            tracing::error!("cannot reload the config: {error}");
        }
    }

    /// Brings everything into line with `config`. All that can fail is done before anything changes. The
    /// `hooks` live until the cameras and mosaics have been changed.
    pub(crate) fn apply(
        &self,
        store: &mut SettingsStore,
        config: Arc<Configuration>,
        mut hooks: Vec<Box<dyn PreparedReload>>,
    ) -> Result<(), String> {
        let now = RasterTime::now();
        let mut resolved = store.resolve(Arc::clone(&config), &self.local_time());
        let mosaics = self.start_new_mosaics(&resolved.mosaics, now)?;

        hooks.iter_mut().for_each(|hook| hook.commit());
        if needs_restart(&store.config().server, &config.server) {
            tracing::warn!(
                "the settings under server take effect at the next start, if they change a listener, state_dir or hardware"
            );
        }
        if config.pattern != store.config().pattern {
            self.announce(Change::Pattern(self.0.sources.update_generator(|_| config.pattern)));
        }
        self.0.sources.set_encode_limit(config.server.camera_encodes.0);
        self.apply_cameras(std::mem::take(&mut resolved.cameras), now);
        for (mosaic, config) in mosaics.iter().zip(resolved.mosaics.drain(..)) {
            mosaic.configure(config, now);
        }
        let old = std::mem::replace(&mut *self.0.mosaics.lock(), mosaics.as_slice().into());
        close_others(&old, &mosaics);
        store.commit(resolved);
        self.0.config.send_replace(config);
        Ok(())
    }

    /// A running mosaic for each of `configs`. If one cannot be started, none is.
    fn start_new_mosaics(
        &self,
        configs: &[config::MosaicConfig],
        now: RasterTime,
    ) -> Result<Vec<Arc<Mosaic>>, String> {
        let running = self.mosaic_list();
        let mut mosaics = Vec::new();
        for config in configs {
            if let Some(old) = running.iter().find(|old| old.id == config.id) {
                mosaics.push(Arc::clone(old));
                continue;
            }
            let mosaic = Arc::new(Mosaic::new(config.clone(), Arc::clone(&self.0.sources), now));
            if let Err(error) = start_mosaic(&mosaic, self.0.hardware.clone()) {
                close_others(&mosaics, &running);
                return Err(format!("cannot start a mosaic: {error}"));
            }
            mosaics.push(mosaic);
        }
        Ok(mosaics)
    }
}

/// Reads the file again, and refuses one that looks half saved.
fn load_again(path: &Path, old: &Configuration) -> Result<Configuration, String> {
    let new = load(path).map_err(|error| error.to_string())?;
    let file = path.display();
    // An editor that empties a file before it writes must not cost every camera its session.
    if new.cameras.is_empty()
        && !old.cameras.is_empty()
        && std::fs::metadata(path).is_ok_and(|file| file.len() == 0)
    {
        return Err(format!("{file} is empty"));
    }
    if old.auth.login == LoginPolicy::Required && new.auth.login == LoginPolicy::Auto {
        return Err(format!(
            "{file} no longer asks for logins; put its auth back, or write `auth: none` to turn them off"
        ));
    }
    Ok(new)
}

/// Closes the `mosaics` that are not among `kept`.
fn close_others(mosaics: &[Arc<Mosaic>], kept: &[Arc<Mosaic>]) {
    mosaics
        .iter()
        .filter(|mosaic| kept.iter().all(|kept| kept.id != mosaic.id))
        .for_each(|mosaic| mosaic.close());
}

/// Whether a listener, the state folder or the device differs. The other settings under `server` follow a reload.
fn needs_restart(old: &ServerConfig, new: &ServerConfig) -> bool {
    old.http != new.http
        || old.rtsp != new.rtsp
        || old.webrtc != new.webrtc
        || old.tls.is_some() != new.tls.is_some()
        || old.state_dir != new.state_dir
        || old.hardware != new.hardware
}
