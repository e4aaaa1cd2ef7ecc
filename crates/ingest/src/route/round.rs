//! A round: sessions that follow one another with no wait, each by another route.

use super::{Backend, Route};
use crate::error::{Fault, SessionError};
use crate::{Cause, Step};

/// How far to look for another route after a failure with no clear cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Guessing {
    Never,
    /// As `Full`, except that silence is worth only the other transport. The camera may just be slow.
    Quick,
    /// The other transport and the other client are tried.
    Full,
}

#[derive(Debug)]
pub(crate) struct Round {
    all: Vec<Route>,
    /// The routes that have been tried, and last the present one.
    tried: Vec<Route>,
    guessing: Guessing,
    /// The route to go back to, if the first is only on trial and does not play.
    fallback: Option<Route>,
    /// The camera has shown that it is there, and that it needs another route.
    needs_other_route: bool,
    /// The camera has accepted the login and the path by some route.
    was_admitted: bool,
    /// The most telling failure so far.
    error: Option<SessionError>,
}

impl Round {
    pub(super) fn new(all: Vec<Route>, first: Route, fallback: Option<Route>, guessing: Guessing) -> Self {
        Self {
            all,
            tried: vec![first],
            guessing,
            fallback,
            needs_other_route: false,
            was_admitted: false,
            error: None,
        }
    }

    pub(crate) fn route(&self) -> Route {
        self.tried[self.tried.len() - 1]
    }

    pub(crate) fn needs_other_route(&self) -> bool {
        self.needs_other_route
    }

    /// Why the present route is being tried, if it is not the usual one.
    pub(crate) fn reason(&self) -> Option<String> {
        let on_trial = self.fallback.map(|_| "its sessions kept ending".to_owned());
        self.error.as_ref().map(|error| error.cause.to_string()).or(on_trial)
    }

    /// Notes that the present route brought frames.
    pub(crate) fn played(&mut self) {
        self.guessing = Guessing::Never;
        self.fallback = None;
        self.needs_other_route = false;
        self.was_admitted = false;
        self.error = None;
    }

    /// Moves on to the next route, or else returns the cause to report.
    pub(crate) fn failed(&mut self, error: SessionError) -> Option<Cause> {
        if let Some(fallback) = self.fallback.take() {
            self.tried = vec![fallback];
            return None;
        }
        // That a guess at the transport is refused says nothing of why the first session failed.
        self.needs_other_route |= match error.fault {
            Fault::Client | Fault::Reader => true,
            Fault::Transport => self.error.is_none(),
            Fault::Camera | Fault::Slow | Fault::Unknown => false,
        };
        let fault = error.fault;
        self.note(error);
        let Some(next) = self.next_route(fault) else { return self.error.take().map(|error| error.cause) };
        self.tried.push(next);
        None
    }

    /// Keeps the first failure, unless it was only a failure to understand and a later route got further.
    fn note(&mut self, later: SessionError) {
        self.was_admitted |= later.was_admitted;
        let replaces = self.error.as_ref().is_none_or(|first| {
            let first_is_vague = first.cause.step == Step::Protocol || first.fault == Fault::Client;
            match later.cause.step {
                // A codec that only the built-in reader does not know is no fault of the camera's.
                _ if first.cause == Cause::unknown_codec() && later.was_admitted => true,
                // libavformat calls a login refused when it does not know the camera's kind of Digest.
                Step::Login | Step::Path if self.was_admitted => false,
                Step::Login => first.cause.step != Step::Login,
                Step::Path | Step::Codec => first_is_vague,
                Step::Media => first.fault == Fault::Transport && later.cause == Cause::no_media(),
                Step::Protocol => first_is_vague && later.cause == Cause::too_large(),
                Step::LookUp | Step::Connect => false,
            }
        });
        if replaces {
            self.error = Some(later);
        }
    }

    fn next_route(&self, fault: Fault) -> Option<Route> {
        if fault == Fault::Camera || !self.needs_other_route && !self.may_guess() {
            return None;
        }
        if fault == Fault::Slow && self.guessing == Guessing::Quick {
            return None;
        }
        let last = self.route();
        let is_new = |route: &&Route| match fault {
            Fault::Reader => !self.tried.contains(route),
            _ => !self.tried.iter().any(|tried| tried.looks_like(**route)),
        };
        let is_quick_guess = !self.needs_other_route && self.guessing == Guessing::Quick && self.is_silent();
        let candidates =
            self.all.iter().filter(is_new).filter(|it| !is_quick_guess || it.backend == last.backend);
        let next = candidates.min_by_key(|route| match fault {
            Fault::Client => (route.backend != Backend::Libavformat, route.transport != last.transport),
            Fault::Reader => (route.transport != last.transport, false),
            _ => (route.backend != last.backend, false),
        });
        next.copied()
    }

    fn may_guess(&self) -> bool {
        /// The usual route, the other transport and the other client.
        const MAX_GUESSES: usize = 3;
        match self.guessing {
            Guessing::Never => false,
            Guessing::Quick if self.is_silent() && !self.was_admitted => false,
            Guessing::Quick | Guessing::Full => self.tried.len() < MAX_GUESSES,
        }
    }

    fn is_silent(&self) -> bool {
        self.error.as_ref().is_some_and(|error| error.cause.is_timeout())
    }
}
