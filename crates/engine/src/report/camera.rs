//! A camera's status.

use std::sync::Arc;

use genlock_config::{AlarmKind, CameraOrigin, RtspTransport};
use genlock_picture::{Controls, Mask};
use genlock_pipeline::{Camera, CameraStream, DecodeLevel, SignalState, StreamRole, transport_of};
use genlock_raster::{Id, RasterTime};
use genlock_scheduler::Timebase;
use schemars::JsonSchema;
use serde::Serialize;

use super::round;

genlock_raster::words! {
    /// Whether a camera has a picture.
    pub enum CameraState: "a camera's state" {
        /// The camera's first picture is awaited.
        Connecting = "connecting",
        /// The camera is sending pictures.
        Live = "live",
        /// The camera gives no picture, and `cause` says why.
        NoSignal = "no_signal",
    }
}

genlock_raster::words! {
    /// Whether a camera is being encoded for its viewers.
    pub enum EncodeState: "the state of an encode" {
        /// Its viewers, if it has any, get its own packets.
        Off = "off",
        /// Every picture is encoded.
        Full = "full",
        /// About one picture a second is encoded, because the machine is overloaded.
        Reduced = "reduced",
    }
}

/// A camera's state, settings and statistics.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[schemars(rename = "Camera")]
pub struct CameraReport {
    /// The camera's name in tiles, routes and topics.
    pub id: Id,
    /// The camera's caption.
    pub name: String,
    /// Whether the camera has a picture.
    pub state: CameraState,
    /// Why the camera has no signal, and what to try.
    pub cause: Option<String>,
    /// The camera's active alarms, other than the loss of its signal.
    pub alarms: Vec<AlarmKind>,
    /// Whether an operator is holding the camera's picture still.
    pub hold: bool,
    /// The camera's picture controls.
    pub picture: Controls,
    /// The camera's privacy masks.
    pub masks: Vec<Mask>,
    /// The width over the height of the camera's scene, before any crop or rotation, once that is known.
    pub aspect: Option<f64>,
    /// Whether the camera's sound is taken.
    pub audio: bool,
    /// The codec of the camera's sound, while some is arriving.
    pub audio_codec: Option<&'static str>,
    /// Why a live camera whose sound is to be taken gives none, and what to try.
    pub audio_cause: Option<String>,
    /// How many viewers are watching the camera's own streams.
    pub viewers: usize,
    /// How many coded bytes those viewers have taken.
    pub bytes_sent: u64,
    /// How many frames those viewers missed by falling behind.
    pub frames_skipped: u64,
    /// Whether the camera is being encoded for those viewers.
    pub encoding: EncodeState,
    /// Whether the camera was added by a request, so that a request can change or remove it.
    pub editable: bool,
    /// Whether the camera is one of the demo's.
    pub simulated: bool,
    /// Whether the camera can pan, tilt or zoom.
    pub ptz: bool,
    /// How much of the camera's stream is decoded, which is less than `full` only in an overload.
    pub decoding: DecodeLevel,
    /// Whether the camera's codec, size and statistics are those of its sub-stream.
    pub sub_stream: bool,
    /// The statistics of the stream that stands for the camera.
    #[serde(flatten)]
    pub stream: StreamReport,
    /// The main stream of a camera whose sub-stream is in use, while the main stream is open or at fault.
    pub main_stream: Option<MainStreamReport>,
    /// Why the camera's `sub_url` gives no picture, and what to try.
    pub sub_stream_cause: Option<String>,
    /// Why the camera's ONVIF service, or its events, cannot be used, and what to try.
    pub onvif_cause: Option<String>,
}

/// The main stream of a camera that also has a sub-stream.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[schemars(rename = "MainStream")]
pub struct MainStreamReport {
    /// Why the camera's `url` gives no picture, and what to try.
    pub cause: Option<String>,
    /// The main stream's statistics.
    #[serde(flatten)]
    pub stream: StreamReport,
}

/// A stream's format and statistics. What is not yet known is null.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[schemars(rename = "Stream")]
pub struct StreamReport {
    /// The stream's codec.
    pub codec: Option<&'static str>,
    /// The width of the stream's pictures, in pixels.
    pub width: Option<u32>,
    /// The height of the stream's pictures, in lines.
    pub height: Option<u32>,
    /// Whether the stream is interlaced.
    pub interlaced: bool,
    /// How many frames arrive in a second.
    pub frame_rate: f64,
    /// How many bits arrive in a second.
    pub bit_rate: u64,
    /// The time between the stream's last two keyframes.
    pub keyframe_seconds: Option<f64>,
    /// The time from a frame's arrival until a tick may show it.
    pub delay_seconds: f64,
    /// What the stream's pictures are spaced by.
    pub timebase: Timebase,
    /// The library that reads the stream.
    pub reader: Option<&'static str>,
    /// How the stream's RTP travels.
    pub transport: Option<RtspTransport>,
    /// The type of device that decodes the stream, or null for software.
    pub hardware: Option<&'static str>,
    /// Why the stream is decoded in software, although `server.hardware` asks for a device.
    pub hardware_cause: Option<String>,
    /// How many network packets never came.
    pub packets_lost: u64,
    /// How many frames came and could not be decoded, for loss or for lack of time.
    pub frames_dropped: u64,
    /// How many sessions there have been after the first.
    pub reconnects: u64,
}

