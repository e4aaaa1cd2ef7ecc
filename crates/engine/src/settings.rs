//! The config, and what operators have set on top of it.

mod arrangement;
mod presets;
mod state;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use genlock_config::{Audio, Camera, Configuration, MosaicConfig, VersionedFile};
use genlock_mosaic::{Arrangement, Show};
use genlock_picture::Controls;
use genlock_raster::{Aspect, Id};
use jiff::{Timestamp, Zoned};
use serde::Deserialize;
use serde_json::{Value, json};

use self::presets::PresetState;
use self::state::{Fields, MainShape, Overrides, State, fields_of, overridden, record};
use crate::ArrangementChange;

/// How long what was set for a camera or mosaic is kept after it has left the config: 30 days.
const RETENTION_SECONDS: i64 = 30 * 24 * 60 * 60;

/// The keys of a mosaic that are stored beside those of its arrangement.
const AUDIO: &str = "audio";
const SHOW: &str = "show";

/// Works out the settings that are in force, and keeps the state file up to date.
#[derive(Debug)]
pub(crate) struct SettingsStore {
    config: Arc<Configuration>,
    state: State,
    /// What the file holds.
    saved: State,
    /// The file, or why it must be left alone; nothing, if no state is to be kept.
    file: Option<Result<VersionedFile, String>>,
}

/// The settings that a config would put in force.
pub(crate) struct Resolved {
    /// Each camera, and the shape of its main stream if that has been learnt.
    pub(crate) cameras: Vec<(Camera, Option<Aspect>)>,
    pub(crate) mosaics: Vec<MosaicConfig>,
    config: Arc<Configuration>,
    state: State,
}

impl SettingsStore {
    pub(crate) fn open(config: Arc<Configuration>, folder: Option<&Path>) -> Self {
        let mut state = State::default();
        let file = folder.map(|folder| {
            let file = VersionedFile::new(folder.join(state::FILE), state::VERSION);
            let (content, set_aside) = file.read_or_set_aside().map_err(|error| error.to_string())?;
            if let Some(set_aside) = set_aside {
                tracing::warn!("{set_aside}, and the config's settings are in use");
            }
            state = content.unwrap_or_default();
            Ok(file)
        });
        Self { config, saved: state.clone(), state, file }
    }

    pub(crate) fn config(&self) -> &Arc<Configuration> {
        &self.config
    }

    /// The settings that `config` would give at `now`. Nothing changes until they are committed.
    pub(crate) fn resolve(&self, config: Arc<Configuration>, now: &Zoned) -> Resolved {
        let mut state = self.state.clone();
        expire_cameras(&mut state, &config, now.timestamp());
        let cameras =
            config.cameras.iter().map(|camera| resolve_camera(&mut state, camera.clone())).collect();
        let mosaics = resolve_mosaics(&mut state, &config, now);
        Resolved { cameras, mosaics, config, state }
    }

    /// Puts `resolved` in force, and forgets the overrides that its config has overruled.
    pub(crate) fn commit(&mut self, resolved: Resolved) {
        self.config = resolved.config;
        self.state = resolved.state;
    }

    pub(crate) fn set_picture(&mut self, id: &Id, picture: &Controls) {
        if let Some(camera) = self.config.cameras.iter().find(|camera| camera.id == *id) {
            let overrides = self.state.cameras.entry(id.to_string()).or_default();
            record(overrides, &fields_of(&camera.picture), fields_of(picture));
        }
    }

    /// Records an operator's `change`, which turned `before` into `after`.
    pub(crate) fn set_arrangement(
        &mut self,
        id: &Id,
        change: &ArrangementChange,
        before: &Arrangement,
        after: &Arrangement,
    ) {
        if let Some(base) = self.base_of(id) {
            let overrides = self.state.mosaics.entry(id.to_string()).or_default();
            arrangement::record_change(overrides, &base, change, before, after);
        }
    }

    pub(crate) fn set_audio(&mut self, id: &Id, audio: &Audio) {
        self.set_beside_arrangement(id, AUDIO, json!(audio));
    }

    pub(crate) fn set_show(&mut self, id: &Id, show: Show) {
        self.set_beside_arrangement(id, SHOW, json!(show));
    }

