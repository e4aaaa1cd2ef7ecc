//! Which route has worked for a stream, remembered from round to round.

use std::time::Duration;

use super::Route;
use super::round::{Guessing, Round};
use crate::error::{Fault, SessionError};
use crate::{Cause, Step};

/// Guesses are made in one round of this many.
const GUESS_EVERY: u32 = 8;
/// A session that lasts this long has outlived a camera's usual time-outs, and so proves its route.
const PROVING_TIME: Duration = Duration::from_secs(180);
/// A route is given up after this many short sessions in a row, or after two of about the same length.
const MAX_SHORT_SESSIONS: usize = 4;

#[derive(Debug, Default)]
pub(crate) struct RouteHistory {
    /// The route to use, once one has brought frames.
    working: Option<Route>,
    /// The route to try in its place, since its sessions keep ending.
    trial: Option<Route>,
    /// The lengths of the short sessions that the working route has had in a row.
    short_sessions: Vec<Duration>,
    /// The routes that have been given up, in order.
    given_up: Vec<Route>,
    rounds: u32,
}

impl RouteHistory {
    /// Begins a round. Silence on a route that has worked is the camera's doing, so no guess is made then:
    /// a camera that came back in the midst of one would be left on a worse route for good. Nor is one
    /// made in a round that `waits_longer`.
    pub(crate) fn begin_round(&mut self, all: Vec<Route>, waits_longer: bool) -> Round {
        let guessing = match self.rounds {
            _ if self.working.is_some() || waits_longer => Guessing::Never,
            0 => Guessing::Quick,
            round if round % GUESS_EVERY == 2 => Guessing::Full,
            _ => Guessing::Never,
        };
        self.rounds = self.rounds.wrapping_add(1);
        let first = self.trial.or(self.working).unwrap_or(all[0]);
        Round::new(all, first, self.trial.and(self.working), guessing)
    }

    /// Notes that `route` brought frames for so long, and then failed with `error` or was stopped.
    pub(crate) fn played(
        &mut self,
        all: &[Route],
        route: Route,
        lasted: Duration,
        error: Option<&SessionError>,
    ) {
        if self.working.replace(route) != Some(route) {
            self.short_sessions.clear();
        }
        self.trial.take_if(|trial| *trial == route);
        if lasted >= PROVING_TIME {
            self.forget_short_sessions();
        } else if self.given_up.contains(&route) {
            self.working = Some(self.given_up[0]);
        } else if error.is_some_and(|error| error.cause.step == Step::Media) {
            let is_alike = |last: &Duration| last.abs_diff(lasted) <= lasted / 5;
            let repeats = self.short_sessions.last().is_some_and(is_alike);
            self.short_sessions.push(lasted);
            if repeats || self.short_sessions.len() >= MAX_SHORT_SESSIONS {
                self.give_up(all, route);
            }
        }
    }

    /// Notes that `route` brought no frames.
    pub(crate) fn failed(&mut self, all: &[Route], route: Route, error: &SessionError) {
        let is_the_routes_fault = error.fault == Fault::Transport
            || error.cause == Cause::no_media()
            || error.cause.step == Step::Login;
        if self.trial == Some(route) && is_the_routes_fault {
            self.give_up(all, route);
        } else {
            // The camera itself is down, which explains why its sessions ended.
            self.forget_short_sessions();
        }
    }

    /// Puts the next route on trial. If every route fares alike, the first is used again and kept.
    fn give_up(&mut self, all: &[Route], route: Route) {
        self.given_up.push(route);
        let untried = all.iter().filter(|route| !self.given_up.iter().any(|other| other.looks_like(**route)));
        self.trial = untried.min_by_key(|it| it.backend != self.given_up[0].backend).copied();
        if self.trial.is_none() {
            self.working = Some(self.given_up[0]);
        }
    }

    fn forget_short_sessions(&mut self) {
        self.trial = None;
        self.short_sessions.clear();
        self.given_up.clear();
    }
}
