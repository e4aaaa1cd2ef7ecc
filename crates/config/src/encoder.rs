//! A mosaic's encoder settings.

use std::collections::BTreeMap;

use genlock_raster::setting::Forms;
use genlock_raster::words::{BadValue, quoted};
use genlock_raster::{Aspect, Colourimetry, Format, Matrix, Range, Raster};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::FieldError;

const X264: &str = "libx264";
const X264_PRESETS: [&str; 10] = [
    "ultrafast",
    "superfast",
    "veryfast",
    "faster",
    "fast",
    "medium",
    "slow",
    "slower",
    "veryslow",
    "placebo",
];
const X264_TUNES: [&str; 9] =
    ["zerolatency", "none", "film", "animation", "grain", "stillimage", "psnr", "ssim", "fastdecode"];

/// A bit rate, in bits a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct BitRate(pub u64);

impl BitRate {
    /// The default is 2 Mbit/s at 625/50. Larger pictures need fewer bits for each pixel.
    fn default_for(raster: Raster) -> Self {
        let pixels =
            |raster: Raster| f64::from(raster.size.width * raster.size.height) * raster.rate.per_second();
        Self((20.0 * (pixels(raster) / pixels(Raster::SD_625)).powf(0.75)).round().max(1.0) as u64 * 100_000)
    }
}

impl Forms for BitRate {
    const EXPECTED: &str = "a bit rate such as 2M or 800k";

    fn from_text(text: &str) -> Result<Self, BadValue> {
        let lower = text.trim().to_lowercase();
        let bare =
            ["bit/s", "bps", "b/s", "bit"].iter().find_map(|unit| lower.strip_suffix(unit)).unwrap_or(&lower);
        let scaled = [('k', 1e3), ('m', 1e6)]
            .into_iter()
            .find_map(|(prefix, scale)| Some((bare.strip_suffix(prefix)?, scale)));
        let (number, scale) = scaled.unwrap_or((bare, 1.0));
        let bits = number
            .trim()
            .parse()
            .map(|number: f64| number * scale)
            .ok()
            .filter(|bits| (5e4..=2e8).contains(bits));
        bits.map(|bits| Self(bits.round() as u64)).ok_or_else(|| {
            BadValue(format!("{} is not a bit rate from 50k to 200M; write one such as 2M", quoted(text)))
        })
    }
}

genlock_raster::deserialize_forms!(BitRate);
genlock_raster::schema!(BitRate, |_| { "type": ["string", "integer"], "description": "A bit rate is in bits a second, such as 2M or 800k." });

genlock_raster::bounded! {
    /// The time from one keyframe to the next.
    pub struct KeyframeSeconds(f64): "seconds", 0.01..=10.0;
}

genlock_raster::bounded! {
    /// A number of B-frames in a row.
    pub struct BFrames(u32): "a number", 0..=8;
}

/// How a mosaic is encoded.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Encoding {
    /// FFmpeg's name for an H.264 encoder.
    pub codec: String,
    /// The encoder's preset.
    pub preset: Option<String>,
    /// The encoder's tuning.
    pub tune: Option<String>,
    /// The bit rate.
    pub bitrate: BitRate,
    /// The time from one keyframe to the next.
    pub keyframe_seconds: KeyframeSeconds,
    /// The greatest number of B-frames in a row.
    pub b_frames: BFrames,
    /// The colour matrix.
    pub matrix: Matrix,
    /// The range of the samples.
    pub range: Range,
    /// Further options of the encoder.
    pub options: BTreeMap<String, String>,
}

impl Encoding {
    /// The format of the frames of a raster that is encoded so.
    pub(crate) fn format_of(&self, raster: Raster, aspect: Aspect) -> Format {
        Format {
            colourimetry: Colourimetry { matrix: self.matrix, range: self.range },
            ..raster.format(aspect)
        }
    }

    /// Every option for the encoder, by FFmpeg's names; the user's own come last, and so win.
    pub fn all_options(&self) -> Vec<(String, String)> {
        // A keyframe that a new viewer asks for must be one at which a decoder can start.
        let forced_idr = (self.codec == X264).then(|| "1".to_owned());
        let named =
            [("preset", self.preset.clone()), ("tune", self.tune.clone()), ("forced-idr", forced_idr)];
        let named = named.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?)));
        named.chain(self.options.clone()).collect()
    }
}

/// How a mosaic is encoded.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "an encoder's settings")]
#[schemars(rename = "Encoder")]
pub(crate) struct EncoderEntry {
    /// FFmpeg's name for an H.264 encoder that takes frames from memory; libx264 by default.
    codec: Option<String>,
    /// The encoder's preset. Setting this, `tune`, `options` or `b_frames` turns Genlock's own tuning of libx264 off,
    /// and the preset is then superfast by default.
    preset: Option<String>,
    /// The encoder's tuning, or none; zerolatency for libx264.
    tune: Option<String>,
    /// The bit rate, in bits a second; 2M at 625/50, and more for larger rasters.
    bitrate: Option<BitRate>,
    /// The time from one keyframe to the next; 1 second by default.
    keyframe_seconds: Option<KeyframeSeconds>,
    /// The greatest number of B-frames in a row; 0 by default. B-frames add delay, and WebRTC cannot carry them.
    b_frames: Option<BFrames>,
    /// The colour matrix; bt601 up to 576 lines, and bt709 above.
    matrix: Option<Matrix>,
    /// The range of the samples; limited by default.
    range: Option<Range>,
    /// Further options of the encoder, by FFmpeg's names.
    #[schemars(with = "BTreeMap<String, serde_json::Value>")]
    options: BTreeMap<String, String>,
}

impl EncoderEntry {
    /// Whether nothing is set that calls for one of FFmpeg's encoders as it is.
    pub(crate) fn allows_own_tuning(&self) -> bool {
        self.codec.as_ref().is_none_or(|codec| codec.trim().eq_ignore_ascii_case(X264))
            && self.preset.is_none()
            && self.tune.is_none()
            && self.options.is_empty()
            && self.b_frames.is_none_or(|count| count.0 == 0)
    }

    pub(crate) fn resolve(self, raster: Raster) -> Result<Encoding, FieldError> {
        let codec = self.codec.map_or_else(|| X264.to_owned(), |codec| codec.trim().to_lowercase());
        let word = |field: &str, given: Option<String>, default: &str, known: &[&str]| {
            let word =
                given.map(|word| word.trim().to_lowercase()).or((codec == X264).then(|| default.to_owned()));
            match word
                .iter()
                .flat_map(|word| word.split(','))
                .find(|part| codec == X264 && !known.contains(part))
            {
                Some(part) => Err(FieldError::new(
                    field,
                    BadValue::not_one_of(part, &format!("a {field} of {X264}"), known),
                )),
                None => Ok(word.filter(|word| word != "none")),
            }
        };
        Ok(Encoding {
            preset: word("preset", self.preset, "superfast", &X264_PRESETS)?,
            tune: word("tune", self.tune, "zerolatency", &X264_TUNES)?,
            codec,
            bitrate: self.bitrate.unwrap_or(BitRate::default_for(raster)),
            keyframe_seconds: self.keyframe_seconds.unwrap_or(KeyframeSeconds(1.0)),
            b_frames: self.b_frames.unwrap_or(BFrames(0)),
            matrix: self.matrix.unwrap_or(Matrix::usual_for(raster.size)),
            range: self.range.unwrap_or(Range::Limited),
            options: self.options,
        })
    }
}
