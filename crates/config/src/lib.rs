//! The config file: its model, its reading and its validation. A [`Configuration`] is whole and checked: its
//! defaults are filled in, its secrets are fetched, and every tile names a source that exists. [`warnings`]
//! lists what is valid but probably not meant. [`VersionedFile`] stores the state that outlasts a restart.
//!
//! No error and no `Debug` or serialised form of anything here holds a password or a token.

mod address;
mod audio;
mod auth;
mod bare_url;
mod camera;
mod config;
mod deprecated;
mod encoder;
mod environment;
mod error;
mod hardware;
mod limits;
mod list;
mod listen;
mod mosaic;
mod notify;
mod preset;
mod push;
mod schedule;
mod schema;
mod secret;
mod server;
mod site;
mod store;
mod text;
mod typography;
mod warning;
mod webrtc;
mod yaml;

pub use address::{Address, Composite, Login};
pub use audio::Audio;
pub use auth::{Account, Auth, LoginPolicy, Role, check_password_hash};
pub use camera::{
    ActivitySources, AddedCamera, AlarmCallUp, AlarmKind, Camera, CameraOrigin, NoSignalSeconds, PollSeconds,
    Reader, RtspTransport, SourceScan, export_cameras,
};
pub use config::{Configuration, MAX_CAMERAS, MAX_MOSAICS};
pub use deprecated::*;
pub use encoder::{BitRate, Encoding};
pub use environment::{Environment, escape_variables};
pub use error::{ConfigError, FieldError, explain};
pub use hardware::HardwareChoice;
pub use limits::Limits;
pub use listen::Listen;
pub use mosaic::{Conversion, MosaicConfig, Scan};
pub use notify::{EventKind, Mqtt, Webhook};
pub use preset::{MAX_PRESETS, Preset, Presets};
pub use push::{Push, PushKind};
pub use schedule::{Day, Schedule, ScheduleEntry, TimeOfDay};
pub use secret::Secret;
pub use server::{ServerConfig, Tls};
pub use site::{HostName, Network, Origin};
pub use store::{SetAside, StoreError, VersionedFile};
pub use warning::{Warning, warnings};
pub use webrtc::{Advertised, MaxViewers, Webrtc};

#[cfg(test)]
mod tests;
