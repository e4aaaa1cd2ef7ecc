//! What a camera or a mosaic publishes: a [`Stream`] of [`Packet`]s, of video and perhaps of sound.
//!
//! Publishing only hands packets on, so it can run on a camera's socket task. A [`Viewer`] takes them as
//! they are, and a [`MuxedViewer`] takes them wrapped in a container. No viewer can hold up the publisher or
//! another viewer: one that falls behind skips to a recent keyframe.

mod backlog;
mod gop;
mod info;
mod muxing;
mod packet;
pub mod pushes;
mod reordering;
mod stream;
mod timeline;

pub use genlock_av::{AudioCodec, Container, Packet, RandomAccess, Track};
pub use gop::GopBuffer;
pub use info::{Source, StreamChoice, StreamInfo, VIDEO_TRACK};
pub use muxing::{MuxedPacket, MuxedViewer, RTP_HEADER_SIZE, StreamEnd};
pub use packet::{ContainerInfo, SharedPacket};
pub use reordering::ReorderDetector;
pub use stream::{JpegViewer, Stream, Viewer};
pub use timeline::Timeline;
