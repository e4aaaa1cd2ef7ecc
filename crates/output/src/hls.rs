//! HTTP Live Streaming (RFC 8216), held in memory. A stream is cut into segments only while its playlist
//! is being asked for, and then counts as one viewer however many players there are.

mod playlist;
mod segmenter;

use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::Bytes;
use genlock_stream::{Container, MuxedPacket, Stream};
use parking_lot::Mutex;
use tokio::sync::watch;
use tokio::time::{Instant, MissedTickBehavior, interval_at};

use self::playlist::Playlist;
use self::segmenter::{Frame, Segmenter};

/// Segmenting stops, and the segments are freed, when no playlist has been asked for in this many seconds.
const IDLE_SECONDS: u32 = 15;

/// The HLS server. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Hls(Arc<Mutex<Vec<ActiveStream>>>);

/// A stream that is being cut into segments.
#[derive(Debug)]
struct ActiveStream {
    stream: Arc<Stream>,
    playlist: watch::Receiver<Playlist>,
    /// The seconds that the server has run since the last request. The clock would also count a pause of the
    /// server, in which players could not be answered, and end the playlist under them.
    idle_seconds: u32,
}

impl Hls {
    /// A stream's playlist, with `suffix` after each segment's name. It is `None` if the stream closes, or has
    /// a codec that HLS cannot carry. The first request waits until there is enough to play.
    pub async fn playlist(&self, stream: &Arc<Stream>, suffix: &str) -> Option<String> {
        let mut playlist = self.subscribe(stream);
        Some(playlist.wait_for(Playlist::is_ready).await.ok()?.render(suffix))
    }

    /// The segment with that name, if it is still held.
    pub fn segment(&self, stream: &Arc<Stream>, name: &str) -> Option<Bytes> {
        self.0.lock().iter().find(|active| active.is(stream))?.playlist.borrow().segment(name)
    }

    fn subscribe(&self, stream: &Arc<Stream>) -> watch::Receiver<Playlist> {
        let mut streams = self.0.lock();
        if let Some(active) = streams.iter_mut().find(|active| active.is(stream)) {
            active.idle_seconds = 0;
            return active.playlist.clone();
        }
        let (sender, playlist) = watch::channel(Playlist::starting_at(first_media_sequence()));
        streams.push(ActiveStream {
            stream: Arc::clone(stream),
            playlist: playlist.clone(),
            idle_seconds: 0,
        });
        tokio::spawn(self.clone().run_segmenter(Arc::clone(stream), sender));
        playlist
    }

    async fn run_segmenter(self, stream: Arc<Stream>, playlist: watch::Sender<Playlist>) {
        const SECOND: Duration = Duration::from_secs(1);
        let mut viewer = stream.join().muxed(Container::Ts);
        let mut segmenter = Segmenter::default();
        let mut seconds = interval_at(Instant::now() + SECOND, SECOND);
        seconds.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                packet = viewer.next() => {
                    let Ok(packet) = packet else {
                        return self.0.lock().retain(|active| !active.is(&stream));
                    };
                    playlist.send_if_modified(|playlist| segmenter.push(frame_of(&packet), playlist));
                    if segmenter.take_keyframe_request() {
                        stream.request_keyframe();
                    }
                }
                // One receiver is the list's own, and any other is a request that is still waiting.
                _ = seconds.tick() => if playlist.receiver_count() == 1 && self.remove_if_idle(&stream) {
                    return;
                },
            }
        }
    }

    /// Counts an idle second, and says whether it was the last. The stream leaves the list under the same
    /// lock, so no request can find it there once its task has ended.
    fn remove_if_idle(&self, stream: &Arc<Stream>) -> bool {
        let mut streams = self.0.lock();
        let Some(index) = streams.iter().position(|active| active.is(stream)) else { return true };
        streams[index].idle_seconds += 1;
        let is_idle = streams[index].idle_seconds > IDLE_SECONDS;
        if is_idle {
            streams.swap_remove(index);
        }
        is_idle
    }
}

impl ActiveStream {
    fn is(&self, stream: &Arc<Stream>) -> bool {
        Arc::ptr_eq(&self.stream, stream)
    }
}

fn frame_of(muxed: &MuxedPacket) -> Frame {
    Frame {
        bytes: muxed.bytes().clone(),
        dts: muxed.shared.packet.dts,
        keyframe: muxed.shared.packet.is_keyframe(),
        is_discontinuity: muxed.starts_container || muxed.follows_skip,
        keyframes_on_request: muxed.shared.info.keyframes_on_request,
    }
}

/// A player that carries on through a restart waits for numbers above those that it has had, so they start
/// from a clock that runs faster than segments are made. They fit a television's 31 bits until 2059.
fn first_media_sequence() -> u64 {
    const START_OF_2025: u64 = 1_735_689_600;
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    now.as_secs().saturating_sub(START_OF_2025) * 2
}
