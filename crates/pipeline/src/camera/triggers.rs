//! What other systems have said of a camera's activity. Each trigger ends by itself, since its sender may die.

use std::collections::HashMap;
use std::time::Duration;

use genlock_raster::RasterTime;

/// A trigger that ends at once lasts this long, so that the supervisor sees it.
const MIN_DURATION: Duration = Duration::from_millis(500);
/// A retained message is of unknown age, so it is believed for no longer than this.
const MAX_RETAINED: Duration = Duration::from_secs(30);

/// Something that another system says of a camera's activity.
#[derive(Clone, Copy, Debug)]
pub enum Trigger<'a> {
    /// A request marks the camera as active for this long, in place of any earlier request.
    Request(Duration),
    /// A message has come on one of the camera's topics.
    Message {
        /// The topic.
        topic: &'a str,
        /// Whether the message tells of activity.
        is_on: bool,
        /// Whether the broker had kept the message from before the subscription.
        is_retained: bool,
    },
}

#[derive(Clone, Copy, Debug, Default)]
struct TopicState {
    is_on: bool,
    began: RasterTime,
    until: RasterTime,
}

#[derive(Debug, Default)]
pub(super) struct Triggers {
    requested_until: RasterTime,
    topics: HashMap<String, TopicState>,
}

impl Triggers {
    /// Takes a trigger, and returns when the camera's activity will end. `sources` are the camera's topics.
    pub(super) fn add(
        &mut self,
        trigger: Trigger<'_>,
        sources: &genlock_config::ActivitySources,
        now: RasterTime,
    ) -> RasterTime {
        match trigger {
            Trigger::Request(duration) => self.requested_until = now + duration.max(MIN_DURATION),
            Trigger::Message { topic, is_on, is_retained } => {
                let state = self.topics.entry(topic.to_owned()).or_default();
                let limit = sources.max_seconds.duration();
                match (is_on, is_retained) {
                    // Each reconnection brings the same message again.
                    (true, true) if state.is_on => {}
                    (true, true) => (state.began, state.until) = (now, now + limit.min(MAX_RETAINED)),
                    (true, false) => (state.began, state.until) = (now, now + limit),
                    (false, _) => state.until = state.until.min(now.max(state.began + MIN_DURATION)),
                }
                state.is_on = is_on;
            }
        }
        self.topics.retain(|topic, _| sources.mqtt.contains(topic));
        self.topics.values().map(|state| state.until).fold(self.requested_until, RasterTime::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn camera_is_active_while_any_topic_is_on_and_no_message_holds_it_for_ever() {
        let mut sources = genlock_config::ActivitySources::default();
        sources.mqtt = vec!["motion".into(), "person".into()];
        let mut triggers = Triggers::default();
        let mut end_after = |topic, is_on, is_retained, now| {
            let message = Trigger::Message { topic, is_on, is_retained };
            triggers.add(message, &sources, RasterTime::from_secs(now)).as_secs()
        };
        assert_eq!(end_after("motion", true, true, 10.0), 40.0);
        assert_eq!(end_after("motion", true, true, 100.0), 40.0);
        assert_eq!(end_after("motion", true, false, 200.0), 500.0);
        assert_eq!(end_after("person", true, false, 210.0), 510.0);
        assert_eq!(end_after("person", false, false, 220.0), 500.0);
        assert_eq!(end_after("motion", false, false, 230.0), 230.0);
        end_after("motion", true, false, 600.0);
        assert_eq!(end_after("motion", false, false, 600.0), 600.5);
        assert_eq!(end_after("another", true, false, 700.0), 600.5);
    }
}
