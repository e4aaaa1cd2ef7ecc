//! The fan-out of one stream.

mod sequencer;
mod viewer;

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::time::Duration;

use genlock_av::{Container, Packet, Track};
use genlock_raster::RasterTime;
use parking_lot::{Mutex, MutexGuard};
use tokio::sync::broadcast;
use tokio_util::sync::CancellationToken;

use self::sequencer::Sequencer;
pub use self::viewer::{JpegViewer, MuxedPacket, MuxedViewer, StreamEnd, Viewer};
use crate::gop::GopBuffer;
use crate::info::{Source, StreamInfo, VIDEO_TRACK};
use crate::muxing::SharedMuxer;
use crate::packet::{CONTAINERS, SharedPacket};
use crate::pushes::PushRegistry;
use crate::timeline::Timeline;

/// The most packets that are kept for viewers who are behind.
const QUEUE_LENGTH: usize = 64;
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
    gop_buffer: Mutex<GopBuffer>,
    sequencer: Mutex<Sequencer>,
    /// The muxer for each container, which lives only as long as a viewer holds it.
    muxers: Mutex<[Weak<SharedMuxer>; CONTAINERS.len()]>,
    is_keyframe_wanted: AtomicBool,
    last_keyframe: Mutex<Option<RasterTime>>,
    last_viewer_left: Mutex<Option<RasterTime>>,
    jpeg_viewers: AtomicUsize,
    pushes: PushRegistry,
    bytes_sent: AtomicU64,
    frames_skipped: AtomicU64,
}

impl Default for Stream {
    /// A mosaic's stream. Its timestamps are the raster's time at 90 kHz, and its encoder makes a keyframe
    /// when [`Stream::take_keyframe_request`] says so.
    fn default() -> Self {
        Self {
            sender: broadcast::Sender::new(QUEUE_LENGTH),
            closed: CancellationToken::new(),
            source: Source::Unnamed,
            is_camera: false,
            gop_buffer: Mutex::default(),
            sequencer: Mutex::default(),
            muxers: Mutex::default(),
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
    /// A camera's stream, which also keeps its video in a [`GopBuffer`]. Its timestamps may wrap or jump, only
    /// its codec need be known in advance, and it makes no keyframes on request.
    pub fn with_gop_buffer() -> Self {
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

    /// Begins a run of an encoder, or a session with a camera. The first of `tracks` is the video.
    pub fn begin(&self, tracks: Vec<Arc<Track>>) {
        self.gop_buffer.lock().reset(tracks.get(VIDEO_TRACK).cloned());
        let frame_rate = tracks.get(VIDEO_TRACK).and_then(|video| video.rate).filter(|_| !self.is_camera);
        let source = self.source.clone();
        let info = StreamInfo { source, tracks, frame_rate, keyframes_on_request: !self.is_camera };
        self.sequencer.lock().begin(info, self.is_camera.then(Timeline::default));
    }

    /// Sends a packet to every viewer. This never muxes, and never waits for a viewer. A camera's packet must
    /// have its time of arrival.
    pub fn publish(&self, mut packet: Packet) {
        let is_video = packet.track == VIDEO_TRACK;
        if !self.is_camera {
            packet.time = RasterTime::now();
        } else if is_video {
            self.gop_buffer.lock().push(packet.clone());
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

    /// A camera's video since its last keyframe, with the camera's own timestamps.
    pub fn gop_buffer(&self) -> MutexGuard<'_, GopBuffer> {
        self.gop_buffer.lock()
    }

    /// A new viewer, whose first packet will be a video keyframe.
    pub fn join(self: &Arc<Self>) -> Viewer {
        let viewer = Viewer::new(Arc::clone(self));
        self.request_keyframe();
        viewer
    }

    /// The tracks of the newest publisher, unless the stream has never had one.
    pub fn info(&self) -> Option<Arc<StreamInfo>> {
        self.sequencer.lock().info.clone()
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
        self.sender.receiver_count() > 0
            || self.last_viewer_left.lock().is_some_and(|left| now - left < IDLE_DELAY)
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

    /// Ends the stream for every viewer, present and future.
    pub fn close(&self) {
        self.closed.cancel();
    }

    /// Waits for the stream to close.
    pub fn closed(&self) -> impl Future<Output = ()> + Send + use<> {
        self.closed.clone().cancelled_owned()
    }

    fn muxer(&self, container: Container) -> Arc<SharedMuxer> {
        let slot = &mut self.muxers.lock()[container as usize];
        let muxer = slot.upgrade().unwrap_or_else(|| Arc::new(SharedMuxer::new(container)));
        *slot = Arc::downgrade(&muxer);
        muxer
    }
}

#[cfg(test)]
mod tests;
