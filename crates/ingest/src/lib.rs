//! Gets coded frames from cameras.
//!
//! [`pull`] keeps one stream connected for as long as it is wanted, and hands what arrives to a [`Sink`].
//! There may be several routes to a stream, such as RTSP over TCP or UDP. When none works, the sink is
//! given a [`Cause`] that names the failing step and what to try, and holds no secret. [`describe`] asks about
//! a stream without playing it, and [`find`] finds a camera's streams from its address.

mod cause;
mod composite;
mod describe;
mod error;
mod feed;
mod find;
mod http;
mod libav;
mod pacer;
mod parameter_sets;
#[cfg(test)]
mod policy_tests;
mod pull;
mod reconnect;
mod route;
mod rtp;
mod rtsp;
mod sink;
mod target;
mod thread;
mod timeouts;

pub use genlock_av::input::MAX_FRAME_BYTES;
pub use genlock_runtime::{AddressPolicy, Login};

pub use crate::cause::{Cause, Step};
pub use crate::describe::describe;
pub use crate::find::{Found, FoundChannel, FoundStream, find};
pub use crate::pull::{pull, pull_once};
pub use crate::reconnect::ReconnectState;
pub use crate::sink::{Session, Sink};
pub use crate::target::{Address, Composite, Reader, Target, Transport};
