//! The config, and what operators have set on top of it.

use std::path::Path;

use genlock_config::{Camera, Config, Mosaic};
use genlock_mosaic::{Arrangement, MOST_TILES, Source};
use genlock_picture::Controls;
use genlock_raster::Id;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use crate::state::{Overrides, State, Store, overridden, overrides};

/// The key under which a mosaic that lists no tiles records the cameras that there were.
const ALL: &str = "all_cameras";

/// Works out the settings in force, and keeps the state file up to date.
#[derive(Debug)]
pub(crate) struct Ledger {
    pub(crate) config: Config,
    state: State,
    /// What the file holds.
    saved: State,
    /// The file, or why it must be left alone; nothing, if no state is to be kept.
    store: Option<Result<Store, String>>,
}

impl Ledger {
    pub(crate) fn open(config: Config, folder: Option<&Path>) -> Self {
        let opened = folder.map(Store::new).map(|store| store.load().map(|state| (store, state)));
        let state = opened.iter().flatten().map(|(_, state)| state.clone()).next().unwrap_or_default();
        Self {
            config,
            saved: state.clone(),
            state,
            store: opened.map(|opened| opened.map(|(store, _)| store)),
        }
    }

    /// Each camera's and mosaic's settings as they now stand. Overrides that the config has overruled
    /// are forgotten.
    pub(crate) fn settle(&mut self) -> (Vec<Camera>, Vec<Mosaic>) {
        let old = std::mem::take(&mut self.state);
        let ids = self.config.camera_ids();
        let mut cameras = self.config.cameras.clone();
        let mut mosaics = self.config.mosaics.clone();
        for camera in &mut cameras {
            if let Some(set) = old.cameras.get(camera.id.as_str()) {
                camera.picture = restore(&camera.id, &camera.picture, fields(&camera.picture), set);
                self.set_picture(&camera.id, &camera.picture);
            }
        }
        for mosaic in &mut mosaics {
            if let Some(set) = old.mosaics.get(mosaic.id.as_str()) {
                mosaic.arrangement = restore_arrangement(mosaic, set.clone(), &ids);
                self.set_arrangement(&mosaic.id, &mosaic.arrangement);
            }
        }
        (cameras, mosaics)
    }

    pub(crate) fn set_picture(&mut self, id: &Id, picture: &Controls) {
        let Some(camera) = self.config.cameras.iter().find(|camera| camera.id == *id) else { return };
        self.state.cameras.insert(id.to_string(), overrides(&fields(&camera.picture), fields(picture)));
        self.state.cameras.retain(|_, set| !set.is_empty());
    }

    pub(crate) fn set_arrangement(&mut self, id: &Id, arrangement: &Arrangement) {
        let Some(mosaic) = self.config.mosaics.iter().find(|mosaic| mosaic.id == *id) else { return };
        let mut set = overrides(&arrangement_fields(&mosaic.arrangement), arrangement_fields(arrangement));
        if let Some(tiles) = set.get_mut("tiles").filter(|_| mosaic.shows_all) {
            tiles.config = json!({ ALL: tiles.config });
        }
        self.state.mosaics.insert(id.to_string(), set);
        self.state.mosaics.retain(|_, set| !set.is_empty());
    }

    /// Writes the state file if it is out of date.
    pub(crate) fn save(&mut self) -> Result<(), String> {
        let Some(store) = &self.store else { return Ok(()) };
        let store = store.as_ref().map_err(String::clone)?;
        if self.state != self.saved {
            store.save(&self.state)?;
            self.saved = self.state.clone();
        }
        Ok(())
    }
}

/// A setting's keys and values.
pub(crate) fn fields(settings: &impl Serialize) -> Map<String, Value> {
    match serde_json::to_value(settings) {
        Ok(Value::Object(fields)) => fields,
        _ => Map::new(),
    }
}

/// The tour's switch is a setting of its own, so that starting a tour does not pin its scenes.
fn arrangement_fields(arrangement: &Arrangement) -> Map<String, Value> {
    let mut fields = fields(arrangement);
    fields.remove("tour");
    fields.insert("tour.running".into(), arrangement.tour.running.into());
    fields.insert("tour.scenes".into(), json!(arrangement.tour.scenes));
    fields
}

fn restore<T: Clone + DeserializeOwned>(
    id: &Id,
    configured: &T,
    fields: Map<String, Value>,
    set: &Overrides,
) -> T {
    let mut fields = overridden(fields, set);
    if let Some((running, scenes)) = fields.remove("tour.running").zip(fields.remove("tour.scenes")) {
        fields.insert("tour".into(), json!({ "running": running, "scenes": scenes }));
    }
    T::deserialize(Value::Object(fields)).unwrap_or_else(|error| {
        tracing::warn!("the saved settings of {id} cannot be used ({error}); the config's are in use");
        configured.clone()
    })
}

/// Where the config lists no tiles, a new camera is no edit of them: it joins the operator's.
fn restore_arrangement(mosaic: &Mosaic, mut set: Overrides, cameras: &[Id]) -> Arrangement {
    let fields = arrangement_fields(&mosaic.arrangement);
    let mut newcomers = Vec::new();
    if let Some(tiles) = set.get_mut("tiles").filter(|_| mosaic.shows_all)
        && let Some(known) = tiles.config[ALL].as_array()
    {
        newcomers
            .extend(cameras.iter().filter(|id| !known.contains(&json!(id))).cloned().map(Source::Camera));
        tiles.config = fields["tiles"].clone();
    }
    let mut arrangement = restore(&mosaic.id, &mosaic.arrangement, fields, &set);
    arrangement.keep_only(cameras);
    arrangement.tiles.extend(newcomers.into_iter().map(Into::into));
    arrangement.tiles.truncate(MOST_TILES);
    arrangement
}

#[cfg(test)]
mod tests {
    use genlock_config::Surroundings;
    use serde::Deserialize;

    use super::*;

    fn config(cameras: &str, mosaic: &str) -> Config {
        let cameras: Vec<_> =
            cameras.chars().map(|id| format!("{{id: {id}, url: 'rtsp://{id}.example/'}}")).collect();
        let text = format!("cameras: [{}]\nmosaics: [{{id: main, {mosaic}}}]", cameras.join(", "));
        Config::parse(&text, &Surroundings::of_file(Path::new(""))).unwrap()
    }

    fn tiles_after(ledger: &mut Ledger, config: Config) -> Value {
        ledger.config = config;
        json!(ledger.settle().1[0].arrangement.tiles)
    }

    #[test]
    fn operators_tiles_stay_put_as_cameras_come_and_go() {
        let mut ledger = Ledger::open(config("abc", ""), None);
        let set = Arrangement::deserialize(json!({ "tiles": ["c", "a"] })).unwrap();
        ledger.set_arrangement(&"main".parse().unwrap(), &set);
        assert_eq!(tiles_after(&mut ledger, config("abcd", "")), json!(["c", "a", "d"]));
        assert_eq!(tiles_after(&mut ledger, config("abd", "")), json!(["empty", "a", "d"]));
        assert_eq!(tiles_after(&mut ledger, config("abd", "tiles: [b]")), json!(["b"]));
        assert_eq!(tiles_after(&mut ledger, config("abd", "")), json!(["a", "b", "d"]));
    }
}
