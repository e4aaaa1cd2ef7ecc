//! What the engine announces.

use genlock_config::EventKind;
use genlock_patterns::Generator;
use genlock_raster::Id;
use schemars::JsonSchema;
use serde::Serialize;

use crate::{CameraReport, MosaicReport, Status};

genlock_raster::words! {
    /// Something that is wrong with a camera, or moving in front of it.
    pub enum AlarmKind: "an alarm" {
        /// It has no signal.
        NoSignal = "no_signal",
        /// Its picture is stuck.
        Frozen = "frozen",
        /// Its picture is black.
        Black = "black",
        /// Something moves.
        Motion = "motion",
    }
}

impl From<genlock_picture::Alarm> for AlarmKind {
    fn from(alarm: genlock_picture::Alarm) -> Self {
        match alarm {
            genlock_picture::Alarm::Frozen => Self::Frozen,
            genlock_picture::Alarm::Black => Self::Black,
            genlock_picture::Alarm::Motion => Self::Motion,
        }
    }
}

/// A change, and when it happened.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Event {
    /// When, by RFC 3339.
    pub time: String,
    /// What.
    #[serde(flatten)]
    pub change: Change,
}

/// What has changed.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Change {
    /// A camera's state or settings.
    Camera(Box<CameraReport>),
    /// An alarm was raised or cleared.
    Alarm {
        /// The camera's id.
        camera: Id,
        /// Its name.
        name: String,
        /// The alarm.
        alarm: AlarmKind,
        /// Whether it was raised.
        active: bool,
    },
    /// What a mosaic shows.
    Mosaic(Box<MosaicReport>),
    /// The pattern generator.
    Pattern(Generator),
    /// The config was reloaded or refused, or the state could not be saved. Cameras and mosaics may have
    /// come or gone.
    Status(Status),
}

impl Event {
    pub(crate) fn now(change: Change) -> Self {
        Self { time: format!("{:.3}", jiff::Timestamp::now()), change }
    }

    /// Its kind.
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
