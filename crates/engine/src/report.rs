//! What the engine says of itself, in the API and in events.

mod camera;
mod mosaic;

use schemars::JsonSchema;
use serde::Serialize;

pub use self::camera::{CameraReport, CameraState, EncodeState, MainStreamReport, StreamReport};
pub use self::mosaic::{MosaicReport, MosaicStats, PresetReport, Rectangle, Screen};

/// The health of the server's own files.
#[derive(Clone, Debug, Default, PartialEq, Serialize, JsonSchema)]
pub struct Status {
    /// How many times a changed config file has been applied.
    pub reloads: u64,
    /// Why the config file as it now stands is not in use.
    pub config_error: Option<String>,
    /// Why operators' settings are not being saved.
    pub state_error: Option<String>,
}

/// `value` to so many decimal `places`.
fn round(value: f64, places: i32) -> f64 {
    let scale = 10_f64.powi(places);
    (value * scale).round() / scale
}
