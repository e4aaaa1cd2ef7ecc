//! The fan-out of one stream.

mod sequencer;
mod viewer;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use genlock_av::{AudioCodec, Packet, Track};
use genlock_raster::RasterTime;
use parking_lot::Mutex;
use tokio::sync::broadcast;
use tokio_util::sync::CancellationToken;

use self::sequencer::Sequencer;
pub use self::viewer::{JpegViewer, Viewer};
use crate::info::{Source, StreamInfo, VIDEO_TRACK};
use crate::packet::SharedPacket;
use crate::pushes::PushRegistry;

/// The most packets, of video and sound together, that are kept for viewers who are behind.
const QUEUE_LENGTH: usize = 256;
/// A viewer whose next packet is older than this has fallen behind.
const MAX_PACKET_AGE: Duration = Duration::from_secs(1);
/// How long a stream counts as watched after its last viewer leaves, since viewers often come straight back.
const IDLE_DELAY: Duration = Duration::from_secs(3);
/// Keyframes cost bits that every viewer pays for, so they are made on request no more often than this.
const MIN_KEYFRAME_INTERVAL: Duration = Duration::from_millis(400);

/// A stream that viewers can join. It outlives each run of an encoder and each session with a camera.
#[derive(Debug)]
pub struct Stream {
    sender: broadcast::Sender<Arc<SharedPacket>>,
    closed: CancellationToken,
    source: Source,
    is_camera: bool,
    sequencer: Mutex<Sequencer>,
    /// Cancelled and replaced to end the stream for its present viewers.
    ended: Mutex<CancellationToken>,
    /// Cancelled and replaced when the packets so far may no longer be served.
    withdrawn: Mutex<CancellationToken>,
    has_audio: AtomicBool,
    /// How many viewers take each of [`AudioCodec::ALL`].
    audio_viewers: [AtomicUsize; 2],
    is_keyframe_wanted: AtomicBool,
    last_keyframe: Mutex<Option<RasterTime>>,
    last_viewer_left: Mutex<Option<RasterTime>>,
    jpeg_viewers: AtomicUsize,
    pushes: PushRegistry,
    bytes_sent: AtomicU64,
    frames_skipped: AtomicU64,
}

impl Default for Stream {
    /// A mosaic's stream. Its encoder makes a keyframe when [`Stream::take_keyframe_request`] says so.
    fn default() -> Self {
        let closed = CancellationToken::new();
        Self {
            sender: broadcast::Sender::new(QUEUE_LENGTH),
            ended: Mutex::new(closed.child_token()),
            closed,
            source: Source::Unnamed,
            is_camera: false,
            sequencer: Mutex::default(),
            withdrawn: Mutex::default(),
            has_audio: AtomicBool::new(false),
            audio_viewers: Default::default(),
            is_keyframe_wanted: AtomicBool::new(false),
            last_keyframe: Mutex::default(),
            last_viewer_left: Mutex::default(),
            jpeg_viewers: AtomicUsize::new(0),
            pushes: PushRegistry::default(),
            bytes_sent: AtomicU64::new(0),
            frames_skipped: AtomicU64::new(0),
        }
    }
}

impl Stream {
    /// A camera's stream. Its frames may come unevenly and with no decode times, and keyframes cannot be had
    /// on request, so a new viewer is given the video since the last.
    pub fn of_camera() -> Self {
        Self { is_camera: true, ..Self::default() }
    }

    /// Names the camera or mosaic, for log lines.
    pub fn named(self, source: Source) -> Self {
        Self { source, ..self }
    }

    /// The camera or mosaic that the stream comes from.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Begins a run of an encoder, or a session with a camera.
    pub fn begin(&self, video: Arc<Track>) {
        let frame_rate = video.rate.filter(|_| !self.is_camera);
        self.sequencer.lock().begin(StreamInfo { video, frame_rate, keyframes_on_request: !self.is_camera });
    }

    /// Notes that the video has stopped, so that no new viewer is given its last pictures as if they were live.
    pub fn interrupt(&self) {
        self.sequencer.lock().interrupt();
    }

    /// Has the video so far given to nobody else, because it shows what has since been masked.
    pub fn withdraw(&self) {
        let mut sequencer = self.sequencer.lock();
        if self.is_camera {
            sequencer.interrupt();
        }
        std::mem::take(&mut *self.withdrawn.lock()).cancel();
    }

    /// A token that is cancelled when the video so far is withdrawn.
    pub fn withdrawn(&self) -> CancellationToken {
        self.withdrawn.lock().clone()
    }

