//! Text that must not be printed.

use std::fmt;

use serde::{Deserialize, Serialize, Serializer};

/// What is printed in place of a secret.
pub(crate) const HIDDEN: &str = "***";

/// Text that is never printed or serialised.
#[derive(Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(transparent)]
pub struct Secret {
    text: String,
    /// Whether the secret is that of an account that may manage cameras. The permission is kept here because
    /// other crates build an `Account` field by field, so that it can never gain one.
    #[serde(skip)]
    pub(crate) manages_cameras: bool,
}

impl Secret {
    /// Reads a secret whose key is present. YAML reads an unquoted `#abc`, `!abc` or `&abc` as null, which
    /// must not be mistaken for no secret.
    pub(crate) fn not_null<'de, D: serde::Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<Self>, D::Error> {
        let advice = "YAML reads this password as nothing; put it in 'single quotes'";
        Option::deserialize(deserializer)?.map(Some).ok_or_else(|| serde::de::Error::custom(advice))
    }

    /// The secret's text, for the party to which it must be sent.
    pub fn expose(&self) -> &str {
        &self.text
    }
}

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self { text, manages_cameras: false }
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(HIDDEN)
    }
}

impl Serialize for Secret {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(HIDDEN)
    }
}

genlock_raster::schema!(Secret, |_| {
    "type": ["string", "number", "boolean"],
    "description": "The text is taken literally, except that ${NAME} and ${NAME:-default} are replaced from the environment."
});