    fn set_beside_arrangement(&mut self, id: &Id, key: &str, value: Value) {
        if let Some(base) = self.base_of(id) {
            let overrides = self.state.mosaics.entry(id.to_string()).or_default();
            record(
                overrides,
                &fields_beside_arrangement(&base),
                Fields::from_iter([(key.to_owned(), value)]),
            );
        }
    }

    /// A mosaic's settings before an operator's overrides: the config's, with its current preset.
    pub(crate) fn base_of(&self, id: &Id) -> Option<MosaicConfig> {
        let mosaic = self.config.mosaics.iter().find(|mosaic| mosaic.id == *id)?;
        Some(presets::with_presets(&self.state, mosaic, &self.config))
    }

    pub(crate) fn set_main_shape(&mut self, camera: &Camera, aspect: Aspect) {
        self.state.shapes.insert(camera.id.to_string(), MainShape { aspect, url: camera.url.to_string() });
    }

    /// Forgets all that is stored of a camera that has been removed for good.
    pub(crate) fn forget_camera(&mut self, id: &Id) {
        self.state.cameras.remove(id.as_str());
        self.state.shapes.remove(id.as_str());
        for mosaic in &self.config.mosaics {
            let base = presets::with_presets(&self.state, mosaic, &self.config);
            if let Some(overrides) = self.state.mosaics.get_mut(mosaic.id.as_str()) {
                arrangement::forget_camera(overrides, &base, id);
            }
        }
        self.state.presets.values_mut().for_each(|presets| presets.forget_cameras(std::slice::from_ref(id)));
    }

    /// Writes the state file if it is out of date.
    pub(crate) fn save(&mut self) -> Result<(), String> {
        self.state.cameras.retain(|_, overrides| !overrides.is_empty());
        self.state.mosaics.retain(|_, overrides| !overrides.is_empty());
        self.state.presets.retain(|_, presets| *presets != PresetState::default());
        let Some(file) = &self.file else { return Ok(()) };
        let file = file.as_ref().map_err(String::clone)?;
        if self.state != self.saved {
            file.write(&self.state).map_err(|error| format!("{error}; changes will be lost at a restart"))?;
            self.saved = self.state.clone();
        }
        Ok(())
    }
}

fn resolve_camera(state: &mut State, mut camera: Camera) -> (Camera, Option<Aspect>) {
    let id = camera.id.clone();
    if let Some(overrides) = state.cameras.get_mut(id.as_str()) {
        let configured = fields_of(&camera.picture);
        overrides.retain(|key, set| configured.get(key) == Some(&set.config));
        match Controls::deserialize(Value::Object(overridden(configured, overrides))) {
            Ok(picture) => camera.picture = picture,
            Err(error) => tracing::warn!(camera = %id, "{}", unusable(&id, &error)),
        }
    }
    let shape = state.shapes.get(id.as_str()).filter(|shape| shape.url == camera.url.to_string());
    (camera, shape.map(|shape| shape.aspect))
}

