//! Pan, tilt and zoom.

use std::sync::Arc;
use std::time::Duration;

use genlock_config::FieldError;
use genlock_onvif::{Ptz, Velocity};
use genlock_pipeline::Camera;
use genlock_raster::words::BadValue;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::onvif::{Link, Request};
use crate::{CommandError, Engine};

const DEFAULT_MOVE: Duration = Duration::from_secs(1);

genlock_raster::bounded! {
    /// A speed, as a share of the camera's greatest.
    pub struct Speed(f64): "a speed", -1.0..=1.0;
}

genlock_raster::bounded! {
    /// How long a move lasts.
    pub struct MoveSeconds(f64): "seconds", 0.0..=10.0;
}

/// A move at given speeds, or to a preset. With no speed and no preset, the camera stops.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "pan, tilt, zoom and seconds, or preset")]
pub struct PtzCommand {
    /// The speed at which the camera turns to the right, or to the left if it is negative.
    pan: Option<Speed>,
    /// The speed at which the camera turns upwards, or downwards if it is negative.
    tilt: Option<Speed>,
    /// The speed at which the camera zooms in, or out if it is negative.
    zoom: Option<Speed>,
    /// The time after which the camera stops, unless another command has come; 1 second by default.
    seconds: Option<MoveSeconds>,
    /// The name of the preset to which the camera goes.
    preset: Option<String>,
}

impl PtzCommand {
    /// Reads a JSON object with speeds and `seconds`, or with `preset`.
    pub fn parse(json: &Value) -> Result<Self, FieldError> {
        let command: Self = crate::command::deserialize(json)?;
        if command.preset.is_some() && [command.pan, command.tilt, command.zoom].iter().any(Option::is_some) {
            return Err(FieldError::new("preset", "give a preset or speeds, not both"));
        }
        Ok(command)
    }

    fn request_for(&self, ptz: &Ptz) -> Result<Request, FieldError> {
        if let Some(name) = &self.preset {
            let preset = ptz.presets.iter().find(|preset| preset.name == *name);
            return preset.cloned().map(Request::GoTo).ok_or_else(|| {
                let names: Vec<&str> = ptz.presets.iter().map(|preset| preset.name.as_str()).collect();
                let error = BadValue::not_one_of(name, "one of this camera's presets", &names);
                FieldError::new("preset", error.0.replace(char::is_control, " "))
            });
        }
        let [pan, tilt, zoom] =
            [self.pan, self.tilt, self.zoom].map(|speed| speed.map_or(0.0, |speed| speed.0));
        for (axis, speed, has_axis) in
            [("pan", pan, ptz.pan_tilt), ("tilt", tilt, ptz.pan_tilt), ("zoom", zoom, ptz.zoom)]
        {
            if speed != 0.0 && !has_axis {
                return Err(FieldError::new(axis, format!("this camera cannot {axis}")));
            }
        }
        let duration = self.seconds.map_or(DEFAULT_MOVE, |seconds| Duration::from_secs_f64(seconds.0));
        if duration.is_zero() || [pan, tilt, zoom] == [0.0; 3] {
            return Ok(Request::Stop);
        }
        Ok(Request::Move(Velocity { pan, tilt, zoom }, duration))
    }
}

/// The ways in which a camera can move.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[schemars(rename = "Ptz")]
pub struct PtzReport {
    /// Whether the camera can pan and tilt.
    pub pan_tilt: bool,
    /// Whether the camera can zoom.
    pub zoom: bool,
    /// The names of the positions that are stored in the camera.
    pub presets: Vec<String>,
    /// Whether the camera has privacy masks, and so refuses to move.
    pub masked: bool,
}

impl Engine {
    /// The ways in which a camera can move. A fixed camera has none.
    pub fn ptz(&self, id: &str) -> Result<PtzReport, CommandError> {
        let camera = self.find_camera(id)?;
        let ptz = self.link_of(&camera).and_then(|link| link.ptz());
        Ok(PtzReport {
            pan_tilt: ptz.as_ref().is_some_and(|ptz| ptz.pan_tilt),
            zoom: ptz.as_ref().is_some_and(|ptz| ptz.zoom),
            presets: ptz.iter().flat_map(|ptz| &ptz.presets).map(|preset| preset.name.clone()).collect(),
            masked: !camera.settings().config.masks.is_empty(),
        })
    }

    /// Moves or stops a camera. The command is carried out whether or not the future is awaited, which gives
    /// the camera's answer.
    pub fn move_camera(
        &self,
        id: &str,
        command: &PtzCommand,
    ) -> Result<impl Future<Output = Result<(), CommandError>> + use<>, CommandError> {
        let camera = self.find_camera(id)?;
        let id = camera.id.clone();
        let refusal = |why: &str| CommandError::Conflict(format!("camera {id} cannot move: {why}"));
        let link = self.link_of(&camera).ok_or_else(|| refusal("it has no onvif:// address"))?;
        let ptz = link.ptz().ok_or_else(|| refusal("it has not offered PTZ"))?;
        let request = command.request_for(&ptz)?;
        if !camera.settings().config.masks.is_empty() && !matches!(request, Request::Stop) {
            return Err(refusal("its privacy masks would no longer cover what they should"));
        }
        let outcome = link.mover.send(ptz, request);
        Ok(async move {
            // A command that a newer one has replaced has nothing more to do.
            let outcome = outcome.await.unwrap_or(Ok(()));
            outcome.map_err(|cause| {
                CommandError::Camera(format!("camera {id} did not take the command: {cause}"))
            })
        })
    }

    /// Stops a camera that is being given masks, in case it is moving.
    pub(crate) fn halt(&self, camera: &Camera) {
        if let Some((link, ptz)) =
            self.link_of(camera).and_then(|link| Some((Arc::clone(&link), link.ptz()?)))
        {
            link.mover.send(ptz, Request::Stop);
        }
    }

    fn link_of(&self, camera: &Camera) -> Option<Arc<Link>> {
        self.0.links.lock().get(&camera.id).cloned()
    }
}
