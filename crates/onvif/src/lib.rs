//! An ONVIF client, WS-Discovery, and Genlock's own [`device`].
//!
//! A [`Client`] asks one camera or recorder for its channels and their streams, moves it, and watches its
//! events. It talks only to the host that it was given, whatever addresses the camera states. [`discover`]
//! lists the cameras on the local networks. [`xml`], [`soap`] and [`security`] do no I/O, and serve either
//! side of a conversation.

mod address;
mod client;
pub mod device;
mod discovery;
mod error;
mod events;
mod http;
mod media;
mod ptz;
pub mod security;
pub mod soap;
pub mod xml;

pub use crate::address::USUAL_PORTS;
pub use crate::client::{Client, DeviceInformation, Options};
pub use crate::discovery::{DISCOVERY_WAIT, Discovered, discover};
pub use crate::error::Error;
pub use crate::events::{Event, EventKind};
pub use crate::media::{Channel, Profile};
pub use crate::ptz::{Preset, Ptz, Velocity};
