//! The places outside the config file from which values come: environment variables and other files.

use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};

use genlock_raster::words::{BadValue, escaped};

use crate::error::FieldError;
use crate::secret::Secret;
use crate::typography::{is_invisible, refuse_curly_quotes};

const MAX_SECRET_BYTES: u64 = 4096;
/// The longest `default` in `${NAME:-default}`. The limit also bounds how deeply defaults can nest.
const MAX_DEFAULT_BYTES: usize = 2048;

/// What a config can refer to: environment variables, and the files beside the config.
pub struct Environment {
    /// The folder from which relative paths start.
    pub folder: PathBuf,
    /// The function that looks up an environment variable.
    pub variable: fn(&str) -> Option<String>,
}

impl Environment {
    /// This process's variables, and the folder of the config file at `path`.
    pub fn of_file(path: &Path) -> Self {
        Self { folder: path.parent().unwrap_or(path).to_owned(), variable: |name| std::env::var(name).ok() }
    }

    /// `text` with each `${NAME:-default}` made `${NAME}`, or `default` if the variable is unset or empty.
    /// A URL can then be split at its colons.
    pub(crate) fn apply_defaults(&self, text: &str) -> String {
        let mut applied = String::new();
        let mut rest = text;
        while let Some((before, after)) = rest.split_once("${") {
            applied += before;
            match split_default(after).filter(|_| !before.ends_with('$')) {
                Some((name, default, after)) => {
                    let is_set = (self.variable)(name).is_some_and(|value| !value.is_empty());
                    applied += &if is_set { format!("${{{name}}}") } else { self.apply_defaults(default) };
                    rest = after;
                }
                None => {
                    applied += "${";
                    rest = after;
                }
            }
        }
        applied + rest
    }

