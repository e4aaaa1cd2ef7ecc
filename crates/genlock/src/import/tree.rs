//! Another program's YAML, of any shape, with its maps in their written order.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

#[derive(Debug)]
pub(super) enum Node {
    Null,
    Text(String),
    List(Vec<Node>),
    Map(Vec<(String, Node)>),
}

impl Node {
    /// Reads a document. The parser's own message could quote a password, so an error gives only the line.
    pub(super) fn parse(text: &str) -> anyhow::Result<Self> {
        let options = serde_saphyr::options! {
            strict_booleans: true,
            leading_zero_numbers_as_strings: true,
            duplicate_keys: serde_saphyr::DuplicateKeyPolicy::FirstWins,
            budget: serde_saphyr::budget! { max_depth: 32, enforce_alias_anchor_ratio: false },
        };
        serde_saphyr::from_str_with_options(text.trim_start_matches('\u{feff}'), options).map_err(|error| {
            let line = error.location().map(|place| format!(", at line {}", place.line()));
            anyhow::anyhow!("it cannot be read as YAML{}", line.unwrap_or_default())
        })
    }

    /// The value of a key, which is null if there is none.
    pub(super) fn get(&self, key: &str) -> &Self {
        self.entries().find(|(name, _)| *name == key).map_or(&Self::Null, |(_, value)| value)
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.entries().any(|(name, _)| name == key)
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = (&str, &Self)> {
        let entries = if let Self::Map(entries) = self { entries.as_slice() } else { &[] };
        entries.iter().map(|(key, value)| (key.as_str(), value))
    }

    /// The items of a list. A single value counts as a list of one.
    pub(super) fn items(&self) -> &[Self] {
        match self {
            Self::List(items) => items,
            Self::Text(_) => std::slice::from_ref(self),
            Self::Null | Self::Map(_) => &[],
        }
    }

    /// The text of a value that has some.
    pub(super) fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text.as_str()).filter(|text| !text.is_empty()) } else { None }
    }

    /// The value of a switch, in any of YAML 1.1's spellings.
    pub(super) fn switch(&self) -> Option<bool> {
        match self.text()?.to_lowercase().as_str() {
            "true" | "yes" | "on" => Some(true),
            "false" | "no" | "off" => Some(false),
            _ => None,
        }
    }

    /// The keys of a map that are not among `known`.
    pub(super) fn other_keys(&self, known: &[&str]) -> Vec<&str> {
        self.entries().map(|(key, _)| key).filter(|key| !known.contains(key)).collect()
    }
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NodeVisitor)
    }
}

struct NodeVisitor;

macro_rules! visit_as_text {
    ($($method:ident: $type:ty),+) => {$(
        fn $method<E>(self, value: $type) -> Result<Node, E> {
            Ok(Node::Text(value.to_string()))
        }
    )+};
}

impl<'de> Visitor<'de> for NodeVisitor {
    type Value = Node;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("any value")
    }

    visit_as_text!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Null)
    }

    fn visit_none<E>(self) -> Result<Node, E> {
        Ok(Node::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Node, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(Node::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node, A::Error> {
        let mut entries = Vec::new();
        while let Some((key, value)) = map.next_entry::<Node, Node>()? {
            entries.push((key.text().unwrap_or_default().to_owned(), value));
        }
        Ok(Node::Map(entries))
    }
}
