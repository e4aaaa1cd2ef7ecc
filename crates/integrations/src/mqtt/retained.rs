//! Works out which retained messages to publish, and in what order.
//!
//! Home Assistant rejects a select's state that is not among its options. So an entity is described before
//! its state is published, a select lists both its old state and its new one while it changes, and an entity
//! is removed before its state is cleared.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

/// Every retained topic and its payload, at one moment.
#[derive(Debug, Default)]
pub(super) struct Snapshot {
    /// Home Assistant's discovery messages, by topic.
    pub(super) discovery: BTreeMap<String, Value>,
    /// The states of cameras, mosaics and the pattern generator, by topic.
    pub(super) states: BTreeMap<String, String>,
    /// The topic and payload that say that the states are current.
    pub(super) status: Option<(String, String)>,
}

impl Snapshot {
    fn topics(&self) -> BTreeSet<String> {
        let status = self.status.iter().map(|(topic, _)| topic);
        self.discovery.keys().chain(self.states.keys()).chain(status).cloned().collect()
    }
}

/// What the broker is known to hold.
#[derive(Debug, Default)]
pub(super) struct RetainedTopics {
    published: Snapshot,
    /// Topics that hold something from an earlier connection. They are cleared unless they are still wanted.
    found: BTreeSet<String>,
}

impl RetainedTopics {
    /// Has everything published again, for a new connection: the broker may have lost it.
    pub(super) fn forget_payloads(&mut self) {
        self.found.extend(std::mem::take(&mut self.published).topics());
    }

    pub(super) fn add_found(&mut self, topic: String) {
        self.found.insert(topic);
    }

    /// The topics and payloads that bring the broker up to `wanted`, in order. An empty payload clears a topic.
    pub(super) fn update(&mut self, wanted: Snapshot) -> Vec<(String, String)> {
        let old = &self.published;
        let mut held = std::mem::take(&mut self.found);
        held.extend(old.topics());
        let mut gone: Vec<_> = held.difference(&wanted.topics()).cloned().collect();
        gone.sort_by_key(|topic| !topic.ends_with("/config"));
        let mut messages: Vec<_> = gone.into_iter().map(|topic| (topic, String::new())).collect();

        let mut after_states = Vec::new();
        for (topic, entity) in &wanted.discovery {
            let interim = with_old_state_as_option(entity, old);
            if old.discovery.get(topic) != Some(&interim) {
                messages.push((topic.clone(), interim.to_string()));
            }
            if interim != *entity {
                after_states.push((topic.clone(), entity.to_string()));
            }
        }
        let changed = wanted.states.iter().filter(|(topic, state)| old.states.get(*topic) != Some(state));
        messages.extend(changed.map(|(topic, state)| (topic.clone(), state.clone())));
        messages.extend(after_states);
        messages.extend(wanted.status.clone().filter(|_| wanted.status != old.status));
        self.published = wanted;
        messages
    }
}

/// An entity's discovery message. If it is a select's, the options include the state that it has in `old`.
fn with_old_state_as_option(entity: &Value, old: &Snapshot) -> Value {
    let mut interim = entity.clone();
    let old_state = entity["state_topic"].as_str().and_then(|topic| old.states.get(topic));
    if let Some(state) = old_state
        && let Some(Value::Array(options)) = interim.get_mut("options")
        && !options.iter().any(|option| option == state)
    {
        options.push(state.as_str().into());
    }
    interim
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn select(state: &str, options: &[&str]) -> Snapshot {
        Snapshot {
            discovery: [("z/config".into(), json!({ "state_topic": "layout", "options": options }))].into(),
            states: [("layout".into(), state.into())].into(),
            status: Some(("a/status".into(), "online".into())),
        }
    }

    /// Each message's payload, or only the options of a discovery message.
    fn payloads(messages: Vec<(String, String)>) -> Vec<String> {
        let brief = |(_, payload): (String, String)| match payload.parse::<Value>() {
            Ok(entity) => entity["options"].to_string().replace('"', ""),
            Err(_) => payload,
        };
        messages.into_iter().map(brief).collect()
    }

    #[test]
    fn selects_state_is_among_its_options_after_every_message() {
        let mut retained = RetainedTopics::default();
        let mut update = |state, options| payloads(retained.update(select(state, options)));
        assert_eq!(update("auto", &["auto"]), ["[auto]", "auto", "online"]);
        assert_eq!(update("5x5", &["auto", "5x5"]), ["[auto,5x5]", "5x5"]);
        assert_eq!(update("6x6", &["auto", "6x6"]), ["[auto,6x6,5x5]", "6x6", "[auto,6x6]"]);
        assert_eq!(update("auto", &["auto"]), ["auto", "[auto]"]);
        assert!(update("auto", &["auto"]).is_empty());
    }

    #[test]
    fn new_connection_publishes_everything_again_and_removes_an_entity_before_its_state() {
        let mut retained = RetainedTopics::default();
        retained.update(select("auto", &["auto"]));
        retained.forget_payloads();
        assert_eq!(payloads(retained.update(select("auto", &["auto"]))), ["[auto]", "auto", "online"]);

        retained.add_found("left-over".into());
        let cleared =
            ["z/config", "a/status", "layout", "left-over"].map(|topic| (topic.into(), String::new()));
        assert_eq!(retained.update(Snapshot::default()), cleared);
    }
}
