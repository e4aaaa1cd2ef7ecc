//! Messages on the topics that cameras name as signs of activity, such as Frigate's.

use std::collections::BTreeSet;

use genlock_config::Configuration;
use genlock_engine::{Engine, Trigger};
use genlock_raster::words::quoted;
use rumqttc::Publish;

/// Every topic that a camera names.
pub(super) fn topics(config: &Configuration) -> BTreeSet<String> {
    config.cameras.iter().flat_map(|camera| &camera.activity.mqtt).cloned().collect()
}

/// Passes messages on to the cameras that name their topics.
#[derive(Default)]
pub(super) struct ActivityReader {
    /// The topics whose unreadable payloads have been logged.
    logged: BTreeSet<String>,
}

impl ActivityReader {
    pub(super) fn read(&mut self, engine: &Engine, message: &Publish) {
        let config = engine.config().borrow().clone();
        let topic = &message.topic;
        for camera in config.cameras.iter().filter(|camera| camera.activity.mqtt.contains(topic)) {
            if let Some(is_on) = is_on(&message.payload) {
                // The camera may have been removed just now.
                let _ = engine.trigger(
                    camera.id.as_str(),
                    Trigger::Message { topic, is_on, is_retained: message.retain },
                );
            } else if self.logged.insert(topic.clone()) {
                let id = &camera.id;
                tracing::warn!(camera = %id, "camera {id}: the MQTT topic {} carries neither ON, OFF nor a count", quoted(topic));
            }
        }
    }
}

/// Whether a payload tells of activity, if it can be understood. An empty one clears a retained message.
fn is_on(payload: &[u8]) -> Option<bool> {
    let word = str::from_utf8(payload).ok().filter(|text| text.len() <= 32)?.trim().to_ascii_lowercase();
    match word.as_str() {
        "on" | "true" | "detection" | "alert" => Some(true),
        "off" | "false" | "none" | "" => Some(false),
        count => count.parse::<u64>().ok().map(|count| count > 0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frigates_payloads_are_understood_and_others_are_not_guessed_at() {
        let read = |payloads: [&str; 4]| payloads.map(|payload| is_on(payload.as_bytes()));
        assert_eq!(read(["ON", "2", "DETECTION", "ALERT"]), [Some(true); 4]);
        assert_eq!(read(["OFF", "0", "NONE", ""]), [Some(false); 4]);
        assert_eq!(read(["{\"type\": \"new\"}", "-1", "online", "0.5"]), [None; 4]);
    }
}
