//! Names of cameras and mosaics.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::words::{BadValue, quoted};

/// The name of a camera or mosaic. Its alphabet is safe as it stands in a URL path, a header, an
/// MQTT topic and a log line.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(Arc<str>);

impl Id {
    /// The greatest number of characters in an id.
    pub const MAX_CHARS: usize = 64;

    /// The id as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Id {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        let allowed = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
        if text.is_empty() || text.len() > Self::MAX_CHARS || !text.chars().all(allowed) {
            return Err(BadValue(format!(
                "{} is not an id; use 1 to {} of the letters a to z, digits, - and _",
                quoted(text),
                Self::MAX_CHARS
            )));
        }
        Ok(Self(text.into()))
    }
}

impl fmt::Display for Id {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

crate::serde_as_text!(Id, "an id", { "type": ["string", "integer"], "pattern": "^[A-Za-z0-9_-]{1,64}$" });
