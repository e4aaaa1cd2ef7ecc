//! Tells what a notification is about. Makers add topics of their own, so it goes by the words in them.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::EventKind;
use crate::Channel;
use crate::xml::Element;

/// Words in a topic or in a data item's name. The first kind that matches is taken.
const KIND_WORDS: [(EventKind, &[&str]); 5] = [
    (EventKind::Doorbell, &["doorbell", "visitor", "/ringdetect", "callbutton"]),
    (EventKind::Tamper, &["tamper", "globalscenechange"]),
    (EventKind::Person, &["people", "person", "human", "/face", "isface"]),
    (EventKind::Vehicle, &["vehicle"]),
    (EventKind::Motion, &["motion", "fielddetector", "linedetector", "linecross", "intrusion", "/vmd"]),
];
/// Words in topics and names that mention a kind, but detect none.
const OTHER_WORDS: [&str; 6] = ["/count", "counter", "counting", "configuration", "ispet", "package"];
/// The values of an item that lists the classes of object in view.
const CLASSES: [(EventKind, &[&str]); 2] = [
    (EventKind::Person, &["human", "person", "people", "face", "humanface", "humanbody"]),
    (EventKind::Vehicle, &["vehicle", "vehical", "car", "truck", "bus", "motorcycle", "bike", "bicycle"]),
];

/// What one of the camera's rules says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Detection {
    pub(super) kind: EventKind,
    /// A hash of the topic and the source, which tells one rule from another.
    pub(super) rule: u64,
    pub(super) state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Off,
    /// It has begun, and is a property, whose end the camera must report.
    On,
    /// It has begun, and the camera may never report its end.
    OnUnconfirmed,
    /// It happened, and has no end.
    Momentary,
}

/// The detections in a `NotificationMessage` that concern `channel`.
pub(super) fn read(notification: &Element, channel: &Channel) -> Vec<Detection> {
    let Some(message) = notification.at("Message/Message").or_else(|| notification.at("Message")) else {
        return Vec::new();
    };
    let source = items(message, "Source");
    let topic = plain_topic(notification.text_at("Topic").unwrap_or_default());
    if !concerns(channel, &source) || has_word(&topic, &OTHER_WORDS) {
        return Vec::new();
    }
    let mut hasher = DefaultHasher::new();
    (&topic, &source, items(message, "Key")).hash(&mut hasher);
    let rule = hasher.finish();
    let operation = message.attribute("PropertyOperation");
    let state = |is_on: Option<bool>| match (is_on, operation) {
        (Some(false), _) | (_, Some("Deleted")) | (None, Some("Initialized")) => State::Off,
        (Some(true), Some(_)) => State::On,
        (Some(true), None) => State::OnUnconfirmed,
        (None, _) => State::Momentary,
    };
    let data = items(message, "Data");
    let flags = || data.iter().filter_map(|(name, value)| Some((name, truth(name, value)?)));
    let mut found: Vec<(EventKind, State)> = flags()
        .filter(|(name, _)| !has_word(name, &OTHER_WORDS))
        .filter_map(|(name, is_on)| Some((kind_of(name).or_else(|| kind_of(&topic))?, state(Some(is_on)))))
        .collect();
    let flag = flags().next().map(|(_, is_on)| is_on);
    if flag.is_none() {
        found.extend(kind_of(&topic).map(|kind| (kind, state(None))));
    }
    if let Some((_, listed)) = data.iter().find(|(name, _)| matches!(&**name, "classtypes" | "objecttype")) {
        // Without a flag, a list of what is in view is itself the state.
        let flag = flag.or((operation.is_some() && topic.contains("objectdetect")).then_some(true));
        for (kind, names) in CLASSES {
            let is_listed = listed.split([' ', ',']).any(|class| names.contains(&&*class.to_lowercase()));
            if is_listed || flag.is_some() {
                found.push((kind, state(flag.map(|is_on| is_on && is_listed))));
            }
        }
    }
    found.into_iter().map(|(kind, state)| Detection { kind, rule, state }).collect()
}

/// The names, in lower case, and the values of the items in one part of a message.
fn items<'a>(message: &'a Element, part: &str) -> Vec<(String, &'a str)> {
    let items = message.all(part).flat_map(|part| part.all("SimpleItem"));
    items
        .filter_map(|item| Some((item.attribute("Name")?.to_lowercase(), item.attribute("Value")?)))
        .collect()
}

/// A topic in lower case, with no prefixes, and a `/` before each part.
fn plain_topic(topic: &str) -> String {
    let parts = topic.split('/').map(|part| part.rsplit(':').next().unwrap_or_default().trim());
    parts.flat_map(|part| ["/", part]).collect::<String>().to_lowercase()
}

fn has_word(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| text.contains(word))
}

fn kind_of(text: &str) -> Option<EventKind> {
    KIND_WORDS.iter().find(|(_, words)| has_word(text, words)).map(|&(kind, _)| kind)
}

/// An item's value, if it is a flag. A 0 or a 1 may as well be an object's number, so its name decides.
fn truth(name: &str, value: &str) -> Option<bool> {
    let is_flag =
        name.starts_with("is") || has_word(name, &["state", "active", "detected"]) || kind_of(name).is_some();
    match &*value.to_lowercase() {
        "true" | "active" | "on" => Some(true),
        "false" | "inactive" | "off" => Some(false),
        digit @ ("0" | "1") if is_flag => Some(digit == "1"),
        _ => None,
    }
}

/// Whether a message's source is `channel`. One that names no video source belongs to the first channel.
fn concerns(channel: &Channel, source: &[(String, &str)]) -> bool {
    let mut named = source.iter().filter(|(name, _)| has_word(name, &["source", "channel"])).peekable();
    if channel.is_only || named.peek().is_none() {
        return channel.is_first;
    }
    named.any(|(name, value)| {
        let tokens =
            if name.contains("configuration") { &channel.view_tokens } else { &channel.source_tokens };
        tokens.iter().any(|token| token == value)
    })
}
