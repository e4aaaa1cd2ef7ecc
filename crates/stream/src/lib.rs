//! What a camera or a mosaic publishes: a [`Stream`] of [`Packet`]s in one or more [`Track`]s.
//!
//! Publishing only hands packets on, so it can run on a camera's socket task. A [`Viewer`] takes them as
//! they are, and a [`MuxedViewer`] takes them wrapped in a container. Wrapping is done by the first such viewer
//! to reach a packet, and the others share its bytes. No viewer can hold up the publisher or another viewer: one
//! that falls behind skips to a recent keyframe.

mod gop;
mod info;
mod muxing;
mod packet;
pub mod pushes;
mod reordering;
mod stream;
mod timeline;

pub use genlock_av::{Container, Packet, RandomAccess, Track};
pub use gop::GopBuffer;
pub use info::{Source, StreamInfo, VIDEO_TRACK};
pub use muxing::RTP_HEADER_SIZE;
pub use packet::{ContainerInfo, SharedPacket};
pub use stream::{JpegViewer, MuxedPacket, MuxedViewer, Stream, StreamEnd, Viewer};
