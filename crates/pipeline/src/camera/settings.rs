//! What can change while a camera runs, and the true shape of its pictures.

use std::sync::Arc;

use genlock_av::Picture;
use genlock_config as config;
use genlock_raster::{Aspect, Format, Size};

use crate::DecodeLevel;

/// A camera's settings at one moment.
#[derive(Clone, Debug)]
pub struct CameraSettings {
    /// The camera's config, with the picture controls that an operator has set.
    pub config: Arc<config::Camera>,
    /// How many times the masks have changed. Nothing that was made under an earlier version may be shown.
    pub masks_version: u64,
    /// The picture that is shown in place of the camera's own, while an operator holds it. It lacks any mask that
    /// has been added since.
    pub held: Option<Arc<Picture>>,
    /// How much of the camera the machine can afford to decode.
    pub level: DecodeLevel,
    /// The shape of the main stream's pictures, for a camera with a sub-stream, once it is known.
    pub main_shape: Option<Aspect>,
    /// What the camera's ONVIF service says.
    pub onvif: OnvifStatus,
}

/// What a camera's ONVIF service says, if it has one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OnvifStatus {
    /// The alarms that the camera itself is reporting.
    pub alarms: Vec<config::AlarmKind>,
    /// Whether the camera can pan, tilt or zoom.
    pub can_move: bool,
    /// Why the service, or its events, cannot be used.
    pub fault: Option<genlock_ingest::Cause>,
}

impl CameraSettings {
    /// A decoded picture's `format`, with the pixel shape that gives the scene its true shape. Sub-streams
    /// often squeeze the scene and do not say so.
    pub fn reshape(&self, format: Format) -> Format {
        let shape =
            self.config.aspect.or(self.main_shape).or_else(|| is_1080n(format).then_some(Aspect::WIDE));
        Format { pixel: shape.map_or(format.pixel, |shape| shape.of_pixel(format.size)), ..format }
    }
}

/// The shape of the scene in a main stream's pictures.
pub(super) fn shape_of(format: Format) -> Aspect {
    // Every usual shape is a whole number of these parts, and its terms stay small enough to multiply.
    const PARTS: u32 = 1440;
    if is_1080n(format) {
        return Aspect::WIDE;
    }
    Aspect::new((format.shape_of(format.size).clamp(0.1, 10.0) * f64::from(PARTS)).round() as u32, PARTS)
}

/// Recorders' "1080N" or "1080p Lite" is a 16:9 scene at half its width, and none of them signals that.
fn is_1080n(format: Format) -> bool {
    format.pixel == Aspect::SQUARE && matches!(format.size, Size { width: 944 | 960, height: 1080 | 1088 })
}
