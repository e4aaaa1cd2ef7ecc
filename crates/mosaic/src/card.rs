//! Tiles that show a text or an image file.

use std::sync::Arc;

use genlock_raster::words::BadValue;
use schemars::JsonSchema;
use serde::Serialize;

/// A text or an image that a tile shows in place of a source.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Card {
    /// A few lines of text.
    Text(Arc<str>),
    /// An image file, by its path as the config writes it.
    Image(Arc<str>),
}

impl Card {
    const MAX_TEXT_CHARS: usize = 200;
    const MAX_TEXT_LINES: usize = 8;
    const MAX_PATH_BYTES: usize = 1024;

    pub(crate) fn text(text: &str) -> Result<Self, BadValue> {
        if text.chars().count() > Self::MAX_TEXT_CHARS || text.lines().count() > Self::MAX_TEXT_LINES {
            let (chars, lines) = (Self::MAX_TEXT_CHARS, Self::MAX_TEXT_LINES);
            return Err(BadValue(format!("a tile's text has at most {chars} characters and {lines} lines")));
        }
        Ok(Self::Text(text.into()))
    }

    pub(crate) fn image(path: &str) -> Result<Self, BadValue> {
        if path.is_empty() || path.len() > Self::MAX_PATH_BYTES || path.contains("://") {
            return Err(BadValue("a tile's image is the path of a file, such as plan.png".into()));
        }
        Ok(Self::Image(path.into()))
    }

    /// The path, if the card is an image.
    pub fn image_path(&self) -> Option<&str> {
        if let Self::Image(path) = self { Some(path) } else { None }
    }
}
