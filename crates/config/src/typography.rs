//! Characters that come with text copied from a web page or a word processor, and would silently become
//! part of a password or a URL.

use genlock_raster::words::BadValue;

const CURLY_QUOTES: [char; 6] = ['“', '”', '„', '‘', '’', '‚'];

/// Whether a character cannot be seen, or looks like a plain space.
pub(crate) fn is_invisible(letter: char) -> bool {
    matches!(letter, '\u{a0}' | '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202f}' | '\u{2060}' | '\u{feff}')
}

/// Refuses quotes, spaces and invisible characters, which would become part of the URL's path.
pub(crate) fn refuse_stray_characters(url: &str) -> Result<(), BadValue> {
    let what = match url
        .chars()
        .find(|&letter| CURLY_QUOTES.contains(&letter) || is_invisible(letter) || letter.is_whitespace())
    {
        None => return Ok(()),
        Some(letter) if CURLY_QUOTES.contains(&letter) => "a curly quote; remove it",
        Some(letter) if is_invisible(letter) => "an invisible character; retype it",
        Some(_) => "a space; write that as %20, and check the indentation of the next line",
    };
    Err(BadValue(format!("this URL holds {what}")))
}

/// Refuses a word processor's quotation marks, which YAML would take as part of the value.
pub(crate) fn refuse_curly_quotes(text: &str) -> Result<(), BadValue> {
    let is_quote = |letter: char| CURLY_QUOTES.contains(&letter) || "\"'".contains(letter);
    if text.starts_with(CURLY_QUOTES) && text.ends_with(is_quote) {
        return Err(BadValue("it is in curly quotes; use straight ones (\") or none".into()));
    }
    Ok(())
}
