//! The line on which a field is written.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_saphyr::Spanned;

/// A document's shape: each node's children, by key or index, with their lines.
#[derive(Default)]
struct Outline(Vec<(String, u64, Outline)>);

/// The line of `field`, or of the nearest thing that holds it.
pub(crate) fn line_of(text: &str, field: &str) -> Option<u64> {
    let outline: Outline = serde_saphyr::from_str_with_options(text, crate::read::options()).ok()?;
    let mut node = &outline;
    let mut line = None;
    for step in field.split(['.', '[', ']']).filter(|step| !step.is_empty()) {
        // A step that the document lacks may belong to the long form of a setting written short.
        if let Some((_, found, child)) = node.0.iter().find(|(name, ..)| name == step) {
            node = child;
            line = Some(*found);
        }
    }
    line
}

impl<'de> Deserialize<'de> for Outline {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self::default())
    }
}

macro_rules! leaves {
    ($($visit:ident($($value:ty)?)),+) => {
        $(fn $visit<E>(self $(, _: $value)?) -> Result<Self, E> {
            Ok(self)
        })+
    };
}

impl<'de> Visitor<'de> for Outline {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("anything")
    }

    leaves!(
        visit_str(&str),
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_unit(),
        visit_none()
    );

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while let Some(item) = list.next_element::<Spanned<Self>>()? {
            self.0.push((self.0.len().to_string(), item.referenced.line(), item.value));
        }
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(key) = map.next_key::<Spanned<String>>()? {
            self.0.push((key.value, key.referenced.line(), map.next_value()?));
        }
        Ok(self)
    }
}
