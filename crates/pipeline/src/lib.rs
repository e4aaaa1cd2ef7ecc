//! From cameras' packets to mosaics' packets: decoding, delivery to tiles, ticks, encoding, sound and load shedding.
//!
//! Each of these is a state machine that is handed the time, so the simulation in this crate runs them all
//! together in virtual time. The threads and tasks that drive them in the product are in `threads`.
//!
//! A tick reads only published snapshots and its own taps. It starts no thread, and waits for no lock that a
//! decoder or a request can hold.

mod atomic_time;
mod batch;
mod camera;
mod counters;
mod decode;
mod delivery;
mod encodes;
mod governor;
mod hardware;
mod images;
mod mosaic;
mod render;
#[cfg(test)]
mod simulation;
mod sound;
mod sources;
mod supervisor;
mod tap;
mod threads;
mod wake_up;

pub use camera::{
    Camera, CameraOutputs, CameraSettings, CameraStream, ChosenStream, OnvifStatus, Signal, SignalState,
    StreamRole, Trigger, policy_of, target_of, transport_of,
};
pub use counters::{Counter, MosaicCounters};
pub use decode::{AutoDeinterlacer, CapturedPicture};
pub use governor::DecodeLevel;
pub use hardware::{Acceleration, AccelerationState, ChosenHardware};
pub use images::file_stamp;
pub use mosaic::{ComposedFrame, Mosaic, MosaicSnapshot, encoder_settings, wall_clock};
pub use render::{Renderer, View};
pub use sound::SoundInput;
pub use sources::{Cameras, SourceRegistry};
pub use supervisor::{Notice, Supervisor};
pub use tap::{Tap, TileFrame};
pub use threads::{start_batches, start_camera, start_images, start_mosaic, start_sound};
