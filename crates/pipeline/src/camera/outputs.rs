//! What viewers of one camera get: its own packets where those will do, and an encode where they will not.

use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use arc_swap::{ArcSwap, ArcSwapOption};
use genlock_av::nal::{self, NalKind};
use genlock_av::{Packet, RandomAccess, Track};
use genlock_raster::{Codec, RasterTime, RtpTime};
use genlock_runtime::LogOnce;
use genlock_stream::{ReorderDetector, Source, Stream, Timeline};
use parking_lot::Mutex;
use tokio::sync::Notify;

use super::CameraSettings;
use super::encode::{Encode, EncodeJob, Encoded};

/// By this time after a session's first frame, it is known whether the session has B-frames.
const SETTLING_TIME: Duration = Duration::from_millis(400);
/// A stream that gives pictures, and has had nowhere for a viewer to start for this long, is encoded.
const MAX_KEYFRAME_WAIT: Duration = Duration::from_secs(11);
/// Viewers are dropped when there has been no picture for this long, so that recorders notice.
const MAX_SILENCE: Duration = Duration::from_secs(30);
/// The Baseline, Main and High profiles (H.264 annex A), which every browser decodes.
const BROWSER_PROFILES: [u8; 3] = [66, 77, 100];

/// The streams that viewers of one of a camera's streams join.
#[derive(Debug)]
pub struct CameraOutputs {
    /// The camera's packets, or the encode's if the camera's cannot be passed on.
    own: Arc<Stream>,
    /// The encode's packets.
    converted: Arc<Stream>,
    settings: Arc<ArcSwap<CameraSettings>>,
    state: Mutex<State>,
    pub(crate) encode: ArcSwapOption<Encode>,
    pub(crate) encode_started: Notify,
}

#[derive(Debug, Default)]
struct State {
    timeline: Timeline,
    session: Option<Session>,
    /// The track with which `own` was last begun.
    own_track: Option<Arc<Track>>,
    /// When the stream last had a picture, or no viewer to miss one.
    last_served: RasterTime,
    /// The pictures of an encode whose thread has not yet been started.
    unstarted_encode: Option<Receiver<EncodeJob>>,
    encode_error: Option<String>,
    logged: LogOnce,
}

/// What has been learnt of a session's packets.
#[derive(Debug)]
struct Session {
    track: Arc<Track>,
    first_arrival: Option<RasterTime>,
    last_access_point: Option<RasterTime>,
    lacks_access_points: bool,
    reordering: ReorderDetector,
    has_b_frames: bool,
    h264_profile: Option<u8>,
}

/// The stream for a viewer.
#[derive(Debug)]
pub struct ChosenStream {
    /// The stream to join.
    pub stream: Arc<Stream>,
    /// Whether it has packets only while an encode runs.
    pub is_encoded: bool,
}

impl CameraOutputs {
    pub(super) fn new(settings: Arc<ArcSwap<CameraSettings>>) -> Self {
        let config = Arc::clone(&settings.load().config);
        let stream = || {
            let stream = Stream::of_camera().named(Source::Camera(config.id.to_string()));
            stream.set_audio(config.audio);
            Arc::new(stream)
        };
        Self {
            own: stream(),
            converted: stream(),
            settings,
            state: Mutex::default(),
            encode: ArcSwapOption::empty(),
            encode_started: Notify::new(),
        }
    }

    /// Both streams, whether or not they have packets.
    pub fn streams(&self) -> [&Arc<Stream>; 2] {
        [&self.own, &self.converted]
    }

    /// The stream for a viewer who may need `h264` that any browser plays, once enough of a session has come to
    /// choose.
    pub fn choose(&self, h264: bool, now: RasterTime) -> Option<ChosenStream> {
        let state = self.state.lock();
        let session = state.session.as_ref()?;
        session.first_arrival.filter(|&first| now - first >= SETTLING_TIME)?;
        let passes = self.passes(&state);
        let is_converted = h264 && !(passes && session.suits_browsers());
        let stream = Arc::clone(if is_converted { &self.converted } else { &self.own });
        Some(ChosenStream { stream, is_encoded: is_converted || !passes })
    }

    /// Whether an encode is running, and if so whether it has given way to the mosaics.
    pub fn is_encode_throttled(&self) -> Option<bool> {
        self.encode.load().as_ref().map(|encode| encode.is_throttled())
    }

    /// Why the running encode gives no packets.
    pub fn encode_error(&self) -> Option<String> {
        self.state.lock().encode_error.clone()
    }

    pub(crate) fn is_watched(&self, now: RasterTime) -> bool {
        self.streams().iter().any(|stream| stream.is_watched(now))
    }

    /// The streams whose packets come from the encode.
    pub(crate) fn encoded_streams(&self) -> impl Iterator<Item = &Arc<Stream>> {
        let state = self.state.lock();
        let is_own_encoded = state.session.is_some() && !self.passes(&state);
        [&self.converted].into_iter().chain(is_own_encoded.then_some(&self.own))
    }

    /// The time at 90 kHz that viewers are given for the camera's timestamp `stamp`, if its timestamps keep time.
    pub(crate) fn time_of(&self, stamp: RtpTime) -> Option<i64> {
        self.state.lock().timeline.time_of(stamp)
    }

    /// Whether `own` has the camera's packets. The masks are read under the lock, so that no packet is passed on
    /// after [`Self::masks_changed`] has returned.
    fn passes(&self, state: &State) -> bool {
        state.session.as_ref().is_some_and(Session::can_be_passed_on)
            && self.settings.load().config.masks.is_empty()
    }

    pub(super) fn session_opened(&self, track: Arc<Track>) {
        self.session_ended();
        self.state.lock().session = Some(Session::new(track));
    }