fn resolve_mosaics(state: &mut State, config: &Configuration, now: &Zoned) -> Vec<MosaicConfig> {
    let cameras = config.camera_ids();
    config.mosaics.iter().for_each(|mosaic| presets::follow_schedule(state, mosaic, now));
    let mut mosaics: Vec<_> =
        config.mosaics.iter().map(|it| presets::with_presets(state, it, config)).collect();
    let mut absent = std::mem::take(&mut state.mosaics);
    for mosaic in &mut mosaics {
        let id = mosaic.id.clone();
        let mut overrides = absent.remove(id.as_str()).unwrap_or_default();
        let configured = fields_beside_arrangement(mosaic);
        let mut beside: Overrides = overrides.extract_if(.., |key, _| configured.contains_key(key)).collect();
        beside.retain(|key, set| configured[key] == set.config);
        let overruled = arrangement::remove_overruled(&mut overrides, mosaic, &cameras);
        // A file that has lost its `mosaics` gets a default one in their place, which is no edit of it.
        if has_only_the_default_mosaic(config) && !overruled.is_empty() {
            absent.insert(id.to_string(), overruled);
        }
        arrangement::add_new_cameras(&mut overrides, &cameras);
        match arrangement::resolve(&overrides, mosaic, &cameras) {
            Ok(arrangement) => mosaic.arrangement = arrangement,
            Err(error) => tracing::warn!(mosaic = %id, "{}", unusable(&id, &error)),
        }
        let fields = overridden(configured, &beside);
        let audio =
            Audio::deserialize(&fields[AUDIO]).ok().filter(|audio| audio.check(&config.cameras).is_ok());
        mosaic.audio = audio.unwrap_or(mosaic.audio.clone());
        mosaic.show = Show::deserialize(&fields[SHOW]).unwrap_or(mosaic.show);
        overrides.extend(beside);
        mosaic.is_changed = !overrides.is_empty();
        state.mosaics.insert(id.to_string(), overrides);
    }
    let with_presets =
        state.presets.keys().filter(|id| mosaics.iter().all(|mosaic| mosaic.id.as_str() != *id));
    let absent_ids = absent.keys().chain(with_presets).cloned().collect();
    let expired = track_absence(&mut state.absent_mosaics, absent_ids, now.timestamp());
    state
        .presets
        .retain(|id, _| !expired.contains(id) || mosaics.iter().any(|mosaic| mosaic.id.as_str() == id));
    for (id, overrides) in absent.into_iter().filter(|(id, _)| !expired.contains(id)) {
        state.mosaics.entry(id).or_default().extend(overrides);
    }
    mosaics
}

fn fields_beside_arrangement(mosaic: &MosaicConfig) -> Fields {
    Fields::from_iter([(AUDIO.to_owned(), json!(mosaic.audio)), (SHOW.to_owned(), json!(mosaic.show))])
}

fn has_only_the_default_mosaic(config: &Configuration) -> bool {
    let [mosaic] = config.mosaics.as_slice() else { return false };
    let without_tiles = Arrangement { tiles: Vec::new(), ..mosaic.arrangement.clone() };
    mosaic.id.as_str() == "main" && mosaic.shows_all && without_tiles == Arrangement::default()
}

/// Forgets all that is stored of the cameras that have been absent for too long.
fn expire_cameras(state: &mut State, config: &Configuration, now: Timestamp) {
    let present = config.camera_ids();
    let in_presets = state.presets.values().flat_map(PresetState::named_cameras);
    let in_tiles = state
        .mosaics
        .values()
        .flat_map(arrangement::named_cameras)
        .chain(in_presets)
        .map(|id| id.to_string());
    let mut absent: BTreeSet<_> =
        state.cameras.keys().chain(state.shapes.keys()).cloned().chain(in_tiles).collect();
    absent.retain(|id| present.iter().all(|present| present.as_str() != id));
    let expired = track_absence(&mut state.absent_cameras, absent, now);
    if !expired.is_empty() {
        state.cameras.retain(|id, _| !expired.contains(id));
        state.shapes.retain(|id, _| !expired.contains(id));
        let kept: Vec<_> =
            state.absent_cameras.keys().filter_map(|id| id.parse().ok()).chain(present).collect();
        state.mosaics.values_mut().for_each(|overrides| arrangement::keep_only(overrides, &kept));
        let expired: Vec<Id> = expired.iter().filter_map(|id| id.parse().ok()).collect();
        state.presets.values_mut().for_each(|presets| presets.forget_cameras(&expired));
    }
}

/// Notes `since` when the `absent` ids have been so. Those whose time is up are left out, and returned.
fn track_absence(
    since: &mut BTreeMap<String, i64>,
    absent: BTreeSet<String>,
    now: Timestamp,
) -> BTreeSet<String> {
    let now = now.as_second();
    since.retain(|id, _| absent.contains(id));
    for id in absent {
        since.entry(id).or_insert(now);
    }
    since
        .extract_if(.., |_, since| now.saturating_sub(*since) > RETENTION_SECONDS)
        .map(|(id, _)| id)
        .collect()
}

fn unusable(id: &Id, error: &serde_json::Error) -> String {
    format!("the saved settings of {id} cannot be used ({error}); the config's are in use")
}

#[cfg(test)]
mod tests;
