//! Just enough XML, and dates.

use std::time::SystemTime;

use jiff::Timestamp;

/// What follows the name in the first start tag with that local name.
pub fn after_tag<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    xml.match_indices('<').find_map(|(at, _)| {
        let (tag, rest) = xml[at + 1..].split_at(xml[at + 1..].find([' ', '>', '/'])?);
        (tag.rsplit(':').next() == Some(name)).then_some(rest)
    })
}

/// The text of the first element with that local name.
pub fn text_of<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    after_tag(xml, name)?.split_once('>')?.1.split('<').next()
}

/// The value of `key="value"` or `key=value`, in a start tag or a header.
pub fn value_of<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    let rest = text.split_once(&format!(" {key}="))?.1;
    rest.strip_prefix('"').map_or_else(|| rest.split(',').next(), |quoted| quoted.split('"').next())
}

/// An element for each name and content, in the namespace of `prefix`.
pub fn elements(prefix: &str, all: &[(&str, &dyn std::fmt::Display)]) -> String {
    all.iter().map(|(name, content)| format!("<{prefix}:{name}>{content}</{prefix}:{name}>")).collect()
}

/// The seconds in a duration such as `PT8S` or `PT1M`.
pub fn seconds_of(duration: &str) -> Option<f64> {
    Some(duration.parse::<jiff::SignedDuration>().ok()?.as_secs_f64())
}

pub fn unix_time() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() as i64
}

pub fn date(unix_time: i64) -> Timestamp {
    Timestamp::from_second(unix_time).unwrap()
}
