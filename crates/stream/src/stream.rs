//! The fan-out of one stream.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use genlock_raster::RasterTime;
use parking_lot::Mutex;
use tokio::sync::broadcast::{self, error::RecvError};
use tokio_util::sync::CancellationToken;

use crate::Unit;
use crate::pushes::Board;

/// Frames that are kept for viewers who are behind.
const BACKLOG: usize = 64;
/// A viewer whose next frame is older than this has fallen behind.
const STALE: Duration = Duration::from_secs(1);
/// How long a channel counts as watched after its last viewer, who often comes straight back.
const LINGER: Duration = Duration::from_secs(3);
/// Keyframes cost bits that every viewer pays for, so they are made on request no more often than this.
const KEYFRAME_GAP: Duration = Duration::from_millis(400);

/// A stream that viewers can join. It outlives its publishers.
#[derive(Debug)]
pub struct Stream {
    sender: broadcast::Sender<Arc<Unit>>,
    closed: CancellationToken,
    keyframe_wanted: AtomicBool,
    last_keyframe: Mutex<Option<RasterTime>>,
    last_viewer: Mutex<Option<RasterTime>>,
    jpeg_viewers: AtomicUsize,
    pushes: Board,
    bytes_sent: AtomicU64,
    frames_skipped: AtomicU64,
}

impl Default for Stream {
    fn default() -> Self {
        Self {
            sender: broadcast::Sender::new(BACKLOG),
            closed: CancellationToken::new(),
            keyframe_wanted: AtomicBool::new(false),
            last_keyframe: Mutex::default(),
            last_viewer: Mutex::default(),
            jpeg_viewers: AtomicUsize::new(0),
            pushes: Board::default(),
            bytes_sent: AtomicU64::new(0),
            frames_skipped: AtomicU64::new(0),
        }
    }
}

impl Stream {
    /// A new viewer, whose first frame will be a keyframe.
    pub fn join(self: &Arc<Self>) -> Viewer {
        let receiver = self.sender.subscribe();
        self.request_keyframe();
        Viewer { channel: Arc::clone(self), receiver, in_step: false, started: false }
    }

    /// Asks the publisher for a keyframe soon.
    pub fn request_keyframe(&self) {
        self.keyframe_wanted.store(true, Relaxed);
    }

    /// Whether the publisher should make the frame at `now` a keyframe.
    pub fn take_keyframe_request(&self, now: RasterTime) -> bool {
        let mut last = self.last_keyframe.lock();
        let granted =
            last.is_none_or(|last| now - last >= KEYFRAME_GAP) && self.keyframe_wanted.swap(false, Relaxed);
        // The gap runs from now, since an encoder that looks ahead will not give the frame back for a while.
        if granted {
            *last = Some(now);
        }
        granted
    }

    /// Whether anyone needs coded frames at `now`.
    pub fn is_watched(&self, now: RasterTime) -> bool {
        self.sender.receiver_count() > 0 || self.last_viewer.lock().is_some_and(|left| now - left < LINGER)
    }

    /// How many are watching.
    pub fn viewers(&self) -> usize {
        self.sender.receiver_count() + self.jpeg_viewers.load(Relaxed)
    }

    /// How its push outputs are faring.
    pub fn pushes(&self) -> &Board {
        &self.pushes
    }

    /// The coded bytes that viewers have taken.
    pub fn bytes_sent(&self) -> u64 {
        self.bytes_sent.load(Relaxed)
    }

    /// The frames that viewers have missed by falling behind.
    pub fn frames_skipped(&self) -> u64 {
        self.frames_skipped.load(Relaxed)
    }

    /// Ends the stream for every viewer, now and to come.
    pub fn close(&self) {
        self.closed.cancel();
    }

    /// Waits for it to close.
    pub fn closed(&self) -> impl Future<Output = ()> + Send + use<> {
        self.closed.clone().cancelled_owned()
    }

    /// Sends a frame to every viewer.
    pub fn send(&self, unit: Unit) {
        if unit.packet.is_keyframe() {
            *self.last_keyframe.lock() = Some(unit.packet.time);
            self.keyframe_wanted.store(false, Relaxed);
        }
        // It fails only when nobody is watching.
        let _ = self.sender.send(Arc::new(unit));
    }
}

/// Counts a viewer of JPEG among a channel's, without waking its encoder.
#[derive(Debug)]
pub struct JpegViewer(Arc<Stream>);

