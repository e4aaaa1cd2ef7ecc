//! Checks that the compiler makes. Functions and constants need none: each is assigned to its released type.

pub(crate) use std::error::Error;
pub(crate) use std::fmt::{Debug, Display};
pub(crate) use std::hash::Hash;
pub(crate) use std::str::FromStr;

pub(crate) use schemars::JsonSchema;
pub(crate) use serde::Serialize;
pub(crate) use serde::de::DeserializeOwned;

/// What `genlock_raster::words!` implements.
pub(crate) trait Words {}

impl<T> Words for T where
    T: Copy + Debug + Ord + Hash + Display + FromStr + Serialize + DeserializeOwned + JsonSchema
{
}

/// What `genlock_raster::bounded!` implements.
pub(crate) trait Bounded {}

impl<T: Copy + Debug + PartialOrd + Serialize + DeserializeOwned + JsonSchema> Bounded for T {}

/// The type has these traits.
macro_rules! traits {
    ($type:ty: $($bounds:tt)+) => {
        const _: fn() = {
            fn check<T: $($bounds)+>() {}
            check::<$type>
        };
    };
}

/// The struct has these public fields. Unless `..` follows, it has no others, so it can be written as a literal.
macro_rules! fields {
    ($name:ident { $($field:ident: $type:ty),+ } $($others:tt)?) => {
        const _: fn($name) = |$name { $($field,)+ $($others)? }| {
            $(let _: $type = $field;)+
        };
    };
}

pub(crate) use {fields, traits};
