//! The stream protocols: RTSP, fragmented MP4, MPEG-TS, HLS, WebRTC and pushes. Each serves any
//! [`genlock_stream::Stream`], a camera's as readily as a mosaic's, and shares its muxing with the stream's
//! other viewers. Motion JPEG is the exception, since it is encoded from pictures.

pub mod hls;
mod http;
pub mod mjpeg;
pub mod push;
mod random;
pub mod rtsp;
mod socket;
pub mod webrtc;

pub use http::{mp4_stream, ts_stream};
pub use socket::{accept, begins_tls, listen};

#[cfg(test)]
mod fake_camera;
#[cfg(test)]
mod tests;