impl CameraReport {
    pub(crate) fn of(camera: &Camera, now: RasterTime) -> Self {
        let settings = camera.settings();
        let (signal, alarms) = camera.status(now);
        let stream = camera.best_stream(now);
        let is_sub = !Arc::ptr_eq(stream, &camera.main);
        let cause_of = |role| camera.stream_fault(role, now).map(|cause| cause.to_string());
        let main_cause = cause_of(StreamRole::Main);
        let has_main = is_sub && (camera.is_main_open() || main_cause.is_some());
        let has_sound = settings.config.audio && signal == SignalState::Live;
        let sound = has_sound.then(|| camera.sound_stream(now).sound.status(now));
        let outputs = || camera.streams().flat_map(|stream| stream.outputs.streams());
        let encode_state = |stream: &Arc<CameraStream>| match stream.outputs.is_encode_throttled() {
            None => EncodeState::Off,
            Some(false) => EncodeState::Full,
            Some(true) => EncodeState::Reduced,
        };
        Self {
            id: camera.id.clone(),
            name: settings.config.name.clone(),
            state: match signal {
                SignalState::Connecting | SignalState::WaitingForKeyframe => CameraState::Connecting,
                SignalState::Live => CameraState::Live,
                SignalState::NoSignal(_) => CameraState::NoSignal,
            },
            cause: signal.into_cause().map(|cause| cause.to_string()),
            alarms,
            hold: settings.held.is_some(),
            picture: settings.config.picture.clone(),
            masks: settings.config.masks.clone(),
            aspect: stream
                .signal()
                .format
                .map(|format| round(settings.reshape(format).shape_of(format.size), 4)),
            audio: settings.config.audio,
            audio_codec: sound.clone().and_then(Result::ok),
            audio_cause: sound.and_then(Result::err),
            viewers: outputs().map(|output| output.viewers()).sum(),
            bytes_sent: outputs().map(|output| output.bytes_sent()).sum(),
            frames_skipped: outputs().map(|output| output.frames_skipped()).sum(),
            encoding: camera.streams().map(encode_state).max().unwrap_or(EncodeState::Off),
            editable: settings.config.origin == CameraOrigin::Added,
            simulated: settings.config.origin == CameraOrigin::Simulated,
            ptz: settings.onvif.can_move,
            decoding: settings.level,
            sub_stream: is_sub,
            stream: StreamReport::of(stream, now),
            main_stream: has_main
                .then(|| MainStreamReport { cause: main_cause, stream: StreamReport::of(&camera.main, now) }),
            sub_stream_cause: cause_of(StreamRole::Sub),
            onvif_cause: settings.onvif.fault.as_ref().map(ToString::to_string),
        }
    }
}

impl StreamReport {
    fn of(stream: &CameraStream, now: RasterTime) -> Self {
        let signal = stream.signal();
        let is_flowing = signal.is_live(now) || signal.is_arriving(now);
        let acceleration = stream.acceleration.get();
        let session = signal.session.as_ref();
        Self {
            codec: session.map(|session| session.track.codec_name()),
            width: signal.format.map(|format| format.size.width),
            height: signal.format.map(|format| format.size.height),
            interlaced: signal.field_order.is_some(),
            frame_rate: if is_flowing { round(signal.frame_rate, 1) } else { 0.0 },
            bit_rate: if is_flowing { signal.bit_rate as u64 } else { 0 },
            keyframe_seconds: signal.keyframe_interval.map(|span| round(span.as_secs_f64(), 2)),
            delay_seconds: round(signal.delay.as_secs_f64(), 3),
            timebase: signal.timebase,
            reader: session.map(|session| session.reader),
            transport: session.and_then(|session| session.transport).map(transport_of),
            hardware: acceleration.device,
            hardware_cause: acceleration.cause,
            packets_lost: signal.packets_lost,
            frames_dropped: signal.frames_dropped,
            reconnects: signal.sessions.saturating_sub(1),
        }
    }
}
