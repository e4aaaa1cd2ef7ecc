//! Every alarm that a camera can raise, and the call-ups that alarms bring about.

use genlock_picture::Alarm;
use genlock_raster::Id;
use genlock_raster::setting::Seconds;
use genlock_raster::words::BadValue;
use schemars::JsonSchema;
use serde::Deserialize;

use super::resolved::Camera;
use super::settings::AlarmCallUp;
use crate::error::FieldError;

genlock_raster::words! {
    /// Something that is wrong with a camera, or happening in front of it.
    #[non_exhaustive]
    pub enum AlarmKind: "an alarm" {
        /// The camera has no signal.
        NoSignal = "no_signal",
        /// The camera's picture is stuck.
        Frozen = "frozen",
        /// The camera's picture is black.
        Black = "black",
        /// Something moves in the camera's picture.
        Motion = "motion",
        /// An ONVIF camera sees a person.
        Person = "person",
        /// An ONVIF camera sees a vehicle.
        Vehicle = "vehicle",
        /// An ONVIF camera has been covered, turned or put out of focus.
        Tamper = "tamper",
        /// An ONVIF doorbell has been rung.
        Doorbell = "doorbell",
        /// A request or an MQTT message says that something is happening in front of the camera.
        Activity = "activity",
    }
}

impl AlarmKind {
    /// The alarms that an ONVIF camera can report by itself.
    pub const ONVIF: &[Self] = &[Self::Motion, Self::Person, Self::Vehicle, Self::Tamper, Self::Doorbell];

    /// Whether the alarm tells of something that is happening in front of the camera, and not of a fault.
    pub fn is_activity(self) -> bool {
        self == Self::Activity || Self::ONVIF.contains(&self)
    }

    /// The same alarm among those that are detected in pictures, if it is one of them.
    pub fn in_picture(self) -> Option<Alarm> {
        Alarm::ALL.iter().copied().find(|&alarm| Self::from(alarm) == self)
    }
}

impl From<Alarm> for AlarmKind {
    fn from(alarm: Alarm) -> Self {
        match alarm {
            Alarm::Frozen => Self::Frozen,
            Alarm::Black => Self::Black,
            Alarm::Motion => Self::Motion,
        }
    }
}

/// Which alarms bring a camera up full screen.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "alarms, seconds and mosaics")]
#[schemars(rename = "AlarmCallUp")]
pub(super) struct CallUpEntry {
    /// The alarms that bring the camera up; motion and activity by default.
    alarms: Option<Vec<AlarmKind>>,
    /// Whether the loss of the camera's signal brings the camera up.
    no_signal: bool,
    /// How long the camera stays full screen; 10 seconds by default.
    seconds: Seconds,
    /// The mosaics on which the camera is brought up; by default, those that have the camera in a tile or tour.
    pub(super) mosaics: Option<Vec<Id>>,
}

impl Default for CallUpEntry {
    fn default() -> Self {
        let AlarmCallUp { no_signal, seconds, mosaics, .. } = AlarmCallUp::default();
        Self { alarms: None, no_signal, seconds, mosaics }
    }
}

impl CallUpEntry {
    /// Gives `camera` this call-up. It must name only `mosaics`, and no alarm that the camera never raises.
    pub(super) fn apply_to(self, camera: &mut Camera, mosaics: &[Id]) -> Result<(), FieldError> {
        if let Some(id) = self.mosaics.iter().flatten().find(|id| !mosaics.contains(id)) {
            let known: Vec<&str> = mosaics.iter().map(Id::as_str).collect();
            let error = BadValue::not_one_of(id.as_str(), "a mosaic", &known);
            return Err(FieldError::new("call_up.mosaics", error));
        }
        let alarms = self.alarms.unwrap_or_else(|| {
            let has_only_topics =
                camera.can_raise(AlarmKind::Activity) && !camera.can_raise(AlarmKind::Motion);
            (!has_only_topics).then_some(AlarmKind::Motion).into_iter().chain([AlarmKind::Activity]).collect()
        });
        let is_off = |alarm: &&AlarmKind| AlarmKind::ONVIF.contains(alarm) && !camera.can_raise(**alarm);
        if let Some(&alarm) = alarms.iter().find(is_off) {
            let advice = match (alarm, &camera.onvif) {
                (AlarmKind::Motion, _) => "add alarms: { motion: true }",
                (_, Some(_)) => "add it to onvif_alarms",
                (_, None) => "it comes by ONVIF, so give the camera an onvif:// address",
            };
            return Err(FieldError::new("call_up", format!("{alarm} is off for this camera; {advice}")));
        }
        camera.call_up = Some(AlarmCallUp {
            alarms: alarms.iter().filter_map(|alarm| alarm.in_picture()).collect(),
            no_signal: self.no_signal || alarms.contains(&AlarmKind::NoSignal),
            seconds: self.seconds,
            mosaics: self.mosaics,
        });
        let is_from_outside =
            |alarm: &AlarmKind| *alarm == AlarmKind::Activity || camera.onvif_alarms.contains(alarm);
        camera.event_call_ups = alarms.into_iter().filter(is_from_outside).collect();
        Ok(())
    }
}

/// The alarms that are taken from a camera's ONVIF events, given its `onvif_alarms` setting.
pub(super) fn onvif_alarms(
    setting: Option<Vec<AlarmKind>>,
    has_onvif: bool,
) -> Result<Vec<AlarmKind>, FieldError> {
    let refuse = |message: String| Err(FieldError::new("onvif_alarms", message));
    let Some(alarms) = setting else {
        return Ok(if has_onvif { AlarmKind::ONVIF.to_vec() } else { Vec::new() });
    };
    if let Some(alarm) = alarms.iter().find(|alarm| !AlarmKind::ONVIF.contains(alarm)) {
        let known: Vec<&str> = AlarmKind::ONVIF.iter().map(|alarm| alarm.word()).collect();
        return refuse(BadValue::not_one_of(alarm.word(), "an alarm that comes by ONVIF", &known).0);
    }
    if !has_onvif && !alarms.is_empty() {
        return refuse("these come by ONVIF, so give the camera an onvif:// address".into());
    }
    Ok(alarms)
}

impl Camera {
    /// Whether the camera's settings let it raise `alarm`. A request can mark any camera as active, whatever
    /// this says.
    pub fn can_raise(&self, alarm: AlarmKind) -> bool {
        let is_detected = match alarm.in_picture() {
            Some(Alarm::Frozen) => self.alarms.frozen.enabled,
            Some(Alarm::Black) => self.alarms.black.enabled,
            Some(Alarm::Motion) => self.alarms.motion.enabled,
            None => alarm == AlarmKind::NoSignal || alarm == AlarmKind::Activity && !self.activity.is_empty(),
        };
        is_detected || self.onvif_alarms.contains(&alarm)
    }

    /// The call-up that `alarm` brings about, if it brings one.
    pub fn call_up_for(&self, alarm: AlarmKind) -> Option<&AlarmCallUp> {
        self.call_up.as_ref().filter(|call_up| {
            alarm == AlarmKind::NoSignal && call_up.no_signal
                || alarm.in_picture().is_some_and(|alarm| call_up.alarms.contains(&alarm))
                || self.event_call_ups.contains(&alarm)
        })
    }
}
