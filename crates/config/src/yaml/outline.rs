//! A document's keys and text values, with the lines on which they are written.

use std::fmt;

use genlock_raster::Id;
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_saphyr::Spanned;

use super::options::options;

/// One node of a document, with its aliases and merge keys expanded.
#[derive(Default)]
pub(crate) struct Outline {
    /// The node's value, if that is text.
    text: Option<String>,
    is_list: bool,
    children: Vec<Child>,
}

struct Child {
    /// The child's key, or its index in a list.
    name: String,
    line: u64,
    node: Outline,
}

/// A text value in a document.
pub(crate) struct TextValue<'a> {
    /// The value's path, such as `cameras[0].url`.
    pub(crate) field: String,
    pub(crate) line: u64,
    pub(crate) text: &'a str,
}

impl Outline {
    /// The outline of a document, which is empty if the document is not valid YAML.
    pub(crate) fn of(text: &str) -> Self {
        serde_saphyr::from_str_with_options(text, options()).unwrap_or_default()
    }

    /// The line of `field`, or of the nearest node that holds the field. An index also finds an item of a
    /// list that was written as a map.
    pub(crate) fn line_of(&self, field: &str) -> Option<u64> {
        let mut node = self;
        let mut line = None;
        for step in field.split_inclusive(['.', '[', ']']) {
            let found = match step.strip_suffix(']') {
                Some(index) => index.parse().ok().and_then(|index: usize| node.children.get(index)),
                None => node.children.iter().find(|child| child.name == step.trim_end_matches(['.', '['])),
            };
            // A step that the document lacks may belong to the long form of a setting that is written short.
            if let Some(child) = found {
                node = &child.node;
                line = Some(child.line);
            }
        }
        line
    }

    /// Every text value under a key that is a plain word, outside the top-level `x-` keys.
    pub(crate) fn text_values(&self) -> Vec<TextValue<'_>> {
        let mut values = Vec::new();
        self.collect_text_values("", &mut values);
        values
    }

    fn collect_text_values<'a>(&'a self, parent: &str, values: &mut Vec<TextValue<'a>>) {
        for Child { name, line, node } in
            self.children.iter().filter(|child| child.name.parse::<Id>().is_ok())
        {
            let field = match parent {
                "" if name.starts_with("x-") => continue,
                "" => name.clone(),
                _ if self.is_list => format!("{parent}[{name}]"),
                _ => format!("{parent}.{name}"),
            };
            node.collect_text_values(&field, values);
            values.extend(node.text.as_deref().map(|text| TextValue { field, line: *line, text }));
        }
    }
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
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_i128(i128),
        visit_u128(u128),
        visit_f64(f64)
    );
    leaves!(visit_unit(), visit_none());

    fn visit_str<E>(self, text: &str) -> Result<Self, E> {
        Ok(Self { text: Some(text.to_owned()), ..self })
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while let Some(item) = list.next_element::<Spanned<Self>>()? {
            let name = self.children.len().to_string();
            self.children.push(Child { name, line: item.referenced.line(), node: item.value });
        }
        Ok(Self { is_list: true, ..self })
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(key) = map.next_key::<Spanned<String>>()? {
            self.children.push(Child {
                name: key.value,
                line: key.referenced.line(),
                node: map.next_value()?,
            });
        }
        Ok(self)
    }
}
