//! The MQTT topics that say when something is happening in front of a camera.

use genlock_raster::setting::Seconds;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::FieldError;

const MAX_TOPICS: usize = 16;
const MAX_TOPIC_BYTES: usize = 256;

/// The MQTT topics that mark a camera as active.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "mqtt and max_seconds")]
#[non_exhaustive]
pub struct ActivitySources {
    /// The topics, such as frigate/gate/motion. A payload is ON or OFF, a count, or NONE, DETECTION or ALERT.
    pub mqtt: Vec<String>,
    /// The longest that one message keeps the camera active; 300 seconds by default.
    pub max_seconds: Seconds,
}

impl Default for ActivitySources {
    fn default() -> Self {
        Self { mqtt: Vec::new(), max_seconds: Seconds(300.0) }
    }
}

impl ActivitySources {
    pub(super) fn is_empty(&self) -> bool {
        self.mqtt.is_empty()
    }

    /// A broker closes the connection of a client that subscribes to a malformed topic (MQTT 3.1.1 section 1.5.3).
    pub(super) fn checked(self) -> Result<Self, FieldError> {
        if self.mqtt.len() > MAX_TOPICS {
            return Err(FieldError::new(
                "activity.mqtt",
                format!("a camera has at most {MAX_TOPICS} topics"),
            ));
        }
        let is_forbidden = |it: char| {
            it.is_control()
                || "+#".contains(it)
                || matches!(u32::from(it), 0xfdd0..=0xfdef)
                || u32::from(it) & 0xfffe == 0xfffe
        };
        let is_wrong = |topic: &String| {
            !(1..=MAX_TOPIC_BYTES).contains(&topic.len())
                || topic.starts_with('$')
                || topic.contains(is_forbidden)
        };
        match self.mqtt.iter().position(is_wrong) {
            Some(at) => Err(FieldError::new(
                format!("activity.mqtt[{at}]"),
                format!(
                    "name one topic, such as frigate/gate/motion, in at most {MAX_TOPIC_BYTES} bytes and with no + or #"
                ),
            )),
            None => Ok(self),
        }
    }
}
