//! Motion JPEG over HTTP, as `multipart/x-mixed-replace`. Viewers pull: a frame is encoded when the first
//! of them is ready for it, and the rest share those bytes.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use genlock_raster::RasterTime;
use tokio::sync::watch;

use genlock_stream::JpegViewer;
use genlock_stream::Stream;

/// The media type of the stream.
pub const MEDIA_TYPE: &str = "multipart/x-mixed-replace; boundary=frame";
const BOUNDARY: &[u8] = b"--frame\r\n";

/// Turns one run of frames into JPEG files, one at a time, for any number of viewers.
#[derive(Debug, Default)]
pub struct Press(watch::Sender<State>);

#[derive(Debug, Default)]
struct State {
    busy: bool,
    /// The last frame's time, and its part of the stream.
    newest: Option<(RasterTime, Bytes)>,
}

impl Press {
    /// One viewer's bytes. Each of `frames` is a frame's time and the work of encoding it, which is done
    /// only if no other viewer has had it done. The stream ends with the channel, or when the work fails.
    pub fn stream<Work>(
        self: Arc<Self>,
        channel: Arc<Stream>,
        frames: impl futures_util::Stream<Item = (RasterTime, Work)> + Send + 'static,
    ) -> impl futures_util::Stream<Item = Bytes> + Send
    where
        Work: FnOnce() -> Option<Bytes> + Send + 'static,
    {
        let closed = channel.closed();
        let viewer = (self, JpegViewer::of(channel), Box::pin(frames), None);
        let parts = stream::unfold(viewer, |(press, onlooker, mut frames, sent)| async move {
            loop {
                let (time, work) = frames.next().await?;
                let (time, part) = press.part(time, work).await?;
                if Some(time) > sent {
                    onlooker.took(part.len());
                    return Some((part, (press, onlooker, frames, Some(time))));
                }
            }
        });
        stream::iter([Bytes::from_static(BOUNDARY)]).chain(parts).take_until(closed)
    }

    /// The part for the frame at `time`, or for the one that is being encoded now.
    async fn part(
        &self,
        time: RasterTime,
        work: impl FnOnce() -> Option<Bytes> + Send + 'static,
    ) -> Option<(RasterTime, Bytes)> {
        let mut state = self.0.subscribe();
        let is_first = self.0.send_if_modified(|state| {
            let is_first = !state.busy && state.newest.as_ref().is_none_or(|(its, _)| *its < time);
            state.busy |= is_first;
            is_first
        });
        // The work finishes by itself, so a viewer that stalls or leaves holds up no other.
        if is_first {
            let state = self.0.clone();
            let encoded = tokio::task::spawn_blocking(move || work().map(|jpeg| (time, part_of(&jpeg))));
            tokio::spawn(async move {
                let newest = encoded.await.ok().flatten();
                state.send_replace(State { busy: false, newest });
            });
        }
        let is_ready =
            |state: &State| !state.busy || state.newest.as_ref().is_some_and(|(its, _)| *its >= time);
        state.wait_for(is_ready).await.ok()?.newest.clone()
    }
}

/// The boundary follows its picture at once, because a browser shows nothing until it has come.
fn part_of(jpeg: &[u8]) -> Bytes {
    let head = format!("Content-Type: image/jpeg\r\nContent-Length: {}\r\n\r\n", jpeg.len());
    [head.as_bytes(), jpeg, b"\r\n", BOUNDARY].concat().into()
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;

    #[tokio::test]
    async fn twenty_viewers_share_each_encode_and_do_not_wake_the_h264_encoder() {
        static ENCODED: AtomicUsize = AtomicUsize::new(0);
        let press = Arc::new(Press::default());
        let channel = Arc::new(Stream::default());
        let frame = |number: u8| {
            let work = move || {
                ENCODED.fetch_add(1, Relaxed);
                Some(Bytes::from(vec![b'0' + number]))
            };
            (RasterTime::from_secs(number.into()), work)
        };
        let join =
            |_| Box::pin(Arc::clone(&press).stream(Arc::clone(&channel), stream::iter(1..=3).map(frame)));
        let mut viewers: Vec<_> = (0..20).map(join).collect();
        assert_eq!((channel.viewers(), channel.is_watched(RasterTime::now())), (20, false));

        let part =
            |number| format!("Content-Type: image/jpeg\r\nContent-Length: 1\r\n\r\n{number}\r\n--frame\r\n");
        for wanted in ["--frame\r\n".to_owned(), part(1), part(2)] {
            let parts = futures_util::future::join_all(viewers.iter_mut().map(StreamExt::next)).await;
            assert!(parts.iter().all(|part| part.as_deref() == Some(wanted.as_bytes())), "{parts:?}");
        }
        drop(viewers);
        assert_eq!((ENCODED.load(Relaxed), channel.viewers()), (2, 0));
    }
}
