//! A channel as one endless MP4 file.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream;

use genlock_stream::{StreamInfo, Viewer};

/// The file's bytes. Each programme begins with its own initialisation segment, as Media Source
/// Extensions allow.
pub fn mp4_stream(viewer: Viewer) -> impl futures_util::Stream<Item = Bytes> + Send {
    stream::unfold((viewer, None), |(mut viewer, playing): (Viewer, Option<Arc<StreamInfo>>)| async move {
        let unit = viewer.next().await?;
        let bytes = match playing {
            Some(playing) if Arc::ptr_eq(&playing, &unit.programme) => unit.mp4.clone(),
            _ => [&*unit.programme.mp4_header, &*unit.mp4].concat().into(),
        };
        Some((bytes, (viewer, Some(Arc::clone(&unit.programme)))))
    })
}
