//! The YAML parser's errors in plain words, without the text that the parser would quote.

use genlock_raster::words::{BadValue, quoted};
use serde_saphyr::Error;

use super::options::{MAX_DEPTH, MAX_EXPANDED_NODES};
use crate::error::{ConfigError, plain_type_name};

/// Finds a tab or no-break space that looks like indentation. The error that it causes points elsewhere.
pub(super) fn odd_indentation(text: &str) -> Option<ConfigError> {
    text.lines().zip(1..).find_map(|(line, number)| {
        let content = line.trim_start();
        let odd = line[..line.len() - content.len()].chars().find(|&space| space != ' ')?;
        let what = if odd == '\t' { "a tab" } else { "a no-break or other special space" };
        let message = format!("this line is indented with {what}; YAML needs plain spaces");
        (!content.is_empty() && !content.starts_with('#')).then(|| ConfigError::on_line(number, message))
    })
}

/// Finds what came with text that was copied from a web page. The error that it causes points elsewhere.
pub(super) fn pasted_from_a_page(text: &str) -> Option<ConfigError> {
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

pub(super) fn describe(error: &Error) -> String {
    match error {
        Error::Message { msg, .. } => msg.clone(),
        Error::SerdeUnknownVariant { variant, expected, .. } => {
            BadValue::not_one_of(variant, "known", expected).0
        }
        Error::SerdeMissingField { field, .. } => format!("{field} is missing"),
        Error::SerdeInvalidType { expected, .. } | Error::SerdeInvalidValue { expected, .. } => {
            format!("expected {}", plain_type_name(expected))
        }
        Error::Unexpected { expected, .. } | Error::InvalidScalar { ty: expected, .. } => {
            format!("expected {}", plain_type_name(expected))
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
            "it passes the limit of {MAX_DEPTH} levels of nesting, or of {MAX_EXPANDED_NODES} values with its \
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
