//! What the engine announces.

use genlock_config::{AlarmKind, EventKind};
use genlock_patterns::Generator;
use genlock_raster::Id;
use schemars::JsonSchema;
use serde::Serialize;

use crate::{CameraReport, MosaicReport, Status};

/// A change, and when it happened.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Event {
    /// The time of the change, in the form of RFC 3339.
    pub time: String,
    /// The change.
    #[serde(flatten)]
    pub change: Change,
}

/// What has changed.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Change {
    /// A camera's state or settings have changed.
    Camera(Box<CameraReport>),
    /// An alarm was raised or cleared.
    Alarm {
        /// The camera's id.
        camera: Id,
        /// The camera's name.
        name: String,
        /// The kind of alarm.
        alarm: AlarmKind,
        /// True if the alarm was raised, and false if it was cleared.
        active: bool,
    },
    /// What a mosaic shows has changed.
    Mosaic(Box<MosaicReport>),
    /// The pattern generator's settings have changed.
    Pattern(Generator),
    /// The config was reloaded or refused, a camera was added or removed, or the state could not be saved.
    /// Cameras and mosaics may have come or gone.
    Status(Status),
}

impl Event {
    pub(crate) fn now(change: Change) -> Self {
        Self { time: format!("{:.3}", jiff::Timestamp::now()), change }
    }

    /// The event's kind, by which webhooks choose events.
    pub fn kind(&self) -> EventKind {
        match self.change {
            Change::Camera(_) => EventKind::Camera,
            Change::Alarm { .. } => EventKind::Alarm,
            Change::Mosaic(_) => EventKind::Mosaic,
            Change::Pattern(_) => EventKind::Pattern,
            Change::Status(_) => EventKind::Status,
        }
    }
}
