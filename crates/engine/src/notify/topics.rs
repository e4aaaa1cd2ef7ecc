//! The retained topics: the state, and the descriptions from which Home Assistant makes its entities.

use std::collections::BTreeMap;

use genlock_config::Mqtt;
use genlock_patterns::Pattern;
use serde_json::{Value, json};

use crate::{AlarmKind, CameraState, Engine};

/// Payloads by topic.
pub(super) type Retained = BTreeMap<String, String>;

pub(super) const OFFLINE: &str = "offline";
/// No id can be this. Home Assistant takes a bare "none" to mean that the state is unknown.
pub(super) const NO_SOLO: &str = "(none)";
const LAYOUTS: [&str; 12] =
    ["auto", "1x1", "2x1", "2x2", "3x3", "4x2", "4x4", "1+5", "1+7", "2+8", "1+12", "pip"];

pub(super) fn status(broker: &Mqtt) -> String {
    format!("{}/status", broker.topic)
}

pub(super) fn events(broker: &Mqtt) -> String {
    format!("{}/events", broker.topic)
}

/// What to subscribe to: the commands, and the retained topics that may have outlived their subjects.
pub(super) fn filters(broker: &Mqtt) -> [String; 4] {
    let Mqtt { topic, discovery_prefix, .. } = broker;
    [
        format!("{topic}/camera/#"),
        format!("{topic}/mosaic/#"),
        format!("{topic}/pattern/set"),
        format!("{discovery_prefix}/+/{topic}/+/config"),
    ]
}

/// Every retained topic, as it should now stand.
pub(super) fn retained(engine: &Engine, broker: &Mqtt) -> Retained {
    let config = std::sync::Arc::clone(&engine.config().borrow());
    let mut topics = Topics { broker, all: Retained::from([(status(broker), "online".into())]) };
    for settings in &config.cameras {
        let Ok(camera) = engine.camera(settings.id.as_str()) else { continue };
        topics.state(&format!("camera/{}/state", camera.id), camera.state.word());
        let alarms = &settings.alarms;
        for (alarm, enabled, name, class) in [
            (AlarmKind::NoSignal, true, "no signal", "problem"),
            (AlarmKind::Frozen, alarms.frozen.enabled, "frozen", "problem"),
            (AlarmKind::Black, alarms.black.enabled, "black", "problem"),
            (AlarmKind::Motion, alarms.motion.enabled, "motion", "motion"),
        ] {
            let active = match camera.state {
                CameraState::NoSignal => alarm == AlarmKind::NoSignal,
                _ => camera.alarms.iter().any(|&raised| alarm == raised.into()),
            };
            if enabled {
                let entity = json!({ "name": format!("{} {name}", camera.name), "device_class": class });
                let path = format!("camera/{}/{alarm}", camera.id);
                topics.entity("binary_sensor", &path, if active { "ON" } else { "OFF" }, entity);
            }
        }
    }
    let cameras = config.cameras.iter().map(|camera| camera.id.as_str());
    let sources: Vec<&str> = [NO_SOLO].into_iter().chain(cameras).chain(["pattern", "clock"]).collect();
    for mosaic in engine.mosaics() {
        let id = &mosaic.id;
        let layout = json!(mosaic.layout);
        let solo = mosaic.solo.map_or(NO_SOLO.to_owned(), |source| source.to_string());
        let layout = layout.as_str().unwrap_or("custom");
        topics.select(&format!("mosaic/{id}/layout"), &format!("{id} layout"), layout, &LAYOUTS);
        topics.select(&format!("mosaic/{id}/solo"), &format!("{id} solo"), &solo, &sources);
    }
    let patterns: Vec<&str> = Pattern::ALL.iter().map(|pattern| pattern.word()).collect();
    topics.select("pattern", "Pattern", engine.pattern().pattern.word(), &patterns);
    topics.all
}

struct Topics<'a> {
    broker: &'a Mqtt,
    all: Retained,
}

impl Topics<'_> {
    fn state(&mut self, path: &str, state: &str) {
        self.all.insert(format!("{}/{path}", self.broker.topic), state.to_owned());
    }

    /// A select must list its own state, whatever that has been set to.
    fn select(&mut self, path: &str, name: &str, state: &str, usual: &[&str]) {
        let options: Vec<&str> =
            usual.iter().copied().chain((!usual.contains(&state)).then_some(state)).collect();
        let command = format!("{}/{path}/set", self.broker.topic);
        self.entity(
            "select",
            path,
            state,
            json!({ "name": name, "options": options, "command_topic": command }),
        );
    }

    fn entity(&mut self, component: &str, path: &str, state: &str, mut description: Value) {
        self.state(path, state);
        let Mqtt { topic, discovery: true, discovery_prefix, .. } = self.broker else { return };
        let object = path.replace('/', "_");
        description["unique_id"] = json!(format!("{topic}_{object}"));
        description["state_topic"] = json!(format!("{topic}/{path}"));
        description["availability_topic"] = json!(status(self.broker));
        description["device"] = json!({
            "identifiers": [format!("genlock_{topic}")],
            "name": if topic.as_str() == "genlock" { "Genlock" } else { topic.as_str() },
            "model": "Genlock",
            "sw_version": env!("CARGO_PKG_VERSION"),
        });
        self.all.insert(
            format!("{discovery_prefix}/{component}/{topic}/{object}/config"),
            description.to_string(),
        );
    }
}
