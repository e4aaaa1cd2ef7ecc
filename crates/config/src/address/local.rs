//! Addresses of files: of video, and of composite samples.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use genlock_cvbs::{DecoderSettings, SampleFormat};
use genlock_raster::words::BadValue;
use percent_encoding::percent_decode_str;
use url::Url;

use crate::environment::Environment;

/// How a file or pipe of composite samples is read.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Composite {
    /// How the samples are stored.
    pub format: SampleFormat,
    /// The signal's standard, sample rate and picture shape.
    pub decoder: DecoderSettings,
}

impl Composite {
    pub(super) fn of(url: &Url) -> Result<Self, BadValue> {
        let mut this = Self::default();
        for (key, value) in url.query_pairs() {
            match key.to_lowercase().as_str() {
                "standard" => this.decoder.standard = Some(value.parse()?),
                "rate" => this.decoder.rate = value.parse()?,
                "format" => this.format = value.parse()?,
                "aspect" => this.decoder.aspect = value.parse()?,
                _ => {
                    let known = ["standard", "rate", "format", "aspect"];
                    return Err(BadValue::not_one_of(&key, "a setting of a cvbs:// source", &known));
                }
            }
        }
        Ok(this)
    }
}

pub(super) fn is_local(scheme: &str) -> bool {
    ["file", "cvbs"].iter().any(|local| scheme.eq_ignore_ascii_case(local))
}

/// The absolute URL, if `text` names a file. A relative path starts from the config's folder.
pub(super) fn url_of(text: &str, environment: &Environment) -> Option<Result<Url, BadValue>> {
    let not_a_path = || BadValue("this is not a file's path".into());
    let file = |path: &Path| {
        let path = std::path::absolute(environment.locate(path)?).map_err(|_| not_a_path())?;
        Url::from_file_path(path).map_err(|()| not_a_path())
    };
    let Some((scheme, rest)) = text.split_once(':').filter(|(scheme, _)| is_local(scheme)) else {
        let is_path = ["/", "./", "../", "~/"].iter().any(|start| text.starts_with(start))
            || !text.contains(':') && environment.folder.join(text).is_file();
        return is_path.then(|| file(Path::new(text)));
    };
    let rest = rest.strip_prefix("//").unwrap_or(rest);
    if scheme.eq_ignore_ascii_case("file") {
        return Some(file(&decoded(rest)));
    }
    let (path, query) = rest.split_at(rest.find('?').unwrap_or(rest.len()));
    Some(file(&decoded(path)).and_then(|file| {
        let url = Url::parse(&format!("cvbs://{}{query}", file.path())).map_err(|_| not_a_path())?;
        Composite::of(&url).map(|_| url)
    }))
}

pub(super) fn decoded(path: &str) -> PathBuf {
    OsString::from_vec(percent_decode_str(path).collect()).into()
}
