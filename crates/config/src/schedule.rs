//! A weekly schedule of presets, in local time.

use std::fmt;
use std::str::FromStr;

use genlock_raster::Id;
use genlock_raster::words::{BadValue, quoted};
use jiff::civil::{DateTime, Time};
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{Timestamp, ToSpan};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::FieldError;
use crate::preset::Presets;

const MAX_ENTRIES: usize = 256;

genlock_raster::words! {
    /// A day of the week.
    pub enum Day: "a day" {
        /// Monday.
        Monday = "mon" | "monday",
        /// Tuesday.
        Tuesday = "tue" | "tuesday",
        /// Wednesday.
        Wednesday = "wed" | "wednesday",
        /// Thursday.
        Thursday = "thu" | "thursday",
        /// Friday.
        Friday = "fri" | "friday",
        /// Saturday.
        Saturday = "sat" | "saturday",
        /// Sunday.
        Sunday = "sun" | "sunday",
    }
}

/// A time on the 24-hour clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeOfDay(Time);

impl FromStr for TimeOfDay {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        let time = ["%H:%M", "%H:%M:%S"].iter().find_map(|form| Time::strptime(form, text.trim()).ok());
        time.map(Self).ok_or_else(|| {
            BadValue(format!("{} is not a time of day; write one from \"00:00\" to \"23:59\"", quoted(text)))
        })
    }
}

impl fmt::Display for TimeOfDay {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.strftime(if self.0.second() == 0 { "%H:%M" } else { "%H:%M:%S" }).fmt(formatter)
    }
}

genlock_raster::serde_as_text!(TimeOfDay, "a time of day, such as \"22:00\"", {
    "type": "string",
    "pattern": "^([01]?[0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?$"
});

/// One change in a weekly schedule.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "at, days and preset")]
#[non_exhaustive]
pub struct ScheduleEntry {
    /// The local time of the change, such as "22:00".
    pub at: TimeOfDay,
    /// The days on which the change is made; all by default.
    #[serde(default = "every_day")]
    pub days: Vec<Day>,
    /// The preset that is recalled, or null for the mosaic's own settings.
    #[serde(deserialize_with = "Option::deserialize")]
    pub preset: Option<Id>,
}

fn every_day() -> Vec<Day> {
    Day::ALL.to_vec()
}

/// The times in the week at which a mosaic recalls presets.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Schedule(Vec<ScheduleEntry>);

impl Schedule {
    /// The last change that fell due by `now`, and when it did.
    pub fn latest(&self, now: Timestamp, zone: &TimeZone) -> Option<(Timestamp, &ScheduleEntry)> {
        let today = zone.to_datetime(now).date();
        // When the clocks go back over midnight, a change of tomorrow's may already have been made.
        let dates = (-8..=1).filter_map(|days| today.checked_add(days.days()).ok());
        let changes = dates.flat_map(|date| {
            let day = Day::ALL[date.weekday().to_monday_zero_offset() as usize];
            let entries = self.0.iter().filter(move |entry| entry.days.contains(&day));
            entries.map(move |entry| (date.to_datetime(entry.at.0), entry))
        });
        changes
            .filter_map(|(local, entry)| {
                Some((first_reached(local, zone).filter(|time| *time <= now)?, local, entry))
            })
            .max_by_key(|&(time, local, _)| (time, local))
            .map(|(time, _, entry)| (time, entry))
    }

    pub(crate) fn check(&self, presets: &Presets) -> Result<(), FieldError> {
        if self.0.len() > MAX_ENTRIES {
            return Err(FieldError::new("schedule", format!("a schedule has at most {MAX_ENTRIES} entries")));
        }
        for (at, entry) in self.0.iter().enumerate() {
            let refuse =
                |key: &str, message: String| Err(FieldError::new(format!("schedule[{at}].{key}"), message));
            let clashes = |other: &ScheduleEntry| {
                other.at == entry.at && other.days.iter().any(|day| entry.days.contains(day))
            };
            if let Some(Err(error)) = entry.preset.as_ref().map(|name| presets.find(name)) {
                return refuse("preset", error.0);
            } else if entry.days.is_empty() {
                return refuse("days", "name at least one day, or leave this key out for every day".into());
            } else if let Some(first) = self.0[..at].iter().position(clashes) {
                return refuse("at", format!("schedule[{first}] is at the same time on the same day"));
            }
        }
        Ok(())
    }
}

/// When the zone's clocks first read `local` or later. A time that they skip is reached as they go forward.
fn first_reached(local: DateTime, zone: &TimeZone) -> Option<Timestamp> {
    let moment = zone.to_ambiguous_timestamp(local);
    let earlier = moment.earlier().ok()?;
    match moment.offset() {
        AmbiguousOffset::Gap { .. } => zone.following(earlier).next().map(|change| change.timestamp()),
        _ => Some(earlier),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// The changes that a schedule makes in Berlin in the day from `start`, by UTC.
    fn changes(schedule: serde_json::Value, start: &str) -> Vec<String> {
        let schedule: Schedule = serde_json::from_value(schedule).unwrap();
        let zone = TimeZone::get("Europe/Berlin").unwrap();
        let start: Timestamp = start.parse().unwrap();
        let latest = |minute: i64| schedule.latest(start + minute.minutes(), &zone).unwrap();
        let mut seen: Vec<_> = (0..24 * 60).map(latest).collect();
        seen.dedup();
        let describe = |(time, entry): (Timestamp, &ScheduleEntry)| {
            format!("{} {}", time.strftime("%a %H:%M"), entry.preset.as_ref().map_or("own", Id::as_str))
        };
        seen.into_iter().map(describe).collect()
    }

    #[test]
    fn skipped_time_falls_due_as_the_clocks_go_forward_and_a_repeated_one_only_once() {
        let schedule = json!([{"at": "2:30", "preset": "night"}, {"at": "03:10", "preset": null}]);
        // The European Union's clocks change at 01:00 UTC on the last Sundays of March and October.
        assert_eq!(
            changes(schedule.clone(), "2026-03-28T12:00Z"),
            ["Sat 02:10 own", "Sun 01:00 night", "Sun 01:10 own"]
        );
        assert_eq!(
            changes(schedule, "2026-10-24T12:00Z"),
            ["Sat 01:10 own", "Sun 00:30 night", "Sun 02:10 own"]
        );
    }

    #[test]
    fn change_that_is_made_once_a_week_is_still_in_force_a_minute_before_the_next() {
        let schedule = json!([{"at": "00:30", "days": ["Monday"], "preset": "week"}]);
        let seen = changes(schedule, "2026-01-11T12:00Z");
        assert_eq!(seen, ["Sun 23:30 week"; 2]);
    }
}