    pub(super) fn session_ended(&self) {
        let mut state = self.state.lock();
        state.timeline.restart();
        state.session = None;
        state.own_track = None;
        self.streams().iter().for_each(|stream| stream.interrupt());
        self.encode.load().iter().for_each(|encode| encode.restart());
    }

    pub(super) fn packet_arrived(&self, packet: &Packet, keeps_time: bool) {
        let state = &mut *self.state.lock();
        let Some(session) = &mut state.session else { return };
        let time = state.timeline.map(packet.rtp_time(), packet.time, keeps_time);
        session.observe(packet, time);
        let track = Arc::clone(&session.track);
        if self.passes(state) {
            self.publish_own(state, &track, Packet { pts: time, dts: time, ..packet.clone() });
        }
    }

    fn publish_own(&self, state: &mut State, track: &Arc<Track>, packet: Packet) {
        if state.own_track.replace(Arc::clone(track)).is_none_or(|old| !Arc::ptr_eq(&old, track)) {
            self.own.begin(Arc::clone(track));
        }
        self.own.publish(packet);
    }

    /// Takes back the video so far, since it may show what is now masked.
    pub(super) fn masks_changed(&self) {
        let _state = self.state.lock();
        self.streams().iter().for_each(|stream| stream.withdraw());
        self.encode.load().iter().for_each(|encode| encode.restart());
    }

    /// Notices a camera that sends no keyframes, and drops the viewers of one that sends nothing.
    pub(super) fn supervise(&self, is_live: bool, now: RasterTime) {
        let state = &mut *self.state.lock();
        if let Some(session) = state.session.as_mut().filter(|_| is_live) {
            let since = session.last_access_point.or(session.first_arrival).unwrap_or(now);
            session.lacks_access_points |= now - since > MAX_KEYFRAME_WAIT && !self.own.has_backlog();
        }
        if is_live || self.streams().iter().all(|stream| stream.viewers() == 0) {
            state.last_served = now;
        } else if now - state.last_served > MAX_SILENCE {
            self.streams().iter().for_each(|stream| stream.end_viewers());
        }
    }

    pub(crate) fn start_encode(&self) {
        let (encode, pictures) = Encode::new();
        self.state.lock().unstarted_encode = Some(pictures);
        self.encode.store(Some(Arc::new(encode)));
        self.encode_started.notify_one();
    }

    /// The pictures of an encode that needs a thread.
    pub(crate) fn take_unstarted_encode(&self) -> Option<Receiver<EncodeJob>> {
        self.state.lock().unstarted_encode.take()
    }

    /// Ends the encode, if there is one, and the streams of those who were watching it.
    pub(crate) fn stop_encode(&self) {
        self.encode.store(None);
        self.state.lock().encode_error = None;
        for stream in self.encoded_streams() {
            stream.interrupt();
            stream.end_viewers();
        }
    }

    /// Publishes what the encoder has given.
    pub(crate) fn encoded(&self, outcome: Result<Encoded, String>) {
        let state = &mut *self.state.lock();
        let settings = self.settings.load();
        state.encode_error = outcome.as_ref().err().cloned();
        let Encoded { track, packet, masks_version } = match outcome {
            Ok(encoded) => encoded,
            Err(error) => {
                if state.logged.is_new(&error) {
                    let id = &settings.config.id;
                    tracing::error!(camera = %id, "camera {id}: cannot encode it for its viewers: {error}");
                }
                return;
            }
        };
        if masks_version != settings.masks_version || self.encode.load().is_none() || state.session.is_none()
        {
            return;
        }
        if !self.passes(state) {
            self.publish_own(state, &track, packet.clone());
        }
        if self.converted.info().is_none_or(|info| !Arc::ptr_eq(&info.video, &track)) {
            self.converted.begin(track);
        }
        self.converted.publish(packet);
    }

    pub(super) fn close(&self) {
        self.encode.store(None);
        self.streams().iter().for_each(|stream| stream.close());
    }

    /// Takes the lock that a decoder or a request can hold.
    #[cfg(test)]
    pub(crate) fn lock_everything(&self) -> impl Sized {
        self.state.lock()
    }
}

impl Session {
    fn new(track: Arc<Track>) -> Self {
        Self {
            track,
            first_arrival: None,
            last_access_point: None,
            lacks_access_points: false,
            reordering: ReorderDetector::default(),
            has_b_frames: false,
            h264_profile: None,
        }
    }

    /// Takes the session's next packet, which is shown at `time`.
    fn observe(&mut self, packet: &Packet, time: i64) {
        self.first_arrival.get_or_insert(packet.time);
        self.reordering.push(time);
        self.has_b_frames |= self.reordering.has_b_frames();
        if packet.access != RandomAccess::None {
            self.last_access_point = Some(packet.time);
            self.lacks_access_points = false;
            if self.track.codec() == Codec::H264 {
                self.h264_profile = h264_profile(&packet.data).or(self.h264_profile);
            }
        }
    }

    fn can_be_passed_on(&self) -> bool {
        matches!(self.track.codec(), Codec::H264 | Codec::H265) && !self.lacks_access_points
    }

    /// A session whose first keyframe has not come is given the benefit of the doubt, since nothing can play it yet.
    fn suits_browsers(&self) -> bool {
        self.track.codec() == Codec::H264
            && self.h264_profile.is_none_or(|profile| BROWSER_PROFILES.contains(&profile))
            && !self.has_b_frames
    }
}

fn h264_profile(frame: &[u8]) -> Option<u8> {
    let kind = |head: &&[u8]| NalKind::of(Codec::H264, head);
    let mut before_slices = nal::heads(frame).take_while(|head| !kind(head).is_slice());
    before_slices.find(|head| kind(head) == NalKind::SequenceSet)?.get(1).copied()
}
