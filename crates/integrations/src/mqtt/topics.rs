//! The names and payloads of the topics: the state, and the discovery messages from which Home Assistant
//! makes its entities.

use std::sync::Arc;

use genlock_config::{Camera, Mqtt};
use genlock_engine::{AlarmKind, CameraReport, CameraState, Engine};
use genlock_mosaic::Show;
use genlock_patterns::Pattern;
use serde_json::{Value, json};

use super::retained::Snapshot;

pub(super) const OFFLINE: &str = "offline";
/// The state of a select while there is no solo or preset. No id can be this, and Home Assistant takes a bare
/// "none" to mean that the state is unknown.
pub(super) const NONE: &str = "(none)";
const USUAL_LAYOUTS: [&str; 12] =
    ["auto", "1x1", "2x1", "2x2", "3x3", "4x2", "4x4", "1+5", "1+7", "2+8", "1+12", "pip"];
/// Each alarm, with the name and the device class of its sensor in Home Assistant.
const ALARM_SENSORS: [(AlarmKind, &str, &str); AlarmKind::ALL.len()] = [
    (AlarmKind::NoSignal, "no signal", "problem"),
    (AlarmKind::Frozen, "frozen", "problem"),
    (AlarmKind::Black, "black", "problem"),
    (AlarmKind::Motion, "motion", "motion"),
    (AlarmKind::Person, "person", "occupancy"),
    (AlarmKind::Vehicle, "vehicle", "occupancy"),
    (AlarmKind::Tamper, "tamper", "tamper"),
    (AlarmKind::Doorbell, "doorbell", "sound"),
    (AlarmKind::Activity, "activity", "motion"),
];

pub(super) fn status(broker: &Mqtt) -> String {
    format!("{}/status", broker.topic)
}

pub(super) fn events(broker: &Mqtt) -> String {
    format!("{}/events", broker.topic)
}

/// What to subscribe to: the commands, and the retained topics that may have outlived their cameras and
/// mosaics. Discovery messages come first, so that an entity is removed before its state is cleared.
pub(super) fn subscriptions(broker: &Mqtt) -> [String; 4] {
    let Mqtt { topic, discovery_prefix, .. } = broker;
    [
        format!("{discovery_prefix}/+/{topic}/+/config"),
        format!("{topic}/camera/#"),
        format!("{topic}/mosaic/#"),
        format!("{topic}/pattern/set"),
    ]
}

/// Every retained topic, as it should be now.
pub(super) fn snapshot(engine: &Engine, broker: &Mqtt) -> Snapshot {
    let config = Arc::clone(&engine.config().borrow());
    let snapshot = Snapshot { status: Some((status(broker), "online".into())), ..Snapshot::default() };
    let mut builder = SnapshotBuilder { broker, snapshot };
    for settings in &config.cameras {
        if let Ok(camera) = engine.camera(settings.id.as_str()) {
            builder.add_camera(settings, &camera);
        }
    }
    let cameras = config.cameras.iter().map(|camera| camera.id.as_str());
    let sources: Vec<&str> = [NONE].into_iter().chain(cameras).chain(["pattern", "clock"]).collect();
    for mosaic in engine.mosaics() {
        let id = &mosaic.id;
        let layout = json!(mosaic.layout);
        let layout = layout.as_str().unwrap_or("custom");
        let solo = mosaic.solo.map_or(NONE.to_owned(), |source| source.to_string());
        builder.add_select(&format!("mosaic/{id}/layout"), &format!("{id} layout"), layout, &USUAL_LAYOUTS);
        builder.add_select(&format!("mosaic/{id}/solo"), &format!("{id} solo"), &solo, &sources);
        builder.add_select(
            &format!("mosaic/{id}/show"),
            &format!("{id} show"),
            mosaic.show.word(),
            Show::WORDS,
        );
        if !mosaic.presets.is_empty() {
            let names: Vec<&str> =
                [NONE].into_iter().chain(mosaic.presets.iter().map(|it| it.name.as_str())).collect();
            let current = mosaic.preset.as_ref().map_or(NONE, |name| name.as_str());
            builder.add_select(&format!("mosaic/{id}/preset"), &format!("{id} preset"), current, &names);
        }
    }
    let patterns: Vec<&str> = Pattern::ALL.iter().map(|pattern| pattern.word()).collect();
    builder.add_select("pattern", "Pattern", engine.pattern().pattern.word(), &patterns);
    builder.snapshot
}

struct SnapshotBuilder<'a> {
    broker: &'a Mqtt,
    snapshot: Snapshot,
}

impl SnapshotBuilder<'_> {
    fn add_camera(&mut self, settings: &Camera, camera: &CameraReport) {
        self.add_state(&format!("camera/{}/state", camera.id), camera.state.word());
        for (alarm, name, class) in ALARM_SENSORS {
            let is_active = camera.alarms.contains(&alarm)
                || alarm == AlarmKind::NoSignal && camera.state == CameraState::NoSignal;
            if settings.can_raise(alarm) {
                let entity = json!({ "name": format!("{} {name}", camera.name), "device_class": class });
                let path = format!("camera/{}/{alarm}", camera.id);
                self.add_entity("binary_sensor", &path, if is_active { "ON" } else { "OFF" }, entity);
            }
        }
    }

    fn add_state(&mut self, path: &str, state: &str) {
        self.snapshot.states.insert(format!("{}/{path}", self.broker.topic), state.to_owned());
    }

    /// A select must list its own state, even if that is not one of the `usual` options.
    fn add_select(&mut self, path: &str, name: &str, state: &str, usual: &[&str]) {
        let options: Vec<&str> =
            usual.iter().copied().chain((!usual.contains(&state)).then_some(state)).collect();
        let command_topic = format!("{}/{path}/set", self.broker.topic);
        let entity = json!({ "name": name, "options": options, "command_topic": command_topic });
        self.add_entity("select", path, state, entity);
    }

    fn add_entity(&mut self, component: &str, path: &str, state: &str, mut entity: Value) {
        self.add_state(path, state);
        let Mqtt { topic, discovery: true, discovery_prefix, .. } = self.broker else { return };
        let object = path.replace('/', "_");
        entity["unique_id"] = json!(format!("{topic}_{object}"));
        entity["state_topic"] = json!(format!("{topic}/{path}"));
        entity["availability_topic"] = json!(status(self.broker));
        entity["device"] = json!({
            "identifiers": [format!("genlock_{topic}")],
            "name": if topic.as_str() == "genlock" { "Genlock" } else { topic.as_str() },
            "model": "Genlock",
            "sw_version": env!("CARGO_PKG_VERSION"),
        });
        self.snapshot
            .discovery
            .insert(format!("{discovery_prefix}/{component}/{topic}/{object}/config"), entity);
    }
}
