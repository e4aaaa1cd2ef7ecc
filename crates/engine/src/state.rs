//! What operators have set, and the file that keeps it.
//!
//! Each setting is stored with the value that the config had when it was set. It stands for as long as
//! the config still has that value, so a later edit of the YAML wins.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

const VERSION: u32 = 1;
const FILE: &str = "state.json";
/// More than the limits on cameras, mosaics and tours allow it to be.
const LARGEST: u64 = 256 << 20;

/// One setting that an operator has made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Override {
    pub(crate) value: Value,
    /// What the config said when it was made.
    pub(crate) config: Value,
}

/// One camera's or mosaic's overrides, by key.
pub(crate) type Overrides = BTreeMap<String, Override>;

/// All that is kept.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    /// Picture controls, by camera.
    #[serde(default)]
    pub(crate) cameras: BTreeMap<String, Overrides>,
    /// Arrangements, by mosaic.
    #[serde(default)]
    pub(crate) mosaics: BTreeMap<String, Overrides>,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    state: T,
}

/// The settings of `now` that differ from those of `configured`.
pub(crate) fn overrides(configured: &Map<String, Value>, now: Map<String, Value>) -> Overrides {
    let changed = |(key, value): (String, Value)| {
        let config = configured.get(&key).filter(|config| **config != value)?.clone();
        Some((key, Override { value, config }))
    };
    now.into_iter().filter_map(changed).collect()
}

/// The `configured` settings, with those overrides that the config has not since overruled.
pub(crate) fn overridden(mut configured: Map<String, Value>, overrides: &Overrides) -> Map<String, Value> {
    for (key, Override { value, config }) in overrides {
        if let Some(setting) = configured.get_mut(key).filter(|setting| *setting == config) {
            value.clone_into(setting);
        }
    }
    configured
}

/// The state file.
#[derive(Debug)]
pub(crate) struct Store {
    path: PathBuf,
}

impl Store {
    pub(crate) fn new(folder: &Path) -> Self {
        Self { path: folder.join(FILE) }
    }

    /// The saved state. A file that cannot be understood is set aside, so that it is never written over.
    pub(crate) fn load(&self) -> Result<State, String> {
        let path = self.path.display();
        let mut bytes = Vec::new();
        match File::open(&self.path).and_then(|file| file.take(LARGEST).read_to_end(&mut bytes)) {
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
                return Ok(State::default());
            }
            read => read.map_err(|error| format!("cannot read {path}: {error}"))?,
        };
        let fault = match serde_json::from_slice::<Versioned<Map<String, Value>>>(&bytes) {
            Ok(Versioned { version: VERSION, state }) => match State::deserialize(Value::Object(state)) {
                Ok(state) => return Ok(state),
                Err(error) => format!("is damaged ({error})"),
            },
            Ok(Versioned { version, .. }) => {
                format!("has version {version}, and this Genlock knows {VERSION}")
            }
            Err(error) => format!("is damaged ({error})"),
        };
        let aside =
            self.path.with_extension(format!("json.set-aside-{}", jiff::Timestamp::now().as_millisecond()));
        fs::rename(&self.path, &aside)
            .map_err(|error| format!("{path} {fault}, and cannot be moved: {error}"))?;
        tracing::warn!("{path} {fault}; it is now {}, and the config's settings are in use", aside.display());
        Ok(State::default())
    }

    /// Replaces the file. Whenever the machine stops, it holds the old state or the new one, whole.
    pub(crate) fn save(&self, state: &State) -> Result<(), String> {
        let folder = self.path.parent().unwrap_or(Path::new("."));
        let write = || {
            let fresh = self.path.with_extension("json.new");
            fs::create_dir_all(folder)?;
            let mut file = File::create(&fresh)?;
            file.write_all(&serde_json::to_vec_pretty(&Versioned { version: VERSION, state })?)?;
            file.sync_all()?;
            fs::rename(&fresh, &self.path)?;
            File::open(folder)?.sync_all()
        };
        write().map_err(|error: io::Error| {
            format!("cannot save {}: {error}; changes will be lost at a restart", self.path.display())
        })
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn map(value: Value) -> Map<String, Value> {
        value.as_object().unwrap().clone()
    }

    #[test]
    fn later_edit_of_the_same_setting_wins_and_of_another_does_not() {
        let set = overrides(
            &map(json!({"layout": "auto", "fit": "contain"})),
            map(json!({"layout": "2x2", "fit": "contain"})),
        );
        let after = |config| Value::Object(overridden(map(config), &set));
        assert_eq!(
            after(json!({"layout": "auto", "fit": "cover"})),
            json!({"layout": "2x2", "fit": "cover"})
        );
        assert_eq!(
            after(json!({"layout": "1+7", "fit": "contain"})),
            json!({"layout": "1+7", "fit": "contain"})
        );
    }

    #[test]
    fn file_of_version_1_opens() {
        let folder = tempfile::tempdir().unwrap();
        let text = r#"{"version": 1, "cameras": {"gate": {"detail": {"value": 0.5, "config": 0.0}}}, "mosaics": {}}"#;
        fs::write(folder.path().join(FILE), text).unwrap();
        let state = Store::new(folder.path()).load().unwrap();
        assert_eq!(state.cameras["gate"]["detail"], Override { value: json!(0.5), config: json!(0.0) });
    }

    #[test]
    fn damaged_or_newer_file_is_kept_under_another_name() {
        for text in [
            "{\"version\": 1, \"cam",
            "",
            r#"{"version": 2, "cameras": 7}"#,
            r#"{"version": 1, "cameras": 7}"#,
        ] {
            let folder = tempfile::tempdir().unwrap();
            fs::write(folder.path().join(FILE), text).unwrap();
            assert_eq!(Store::new(folder.path()).load(), Ok(State::default()));
            let kept: Vec<_> =
                fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().path()).collect();
            assert!(
                kept.len() == 1 && !kept[0].ends_with(FILE) && fs::read_to_string(&kept[0]).unwrap() == text
            );
        }
    }
}
