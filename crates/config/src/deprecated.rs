//! Names from earlier releases, kept so that programs that use them still compile.
//!
//! An enum or a tuple struct is re-exported, since a type alias could not be used to import its variants or
//! to construct it.

#![allow(deprecated)]

mod structs;

pub use self::structs::{Config, Mosaic, Server};
#[deprecated(note = "use `LoginPolicy`")]
pub use crate::auth::LoginPolicy as Lock;
#[deprecated(note = "use `NoSignalSeconds`")]
pub use crate::camera::NoSignalSeconds as Silence;
pub use crate::camera::old_transport::Transport;
#[deprecated(note = "use `MaxViewers`")]
pub use crate::webrtc::MaxViewers as MostViewers;

/// The earlier name of [`FieldError`](crate::FieldError).
#[deprecated(note = "use `FieldError`")]
pub type Fault = crate::error::FieldError;

/// The earlier name of [`Environment`](crate::Environment).
#[deprecated(note = "use `Environment`")]
pub type Surroundings = crate::environment::Environment;

/// The earlier name of [`MAX_CAMERAS`](crate::MAX_CAMERAS).
#[deprecated(note = "use `MAX_CAMERAS`")]
pub const MOST_CAMERAS: usize = crate::config::MAX_CAMERAS;

/// The earlier name of [`MAX_MOSAICS`](crate::MAX_MOSAICS).
#[deprecated(note = "use `MAX_MOSAICS`")]
pub const MOST_MOSAICS: usize = crate::config::MAX_MOSAICS;
