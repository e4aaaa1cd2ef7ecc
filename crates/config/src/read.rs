//! From YAML to types, within limits, with errors that never quote the document.

use serde::de::DeserializeOwned;
use serde_saphyr::{Error, Options};

use crate::error::plainly;
use crate::{ConfigError, Fault};

const DEEPEST: usize = 32;
const MOST_EXPANDED_NODES: usize = 200_000;

pub(crate) fn options() -> Options {
    let mut options = serde_saphyr::options! {
        with_snippet: false,
        reject_unsupported_tags: true,
        leading_zero_numbers_as_strings: true,
        budget: serde_saphyr::budget! {
            max_depth: DEEPEST,
            max_nodes: MOST_EXPANDED_NODES,
            max_total_scalar_bytes: 8 << 20,
            // Hundreds of cameras that share one anchor are what anchors are for.
            enforce_alias_anchor_ratio: false,
        },
    };
    options.alias_limits.max_total_replayed_events = MOST_EXPANDED_NODES;
    options
}

pub(crate) fn yaml<T: DeserializeOwned>(text: &str) -> Result<T, ConfigError> {
    let mut track = serde_path_to_error::Track::new();
    let read = serde_saphyr::with_deserializer_from_str_with_options(text, options(), |yaml| {
        T::deserialize(serde_path_to_error::Deserializer::new(yaml, &mut track))
    });
    read.map_err(|error| {
        odd_indentation(text).or_else(|| pasted_from_a_page(text)).unwrap_or_else(|| {
            let fault = Fault::from_serde(&track.path(), &message(error.original_error()));
            let line = error.location().map(|place| place.line()).filter(|&line| line > 0);
            // The parser has often moved past a value by the time that its type refuses it.
            let by_field = crate::locate::line_of(text, &fault.field).filter(|_| is_about_a_value(&error));
            ConfigError { file: None, line: by_field.or(line), fault }
        })
    })
}

fn is_about_a_value(error: &Error) -> bool {
    matches!(error.original_error(), Error::Message { .. } | Error::SerdeMissingField { .. })
}

/// Tabs and no-break spaces look like indentation, and the errors that they cause point elsewhere.
fn odd_indentation(text: &str) -> Option<ConfigError> {
    text.lines().zip(1..).find_map(|(line, number)| {
        let content = line.trim_start();
        let odd = line[..line.len() - content.len()].chars().find(|&space| space != ' ')?;
        let what = if odd == '\t' { "a tab" } else { "a no-break or other special space" };
        let message = format!("this line is indented with {what}; YAML needs plain spaces");
        (!content.is_empty() && !content.starts_with('#')).then(|| ConfigError::on_line(number, message))
    })
}

/// What comes with text that is copied from a web page, and causes errors that point elsewhere.
fn pasted_from_a_page(text: &str) -> Option<ConfigError> {
    text.lines().zip(1..).find_map(|(line, number)| {
        let after_key = line.split_once(':').filter(|(key, _)| !key.contains('#')).map(|(_, rest)| rest);
        let message = if line.starts_with("```") {
            "this is a Markdown fence; remove it and the one that closes it"
        } else if after_key?.starts_with('\u{a0}') {
            "a no-break space follows this key; YAML needs a plain one"
        } else {
            return None;
        };
        Some(ConfigError::on_line(number, message))
    })
}

fn message(error: &Error) -> String {
    use genlock_raster::words::{BadValue, quoted};
    match error {
        Error::Message { msg, .. } => msg.clone(),
        Error::SerdeUnknownField { field, expected, .. } => {
            BadValue::not_one_of(field, "a known key", expected).0
        }
        Error::SerdeUnknownVariant { variant, expected, .. } => {
            BadValue::not_one_of(variant, "known", expected).0
        }
        Error::SerdeMissingField { field, .. } => format!("{field} is missing"),
        Error::SerdeInvalidType { expected, .. } | Error::SerdeInvalidValue { expected, .. } => {
            format!("expected {}", plainly(expected))
        }
        Error::Unexpected { expected, .. } | Error::InvalidScalar { ty: expected, .. } => {
            format!("expected {}", plainly(expected))
        }
        Error::NonFiniteFloat { .. } | Error::FloatUnderflow { .. } => "expected an ordinary number".into(),
        Error::NullIntoString { .. } => {
            "there is no value here; give one, in quotes if it is a word like null".into()
        }
        Error::DuplicateMappingKey { key, .. } => {
            format!("the key {} is given twice; remove one", key.as_deref().map_or("here".into(), quoted))
        }
        Error::MultipleDocuments { .. } => {
            "there is more than one document; remove the --- between them".into()
        }
        Error::Budget { .. }
        | Error::AliasReplayLimitExceeded { .. }
        | Error::AliasExpansionLimitExceeded { .. }
        | Error::AliasReplayStackDepthExceeded { .. } => format!(
            "it passes the limit of {DEEPEST} levels of nesting, or of {MOST_EXPANDED_NODES} values with its \
             aliases expanded"
        ),
        Error::UnsupportedTag { .. } => {
            "YAML takes a value that starts with ! for a tag, and there are none; put it in 'single quotes'"
                .into()
        }
        Error::UnknownAnchor { .. } => {
            "this alias has no anchor; if it is text that starts with *, quote it".into()
        }
        Error::ExternalMessage { msg, .. } if !msg.contains(['`', '"']) => {
            format!("this is not valid YAML ({msg}); check the indentation, and quote values with symbols")
        }
        _ => "this is not valid YAML; check the indentation, and quote values with symbols".into(),
    }
}
