//! Errors that say where, what, and what to do.

use std::fmt;
use std::path::{Path, PathBuf};

use genlock_raster::words::BadValue;

/// A setting that is not valid.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FieldError {
    /// The setting's path, such as `cameras[0].url`; empty for the whole document.
    pub field: String,
    /// What is wrong with the setting.
    pub message: String,
}

impl FieldError {
    /// An error in `field`.
    pub fn new(field: impl Into<String>, message: impl fmt::Display) -> Self {
        Self { field: field.into(), message: message.to_string() }
    }

    /// An error that serde found at `path`.
    pub fn from_serde(path: &serde_path_to_error::Path, message: &str) -> Self {
        let mut field = String::new();
        for segment in path {
            match segment {
                serde_path_to_error::Segment::Seq { index } => field += &format!("[{index}]"),
                // A key that is not a plain word is a stray line, and could be an address with its login.
                serde_path_to_error::Segment::Map { key } if key.parse::<genlock_raster::Id>().is_ok() => {
                    field = if field.is_empty() { key.clone() } else { format!("{field}.{key}") };
                }
                _ => break,
            }
        }
        Self { field, message: explain(message) }
    }

    /// This error, with its path starting from the `parent` that holds the field.
    pub fn within(self, parent: &str) -> Self {
        let dot = if self.field.is_empty() { "" } else { "." };
        Self { field: format!("{parent}{dot}{}", self.field), ..self }
    }
}

impl From<(String, BadValue)> for FieldError {
    fn from((field, error): (String, BadValue)) -> Self {
        Self::new(field, error)
    }
}

impl fmt::Display for FieldError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.field.is_empty() {
            write!(formatter, "{}: ", self.field)?;
        }
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for FieldError {}

/// Rewords one of serde's stock messages, and leaves out the value that the message would quote.
pub fn explain(message: &str) -> String {
    if let Some(rest) = message.strip_prefix("unknown field `") {
        let (key, known) = rest.rsplit_once("`, expected").unwrap_or((rest, ""));
        let known: Vec<&str> = known.split('`').skip(1).step_by(2).collect();
        return BadValue::not_one_of(key, "a known key", &known).0;
    }
    if let Some(rest) = message.strip_prefix("missing field `") {
        return format!("{} is missing", rest.split('`').next().unwrap_or(rest));
    }
    match message.rsplit_once(", expected ") {
        Some((found, expected)) if found.starts_with("invalid ") => {
            format!("expected {}", plain_type_name(expected))
        }
        _ => message.to_owned(),
    }
}

/// A Rust type's name, as a user would put it.
pub(crate) fn plain_type_name(expected: &str) -> &str {
    match expected {
        "f32" | "f64" | "floating point" => "a number",
        "u8" | "u16" | "u32" | "u64" | "usize" => "a whole number that is not negative",
        "i8" | "i16" | "i32" | "i64" => "a whole number",
        "a boolean" | "boolean" | "bool" => "true or false",
        "a sequence" | "sequence start" => "a list, such as [one, two]",
        "a map" | "mapping start" => "keys and values, such as { key: value }",
        "a string" | "string scalar" => "text",
        other => other,
    }
}

/// A config that cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigError {
    /// The config file, if the config came from one.
    pub file: Option<PathBuf>,
    /// The line of the error, counted from 1.
    pub line: Option<u64>,
    /// The setting that is wrong, and why.
    pub fault: FieldError,
}

impl ConfigError {
    pub(crate) fn on_line(line: usize, message: impl fmt::Display) -> Self {
        Self { file: None, line: Some(line as u64), fault: FieldError::new("", message) }
    }

    pub(crate) fn in_file(self, path: &Path) -> Self {
        Self { file: Some(path.to_owned()), ..self }
    }
}

impl From<FieldError> for ConfigError {
    fn from(fault: FieldError) -> Self {
        Self { file: None, line: None, fault }
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(formatter, "{}, line {line}: ", file.display())?,
            (Some(file), None) => write!(formatter, "{}: ", file.display())?,
            (None, Some(line)) => write!(formatter, "line {line}: ")?,
            (None, None) => {}
        }
        self.fault.fmt(formatter)
    }
}

impl std::error::Error for ConfigError {}
