//! Settings that are written as words, and the errors for words that are not known.

use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::str::FromStr;

/// Text that does not spell a valid value. The message says what would.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BadValue(pub String);

impl BadValue {
    /// The error for `text` that is none of `choices`. The message suggests the nearest if one is close.
    pub fn not_one_of(text: &str, what: &str, choices: &[&str]) -> Self {
        const MAX_LISTED: usize = 24;
        let mut message = format!("{} is not {what}", quoted(text));
        if let Some(near) = nearest(text, choices) {
            message += &format!("; did you mean \"{near}\"?");
        } else if !choices.is_empty() {
            message += &format!("; use one of {}", choices[..choices.len().min(MAX_LISTED)].join(", "));
            if choices.len() > MAX_LISTED {
                message += ", ...";
            }
        }
        Self(message)
    }
}

/// A user's text, made fit for a message: escaped, short, and withheld if it may hold a login.
pub fn quoted(text: &str) -> String {
    const MAX_CHARS: usize = 48;
    if text.contains(['@', ':', '=']) && !text.chars().all(|c| c.is_ascii_digit() || ":.".contains(c)) {
        return "this value".to_owned();
    }
    match text.char_indices().nth(MAX_CHARS) {
        Some((end, _)) => format!("{}...", escaped(&text[..end])),
        None => escaped(text),
    }
}

/// `text` in double quotes, with control and invisible characters escaped. Unlike `{:?}`, this leaves
/// combining marks on their letters, so that Thai and Hindi stay readable.
pub fn escaped(text: &str) -> String {
    let pieces: Vec<String> = text.split('\'').map(|piece| piece.escape_debug().to_string()).collect();
    format!("\"{}\"", pieces.join("'"))
}

/// The choice that `text` misspells, or else the only one that `text` is the start of.
fn nearest<'a>(text: &str, choices: &[&'a str]) -> Option<&'a str> {
    let text: String = text.chars().take(80).collect::<String>().to_lowercase();
    let (distance, choice) =
        choices.iter().map(|choice| (strsim::osa_distance(&text, &choice.to_lowercase()), *choice)).min()?;
    let mut completions =
        choices.iter().copied().filter(|choice| text.len() >= 3 && choice.starts_with(&text));
    let only_completion = completions.next().filter(|_| completions.next().is_none());
    (distance <= choice.len().div_ceil(4).min(3)).then_some(choice).or(only_completion)
}

/// The form in which words are compared: lower case, with `-` between parts and `x` for `×`.
pub fn normalised(text: &str) -> String {
    text.trim().to_lowercase().replace(['_', ' '], "-").replace('×', "x")
}

/// Reads any [`FromStr`] type from a string in a document.
#[doc(hidden)]
pub struct TextVisitor<T>(pub PhantomData<T>, pub &'static str);

impl<T: FromStr<Err: Display>> serde::de::Visitor<'_> for TextVisitor<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.1)
    }

    fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<T, E> {
        text.parse().map_err(E::custom)
    }
}

/// Serialises a type as its `Display` text and reads it back with `FromStr`.
#[macro_export]
macro_rules! serde_as_text {
    ($type:ty, $what:literal) => {
        $crate::serde_as_text!($type, $what, { "type": "string", "description": concat!("The value is ", $what, ".") });
    };
    ($type:ty, $what:literal, $schema:tt) => {
        $crate::schema!($type, |_| $schema);

        impl $crate::serde::Serialize for $type {
            fn serialize<S: $crate::serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> $crate::serde::Deserialize<'de> for $type {
            fn deserialize<D: $crate::serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_str($crate::words::TextVisitor(::std::marker::PhantomData, $what))
            }
        }
    };
}

/// Declares an enum whose variants are written as words, each with optional other spellings.
#[macro_export]
macro_rules! words {
    (
        $(#[$meta:meta])*
        pub enum $name:ident: $what:literal {
            $($(#[$variant_meta:meta])* $variant:ident = $word:literal $(| $alias:literal)*,)+
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $($(#[$variant_meta])* $variant,)+
        }

        impl $name {
            /// Every value, in order.
            pub const ALL: &[Self] = &[$(Self::$variant),+];
            /// The usual spelling of every value, in order.
            pub const WORDS: &[&str] = &[$($word),+];

            /// The usual spelling.
            pub const fn word(self) -> &'static str {
                Self::WORDS[self as usize]
            }
        }

        impl ::std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                formatter.write_str(self.word())
            }
        }

        impl ::std::str::FromStr for $name {
            type Err = $crate::words::BadValue;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                let word = $crate::words::normalised(text);
                $(if word == $crate::words::normalised($word) $(|| word == $alias)* {
                    return Ok(Self::$variant);
                })+
                Err($crate::words::BadValue::not_one_of(text, $what, Self::WORDS))
            }
        }

        $crate::serde_as_text!($name, $what, { "type": "string", "enum": [$($word),+] });
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn near_miss_gets_a_suggestion_and_a_far_one_the_list() {
        let error = |text| BadValue::not_one_of(text, "a fit", &["contain", "cover"]).0;
        assert_eq!(error("contian"), r#""contian" is not a fit; did you mean "contain"?"#);
        assert_eq!(error("cont"), r#""cont" is not a fit; did you mean "contain"?"#);
        assert_eq!(error("zoom"), r#""zoom" is not a fit; use one of contain, cover"#);
    }

    #[test]
    fn quoted_text_is_escaped_and_never_a_login() {
        assert_eq!(quoted("a\nb"), r#""a\nb""#);
        assert_eq!(quoted("ประตูที่ 1's\u{202e}"), "\"ประตูที่ 1's\\u{202e}\"");
        assert_eq!(quoted("16:0"), r#""16:0""#);
        assert_eq!(quoted("rtsp://admin:hunter2@gate.example/"), "this value");
        assert_eq!(quoted("password:hunter2"), "this value");
        assert!(quoted(&"é".repeat(500)).len() < 110);
    }
}
