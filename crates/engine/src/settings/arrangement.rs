//! A mosaic's stored arrangement. It goes on naming cameras that have left the config, so that they return
//! to their tiles.

use genlock_config::MosaicConfig;
use genlock_mosaic::{Arrangement, Layout, MAX_TILES, Source, Tile};
use genlock_raster::Id;
use serde::Deserialize;
use serde_json::{Value, json};

use super::state::{Fields, Overrides, fields_of, overridden, record};
use crate::ArrangementChange;

/// The key under which a mosaic that lists no tiles records the cameras that its operator knew of.
const ALL_CAMERAS: &str = "all_cameras";

/// Records an operator's `change`, which turned `before` into `after`.
pub(super) fn record_change(
    overrides: &mut Overrides,
    mosaic: &MosaicConfig,
    change: &ArrangementChange,
    before: &Arrangement,
    after: &Arrangement,
) {
    // What is in force lacks the absent cameras, so only what the operator has touched is replaced by it.
    let before = to_fields(before);
    let is_named =
        |key: &str| key == "tiles" && change.tiles.is_some() || key == "solo" && change.solo.is_some();
    let mut values = to_fields(after);
    values.retain(|key, value| is_named(key) || before.get(key) != Some(value));
    let sets_tiles = values.contains_key("tiles");
    record(overrides, &to_fields(&mosaic.arrangement), values);
    if let Some(tiles) = overrides.get_mut("tiles").filter(|_| sets_tiles && mosaic.shows_all) {
        tiles.config = json!({ ALL_CAMERAS: tiles.config });
    }
}

/// Takes out, and returns, the overrides that an edit of the config has overruled.
pub(super) fn remove_overruled(
    overrides: &mut Overrides,
    mosaic: &MosaicConfig,
    cameras: &[Id],
) -> Overrides {
    let configured = to_fields(&mosaic.arrangement);
    let stands = |key: &str, then: &Value| match (then.get(ALL_CAMERAS), configured.get(key)) {
        (Some(_), _) => mosaic.shows_all,
        (None, Some(now)) => now == then || only_lacks_absent_cameras(key, then, now, cameras),
        (None, None) => false,
    };
    overrides.extract_if(.., |key, set| !stands(key, &set.config)).collect()
}

/// Where the config lists no tiles, a new camera is no edit of them: it joins the operator's.
pub(super) fn add_new_cameras(overrides: &mut Overrides, cameras: &[Id]) {
    let Some(tiles) = overrides.get_mut("tiles") else { return };
    let known = tiles.config.get_mut(ALL_CAMERAS).and_then(Value::as_array_mut);
    let Some((known, tiles)) = known.zip(tiles.value.as_array_mut()) else { return };
    for id in cameras.iter().map(|id| json!(id)) {
        if !known.contains(&id) && tiles.len() < MAX_TILES {
            known.push(id.clone());
            tiles.push(id);
        }
    }
}

/// The arrangement that is in force.
pub(super) fn resolve(
    overrides: &Overrides,
    mosaic: &MosaicConfig,
    cameras: &[Id],
) -> serde_json::Result<Arrangement> {
    let mut arrangement = from_fields(overridden(to_fields(&mosaic.arrangement), overrides))?;
    arrangement.keep_only(cameras);
    arrangement.tiles.truncate(MAX_TILES);
    Ok(arrangement)
}

/// The cameras that the overrides name.
pub(super) fn named_cameras(overrides: &Overrides) -> Vec<Id> {
    let known =
        overrides.get("tiles").and_then(|tiles| Vec::deserialize(tiles.config.get(ALL_CAMERAS)?).ok());
    let mut cameras = known.unwrap_or_default();
    for arrangement in overrides.iter().filter_map(|(key, set)| with_field(key, &set.value)) {
        cameras.extend(arrangement.sources().filter_map(Source::camera).cloned());
    }
    cameras
}

/// Forgets the cameras that are not among `kept`.
pub(super) fn keep_only(overrides: &mut Overrides, kept: &[Id]) {
    for (key, set) in overrides {
        if let Some(mut arrangement) = with_field(key, &set.value) {
            arrangement.keep_only(kept);
            set.value = to_fields(&arrangement).remove(key).unwrap_or_default();
        }
        if let Some(known) = set.config.get_mut(ALL_CAMERAS).and_then(Value::as_array_mut) {
            known.retain(|known| kept.iter().any(|id| *known == id.as_str()));
        }
    }
}

/// Forgets one camera. In a layout that has fixed places, its tile is left empty.
pub(super) fn forget_camera(overrides: &mut Overrides, mosaic: &MosaicConfig, id: &Id) {
    let fields = overridden(to_fields(&mosaic.arrangement), overrides);
    let tiles = overrides.get_mut("tiles").and_then(|tiles| tiles.value.as_array_mut());
    if let Some(tiles) = tiles.filter(|_| fields.get("layout") == Some(&json!(Layout::default()))) {
        tiles.retain(|tile| *tile != id.as_str());
    }
    let mut kept = named_cameras(overrides);
    kept.retain(|named| named != id);
    keep_only(overrides, &kept);
}

/// Whether a setting differs only by the loss of absent cameras. To comment a camera out, a user must also
/// take it from the tiles, and that is no new choice of tiles.
fn only_lacks_absent_cameras(key: &str, then: &Value, now: &Value, cameras: &[Id]) -> bool {
    let Some((then, now)) = with_field(key, then).zip(with_field(key, now)) else { return false };
    let without_gaps = |mut arrangement: Arrangement| {
        let is_filled = |tile: &Tile| !tile.is_empty();
        arrangement.keep_only(cameras);
        arrangement.tiles.retain(is_filled);
        arrangement.tour.scenes.iter_mut().for_each(|scene| scene.tiles.retain(is_filled));
        arrangement.tour.scenes.retain(|scene| !scene.tiles.is_empty());
        arrangement
    };
    then.check(cameras).is_err() && without_gaps(then) == without_gaps(now)
}

/// The default arrangement, with one field set.
fn with_field(key: &str, value: &Value) -> Option<Arrangement> {
    let mut fields = to_fields(&Arrangement::default());
    fields.insert(key.into(), value.clone());
    from_fields(fields).ok()
}

/// The tour's switch is a field of its own, so that starting a tour does not pin its scenes.
fn to_fields(arrangement: &Arrangement) -> Fields {
    let mut fields = fields_of(arrangement);
    fields.remove("tour");
    fields.insert("tour.running".into(), arrangement.tour.running.into());
    fields.insert("tour.scenes".into(), json!(arrangement.tour.scenes));
    fields
}

fn from_fields(mut fields: Fields) -> serde_json::Result<Arrangement> {
    let tour = json!({ "running": fields.remove("tour.running"), "scenes": fields.remove("tour.scenes") });
    fields.insert("tour".into(), tour);
    Arrangement::deserialize(Value::Object(fields))
}
