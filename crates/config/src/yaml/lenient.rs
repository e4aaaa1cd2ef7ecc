//! A layer between the YAML parser and the config's types, which accepts what people commonly type: a
//! variable or quoted text for a number or a switch, a unit on a time, and top-level `x-` keys for anchors.
//! The types themselves stay strict, since the API reads them too.
//!
//! Variables are replaced here in every value that has a type of its own, such as a port or a raster. A
//! `String` or a path is passed on as it is written: a URL must be split before its password is put in.

use std::fmt;

use serde::de::value::StringDeserializer;
use serde::de::{DeserializeSeed, Error, IgnoredAny, MapAccess, SeqAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer};

use super::scalar::{is_duration_key, parse_boolean, parse_duration, parse_number};
use crate::environment::Environment;

/// The name of the newtype by which a type asks for [`deserialize_verbatim`].
const VERBATIM: &str = "genlock::Verbatim";

/// Reads a value of any form from a [`Lenient`] deserializer. If the value is text, its variables are left
/// for the caller to replace.
pub(crate) fn deserialize_verbatim<'de, D: Deserializer<'de>, V: Visitor<'de>>(
    deserializer: D,
    visitor: V,
) -> Result<V::Value, D::Error> {
    deserializer.deserialize_newtype_struct(VERBATIM, visitor)
}

/// What a value's place in the document says about the value.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Root,
    Duration,
    /// The test card's ident, which is shown as it is written.
    Ident,
    Other,
}

/// What the type that is being read has asked for.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Verbatim,
    Text,
    Number,
    Boolean,
    AnyForm,
}

/// Wraps a deserializer, or a list or a seed within it.
pub(super) struct Lenient<'a, T> {
    inner: T,
    environment: &'a Environment,
    place: Place,
}

impl<'a, T> Lenient<'a, T> {
    pub(super) fn new(inner: T, environment: &'a Environment) -> Self {
        Self { inner, environment, place: Place::Root }
    }

    /// For a value that is not a whole document.
    pub(super) fn of_part(inner: T, environment: &'a Environment) -> Self {
        Self { inner, environment, place: Place::Other }
    }

    fn visitor<V>(&self, inner: V, wanted: Wanted) -> LenientVisitor<'a, V> {
        LenientVisitor { inner, environment: self.environment, place: self.place, wanted }
    }
}

/// Defines each method as a call of the parser's `$target` method, with a visitor that converts text.
macro_rules! deserialize {
    ($wanted:ident: $($method:ident)+ => $target:ident) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
            let visitor = self.visitor(visitor, Wanted::$wanted);
            self.inner.$target(visitor)
        }
    )+};
}

/// Defines each method as a call of the parser's method of the same name.
macro_rules! forward {
    ($($method:ident($($argument:ident: $type:ty),*))+) => {$(
        fn $method<V: Visitor<'de>>(self, $($argument: $type,)* visitor: V) -> Result<V::Value, D::Error> {
            let visitor = self.visitor(visitor, Wanted::Verbatim);
            self.inner.$method($($argument,)* visitor)
        }
    )+};
}

impl<'de, D: Deserializer<'de>> Deserializer<'de> for Lenient<'_, D> {
    type Error = D::Error;

    deserialize!(AnyForm: deserialize_any => deserialize_any);
    deserialize!(Boolean: deserialize_bool => deserialize_any);
    deserialize!(Text: deserialize_str => deserialize_str);
    deserialize!(Number: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_u8
        deserialize_u16 deserialize_u32 deserialize_u64 deserialize_f32 deserialize_f64 => deserialize_any);
    forward! {
        deserialize_char() deserialize_string() deserialize_bytes() deserialize_byte_buf() deserialize_option()
        deserialize_unit() deserialize_seq() deserialize_map() deserialize_identifier() deserialize_ignored_any()
        deserialize_unit_struct(name: &'static str)
        deserialize_tuple(length: usize)
        deserialize_tuple_struct(name: &'static str, length: usize)
        deserialize_struct(name: &'static str, fields: &'static [&'static str])
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        if name != VERBATIM {
            return visitor.visit_newtype_struct(self);
        }
        let visitor = self.visitor(visitor, Wanted::Verbatim);
        self.inner.deserialize_any(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.inner.deserialize_enum(name, variants, visitor)
    }
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for Lenient<'_, S> {
    type Value = S::Value;

    fn deserialize<D: Deserializer<'de>>(self, inner: D) -> Result<S::Value, D::Error> {
        self.inner.deserialize(Lenient { inner, environment: self.environment, place: self.place })
    }
}

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for Lenient<'_, A> {
    type Error = A::Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, inner: S) -> Result<Option<S::Value>, A::Error> {
        self.inner.next_element_seed(Lenient { inner, environment: self.environment, place: Place::Other })
    }
}

struct LenientVisitor<'a, V> {
    inner: V,
    environment: &'a Environment,
    place: Place,
    wanted: Wanted,
}

macro_rules! visit {
    ($($method:ident($($value:ident: $type:ty)?))+) => {$(
        fn $method<E: Error>(self $(, $value: $type)?) -> Result<V::Value, E> {
            self.inner.$method($($value)?)
        }
    )+};
}

impl<'de, V: Visitor<'de>> Visitor<'de> for LenientVisitor<'_, V> {
    type Value = V::Value;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.expecting(formatter)
    }

