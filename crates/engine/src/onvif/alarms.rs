//! The alarms that a camera is reporting. Some cameras end an event as soon as they have begun it, so each
//! alarm is held for long enough to be seen.

use std::collections::BTreeMap;
use std::time::Duration;

use genlock_config::AlarmKind;
use genlock_raster::RasterTime;

const MIN_DURATION: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
struct Report {
    began: RasterTime,
    has_ended: bool,
}

#[derive(Default)]
pub(super) struct ReportedAlarms(BTreeMap<AlarmKind, Report>);

impl ReportedAlarms {
    pub(super) fn report(&mut self, alarm: AlarmKind, is_active: bool, now: RasterTime) {
        if is_active {
            self.0.insert(alarm, Report { began: now, has_ended: false });
        } else if let Some(report) = self.0.get_mut(&alarm) {
            report.has_ended = true;
        }
    }

    pub(super) fn active(&self, now: RasterTime) -> impl Iterator<Item = AlarmKind> {
        let is_active = move |report: &Report| !report.has_ended || now - report.began < MIN_DURATION;
        self.0.iter().filter(move |(_, report)| is_active(report)).map(|(&alarm, _)| alarm)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn event_that_ends_at_once_is_held_for_two_seconds_and_a_long_one_ends_with_it() {
        let at = RasterTime::from_secs;
        let mut alarms = ReportedAlarms::default();
        alarms.report(AlarmKind::Motion, true, at(1.0));
        alarms.report(AlarmKind::Doorbell, true, at(1.0));
        alarms.report(AlarmKind::Doorbell, false, at(1.0));
        assert!(alarms.active(at(2.9)).eq([AlarmKind::Motion, AlarmKind::Doorbell]));
        assert!(alarms.active(at(3.1)).eq([AlarmKind::Motion]));
        alarms.report(AlarmKind::Motion, false, at(9.0));
        assert_eq!(alarms.active(at(9.0)).count(), 0);
    }
}
