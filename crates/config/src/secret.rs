//! Secrets, and the places outside the file from which values come.

use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};

use genlock_raster::words::BadValue;
use serde::{Deserialize, Serialize, Serializer};

use crate::Fault;

/// What stands in for a secret.
pub(crate) const HIDDEN: &str = "***";

const CURLY: [char; 6] = ['“', '”', '„', '‘', '’', '‚'];

/// Text that is never printed or serialised.
#[derive(Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(transparent)]
pub struct Secret(String);

impl Secret {
    /// Reads a password that has a key. YAML makes nothing of a bare `#abc`, `!abc` or `&abc`, and that
    /// must not pass for no password.
    pub(crate) fn written<'de, D: serde::Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<Self>, D::Error> {
        let advice = "YAML reads this password as nothing; put it in 'single quotes'";
        Option::deserialize(deserializer)?.map(Some).ok_or_else(|| serde::de::Error::custom(advice))
    }

    /// The text, for the one party that must have it.
    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self(text)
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
    "description": "Text, taken literally; ${NAME} is replaced by that environment variable."
});

/// What a config can refer to: the environment, and files beside it.
pub struct Surroundings {
    /// The folder from which relative paths start.
    pub folder: PathBuf,
    /// Looks up an environment variable.
    pub variable: fn(&str) -> Option<String>,
}

impl Surroundings {
    /// Those of the file at `path`, in this process.
    pub fn of_file(path: &Path) -> Self {
        Self { folder: path.parent().unwrap_or(path).to_owned(), variable: |name| std::env::var(name).ok() }
    }

    /// `text` with each `${NAME}` replaced, and each `$${` made a plain `${`. The rest goes through
    /// `literal`; a variable's value does not.
    pub(crate) fn expand_with(
        &self,
        text: &str,
        literal: impl Fn(&str) -> String,
    ) -> Result<String, BadValue> {
        let is_name = |name: &str| {
            name.starts_with(|first: char| !first.is_ascii_digit())
                && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        let mut expanded = String::new();
        let mut rest = text;
        while let Some((before, after)) = rest.split_once("${") {
            match after.split_once('}').filter(|(name, _)| is_name(name) && !before.ends_with('$')) {
                Some((name, after)) => {
                    let unset = || BadValue(format!("the environment variable {name} is not set"));
                    expanded += &(literal(before) + &(self.variable)(name).ok_or_else(unset)?);
                    rest = after;
                }
                None => {
                    expanded += &(literal(before.strip_suffix('$').unwrap_or(before)) + "${");
                    rest = after;
                }
            }
        }
        Ok(expanded + &literal(rest))
    }

    /// The value of `field`, with its variables replaced.
    pub(crate) fn expand(&self, field: &str, text: &str) -> Result<String, Fault> {
        self.expand_with(text, str::to_owned).map_err(|error| Fault::new(field, error))
    }

    /// The secret that is given either as `field` or, in a file, as `field_file`.
    pub(crate) fn secret(
        &self,
        field: &str,
        text: Option<Secret>,
        file: Option<PathBuf>,
    ) -> Result<Option<Secret>, Fault> {
        const LONGEST: u64 = 4096;
        let file_field = format!("{field}_file");
        match (text, file) {
            (None, None) => Ok(None),
            (Some(_), Some(_)) => {
                Err(Fault::new(&file_field, format!("give {field} or {file_field}, not both")))
            }
            (Some(text), None) => {
                refuse_curly_quotes(&text.0).map_err(|error| Fault::new(field, error))?;
                if text.0.starts_with(is_unseen) || text.0.ends_with(is_unseen) {
                    let message = format!(
                        "it begins or ends with an invisible character; retype it, or use {file_field}"
                    );
                    return Err(Fault::new(field, message));
                }
                self.expand(field, &text.0).map(|text| Some(text.into()))
            }
            (None, Some(path)) => {
                let path = self.folder.join(self.expand(&file_field, &path.to_string_lossy())?);
                let mut bytes = Vec::new();
                let unreadable =
                    |why: &dyn fmt::Display| Fault::new(&file_field, format!("cannot read {path:?}: {why}"));
                let read = std::fs::File::open(&path)
                    .and_then(|file| file.take(LONGEST + 1).read_to_end(&mut bytes));
                if read.map_err(|error| unreadable(&error))? as u64 > LONGEST {
                    return Err(unreadable(&format_args!("it is longer than {LONGEST} bytes")));
                }
                let text = crate::text::decode(&bytes).map_err(|error| unreadable(&error))?;
                Ok(Some(text.trim_end_matches('\n').to_owned().into()))
            }
        }
    }
}

/// Whether a character is one of those that come unseen with text copied from a page.
fn is_unseen(letter: char) -> bool {
    matches!(letter, '\u{a0}' | '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202f}' | '\u{2060}' | '\u{feff}')
}

/// A URL would take these in as part of its path, and the camera would then not know the stream.
pub(crate) fn refuse_strays(url: &str) -> Result<(), BadValue> {
    let what = match url
        .chars()
        .find(|&letter| CURLY.contains(&letter) || is_unseen(letter) || letter.is_whitespace())
    {
        None => return Ok(()),
        Some(letter) if CURLY.contains(&letter) => "a curly quote; remove it",
        Some(letter) if is_unseen(letter) => "an invisible character; retype it",
        Some(_) => "a space; write that as %20, and check the indentation of the next line",
    };
    Err(BadValue(format!("this URL holds {what}")))
}

/// A word processor's quotation marks are not YAML's, so they would become part of the value.
pub(crate) fn refuse_curly_quotes(text: &str) -> Result<(), BadValue> {
    let is_quote = |letter: char| CURLY.contains(&letter) || "\"'".contains(letter);
    if text.starts_with(CURLY) && text.ends_with(is_quote) {
        return Err(BadValue("it is in curly quotes; use straight ones (\") or none".into()));
    }
    Ok(())
}
