//! Turns what each of a camera's rules says into one state for each kind of event.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use tokio::time::Instant;

use super::classify::{Detection, State};
use super::{Event, EventKind};

/// How long an event with no end stays active.
const MOMENTARY: Duration = Duration::from_secs(5);
/// How long an event stays active when the camera may never report its end.
const UNCONFIRMED: Duration = Duration::from_secs(60);
const MAX_RULES: usize = 256;

#[derive(Default)]
pub(super) struct Tracker {
    /// The rules that are active, each with the time at which it ends by itself, if it does.
    active: BTreeMap<(EventKind, u64), Option<Instant>>,
    /// The kinds that have begun since the last call of `changes`, even if they have also ended.
    begun: BTreeSet<EventKind>,
    reported: BTreeSet<EventKind>,
}

impl Tracker {
    pub(super) fn note(&mut self, detection: Detection, now: Instant) {
        let key = (detection.kind, detection.rule);
        let expiry = match detection.state {
            State::Off => {
                self.active.remove(&key);
                return;
            }
            State::On => None,
            State::OnUnconfirmed if detection.kind != EventKind::Doorbell => Some(now + UNCONFIRMED),
            State::OnUnconfirmed | State::Momentary => Some(now + MOMENTARY),
        };
        self.begun.insert(detection.kind);
        if self.active.len() < MAX_RULES || self.active.contains_key(&key) {
            self.active.insert(key, expiry);
        }
    }

    /// Ends every rule shortly, unless a new subscription says that it is still active.
    pub(super) fn expire_soon(&mut self, now: Instant) {
        let soon = now + MOMENTARY;
        self.active.values_mut().for_each(|expiry| *expiry = Some(expiry.map_or(soon, |it| it.min(soon))));
    }

    pub(super) fn next_expiry(&self) -> Option<Instant> {
        self.active.values().flatten().min().copied()
    }

    /// What has begun and what has ended since the last call.
    pub(super) fn changes(&mut self, now: Instant) -> Vec<Event> {
        self.active.retain(|_, expiry| expiry.is_none_or(|expiry| expiry > now));
        let mut events = Vec::new();
        for kind in std::mem::take(&mut self.begun) {
            events.extend(self.reported.insert(kind).then_some(Event { kind, active: true }));
        }
        let active: BTreeSet<_> = self.active.keys().map(|&(kind, _)| kind).collect();
        events.extend(self.reported.difference(&active).map(|&kind| Event { kind, active: false }));
        self.reported = active;
        events
    }

    pub(super) fn end_all(self) -> Vec<Event> {
        self.reported.into_iter().map(|kind| Event { kind, active: false }).collect()
    }
}
