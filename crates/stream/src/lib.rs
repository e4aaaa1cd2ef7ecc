//! What a camera or a mosaic publishes: a [`Stream`] of [`Packet`]s in one or more [`Track`]s. Decoders,
//! viewers and pushes all subscribe to it. No subscriber can hold up the publisher or another subscriber:
//! one that falls behind skips to a fresh keyframe.

mod publisher;
pub mod pushes;
mod stream;

pub use genlock_av::{Packet, RandomAccess, Track};
pub use publisher::{Publisher, RTP_HEADER, StreamInfo, Unit};
pub use stream::{JpegViewer, Stream, Viewer};
