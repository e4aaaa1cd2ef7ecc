//! HTTP Live Streaming (RFC 8216), held in memory. A stream is cut into segments only while its playlist
//! is being asked for, and then counts as one viewer however many players there are.

mod playlist;
mod segmenter;

use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::Bytes;
use genlock_stream::{Container, MuxedPacket, MuxedViewer, Stream};
use parking_lot::Mutex;
use tokio::sync::watch;
use tokio::time::{Instant, MissedTickBehavior, interval_at};
use tokio_util::sync::CancellationToken;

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
    has_audio: bool,
    /// Once this is cancelled, no segment may be served.
    withdrawn: CancellationToken,
    /// The seconds that the server has run since the last request. The clock would also count a pause of the
    /// server, in which players could not be answered, and end the playlist under them.
    idle_seconds: u32,
}

impl Hls {
    /// A stream's playlist, with `suffix` after each segment's name. It is `None` if the stream closes, or has
    /// a codec that HLS cannot carry. The first request waits until there is enough to play.
    pub async fn playlist(&self, stream: &Arc<Stream>, suffix: &str) -> Option<String> {
        loop {
            let withdrawn = stream.withdrawn();
            let mut playlist = self.subscribe(stream);
            let text = playlist.wait_for(Playlist::is_ready).await.ok().map(|ready| ready.render(suffix));
            if !withdrawn.is_cancelled() {
                return text;
            }
        }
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
        let sequence = first_media_sequence();
        let (sender, playlist) = watch::channel(match stream.has_backlog() {
            true => Playlist::starting_at_once(sequence, stream.keyframe_interval()),
            false => Playlist::starting_at(sequence),
        });
        let withdrawn = stream.withdrawn();
        let viewer = stream.join().muxed(Container::Ts);
        streams.push(ActiveStream {
            stream: Arc::clone(stream),
            playlist: playlist.clone(),
            has_audio: viewer.has_audio(),
            withdrawn,
            idle_seconds: 0,
        });
        tokio::spawn(self.clone().run_segmenter(Arc::clone(stream), viewer, sender));
        playlist
    }

    async fn run_segmenter(
        self,
        stream: Arc<Stream>,
        mut viewer: MuxedViewer,
        playlist: watch::Sender<Playlist>,
    ) {
        const SECOND: Duration = Duration::from_secs(1);
        let mut segmenter = Segmenter::default();
        let mut seconds = interval_at(Instant::now() + SECOND, SECOND);
        seconds.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                packet = viewer.next() => match packet {
                    Ok(packet) if packet.shared.is_video() => {
                        playlist.send_if_modified(|playlist| segmenter.push(frame_of(&packet), playlist));
                        if segmenter.take_keyframe_request() {
                            stream.request_keyframe();
                        }
                    }
                    Ok(packet) => segmenter.push_audio(packet.bytes()),
                    Err(_) => if self.remove_if(&playlist, |_| true) {
                        return;
                    },
                },
                _ = seconds.tick() => {
                    // One receiver is the list's own, and any other is a request that is still waiting.
                    let is_awaited = playlist.receiver_count() > 1;
                    let is_over = |active: &mut ActiveStream| {
                        active.idle_seconds += u32::from(!is_awaited);
                        active.idle_seconds > IDLE_SECONDS || !is_awaited && !active.is(&stream)
                    };
                    if self.remove_if(&playlist, is_over) {
                        return;
                    }
                }
            }
        }
    }

    /// Takes the stream with that playlist from the list if it `is_over`, and says whether it has gone. Both
    /// happen under one lock, so no request can find it there once its task has ended.
    fn remove_if(
        &self,
        playlist: &watch::Sender<Playlist>,
        is_over: impl FnOnce(&mut ActiveStream) -> bool,
    ) -> bool {
        let own = playlist.subscribe();
        let mut streams = self.0.lock();
        let Some(index) = streams.iter().position(|active| active.playlist.same_channel(&own)) else {
            return true;
        };
        let is_over = is_over(&mut streams[index]);
        if is_over {
            streams.swap_remove(index);
        }
        is_over
    }
}

impl ActiveStream {
    /// Whether these are the segments of `stream` as it is now. A playlist cannot gain or lose a track.
    fn is(&self, stream: &Arc<Stream>) -> bool {
        Arc::ptr_eq(&self.stream, stream)
            && self.has_audio == stream.has_audio()
            && !self.withdrawn.is_cancelled()
    }
}

fn frame_of(muxed: &MuxedPacket) -> Frame {
    Frame {
        bytes: muxed.bytes().clone(),
        dts: muxed.shared.packet.dts,
        keyframe: muxed.shared.is_start(),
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
