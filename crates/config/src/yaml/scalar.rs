//! Numbers, times and switches that are written as text: in quotes, with a unit, or in a variable. Each
//! reader has a pattern beside it, with which the JSON Schema accepts the same text.

pub(crate) const NUMBER_PATTERN: &str = r"^\s*[-+]?[0-9.]+([eE][-+]?[0-9]+)?\s*$";
pub(crate) const DURATION_PATTERN: &str =
    r"^\s*([0-9.]+\s*([mMsShH][A-Za-z]*)?\s*)$|^\s*([0-9.]+\s*[mMsShH][A-Za-z]*\s*)+$";
pub(crate) const BOOLEAN_PATTERN: &str =
    "^([Tt]rue|TRUE|[Ff]alse|FALSE|[Yy]es|YES|[Nn]o|NO|[Oo]n|ON|[Oo]ff|OFF|0|1)$";

/// Whether the setting at `key` is a number of seconds, and so may be written with a unit. A new setting
/// of that kind has a name that ends in `seconds`.
pub(crate) fn is_duration_key(key: &str) -> bool {
    key.ends_with("seconds") || ["after", "hold", "dwell"].contains(&key)
}

pub(super) fn parse_number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

/// The seconds in a time such as `10s`, `500ms` or `1m30s`.
pub(super) fn parse_duration(text: &str) -> Option<f64> {
    let text = text.to_lowercase();
    let mut rest = text.trim();
    let mut total = None;
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(|c: char| c.is_ascii_alphabetic())?);
        let (unit, after) =
            after.split_at(after.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(after.len()));
        let number = parse_number(number).filter(|number| *number >= 0.0)?;
        let seconds = match unit {
            "ms" | "msec" | "millisecond" | "milliseconds" => number / 1000.0,
            "s" | "sec" | "secs" | "second" | "seconds" => number,
            "m" | "min" | "mins" | "minute" | "minutes" => number * 60.0,
            "h" | "hr" | "hour" | "hours" => number * 3600.0,
            _ => return None,
        };
        total = Some(total.unwrap_or(0.0) + seconds);
        rest = after;
    }
    total
}

pub(super) fn parse_boolean(text: &str) -> Option<bool> {
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Some(true),
        "false" | "no" | "off" | "0" => Some(false),
        _ => None,
    }
}
