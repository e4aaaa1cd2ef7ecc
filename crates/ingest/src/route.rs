//! The ways to read a stream, and which to try next.

use std::fmt;

use genlock_config::{Reader, Transport};

use crate::{Cause, Step, Target};

/// Sessions that a failure with no clear cause is worth: the usual way, the other transport, and the
/// other library.
const GUESSES: usize = 3;
/// Guesses are made in one round of this many.
const GUESS_EVERY: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Library {
    Retina,
    Libavformat,
    /// libavformat, behind a relay that mends the camera's replies and packets.
    Mended,
    Cvbs,
}

/// A way to read a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Route {
    pub(crate) library: Library,
    /// How its RTP travels, if it is RTSP.
    pub(crate) transport: Option<Transport>,
}

impl Route {
    /// Those that `target` allows, the best first. There is at least one.
    pub(crate) fn all_for(target: &Target) -> Vec<Self> {
        let only = |library, transport| vec![Self { library, transport }];
        match target.address.scheme() {
            "rtsp" => Self::for_rtsp(target.reader, target.transport),
            "rtsps" => only(Library::Libavformat, Some(Transport::Tcp)),
            "cvbs" => only(Library::Cvbs, None),
            _ => only(Library::Libavformat, None),
        }
    }

    fn for_rtsp(reader: Reader, wanted: Transport) -> Vec<Self> {
        use Library::{Libavformat, Mended, Retina};
        use Transport::{Auto, Tcp, Udp};
        [(Retina, Tcp), (Retina, Udp), (Libavformat, Tcp), (Libavformat, Udp), (Mended, Tcp)]
            .into_iter()
            .filter(|&(library, _)| {
                reader == Reader::Auto || (reader == Reader::Retina) == (library == Retina)
            })
            .filter(|&(_, transport)| wanted == Auto || wanted == transport)
            .map(|(library, transport)| Self { library, transport: Some(transport) })
            .collect()
    }

    /// The library's name, for a camera's status.
    pub(crate) fn reader(self) -> &'static str {
        match self.library {
            Library::Retina => "retina",
            Library::Libavformat | Library::Mended => "libavformat",
            Library::Cvbs => "cvbs",
        }
    }
}

impl fmt::Display for Route {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.reader())?;
        self.transport.map_or(Ok(()), |transport| write!(formatter, " over {transport}"))
    }
}

/// What would have to change for a session to do better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Blame {
    /// The camera, the network or the settings.
    Camera,
    Library,
    Transport,
    /// Its packets are out of order or have rubbish between them, which libavformat alone plays badly.
    Packets,
    /// Nothing came, which any of them could cause.
    Unknown,
}

/// How a session ended.
#[derive(Clone, Debug)]
pub(crate) struct Ending {
    pub(crate) cause: Cause,
    pub(crate) blame: Blame,
}

impl Ending {
    pub(crate) fn new(cause: Cause, blame: Blame) -> Self {
        Self { cause, blame }
    }

    pub(crate) fn panicked() -> Self {
        Self::new(Cause::new(Step::Protocol, "its reader failed", "please report this"), Blame::Library)
    }
}

impl From<Cause> for Ending {
    fn from(cause: Cause) -> Self {
        Self::new(cause, Blame::Camera)
    }
}

/// What is remembered from round to round.
#[derive(Debug, Default)]
pub(crate) struct Routes {
    /// The last that brought frames.
    proven: Option<Route>,
    rounds: u32,
}

impl Routes {
    pub(crate) fn played(&mut self, route: Route) {
        self.proven = Some(route);
    }

    /// Begins a round. Silence on a route that has worked is the camera's doing, so no guess is made
    /// then: a camera that came back in the midst of one would be left on a worse route for good.
    pub(crate) fn round(&mut self, all: Vec<Route>) -> Round {
        let may_guess = self.proven.is_none() && self.rounds.is_multiple_of(GUESS_EVERY);
        self.rounds = self.rounds.wrapping_add(1);
        Round { tried: vec![self.proven.unwrap_or(all[0])], all, may_guess, suspect: false, cause: None }
    }
}

/// Sessions that follow one another with no wait, each by another route.
#[derive(Debug)]
pub(crate) struct Round {
    all: Vec<Route>,
    /// Those tried, and last the present one.
    tried: Vec<Route>,
    may_guess: bool,
    /// Whether the camera has shown that it is there, and needs another route.
    suspect: bool,
    cause: Option<Cause>,
}

impl Round {
    pub(crate) fn route(&self) -> Route {
        self.tried[self.tried.len() - 1]
    }

    pub(crate) fn is_suspect(&self) -> bool {
        self.suspect
    }

    /// The most telling failure so far.
    pub(crate) fn cause(&self) -> Option<&Cause> {
        self.cause.as_ref()
    }

    /// Notes that the present route brought frames.
    pub(crate) fn played(&mut self) {
        self.may_guess = false;
        self.suspect = false;
        self.cause = None;
    }

    /// Moves on to the next route, or else returns the cause to report.
    pub(crate) fn after(&mut self, Ending { cause, blame }: Ending) -> Option<Cause> {
        // A later route may have got further, but if it only failed to understand, the first said more.
        let got_further =
            cause.step != Step::Protocol && ![Cause::closed(), Cause::no_answer()].contains(&cause);
        if self.cause.as_ref().is_none_or(|first| {
            cause.step == Step::Login
                || first.step == Step::Protocol && (got_further || cause == Cause::too_large())
        }) {
            self.cause = Some(cause);
        }
        self.suspect |= matches!(blame, Blame::Library | Blame::Transport | Blame::Packets);
        let go_on = blame != Blame::Camera && (self.suspect || self.may_guess && self.tried.len() < GUESSES);
        let last = self.route();
        let untried = self.all.iter().filter(|route| go_on && !self.tried.contains(route));
        let next = untried.min_by_key(|route| match blame {
            Blame::Library => route.transport != last.transport,
            Blame::Packets => route.library != Library::Mended,
            _ => route.library != last.library,
        });
        match next {
            Some(&next) => {
                self.tried.push(next);
                None
            }
            None => self.cause.take(),
        }
    }
}

#[cfg(test)]
mod tests;
