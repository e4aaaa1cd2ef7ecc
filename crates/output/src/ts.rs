//! A channel as one endless transport stream.

use bytes::Bytes;
use futures_util::stream;

use genlock_stream::Viewer;

/// The stream's bytes, from the tables before a keyframe on.
pub fn ts_stream(viewer: Viewer) -> impl futures_util::Stream<Item = Bytes> + Send {
    stream::unfold(viewer, |mut viewer| async move { Some((viewer.next().await?.ts.clone(), viewer)) })
}
