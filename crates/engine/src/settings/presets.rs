//! Saved presets, the preset that is in force, and the schedule's part in that.
//!
//! A mosaic's settings are the config's, then those of its preset, and then an operator's overrides.

use std::collections::BTreeMap;

use genlock_config::{Configuration, MAX_PRESETS, MosaicConfig, Preset};
use genlock_raster::Id;
use jiff::Zoned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::SettingsStore;
use super::state::State;
use crate::{ArrangementChange, CommandError};

/// Saved presets are numbered from here, past those of the config.
const FIRST_SAVED_NUMBER: u32 = 201;
/// A schedule repeats within this many seconds.
const MAX_SCHEDULE_PERIOD: i64 = 8 * 24 * 60 * 60;

/// What is stored of one mosaic's presets.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct PresetState {
    /// The preset that was last recalled.
    current: Option<Id>,
    /// The schedule's last change that has been made.
    scheduled: Option<ScheduledChange>,
    saved: Vec<SavedPreset>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct ScheduledChange {
    /// When the change fell due, in Unix seconds.
    time: i64,
    preset: Option<Id>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SavedPreset {
    name: Id,
    /// The preset keeps this number for life, since a recorder's button may hold it.
    number: u32,
    /// The cameras that the config gave the mosaic when the preset was saved. One that an edit of the config takes
    /// off the mosaic is left out of the preset too.
    configured: Vec<Id>,
    /// Left as JSON, so that one preset which cannot be read does not cost the whole file.
    settings: Value,
}

impl PresetState {
    /// The cameras that the saved presets name.
    pub(super) fn named_cameras(&self) -> impl Iterator<Item = Id> {
        self.saved.iter().flat_map(|saved| Preset::deserialize(&saved.settings)).flat_map(|it| it.cameras())
    }

    /// Takes cameras out of the saved presets for good.
    pub(super) fn forget_cameras(&mut self, ids: &[Id]) {
        for saved in &mut self.saved {
            if let Ok(mut preset) = Preset::deserialize(&saved.settings) {
                preset.remove_cameras(ids);
                saved.settings = json!(preset);
            }
        }
    }
}

/// The schedule's last change, if it has not been made. One that differs counts even if it is earlier, since
/// the schedule may have been edited, or a clock that was far ahead corrected.
fn change_due(
    states: &BTreeMap<String, PresetState>,
    mosaic: &MosaicConfig,
    now: &Zoned,
) -> Option<ScheduledChange> {
    let (time, entry) = mosaic.schedule.latest(now.timestamp(), now.time_zone())?;
    let change = ScheduledChange { time: time.as_second(), preset: entry.preset.clone() };
    let made = states.get(mosaic.id.as_str()).and_then(|state| state.scheduled.as_ref());
    // A machine with no clock battery starts a little in the past, until it has been told the time.
    let is_clock_behind = |made: &ScheduledChange| {
        (1..MAX_SCHEDULE_PERIOD).contains(&made.time.saturating_sub(now.timestamp().as_second()))
    };
    made.is_none_or(|made| *made != change && !is_clock_behind(made)).then_some(change)
}

/// Makes the schedule's change, if one is due.
pub(super) fn follow_schedule(state: &mut State, mosaic: &MosaicConfig, now: &Zoned) {
    if let Some(change) = change_due(&state.presets, mosaic, now) {
        recall(state, &mosaic.id, change.preset.clone());
        state.presets.entry(mosaic.id.to_string()).or_default().scheduled = Some(change);
    }
}

fn recall(state: &mut State, mosaic: &Id, preset: Option<Id>) {
    state.mosaics.remove(mosaic.as_str());
    state.presets.entry(mosaic.to_string()).or_default().current = preset;
}

/// A mosaic of `config` with its saved presets, and with its current preset in force if that still exists.
pub(super) fn with_presets(state: &State, mosaic: &MosaicConfig, config: &Configuration) -> MosaicConfig {
    let mut mosaic = mosaic.clone();
    let Some(state) = state.presets.get(mosaic.id.as_str()) else { return mosaic };
    let mut elsewhere = config.camera_ids();
    let own_cameras = mosaic.cameras();
    elsewhere.retain(|id| !own_cameras.contains(id));
    for SavedPreset { name, number, configured, settings } in &state.saved {
        if let (Err(_), Ok(mut preset)) = (mosaic.presets.find(name), Preset::deserialize(settings)) {
            preset.saved_as = Some(*number);
            let withdrawn: Vec<Id> = configured.iter().filter(|id| elsewhere.contains(id)).cloned().collect();
            preset.remove_cameras(&withdrawn);
            preset.audio.take_if(|audio| audio.check(&config.cameras).is_err());
            mosaic.presets.0.push((name.clone(), preset));
        }
    }
    let current = state
        .current
        .as_ref()
        .and_then(|name| Some(mosaic.with_preset(name, mosaic.presets.find(name).ok()?)));
    current.unwrap_or(mosaic)
}

impl SettingsStore {
    /// Whether any mosaic's schedule has a change to make.
    pub(crate) fn is_schedule_due(&self, now: &Zoned) -> bool {
        self.config.mosaics.iter().any(|mosaic| change_due(&self.state.presets, mosaic, now).is_some())
    }

    /// Puts a preset, or with `None` the config's own settings, in place of all that operators have set.
    pub(crate) fn recall_preset(&mut self, mosaic: &Id, preset: Option<Id>) {
        recall(&mut self.state, mosaic, preset);
    }

    /// Saves what a mosaic is set to `now` as a preset, which becomes its current one.
    pub(crate) fn save_preset(&mut self, now: &MosaicConfig, name: Id) -> Result<(), CommandError> {
        refuse_if_configured(now, &name)?;
        let mut preset = Preset::of(now);
        // Cameras that are added later then join the preset too.
        let own = self.config.mosaics.iter().find(|own| own.id == now.id);
        preset.tiles.take_if(|tiles| own.is_some_and(|own| own.shows_all && own.arrangement.tiles == *tiles));
        let saved = &mut self.state.presets.entry(now.id.to_string()).or_default().saved;
        let is_free = |number: &u32| saved.iter().all(|old| old.number != *number);
        let number = (saved.iter().find(|old| old.name == name).map(|old| old.number))
            .or_else(|| (FIRST_SAVED_NUMBER..).take(MAX_PRESETS).find(is_free))
            .ok_or_else(|| {
                CommandError::Conflict(format!("a mosaic has at most {MAX_PRESETS} saved presets"))
            })?;
        let configured = own.map(MosaicConfig::cameras).unwrap_or_default();
        saved.retain(|old| old.name != name);
        saved.push(SavedPreset { name: name.clone(), number, configured, settings: json!(preset) });
        saved.sort_by_key(|saved| saved.number);
        self.switch_unseen(now, Some(name));
        Ok(())
    }

    /// Deletes a saved preset. A mosaic that has it in force goes on showing what it does `now`.
    pub(crate) fn delete_preset(&mut self, now: &MosaicConfig, name: &Id) -> Result<(), CommandError> {
        refuse_if_configured(now, name)?;
        now.presets.find(name).map_err(|error| CommandError::NotFound(error.0))?;
        self.state.presets.entry(now.id.to_string()).or_default().saved.retain(|saved| saved.name != *name);
        if now.preset.as_ref() == Some(name) {
            self.switch_unseen(now, None);
        }
        Ok(())
    }

    /// Changes a mosaic's current preset, and keeps what it shows `now` by overrides.
    fn switch_unseen(&mut self, now: &MosaicConfig, preset: Option<Id>) {
        self.recall_preset(&now.id, preset);
        if let Some(base) = self.base_of(&now.id) {
            self.set_arrangement(&now.id, &ArrangementChange::default(), &base.arrangement, &now.arrangement);
            self.set_audio(&now.id, &now.audio);
            self.set_show(&now.id, now.show);
        }
    }
}

fn refuse_if_configured(mosaic: &MosaicConfig, name: &Id) -> Result<(), CommandError> {
    if mosaic.presets.find(name).is_ok_and(|preset| preset.saved_as.is_none()) {
        return Err(CommandError::Conflict(format!("the preset \"{name}\" is in the config; edit it there")));
    }
    Ok(())
}
