//! From a file's bytes to its text.

use std::io::Read;
use std::path::Path;

use crate::error::{ConfigError, FieldError};

const MAX_BYTES: u64 = 1 << 20;

/// The text of a file in UTF-8 or UTF-16.
pub(crate) fn read(path: &Path) -> Result<String, ConfigError> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| FieldError::new("", format_args!("cannot read it: {error}")))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(FieldError::new("", "it is larger than the limit of 1 MiB").into());
    }
    decode(&bytes)
}

/// YAML 1.2 section 5.2: a byte-order mark tells the encoding, or else the zeros of a first ASCII character.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, ConfigError> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            return Err(FieldError::new("", "it is in UTF-32, or is not text; save it as UTF-8").into());
        }
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            let line = bytes[..error.utf8_error().valid_up_to()].split(|&byte| byte == b'\n').count();
            ConfigError::on_line(
                line,
                "this is not UTF-8; it may be in a legacy code page, so save it as UTF-8",
            )
        })?,
    };
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, FieldError> {
    let (pairs, rest) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>().ok();
    text.filter(|_| rest.is_empty())
        .ok_or_else(|| FieldError::new("", "it is damaged UTF-16; save it as UTF-8"))
}
