//! Motion JPEG over HTTP, as `multipart/x-mixed-replace`. Viewers pull: a frame is encoded when the first
//! of them is ready for it, and the rest share those bytes.

use std::io;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::{iter, unfold};
use genlock_raster::RasterTime;
use genlock_runtime::Worker;
use genlock_stream::{JpegViewer, Stream};
use tokio::sync::watch;

/// The media type of the stream.
pub const MEDIA_TYPE: &str = "multipart/x-mixed-replace; boundary=frame";
const BOUNDARY: &[u8] = b"--frame\r\n";

/// Encodes one sequence of frames for any number of viewers, on a thread below the rasters' priority.
#[derive(Debug, Default)]
pub struct JpegEncoder {
    state: watch::Sender<State>,
    /// The thread, which starts with the first frame.
    worker: OnceLock<io::Result<Worker>>,
}

#[derive(Debug, Default)]
struct State {
    is_encoding: bool,
    /// The last frame's time, and its part of the stream.
    newest: Option<(RasterTime, Bytes)>,
}

impl JpegEncoder {
    /// One viewer's bytes. Each of `frames` is a frame's time and a function that encodes it, which is called
    /// only if no other viewer's has been. The bytes end when `stream` closes, or when encoding fails.
    pub fn stream<Encode>(
        self: Arc<Self>,
        stream: Arc<Stream>,
        frames: impl futures_util::Stream<Item = (RasterTime, Encode)> + Send + 'static,
    ) -> impl futures_util::Stream<Item = Bytes> + Send
    where
        Encode: FnOnce() -> Option<Bytes> + Send + 'static,
    {
        let closed = stream.closed();
        let start = (self, JpegViewer::new(stream), Box::pin(frames), None);
        let parts = unfold(start, |(encoder, viewer, mut frames, last_sent)| async move {
            loop {
                let (time, encode) = frames.next().await?;
                let (time, part) = encoder.part(time, encode).await?;
                if Some(time) > last_sent {
                    viewer.count_sent(part.len());
                    return Some((part, (encoder, viewer, frames, Some(time))));
                }
            }
        });
        iter([Bytes::from_static(BOUNDARY)]).chain(parts).take_until(closed)
    }

    /// The part for the frame at `time`, or for the one that is being encoded now.
    async fn part(
        &self,
        time: RasterTime,
        encode: impl FnOnce() -> Option<Bytes> + Send + 'static,
    ) -> Option<(RasterTime, Bytes)> {
        let worker = self.worker.get_or_init(|| Worker::start("mjpeg", 1)).as_ref();
        let worker = worker.inspect_err(|error| tracing::error!("cannot start Motion JPEG: {error}")).ok()?;
        let mut state = self.state.subscribe();
        let is_first = self.state.send_if_modified(|state| {
            let is_first =
                !state.is_encoding && state.newest.as_ref().is_none_or(|(newest, _)| *newest < time);
            state.is_encoding |= is_first;
            is_first
        });
        // A task of its own takes the result, so a viewer that stalls or leaves holds up no other.
        if is_first {
            let state = self.state.clone();
            let encoded = worker.run(move || encode().map(|jpeg| (time, part_of(&jpeg))));
            tokio::spawn(async move {
                let newest = async { encoded?.await.ok()? }.await;
                state.send_replace(State { is_encoding: false, newest });
            });
        }
        let is_ready = |state: &State| {
            !state.is_encoding || state.newest.as_ref().is_some_and(|(newest, _)| *newest >= time)
        };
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
    async fn twenty_viewers_share_each_encode_and_do_not_start_the_h264_encoder() {
        static ENCODED: AtomicUsize = AtomicUsize::new(0);
        let encoder = Arc::new(JpegEncoder::default());
        let stream = Arc::new(Stream::default());
        let frame = |number: u8| {
            let encode = move || {
                ENCODED.fetch_add(1, Relaxed);
                Some(Bytes::from(vec![b'0' + number]))
            };
            (RasterTime::from_secs(number.into()), encode)
        };
        let join = |_| Box::pin(Arc::clone(&encoder).stream(Arc::clone(&stream), iter(1..=3).map(frame)));
        let mut viewers: Vec<_> = (0..20).map(join).collect();
        assert_eq!((stream.viewers(), stream.is_watched(RasterTime::now())), (20, false));

        let part =
            |number| format!("Content-Type: image/jpeg\r\nContent-Length: 1\r\n\r\n{number}\r\n--frame\r\n");
        for wanted in ["--frame\r\n".to_owned(), part(1), part(2)] {
            let parts = futures_util::future::join_all(viewers.iter_mut().map(StreamExt::next)).await;
            assert!(parts.iter().all(|part| part.as_deref() == Some(wanted.as_bytes())), "{parts:?}");
        }
        drop(viewers);
        assert_eq!((ENCODED.load(Relaxed), stream.viewers()), (2, 0));
    }

    #[cfg(target_os = "linux")]
    #[tokio::test]
    async fn encoding_runs_below_the_servers_priority() {
        // The nice value is field 19 in proc(5).
        let nice = || {
            let stat = std::fs::read_to_string("/proc/thread-self/stat").unwrap();
            stat.rsplit_once(") ").unwrap().1.split(' ').nth(16).unwrap().parse::<i32>().unwrap()
        };
        let encode = move || Some(Bytes::from(nice().to_string()));
        let (_, part) = JpegEncoder::default().part(RasterTime::ZERO, encode).await.unwrap();
        let wanted = (nice() + 10).min(19).to_string();
        assert_eq!(part, part_of(wanted.as_bytes()));
    }
}
