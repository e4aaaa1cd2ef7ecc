//! The camera's clock, by which a UsernameToken must be dated however wrong it is.

use std::time::Instant;

use hyper::header::DATE;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};
use url::Url;

use super::{Client, Request};
use crate::Error;
use crate::http::Reply;
use crate::soap::{DEVICE, Message};
use crate::xml::Element;

/// Readings in whole seconds differ by less than this unless the clock has been set.
const MIN_JUMP: SignedDuration = SignedDuration::from_secs(3);

/// The camera's time at an instant of ours. Until that is known, our own time stands in.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Clock(Option<(Timestamp, Instant)>);

impl Client {
    pub(crate) fn camera_time(&self) -> Timestamp {
        let reading = self.0.clock.lock().0;
        reading.and_then(|(time, then)| time.checked_add(then.elapsed()).ok()).unwrap_or_else(Timestamp::now)
    }

    pub(super) async fn ask_time(&self, device: &Url) -> Result<Reply, Error> {
        Request::new(DEVICE, "GetSystemDateAndTime", "").post(device, "").send(&self.0.options).await
    }

    /// Takes the time from the reply to [`Self::ask_time`], or else from its `Date` header.
    pub(super) fn set_clock(&self, reply: &Reply) {
        let stated = Message::parse(&reply.body).ok().and_then(|message| read_time(&message.content));
        let dated =
            || jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(reply.headers(DATE).next()?).ok();
        *self.0.clock.lock() = Clock(stated.or_else(dated).map(|time| (time, Instant::now())));
    }

    /// Reads the clock again, and returns whether it now differs from the `dated` time of a token made at `sent`.
    pub(super) async fn clock_has_jumped(&self, device: &Url, dated: Timestamp, sent: Instant) -> bool {
        let Ok(reply) = self.ask_time(device).await else { return false };
        self.set_clock(&reply);
        let expected = dated.checked_add(sent.elapsed()).unwrap_or(dated);
        self.camera_time().duration_since(expected).abs() >= MIN_JUMP
    }
}

fn read_time(response: &Element) -> Option<Timestamp> {
    let time = response.find("UTCDateTime").or_else(|| response.find("LocalDateTime"))?;
    let part = |name| time.find(name)?.text().parse::<i8>().ok();
    let year = time.find("Year")?.text().parse().ok()?;
    let civil =
        DateTime::new(year, part("Month")?, part("Day")?, part("Hour")?, part("Minute")?, part("Second")?, 0);
    Offset::UTC.to_timestamp(civil.ok()?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_is_read_unless_it_is_impossible() {
        let read = |month: &str| {
            let xml = format!(
                "<R><UTCDateTime><Time><Hour>3</Hour><Minute>04</Minute><Second> 5 </Second></Time>\
                 <Date><Year>1970</Year><Month>{month}</Month><Day>2</Day></Date></UTCDateTime></R>"
            );
            read_time(&Element::parse(xml.as_bytes()).unwrap()).map(Timestamp::as_second)
        };
        assert_eq!(read("1"), Some(86_400 + 3 * 3600 + 4 * 60 + 5));
        assert_eq!(read("0"), None);
    }
}
