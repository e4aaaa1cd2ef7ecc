//! What operators change. A patch is JSON with any subset of the settings, and applies whole or not at all.

use std::sync::Arc;

use genlock_config::Fault;
use genlock_mosaic::{Arrangement, Source};
use genlock_patterns::Generator;
use genlock_picture::Controls;
use genlock_raster::RasterTime;
use genlock_raster::setting::Seconds;
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use crate::ledger::fields;
use crate::{CameraReport, Change, Engine, MosaicReport, Refusal};

/// The settings of a camera that an operator can change.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "picture and hold")]
pub struct CameraPatch {
    /// Any of its picture controls. Null puts one, or all, back to neutral.
    pub picture: Option<Controls>,
    /// Whether its picture is frozen.
    pub hold: bool,
}

/// A source to show full screen for a time.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "source and seconds")]
pub struct CallUp {
    /// The source.
    pub source: Source,
    /// For how long; 10 by default.
    pub seconds: Option<Seconds>,
}

impl Engine {
    /// Changes a camera's picture controls, or holds its picture.
    pub async fn patch_camera(&self, id: &str, patch: Value) -> Result<CameraReport, Refusal> {
        let camera = self.find_camera(id)?;
        let current = |camera: &crate::camera::Camera| {
            let treatment = camera.setup().treatment;
            (
                json!({ "picture": treatment.controls, "hold": treatment.held.is_some() }),
                treatment.held.clone(),
            )
        };
        let (before, held) = current(&camera);
        let grabbed = match (camera_patch(before, patch.clone())?.hold, held) {
            (true, None) => Some(self.grab(&camera, false).await?.picture),
            _ => None,
        };
        self.edit(move |engine, ledger| {
            let camera = engine.find_camera(camera.id.as_str())?;
            let (before, held) = current(&camera);
            let CameraPatch { picture, hold } = camera_patch(before, patch)?;
            let picture = picture.unwrap_or_default();
            ledger.set_picture(&camera.id, &picture);
            camera.adjust(picture, held.or(grabbed).filter(|_| hold));
            let report = camera.report(RasterTime::now());
            engine.announce(Change::Camera(report.clone().into()));
            Ok(report)
        })
        .await
    }

    /// Changes what a mosaic shows.
    pub async fn patch_mosaic(&self, id: &str, patch: Value) -> Result<MosaicReport, Refusal> {
        let id = id.to_owned();
        self.edit(move |engine, ledger| {
            let mosaic = engine.find_mosaic(&id)?;
            let sets_solo = patch.get("solo").is_some();
            let before = mosaic.desk.lock().director.arrangement().clone();
            let arrangement = mosaic_patch(&before, patch)?;
            arrangement.check(&engine.0.studio.cameras().ids()).map_err(Fault::from)?;
            ledger.set_arrangement(&mosaic.id, &arrangement);

            let mut desk = mosaic.desk.lock();
            let now = RasterTime::now();
            let dressing = desk.director.dressing();
            desk.director.rearrange(dressing, arrangement, now);
            // An operator who picks a picture has seen the call-up.
            desk.director.end_call_ups(|_| sets_solo);
            drop(desk);
            Ok(engine.announce_mosaic(&mosaic))
        })
        .await
    }

    /// Shows a source full screen for a time.
    pub fn call_up(&self, id: &str, request: Value) -> Result<MosaicReport, Refusal> {
        let mosaic = self.find_mosaic(id)?;
        let CallUp { source, seconds } = read(request)?;
        source.check(&self.0.studio.cameras().ids()).map_err(|error| Fault::new("source", error))?;
        mosaic
            .desk
            .lock()
            .director
            .call_up(source, RasterTime::now() + seconds.unwrap_or(Seconds(10.0)).duration());
        Ok(self.announce_mosaic(&mosaic))
    }

    /// Ends a mosaic's call-ups.
    pub fn end_call_ups(&self, id: &str) -> Result<MosaicReport, Refusal> {
        let mosaic = self.find_mosaic(id)?;
        mosaic.desk.lock().director.end_call_ups(|_| true);
        Ok(self.announce_mosaic(&mosaic))
    }

    /// Changes the pattern generator.
    pub fn patch_pattern(&self, patch: Value) -> Result<Generator, Refusal> {
        let mut generator = self.0.studio.generator.lock();
        *generator = read(Value::Object(merged(fields(&*generator), patch)?))?;
        self.announce(Change::Pattern(*generator));
        Ok(*generator)
    }

    fn announce_mosaic(&self, mosaic: &Arc<crate::mosaic::Mosaic>) -> MosaicReport {
        mosaic.changed.notify_one();
        let report = mosaic.report(RasterTime::now());
        self.announce(Change::Mosaic(report.clone().into()));
        report
    }
}

fn read<T: DeserializeOwned>(value: Value) -> Result<T, Fault> {
    if !value.is_object() {
        return Err(not_an_object());
    }
    serde_path_to_error::deserialize(value)
        .map_err(|error| Fault::from_serde(error.path(), &error.inner().to_string()))
}

fn not_an_object() -> Fault {
    Fault::new("", "expected a JSON object")
}

fn merged(mut current: Map<String, Value>, patch: Value) -> Result<Map<String, Value>, Fault> {
    let Value::Object(patch) = patch else { return Err(not_an_object()) };
    current.extend(patch);
    Ok(current)
}

fn camera_patch(current: Value, mut patch: Value) -> Result<CameraPatch, Fault> {
    if let Some(picture) = patch.get_mut("picture").filter(|picture| !picture.is_null()) {
        let mut all =
            merged(fields(&current["picture"]), picture.take()).map_err(|fault| fault.within("picture"))?;
        let neutral = fields(&Controls::default());
        all.retain(|key, value| !(value.is_null() && neutral.contains_key(key)));
        *picture = Value::Object(all);
    }
    read(Value::Object(merged(fields(&current), patch)?))
}

fn mosaic_patch(current: &Arrangement, patch: Value) -> Result<Arrangement, Fault> {
    let names = |key: &str| patch.get(key).is_some();
    let stops_tour = (names("layout") || names("tiles")) && !names("tour");
    let keeps_scenes = patch.get("tour").is_some_and(|tour| !tour.is_array() && tour.get("scenes").is_none());
    let mut arrangement: Arrangement = read(Value::Object(merged(fields(current), patch)?))?;
    if keeps_scenes {
        arrangement.tour.scenes.clone_from(&current.tour.scenes);
    }
    // A tour would hide the layout that was just asked for.
    arrangement.tour.running &= !stops_tour;
    Ok(arrangement)
}
