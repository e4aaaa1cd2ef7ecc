//! Lists in the config: their limits, and the ids of cameras and mosaics, which may be listed or given as
//! a map by id.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use genlock_raster::Id;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{DeserializeOwned, Error, MapAccess, SeqAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer};

use crate::error::FieldError;
use crate::yaml::deserialize_verbatim;

/// Resolves each entry of the list at `key`, and says in an error which entry it was.
pub(crate) fn resolve_list<E, T>(
    key: &str,
    entries: Option<Vec<E>>,
    max: usize,
    resolve: impl Fn(E) -> Result<T, FieldError>,
) -> Result<Vec<T>, FieldError> {
    let entries = entries.unwrap_or_default();
    check_length(key, entries.len(), max)?;
    let located = |(at, entry)| resolve(entry).map_err(|error| error.within(&format!("{key}[{at}]")));
    entries.into_iter().enumerate().map(located).collect()
}

fn check_length(key: &str, length: usize, max: usize) -> Result<(), FieldError> {
    if length > max {
        return Err(FieldError::new(key, format!("there are {length}, and the limit is {max}")));
    }
    Ok(())
}

/// A camera or mosaic as it is written, perhaps without an id.
pub(crate) trait Item: DeserializeOwned + JsonSchema {
    /// How the list is written, for an error message.
    const EXPECTED: &str;
    /// Settings whose names, where an id belongs, show that the `-` of a list was left out.
    const COMMON_KEYS: &[&str];

    /// The item for a key of the map that has no value, if there can be one.
    fn empty() -> Option<Self>;

    /// The item for text that stands in place of the whole list, if there can be one.
    fn from_whole_text(text: &str) -> Option<Self>;

    /// The id that is written among the item's settings.
    fn id(&self) -> Option<&Id>;

    /// The id for an item that has none, by its place in the list, from 1.
    fn numbered_id(number: usize) -> String;
}

/// Items in their written order, each with its key if they were written as a map.
pub(crate) struct ListOrMap<T>(Vec<(Option<Id>, T)>);

/// An item whose id is settled.
pub(crate) struct Identified<T> {
    pub(crate) id: Id,
    /// Where the item is written, such as `cameras[0]` or `cameras.gate`.
    field: String,
    item: T,
}

impl<T> Identified<T> {
    pub(crate) fn resolve<R>(
        self,
        resolve: impl FnOnce(Id, T) -> Result<R, FieldError>,
    ) -> Result<R, FieldError> {
        resolve(self.id, self.item).map_err(|error| error.within(&self.field))
    }
}

impl<T: Item> ListOrMap<T> {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Gives each item a unique id. An item with none is numbered by its place, or by the next number that
    /// is free.
    pub(crate) fn identify(self, list_key: &str, max: usize) -> Result<Vec<Identified<T>>, FieldError> {
        check_length(list_key, self.0.len(), max)?;
        let mut taken: Vec<Id> = self.0.iter().filter_map(|(_, item)| item.id().cloned()).collect();
        let mut identified: Vec<Identified<T>> = Vec::new();
        for (at, (key, item)) in self.0.into_iter().enumerate() {
            let field =
                key.as_ref().map_or_else(|| format!("{list_key}[{at}]"), |key| format!("{list_key}.{key}"));
            let refuse = |message: String| FieldError::new("id", message).within(&field);
            let id = match (key, item.id()) {
                (Some(key), Some(id)) if key != *id => {
                    return Err(refuse(format!(
                        "the id is already \"{key}\", by the key above; remove this line"
                    )));
                }
                (Some(key), _) => key,
                (None, Some(id)) => id.clone(),
                (None, None) => {
                    let mut numbered = (at + 1..).map(T::numbered_id);
                    let free = numbered.find(|name| taken.iter().all(|id| id.as_str() != name));
                    free.unwrap_or_default().parse().map_err(|error| FieldError::new(&field, error))?
                }
            };
            if let Some(first) = identified.iter().find(|earlier| earlier.id == id) {
                return Err(refuse(format!(
                    "\"{id}\" is already the id of {}; each needs its own",
                    first.field
                )));
            }
            taken.push(id.clone());
            identified.push(Identified { id, field, item });
        }
        Ok(identified)
    }
}

impl<T> Default for ListOrMap<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> FromIterator<T> for ListOrMap<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self(items.into_iter().map(|item| (None, item)).collect())
    }
}

impl<'de, T: Item> Deserialize<'de> for ListOrMap<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserialize_verbatim(deserializer, ListOrMapVisitor(PhantomData))
    }
}

struct ListOrMapVisitor<T>(PhantomData<T>);

impl<'de, T: Item> Visitor<'de> for ListOrMapVisitor<T> {
    type Value = ListOrMap<T>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(T::EXPECTED)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Self::Value, E> {
        let item =
            T::from_whole_text(text).ok_or_else(|| E::invalid_type(Unexpected::Other("text"), &self))?;
        Ok(ListOrMap::from_iter([item]))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| list.next_element::<T>().transpose()).collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut items = Vec::new();
        while let Some(key) = map.next_key::<Id>()? {
            if T::COMMON_KEYS.contains(&key.as_str()) {
                let advice = format!(
                    "\"{key}\" is a setting, not an id; start the entry with a dash, as in \"- {key}: ...\""
                );
                return Err(Error::custom(advice));
            }
            let item = map.next_value::<Option<T>>()?.or_else(T::empty).ok_or_else(|| {
                Error::custom(format_args!("\"{key}\" has no settings; indent them further than their id"))
            })?;
            items.push((Some(key), item));
        }
        Ok(ListOrMap(items))
    }
}

impl<T: Item> JsonSchema for ListOrMap<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        format!("{}List", T::schema_name()).into()
    }

    fn json_schema(schemas: &mut SchemaGenerator) -> Schema {
        let item = schemas.subschema_for::<T>();
        let value = if T::empty().is_some() { schemas.subschema_for::<Option<T>>() } else { item.clone() };
        let mut forms = vec![
            json_schema!({ "type": "array", "items": item }),
            json_schema!({ "type": "object", "additionalProperties": value }),
        ];
        forms.extend(T::from_whole_text("").map(|_| json_schema!({ "type": "string" })));
        json_schema!({ "anyOf": forms })
    }
}