    /// Sends a packet to every viewer. This never muxes, and never waits for a viewer. The packet's timestamps
    /// are the raster's time at 90 kHz, and a camera's packet must have its time of arrival.
    pub fn publish(&self, mut packet: Packet) {
        let is_video = packet.track == VIDEO_TRACK;
        if !self.is_camera {
            packet.time = RasterTime::now();
        }
        // Holding this to the end keeps packets in order, should an old publisher and a new one overlap.
        let mut sequencer = self.sequencer.lock();
        if is_video && packet.is_keyframe() {
            *self.last_keyframe.lock() = Some(packet.time);
            self.is_keyframe_wanted.store(false, Relaxed);
        } else if is_video && sequencer.lateness(packet.time) > MAX_PACKET_AGE {
            // A pause of the server has made every waiting packet too old, so its viewer needs a keyframe.
            self.request_keyframe();
        }
        if let Some(shared) = sequencer.next(packet) {
            // This fails only when nobody is watching.
            let _ = self.sender.send(shared);
        }
    }

    /// A new viewer of the video, whose first packet will be a keyframe or a recovery point.
    pub fn join(self: &Arc<Self>) -> Viewer {
        let sequencer = self.sequencer.lock();
        if sequencer.backlog.is_empty() {
            self.request_keyframe();
        }
        // Nothing is published meanwhile, so the viewer's first live packet follows on from the backlog.
        Viewer::new(Arc::clone(self), sequencer.backlog.replay())
    }

    /// Whether a new viewer of a camera would have a picture at once.
    pub fn has_backlog(&self) -> bool {
        !self.sequencer.lock().backlog.is_empty()
    }

    /// The time between a camera's last two keyframes or recovery points.
    pub fn keyframe_interval(&self) -> Option<Duration> {
        self.sequencer.lock().backlog.interval
    }

    /// The video of the newest publisher, unless the stream has never had one.
    pub fn info(&self) -> Option<Arc<StreamInfo>> {
        self.sequencer.lock().info.clone()
    }

    /// Sets whether new viewers are offered sound. Present viewers keep the tracks with which they began.
    pub fn set_audio(&self, has_audio: bool) {
        self.has_audio.store(has_audio, Relaxed);
    }

    /// Whether new viewers are offered sound.
    pub fn has_audio(&self) -> bool {
        self.has_audio.load(Relaxed)
    }

    /// Whether a viewer takes sound in `codec`. It must then be given some, if only silence.
    pub fn wants_audio(&self, codec: AudioCodec) -> bool {
        self.audio_viewers(codec).load(Relaxed) > 0
    }

    fn audio_viewers(&self, codec: AudioCodec) -> &AtomicUsize {
        &self.audio_viewers[usize::from(codec == AudioCodec::Opus)]
    }

    /// Whether the video's recent frames have come in another order than they are shown.
    pub fn has_b_frames(&self) -> bool {
        self.sequencer.lock().reordering.has_b_frames()
    }

    /// Asks the publisher for a keyframe soon. A camera's publisher ignores this.
    pub fn request_keyframe(&self) {
        self.is_keyframe_wanted.store(true, Relaxed);
    }

    /// Whether the publisher should make the frame at `now` a keyframe.
    pub fn take_keyframe_request(&self, now: RasterTime) -> bool {
        let mut last = self.last_keyframe.lock();
        let granted = last.is_none_or(|last| now - last >= MIN_KEYFRAME_INTERVAL)
            && self.is_keyframe_wanted.swap(false, Relaxed);
        // The interval runs from now, since an encoder that looks ahead will not return the frame for a while.
        if granted {
            *last = Some(now);
        }
        granted
    }

    /// Whether anyone needs packets at `now`.
    pub fn is_watched(&self, now: RasterTime) -> bool {
        self.unwatched_for(now) < IDLE_DELAY
    }

    /// How long it is since the stream had a viewer.
    pub fn unwatched_for(&self, now: RasterTime) -> Duration {
        if self.sender.receiver_count() > 0 {
            return Duration::ZERO;
        }
        self.last_viewer_left.lock().map_or(Duration::MAX, |left| now - left)
    }

    /// Has the stream count as watched for a while, because a viewer is about to join it.
    pub fn expect_viewer(&self, now: RasterTime) {
        *self.last_viewer_left.lock() = Some(now);
    }

    /// The number of viewers.
    pub fn viewers(&self) -> usize {
        self.sender.receiver_count() + self.jpeg_viewers.load(Relaxed)
    }

    /// The status of the stream's push outputs.
    pub fn pushes(&self) -> &PushRegistry {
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

    /// Ends the stream for its present viewers. Others may join it.
    pub fn end_viewers(&self) {
        std::mem::replace(&mut *self.ended.lock(), self.closed.child_token()).cancel();
    }

    /// Ends the stream for every viewer, present and future.
    pub fn close(&self) {
        self.closed.cancel();
    }

    /// Waits for the stream to close.
    pub fn closed(&self) -> impl Future<Output = ()> + Send + use<> {
        self.closed.clone().cancelled_owned()
    }
}

#[cfg(test)]
mod tests;
