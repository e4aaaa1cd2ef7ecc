//! The taking up of a new config. Only what has changed is restarted.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use genlock_av::Encoder;
use genlock_config::{Config, ConfigError, Fault, Server};
use genlock_raster::Codec;

use crate::camera::Camera;
use crate::ledger::Ledger;
use crate::mosaic::{Mosaic, encoder_settings};
use crate::{Change, Engine, ReloadHook};

/// How often the file is looked at. Polling follows a file that is replaced by an editor, a bind mount
/// or a swap of symbolic links, and on a network file system, where notifications do not.
const POLL: Duration = Duration::from_millis(250);

/// Refuses a config whose encoders this machine's FFmpeg cannot open.
pub fn check(config: &Config) -> Result<(), ConfigError> {
    let mut tried = Vec::new();
    for (at, mosaic) in config.mosaics.iter().enumerate() {
        let settings = encoder_settings(mosaic);
        let field = format!("mosaics[{at}].encoder");
        if tried.contains(&settings) {
            continue;
        }
        let encoder = Encoder::new(&settings).map_err(|error| Fault::new(&field, error))?;
        if encoder.track().codec() != Codec::H264 {
            return Err(
                Fault::new(field + ".codec", format!("{} is not an H.264 encoder", settings.name)).into()
            );
        }
        tried.push(settings);
    }
    Ok(())
}

/// Reads a config file, and checks it against this machine.
pub fn load(path: &Path) -> Result<Config, ConfigError> {
    let config = Config::load(path)?;
    check(&config).map_err(|error| ConfigError { file: Some(path.to_owned()), ..error })?;
    Ok(config)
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
                let now = tokio::task::spawn_blocking(move || stamp(&file)).await.ok();
                // A file that is still being written is left until it has been the same twice.
                if now == std::mem::replace(&mut seen, now) && now != loaded {
                    loaded = now;
                    engine.reload(&path).await;
                }
                tokio::time::sleep(POLL).await;
            }
        };
        self.0.tasks.spawn(async move {
            stop.run_until_cancelled(follow).await;
        });
    }

    /// Takes up the file at `path`. If it is broken, the old settings go on, and the status says why.
    pub async fn reload(&self, path: &Path) {
        let path = path.to_owned();
        let reloaded = self.edit(move |engine, ledger| {
            let loaded = load(&path).map_err(|error| error.to_string()).and_then(|config| {
                // An editor that empties a file before it writes must not cost every camera its session.
                let emptied =
                    config.cameras.is_empty() && std::fs::metadata(&path).is_ok_and(|file| file.len() == 0);
                if emptied && !ledger.config.cameras.is_empty() {
                    Err(format!("{} is empty", path.display()))
                } else {
                    Ok(config)
                }
            });
            let changed = match loaded {
                Ok(config) if config == ledger.config => Ok(false),
                Ok(config) => engine.reconfigure(ledger, config).map(|()| true),
                Err(error) => Err(error),
            };
            match &changed {
                Ok(true) => tracing::info!("reloaded {}", path.display()),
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

    fn reconfigure(&self, ledger: &mut Ledger, config: Config) -> Result<(), String> {
        // These must live until the cameras and mosaics have been changed.
        let mut hooks = self.0.reload_hooks.prepare(&config)?;
        hooks.iter_mut().for_each(|hook| hook.commit());
        if needs_restart(&ledger.config.server, &config.server) {
            tracing::warn!(
                "the settings under server take effect at the next start, if they change a listener or state_dir"
            );
        }
        if config.pattern != ledger.config.pattern {
            *self.0.studio.generator.lock() = config.pattern;
            self.announce(Change::Pattern(config.pattern));
        }
        ledger.config = config;
        self.apply(ledger).map_err(|error| format!("cannot start a mosaic: {error}"))
    }

    /// Brings the cameras and mosaics into line with the ledger.
    pub(crate) fn apply(&self, ledger: &mut Ledger) -> std::io::Result<()> {
        let (cameras, mosaics) = ledger.settle();
        let running = self.0.studio.cameras();
        let camera = |settings: genlock_config::Camera| match running
            .get(&settings.id)
            .filter(|old| old.can_become(&settings))
        {
            Some(old) => {
                old.configure(settings);
                Arc::clone(old)
            }
            None => Arc::new(Camera::start(settings, &self.0.tasks)),
        };
        self.0.studio.set_cameras(cameras.into_iter().map(camera).collect());

        let running = self.mosaic_list();
        let ids = ledger.config.camera_ids();
        let mosaic = |settings: genlock_config::Mosaic| match running.iter().find(|old| old.id == settings.id)
        {
            Some(old) => {
                old.configure(settings);
                old.desk.lock().director.end_call_ups(|source| source.check(&ids).is_err());
                Ok(Arc::clone(old))
            }
            None => Mosaic::start(settings, &self.0.studio),
        };
        let mosaics: Arc<[_]> = mosaics.into_iter().map(mosaic).collect::<Result<_, _>>()?;
        running.iter().filter(|old| mosaics.iter().all(|new| new.id != old.id)).for_each(|old| old.close());
        *self.0.mosaics.lock() = mosaics;
        self.0.config.send_replace(Arc::new(ledger.config.clone()));
        Ok(())
    }
}

/// Whether a listener or the state folder differs. The other settings under `server` follow a reload.
fn needs_restart(old: &Server, new: &Server) -> bool {
    old.http != new.http
        || old.rtsp != new.rtsp
        || old.webrtc != new.webrtc
        || old.tls.is_some() != new.tls.is_some()
        || old.state_dir != new.state_dir
}

/// What differs when a file has been changed or replaced.
fn stamp(path: &Path) -> Option<(u64, u64, SystemTime, i64)> {
    use std::os::unix::fs::MetadataExt;
    let file = std::fs::metadata(path).ok()?;
    Some((file.ino(), file.len(), file.modified().ok()?, file.ctime_nsec()))
}
