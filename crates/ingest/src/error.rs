//! How a session ended, which decides what is tried next.

use crate::{Cause, Step};

/// What is at fault, and so what would have to change for another session to do better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// The camera, the network or the settings. No other route would help.
    Camera,
    /// The RTSP client cannot follow the camera's replies.
    Client,
    /// The reader cannot make usable frames of the packets.
    Reader,
    /// The camera refuses the transport.
    Transport,
    /// The camera accepted the transport and has not answered PLAY. It is probably waking.
    Slow,
    /// Nothing came, which any of the others could cause.
    Unknown,
}

/// The failure that ended a session.
#[derive(Clone, Debug)]
pub(crate) struct SessionError {
    pub(crate) cause: Cause,
    pub(crate) fault: Fault,
    /// The camera had accepted the login and the path before the failure.
    pub(crate) was_admitted: bool,
}

impl SessionError {
    pub(crate) fn new(cause: Cause, fault: Fault) -> Self {
        Self { cause, fault, was_admitted: false }
    }

    pub(crate) fn panicked() -> Self {
        Self::new(Cause::new(Step::Protocol, "its reader failed", "please report this"), Fault::Reader)
    }

    /// Marks the failure as one that came after the camera had accepted the login and the path.
    pub(crate) fn after_admission(self) -> Self {
        Self { was_admitted: true, ..self }
    }
}

impl From<Cause> for SessionError {
    fn from(cause: Cause) -> Self {
        Self::new(cause, Fault::Camera)
    }
}
