//! Entries that may be written as their URL alone, when they need no other setting.

use std::borrow::Cow;
use std::marker::PhantomData;

use genlock_raster::setting::{Forms, FormsVisitor};
use genlock_raster::words::BadValue;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

use crate::secret::Secret;
use crate::yaml::deserialize_verbatim;

/// Settings of which only the URL is required.
pub(crate) trait FromUrl: DeserializeOwned + JsonSchema {
    /// Both forms, for an error message.
    const EXPECTED: &'static str;

    fn from_url(url: Secret) -> Self;
}

/// Settings that were written in full or as a bare URL.
pub(crate) struct UrlOr<T>(pub(crate) T);

impl<T: FromUrl> UrlOr<T> {
    pub(crate) fn of_url(url: &str) -> Self {
        Self(T::from_url(url.to_owned().into()))
    }
}

impl<T: FromUrl> Forms for UrlOr<T> {
    const EXPECTED: &'static str = T::EXPECTED;

    fn from_text(url: &str) -> Result<Self, BadValue> {
        Ok(Self::of_url(url))
    }

    fn from_map<'de, D: Deserializer<'de>>(map: D) -> Result<Self, D::Error> {
        T::deserialize(map).map(Self)
    }
}

impl<'de, T: FromUrl> Deserialize<'de> for UrlOr<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserialize_verbatim(deserializer, FormsVisitor(PhantomData))
    }
}

impl<T: FromUrl> JsonSchema for UrlOr<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("UrlOr{}", T::schema_name()).into()
    }

    fn json_schema(schemas: &mut SchemaGenerator) -> Schema {
        let description = "An entry that needs no other setting may be written as its URL.";
        json_schema!({ "anyOf": [{ "type": "string", "description": description }, schemas.subschema_for::<T>()] })
    }
}
