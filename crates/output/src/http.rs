//! A stream as one endless file, for the body of an HTTP response.

use bytes::Bytes;
use futures_util::stream::unfold;
use genlock_stream::{Container, Viewer};

/// The bytes of a fragmented MP4. Each new encoding begins with its own initialisation segment, as Media
/// Source Extensions allow.
pub fn mp4_stream(viewer: Viewer) -> impl futures_util::Stream<Item = Bytes> + Send {
    endless_file(viewer, Container::Mp4)
}

/// The bytes of a transport stream, which begin with the tables before a keyframe.
pub fn ts_stream(viewer: Viewer) -> impl futures_util::Stream<Item = Bytes> + Send {
    endless_file(viewer, Container::Ts)
}

fn endless_file(viewer: Viewer, container: Container) -> impl futures_util::Stream<Item = Bytes> + Send {
    unfold(viewer.muxed(container), |mut viewer| async move {
        Some((viewer.next().await.ok()?.bytes_with_header(), viewer))
    })
}