    /// `text` with each variable replaced, and each `$${` made a plain `${`. What is written in `text` goes
    /// through `literal`, and a variable's value does not.
    pub(crate) fn expand_with(
        &self,
        text: &str,
        literal: impl Fn(&str) -> String,
    ) -> Result<String, BadValue> {
        let text = self.apply_defaults(text);
        let mut expanded = String::new();
        let mut rest = text.as_str();
        while let Some((before, after)) = rest.split_once("${") {
            let variable = split_name(after).and_then(|(name, after)| Some((name, after.strip_prefix('}')?)));
            match variable.filter(|_| !before.ends_with('$')) {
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
    pub(crate) fn expand(&self, field: &str, text: &str) -> Result<String, FieldError> {
        self.expand_with(text, str::to_owned).map_err(|error| FieldError::new(field, error))
    }

    /// Advice on the first `$NAME` or `{NAME}` in `text` that names a variable that is set. Other programs
    /// replace those forms, but a password may hold them, so Genlock does not.
    pub(crate) fn advice_on_bare_variable(&self, text: &str) -> Option<String> {
        text.match_indices(['$', '{']).find_map(|(at, opening)| {
            let (name, after) = split_name(&text[at + 1..]).filter(|_| !text[..at].ends_with('$'))?;
            let written = match opening {
                "$" => format!("${name}"),
                _ if after.starts_with('}') => format!("{{{name}}}"),
                _ => return None,
            };
            // Shells set `_` for every command.
            (self.variable)(name).filter(|_| name != "_")?;
            Some(format!("{written} is taken as it stands; write ${{{name}}} for the environment variable"))
        })
    }

    /// Where `path` leads: from the home folder if it starts with `~`, and otherwise from the config's folder.
    /// A file that really is under a folder named `~` wins, since earlier releases made such folders.
    pub(crate) fn locate(&self, path: &Path) -> Result<PathBuf, BadValue> {
        let literal = self.folder.join(path);
        let Some(under_home) = path.strip_prefix("~").ok().filter(|_| !literal.exists()) else {
            return Ok(literal);
        };
        let home = (self.variable)("HOME").filter(|home| !home.is_empty());
        let home =
            home.ok_or_else(|| BadValue("HOME is not set, so write the whole path in place of ~".into()))?;
        Ok(Path::new(&home).join(under_home))
    }

    /// Where the path in `field` leads, with its variables replaced unless a file has that very name.
    pub(crate) fn path(&self, field: &str, path: &Path) -> Result<PathBuf, FieldError> {
        let expanded = match path.to_str() {
            Some(text) if !self.folder.join(path).exists() => self.expand(field, text)?.into(),
            _ => path.to_owned(),
        };
        let located = self.locate(&expanded).map_err(|error| FieldError::new(field, error))?;
        Ok(located.components().collect())
    }

    /// The secret that is given either as `field` or, in a file, as `field_file`.
    pub(crate) fn secret(
        &self,
        field: &str,
        text: Option<Secret>,
        file: Option<PathBuf>,
    ) -> Result<Option<Secret>, FieldError> {
        let file_field = format!("{field}_file");
        match (text.as_ref().map(Secret::expose), file) {
            (None, None) => Ok(None),
            (Some(_), Some(_)) => {
                Err(FieldError::new(&file_field, format!("give {field} or {file_field}, not both")))
            }
            (Some(text), None) => {
                refuse_curly_quotes(text).map_err(|error| FieldError::new(field, error))?;
                if text.starts_with(is_invisible) || text.ends_with(is_invisible) {
                    let message = format!(
                        "it begins or ends with an invisible character; retype it, or use {file_field}"
                    );
                    return Err(FieldError::new(field, message));
                }
                self.expand(field, text).map(|text| Some(text.into()))
            }
            (None, Some(path)) => read_secret(&file_field, &self.path(&file_field, &path)?).map(Some),
        }
    }
}

fn read_secret(field: &str, path: &Path) -> Result<Secret, FieldError> {
    let unreadable = |why: &dyn fmt::Display| {
        FieldError::new(field, format!("cannot read {}: {why}", escaped(&path.to_string_lossy())))
    };
    let mut bytes = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|file| file.take(MAX_SECRET_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|error| unreadable(&error))? as u64 > MAX_SECRET_BYTES {
        return Err(unreadable(&format_args!("it is longer than {MAX_SECRET_BYTES} bytes")));
    }
    let text = crate::text::decode(&bytes).map_err(|error| unreadable(&error))?;
    Ok(text.trim_end_matches('\n').to_owned().into())
}

/// Advice on a shell's other ways with a variable, such as `${NAME-default}` and `${NAME:?}`. The name is not
/// quoted, since the text may be a password.
pub(crate) fn advice_on_shell_form(text: &str) -> Option<String> {
    let is_shell_form = |(at, _): (usize, &str)| {
        let after_name = split_name(&text[at + 2..]).map_or("", |(_, after)| after);
        let has_operator =
            ["-", "?", "=", ":?", ":="].iter().any(|operator| after_name.starts_with(operator));
        has_operator && after_name.contains('}') && !text[..at].ends_with('$')
    };
    let advice = "this form of ${...} is taken as it stands; write ${NAME} or ${NAME:-default}";
    text.match_indices("${").any(is_shell_form).then(|| advice.to_owned())
}

/// `text` as it must be written in a config, so that nothing in it is taken for a variable.
pub fn escape_variables(text: &str) -> String {
    text.replace("${", "$${")
}

/// Whether `text` holds a `${NAME}` or a `${NAME:-default}`.
pub(crate) fn has_variable(text: &str) -> bool {
    text.match_indices("${").any(|(at, _)| {
        let after_name = split_name(&text[at + 2..]).map_or("", |(_, after)| after);
        !text[..at].ends_with('$') && (after_name.starts_with('}') || after_name.starts_with(":-"))
    })
}

/// The variable's name with which `text` starts, and the rest.
pub(crate) fn split_name(text: &str) -> Option<(&str, &str)> {
    let end = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len());
    (end > 0 && !text.starts_with(|first: char| first.is_ascii_digit())).then(|| text.split_at(end))
}

/// The name, the default and the rest, if `text` starts with `NAME:-default}`.
fn split_default(text: &str) -> Option<(&str, &str, &str)> {
    let (name, rest) = split_name(text)?;
    let rest = rest.strip_prefix(":-")?;
    let mut depth = 1;
    let end = rest.bytes().take(MAX_DEFAULT_BYTES).position(|byte| {
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        depth == 0
    })?;
    Some((name, &rest[..end], &rest[end + 1..]))
}
