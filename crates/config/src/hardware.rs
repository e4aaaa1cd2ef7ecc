//! The choice of a device for decoding and encoding.

use std::fmt;
use std::str::FromStr;

use genlock_raster::words::{BadValue, normalised};

/// FFmpeg's names for the types of device that can work on video.
const TYPES: [&str; 10] =
    ["vaapi", "cuda", "qsv", "vulkan", "vdpau", "drm", "opencl", "amf", "rkmpp", "videotoolbox"];

/// The device that decodes and encodes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum HardwareChoice {
    /// All the work is done in software.
    #[default]
    None,
    /// The first device that proves useful is taken.
    Auto,
    /// This device is taken.
    Device {
        /// FFmpeg's name for the type of device.
        kind: &'static str,
        /// Which of several it is, such as `/dev/dri/renderD129`.
        path: Option<String>,
    },
}

impl FromStr for HardwareChoice {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        let (word, path) =
            text.split_once(':').map_or((text, None), |(word, path)| (word, Some(path.to_owned())));
        match (normalised(word).as_str(), path) {
            ("none", None) => Ok(Self::None),
            ("auto", None) => Ok(Self::Auto),
            (_, Some(path)) if path.is_empty() || path.contains(char::is_control) => {
                Err(BadValue("name the device after the colon, as in vaapi:/dev/dri/renderD129".into()))
            }
            (known, path) => {
                let kind = TYPES.into_iter().find(|kind| *kind == known);
                let choices: Vec<&str> =
                    ["none", "auto"].into_iter().filter(|_| path.is_none()).chain(TYPES).collect();
                kind.map(|kind| Self::Device { kind, path })
                    .ok_or_else(|| BadValue::not_one_of(word, "a type of device", &choices))
            }
        }
    }
}

impl fmt::Display for HardwareChoice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => formatter.write_str("none"),
            Self::Auto => formatter.write_str("auto"),
            Self::Device { kind, path: None } => formatter.write_str(kind),
            Self::Device { kind, path: Some(path) } => write!(formatter, "{kind}:{path}"),
        }
    }
}

genlock_raster::serde_as_text!(HardwareChoice, "none, auto, or a type of device such as vaapi", {
    "type": "string",
    "pattern": format!("^(none|auto|({})(:.+)?)$", TYPES.join("|"))
});