impl JpegViewer {
    /// Counts a viewer until this is dropped.
    pub fn of(channel: Arc<Stream>) -> Self {
        channel.jpeg_viewers.fetch_add(1, Relaxed);
        Self(channel)
    }

    /// Counts bytes that were sent to the viewer.
    pub fn took(&self, bytes: usize) {
        self.0.bytes_sent.fetch_add(bytes as u64, Relaxed);
    }
}

impl Drop for JpegViewer {
    fn drop(&mut self) {
        self.0.jpeg_viewers.fetch_sub(1, Relaxed);
    }
}

/// One viewer's place in a channel.
#[derive(Debug)]
pub struct Viewer {
    channel: Arc<Stream>,
    receiver: broadcast::Receiver<Arc<Unit>>,
    /// Whether it has had every frame since a keyframe.
    in_step: bool,
    started: bool,
}

impl Viewer {
    /// The next frame that it can decode, or `None` when the channel has closed. Dropping the future loses
    /// no frame.
    pub async fn next(&mut self) -> Option<Arc<Unit>> {
        loop {
            let missed = match self.channel.closed.run_until_cancelled(self.receiver.recv()).await? {
                Ok(unit)
                    if (self.in_step || unit.packet.is_keyframe())
                        && RasterTime::now() - unit.packet.time < STALE =>
                {
                    self.in_step = true;
                    self.started = true;
                    self.channel.bytes_sent.fetch_add(unit.packet.data.len() as u64, Relaxed);
                    return Some(unit);
                }
                Ok(_) => 1,
                Err(RecvError::Lagged(count)) => count,
                Err(RecvError::Closed) => return None,
            };
            self.in_step = false;
            if self.started {
                self.channel.frames_skipped.fetch_add(missed, Relaxed);
            }
        }
    }
}

impl Drop for Viewer {
    fn drop(&mut self) {
        *self.channel.last_viewer.lock() = Some(RasterTime::now());
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;
    use crate::StreamInfo;

    /// Sends frames with a keyframe at every tenth, as if they had been published `age` seconds ago.
    fn send(channel: &Stream, numbers: std::ops::Range<i64>, age: f64) {
        let programme = StreamInfo::of_625_50();
        for pts in numbers {
            let published = RasterTime::from_secs(RasterTime::now().as_secs() - age);
            channel.send(programme.unit(pts, pts % 10 == 0, published));
        }
    }

    /// Far enough in the future that no pause of the machine can make a frame stale.
    const FRESH: f64 = -1000.0;

    fn drain(viewer: &mut Viewer) -> Vec<i64> {
        std::iter::from_fn(|| Some(viewer.next().now_or_never()??.packet.pts)).collect()
    }

    #[test]
    fn new_viewer_starts_at_a_keyframe() {
        let channel = Arc::new(Stream::default());
        let mut viewer = channel.join();
        send(&channel, 7..13, FRESH);
        assert_eq!(drain(&mut viewer), [10, 11, 12]);
        assert_eq!(channel.frames_skipped(), 0);
    }

    #[test]
    fn viewer_that_stops_reading_resumes_at_a_fresh_keyframe() {
        let channel = Arc::new(Stream::default());
        let mut viewer = channel.join();
        send(&channel, 0..2, FRESH);
        assert_eq!(drain(&mut viewer), [0, 1]);
        send(&channel, 2..495, 2.0);
        send(&channel, 495..502, FRESH);
        assert_eq!(drain(&mut viewer), [500, 501]);
        assert_eq!(channel.frames_skipped(), 498);
    }

    #[test]
    fn crowd_of_new_viewers_shares_keyframes() {
        let channel = Arc::new(Stream::default());
        send(&channel, 0..1, 0.0);
        let sent = channel.last_keyframe.lock().unwrap();
        let _viewers = [channel.join(), channel.join()];
        assert!(!channel.take_keyframe_request(sent + KEYFRAME_GAP / 2));
        assert!(channel.take_keyframe_request(sent + KEYFRAME_GAP));
        assert!(!channel.take_keyframe_request(sent + KEYFRAME_GAP * 2));
    }

    #[test]
    fn request_at_every_frame_gets_five_keyframes_in_two_seconds_however_late_the_encoder() {
        let channel = Stream::default();
        let granted = (0..50).filter(|frame| {
            channel.request_keyframe();
            channel.take_keyframe_request(RasterTime::ZERO + Duration::from_millis(frame * 40))
        });
        assert_eq!(granted.count(), 5);
    }
}
