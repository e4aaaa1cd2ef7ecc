//! Gets a coded stream to its viewers. A [`Publisher`] wraps each frame once for every protocol and
//! sends it down a [`Stream`]; each [`Viewer`] shares those bytes. No viewer can hold up the publisher
//! or another viewer: one that falls behind skips to a fresh keyframe.

pub mod hls;
pub mod mjpeg;
mod mp4;
pub mod push;
mod random;
pub mod rtsp;
mod socket;
mod ts;
pub mod webrtc;

pub use mp4::mp4_stream;
pub use socket::{accept, listen};
pub use ts::ts_stream;
