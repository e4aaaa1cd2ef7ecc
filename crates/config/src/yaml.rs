//! From YAML to types, within limits, with errors that never quote the document.

mod key_advice;
mod lenient;
mod message;
mod options;
mod outline;
mod scalar;

use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde_saphyr::Error;

use self::lenient::Lenient;
pub(crate) use self::lenient::deserialize_verbatim;
pub(crate) use self::outline::Outline;
pub(crate) use self::scalar::{BOOLEAN_PATTERN, DURATION_PATTERN, NUMBER_PATTERN, is_duration_key};
use crate::environment::{Environment, advice_on_shell_form};
use crate::error::{ConfigError, FieldError};

/// Reads a document, with the forms that [`Lenient`] allows.
pub(crate) fn read<T: DeserializeOwned + JsonSchema>(
    text: &str,
    environment: &Environment,
) -> Result<T, ConfigError> {
    let mut track = serde_path_to_error::Track::new();
    let read = serde_saphyr::with_deserializer_from_str_with_options(text, options::options(), |yaml| {
        T::deserialize(serde_path_to_error::Deserializer::new(Lenient::new(yaml, environment), &mut track))
    });
    read.map_err(|error| {
        message::odd_indentation(text).or_else(|| message::pasted_from_a_page(text)).unwrap_or_else(|| {
            let cause = error.original_error();
            let message = match cause {
                Error::SerdeUnknownField { field, expected, .. } => {
                    key_advice::unknown_key(field, expected, schemars::schema_for!(T).as_value())
                }
                _ => message::describe(cause),
            };
            let fault = FieldError::from_serde(&track.path(), &message);
            let parsers_line = error.location().map(|place| place.line()).filter(|&line| line > 0);
            // The parser has often moved past a value by the time that its type refuses it.
            let fields_line = Outline::of(text).line_of(&fault.field).filter(|_| is_about_a_value(cause));
            with_advice(fault, fields_line.or(parsers_line), text, environment)
        })
    })
}

/// Reads a part of a config that has come as JSON, with the forms that [`Lenient`] allows.
pub(crate) fn read_json<T: DeserializeOwned>(
    json: &serde_json::Value,
    environment: &Environment,
) -> Result<T, FieldError> {
    serde_path_to_error::deserialize(Lenient::of_part(json, environment))
        .map_err(|error| FieldError::from_serde(error.path(), &error.inner().to_string()))
}

/// An error that was found after the reading, with its line in the document `text`.
pub(crate) fn locate(error: FieldError, text: &str, environment: &Environment) -> ConfigError {
    let line = Outline::of(text).line_of(&error.field);
    with_advice(error, line, text, environment)
}

fn is_about_a_value(error: &Error) -> bool {
    matches!(
        error,
        Error::Message { .. }
            | Error::SerdeMissingField { .. }
            | Error::SerdeInvalidType { .. }
            | Error::SerdeInvalidValue { .. }
    )
}

/// A value is often refused because a variable on its line is written in another program's way.
fn with_advice(
    mut fault: FieldError,
    line: Option<u64>,
    text: &str,
    environment: &Environment,
) -> ConfigError {
    let written = line.and_then(|line| text.lines().nth((line as usize).checked_sub(1)?));
    let advise = |line| environment.advice_on_bare_variable(line).or_else(|| advice_on_shell_form(line));
    if let Some(advice) = written.and_then(advise) {
        fault.message += &format!(" ({advice})");
    }
    ConfigError { file: None, line, fault }
}
