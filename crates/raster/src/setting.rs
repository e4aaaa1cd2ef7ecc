//! Settings that are numbers in a range, or that have a short form and a long one.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Deserializer, Error, MapAccess, SeqAccess, Unexpected, Visitor};

use crate::words::BadValue;

/// Gives a type the JSON Schema that is written out here.
#[macro_export]
macro_rules! schema {
    ($type:ty, |$generator:pat_param| $schema:tt) => {
        impl $crate::schemars::JsonSchema for $type {
            fn schema_name() -> ::std::borrow::Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema($generator: &mut $crate::schemars::SchemaGenerator) -> $crate::schemars::Schema {
                $crate::schemars::json_schema!($schema)
            }
        }
    };
}

/// Declares a number that is refused, as it is read, when it lies outside a range.
#[macro_export]
macro_rules! bounded {
    ($(#[$meta:meta])* pub struct $name:ident($inner:ty): $what:literal, $min:literal..=$max:literal;) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
        pub struct $name(pub $inner);

        impl $crate::serde::Serialize for $name {
            fn serialize<S: $crate::serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                self.0.serialize(serializer)
            }
        }

        impl<'de> $crate::serde::Deserialize<'de> for $name {
            fn deserialize<D: $crate::serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let number = <$inner as $crate::serde::Deserialize>::deserialize(deserializer)?;
                if ($min..=$max).contains(&number) {
                    return Ok(Self(number));
                }
                Err($crate::serde::de::Error::custom(format_args!(
                    "{number} is out of range; give {} from {} to {}", $what, $min, $max
                )))
            }
        }

        $crate::schema!($name, |_| {
            "type": if stringify!($inner) == "f64" { "number" } else { "integer" },
            "minimum": $min,
            "maximum": $max
        });
    };
}

bounded! {
    /// A span of time that a user chooses.
    pub struct Seconds(f64): "seconds", 0.1..=86400.0;
}

impl Seconds {
    /// The span as a `Duration`.
    pub fn duration(self) -> std::time::Duration {
        std::time::Duration::from_secs_f64(self.0)
    }
}

bounded! {
    /// A share of a whole.
    pub struct Share(f64): "a share", 0.0..=1.0;
}

/// A setting that can be written in several forms. Unlike an untagged enum, this trait keeps each form's own
/// error and its place in the document.
pub trait Forms: Sized {
    /// The forms, for an error message.
    const EXPECTED: &'static str;

    /// Reads a word. A whole number is passed here too, as its digits.
    fn from_text(_text: &str) -> Result<Self, BadValue> {
        Err(BadValue(format!("expected {}", Self::EXPECTED)))
    }

    /// Reads `true` or `false`.
    fn from_switch(_on: bool) -> Option<Self> {
        None
    }

    /// Reads `null`.
    fn from_null() -> Option<Self> {
        None
    }

    /// Reads a list.
    fn from_list<'de, D: Deserializer<'de>>(_list: D) -> Result<Self, D::Error> {
        Err(Error::invalid_type(Unexpected::Seq, &Self::EXPECTED))
    }

    /// Reads keys and values.
    fn from_map<'de, D: Deserializer<'de>>(_map: D) -> Result<Self, D::Error> {
        Err(Error::invalid_type(Unexpected::Map, &Self::EXPECTED))
    }
}

/// Implements `Deserialize` for a type that has [`Forms`].
#[macro_export]
macro_rules! deserialize_forms {
    ($type:ty) => {
        impl<'de> $crate::serde::Deserialize<'de> for $type {
            fn deserialize<D: $crate::serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_any($crate::setting::FormsVisitor(::std::marker::PhantomData))
            }
        }
    };
}

#[doc(hidden)]
pub struct FormsVisitor<T>(pub PhantomData<T>);

impl<'de, T: Forms> Visitor<'de> for FormsVisitor<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(T::EXPECTED)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<T, E> {
        T::from_text(text).map_err(E::custom)
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_bool<E: Error>(self, on: bool) -> Result<T, E> {
        T::from_switch(on).ok_or_else(|| E::invalid_type(Unexpected::Bool(on), &self))
    }

    fn visit_unit<E: Error>(self) -> Result<T, E> {
        T::from_null().ok_or_else(|| E::invalid_type(Unexpected::Other("nothing"), &self))
    }

    fn visit_none<E: Error>(self) -> Result<T, E> {
        self.visit_unit()
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<T, A::Error> {
        T::from_list(SeqAccessDeserializer::new(list))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
        T::from_map(MapAccessDeserializer::new(map))
    }
}