    visit! {
        visit_bool(value: bool) visit_i64(value: i64) visit_u64(value: u64) visit_f64(value: f64)
        visit_unit() visit_none()
    }

    fn visit_str<E: Error>(self, written: &str) -> Result<V::Value, E> {
        if self.wanted == Wanted::Verbatim || self.wanted == Wanted::Text && self.place == Place::Ident {
            return self.inner.visit_str(written);
        }
        let text = self.environment.expand_with(written, str::to_owned).map_err(E::custom)?;
        match (self.wanted, parse_boolean(&text)) {
            (Wanted::Number, _) => self.visit_number(&text),
            (Wanted::Boolean, Some(on)) => self.inner.visit_bool(on),
            // A setting such as `motion` may be a switch, but a number may be a camera's id.
            (Wanted::AnyForm, Some(on)) if text != written && parse_number(&text).is_none() => {
                self.inner.visit_bool(on)
            }
            _ => self.inner.visit_str(&text),
        }
    }

    fn visit_some<D: Deserializer<'de>>(self, inner: D) -> Result<V::Value, D::Error> {
        self.inner.visit_some(Lenient { inner, environment: self.environment, place: self.place })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, inner: A) -> Result<V::Value, A::Error> {
        self.inner.visit_seq(Lenient { inner, environment: self.environment, place: self.place })
    }

    fn visit_map<A: MapAccess<'de>>(self, inner: A) -> Result<V::Value, A::Error> {
        let is_root = self.place == Place::Root;
        self.inner.visit_map(LenientMap { inner, environment: self.environment, is_root, key: String::new() })
    }
}

impl<'de, V: Visitor<'de>> LenientVisitor<'_, V> {
    fn visit_number<E: Error>(self, text: &str) -> Result<V::Value, E> {
        if let Ok(whole) = text.trim().parse() {
            return self.inner.visit_i64(whole);
        }
        let is_duration = self.place == Place::Duration;
        match parse_number(text).or_else(|| parse_duration(text).filter(|_| is_duration)) {
            Some(number) => self.inner.visit_f64(number),
            None if is_duration => Err(E::custom("expected seconds, or a time such as 10s, 500ms or 1m")),
            None => Err(E::invalid_type(Unexpected::Other("text"), &self.inner)),
        }
    }
}

struct LenientMap<'a, A> {
    inner: A,
    environment: &'a Environment,
    is_root: bool,
    /// The key whose value is next.
    key: String,
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for LenientMap<'_, A> {
    type Error = A::Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, mut seed: S) -> Result<Option<S::Value>, A::Error> {
        loop {
            match self.inner.next_key_seed(KeySeed { seed, is_root: self.is_root, key: &mut self.key })? {
                None => return Ok(None),
                Some(Key::Read(key)) => return Ok(Some(key)),
                Some(Key::Skipped(unused)) => {
                    self.inner.next_value::<IgnoredAny>()?;
                    seed = unused;
                }
            }
        }
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, inner: S) -> Result<S::Value, A::Error> {
        let place = match self.key.as_str() {
            "ident" => Place::Ident,
            key if is_duration_key(key) => Place::Duration,
            _ => Place::Other,
        };
        self.inner.next_value_seed(Lenient { inner, environment: self.environment, place })
    }
}

/// Records a key, and gives the key to `seed` unless it is a top-level `x-` key.
struct KeySeed<'a, S> {
    seed: S,
    is_root: bool,
    key: &'a mut String,
}

enum Key<K, S> {
    Read(K),
    Skipped(S),
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for KeySeed<'_, S> {
    type Value = Key<S::Value, S>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        *self.key = String::deserialize(deserializer)?;
        if self.is_root && self.key.starts_with("x-") {
            return Ok(Key::Skipped(self.seed));
        }
        self.seed.deserialize(StringDeserializer::new(self.key.clone())).map(Key::Read)
    }
}
