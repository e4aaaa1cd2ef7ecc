//! What the engine says of itself, in the API and in events.

use genlock_config::{Conversion, RtspTransport, Scan};
use genlock_mosaic::{Fade, Fit, Layout, Source, Tile, Tour};
use genlock_picture::{Alarm, Controls};
use genlock_raster::{Aspect, Id, Raster, RasterTime};
use genlock_scheduler::Timebase;
use schemars::JsonSchema;
use serde::Serialize;

use crate::stream::CameraStream;

genlock_raster::words! {
    /// Whether a camera has a picture.
    pub enum CameraState: "a camera's state" {
        /// Its first picture is awaited.
        Connecting = "connecting",
        /// It has.
        Live = "live",
        /// It has not, and `cause` says why.
        NoSignal = "no_signal",
    }
}

genlock_raster::words! {
    /// How much of a camera's stream the machine can afford to decode.
    pub enum DecodeLevel: "a pace" {
        /// All that is needed.
        Full = "full",
        /// No loop filter, and no frames that others do not depend on.
        Reduced = "reduced",
        /// Keyframes alone.
        Keyframes = "keyframes",
    }
}

/// A camera.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[schemars(rename = "Camera")]
pub struct CameraReport {
    /// Its name in tiles, routes and topics.
    pub id: Id,
    /// Its caption.
    pub name: String,
    /// Whether it has a picture.
    pub state: CameraState,
    /// Why it has no signal, and what to try.
    pub cause: Option<String>,
    /// Its active alarms.
    pub alarms: Vec<Alarm>,
    /// Whether an operator has frozen its picture.
    pub hold: bool,
    /// Its picture controls.
    pub picture: Controls,
    /// How much of it is decoded; less than `full` only in an overload.
    pub decoding: DecodeLevel,
    /// Whether the figures beside this are those of its sub-stream.
    pub sub_stream: bool,
    /// The figures of the stream that is always open.
    #[serde(flatten)]
    pub stream: StreamReport,
    /// The main stream of a camera whose sub-stream is in use, while the main stream is open or at fault.
    pub main_stream: Option<MainStreamReport>,
    /// Why the camera's `sub_url` gives no picture, and what to try.
    pub sub_stream_cause: Option<String>,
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

/// A stream's figures. Those that are not yet known are null.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[schemars(rename = "Stream")]
pub struct StreamReport {
    /// Its codec.
    pub codec: Option<&'static str>,
    /// Its pixels across.
    pub width: Option<u32>,
    /// Its lines.
    pub height: Option<u32>,
    /// Whether it is interlaced.
    pub interlaced: bool,
    /// Frames that arrive in a second.
    pub frame_rate: f64,
    /// Bits that arrive in a second.
    pub bit_rate: u64,
    /// The time between its last two keyframes.
    pub keyframe_seconds: Option<f64>,
    /// The time from a frame's arrival until a tick may show it.
    pub delay_seconds: f64,
    /// What its pictures are spaced by.
    pub timebase: Timebase,
    /// The library that reads it.
    pub reader: Option<&'static str>,
    /// How its RTP travels.
    pub transport: Option<RtspTransport>,
    /// Packets that never came.
    pub packets_lost: u64,
    /// Frames that came and could not be decoded, for loss or for lack of time.
    pub frames_dropped: u64,
    /// Sessions after the first.
    pub reconnects: u64,
}

impl StreamReport {
    pub(crate) fn of(stream: &CameraStream, now: RasterTime) -> Self {
        let frames_dropped = stream.frames_dropped();
        let signal = stream.signal();
        let flowing = f64::from(signal.is_live(now) || signal.is_arriving(now));
        let round = |value: f64, parts: f64| (value * parts).round() / parts;
        let session = signal.session.as_ref();
        Self {
            codec: session.map(|session| session.track.codec_name()),
            width: signal.format.map(|format| format.size.width),
            height: signal.format.map(|format| format.size.height),
            interlaced: signal.field_order.is_some(),
            frame_rate: round(signal.frame_rate * flowing, 10.0),
            bit_rate: (signal.bit_rate * flowing) as u64,
            keyframe_seconds: signal.keyframe_interval.map(|span| round(span.as_secs_f64(), 100.0)),
            delay_seconds: round(signal.delay.as_secs_f64(), 1000.0),
            timebase: signal.timebase,
            reader: session.map(|session| session.reader),
            transport: session.and_then(|session| session.transport).map(crate::target::transport_of),
            packets_lost: signal.packets_lost,
            frames_dropped,
            reconnects: signal.sessions.saturating_sub(1),
        }
    }
}

/// A mosaic.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[schemars(rename = "Mosaic")]
pub struct MosaicReport {
    /// Its name in routes and topics.
    pub id: Id,
    /// Its size and rate.
    pub raster: Raster,
    /// Its pixels across.
    pub width: u32,
    /// Its lines.
    pub height: u32,
    /// Its frames in a second.
    pub frame_rate: f64,
    /// The shape of its picture.
    pub aspect: Aspect,
    /// How it is scanned.
    pub scan: Scan,
    /// How cameras' rates are converted.
    pub conversion: Conversion,
    /// Where the tiles go.
    pub layout: Layout,
    /// What they show.
    pub tiles: Vec<Tile>,
    /// The source that is shown full screen.
    pub solo: Option<Source>,
    /// What is done when a picture and its tile differ in shape.
    pub fit: Fit,
    /// The fader.
    pub fade: Fade,
    /// The tour.
    pub tour: Tour,
    /// What is on screen now.
    #[serde(flatten)]
    pub screen: Screen,
    /// Its work so far.
    #[serde(flatten)]
    pub stats: MosaicStats,
}

/// What a mosaic is showing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, JsonSchema)]
pub struct Screen {
    /// The source that is called up.
    pub call_up: Option<Source>,
    /// The scene that the tour has reached, from 0.
    pub scene: Option<usize>,
    /// The tiles that are on screen, lowest first.
    pub rectangles: Vec<Rectangle>,
}

/// A tile on screen, in the raster's pixels.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Rectangle {
    /// What it shows.
    pub source: Source,
    /// Its place in `tiles`, unless it belongs to a tour, solo or call-up.
    pub tile: Option<usize>,
    /// Its left edge.
    pub x: u32,
    /// Its top edge.
    pub y: u32,
    /// Its width.
    pub width: u32,
    /// Its height.
    pub height: u32,
}

/// A mosaic's work since it started.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
pub struct MosaicStats {
    /// Streams that are being watched.
    pub viewers: usize,
    /// Frames composed.
    pub frames_composed: u64,
    /// The time that took.
    pub compose_seconds: f64,
    /// Frames encoded.
    pub frames_encoded: u64,
    /// The time that took.
    pub encode_seconds: f64,
    /// Frames that the encoder failed to encode.
    pub encode_errors: u64,
    /// Ticks that ran more than a period late, or not at all.
    pub late_ticks: u64,
    /// Frames that were composed when the encoder had no room for them.
    pub frames_dropped: u64,
    /// Frames that viewers missed by falling behind.
    pub frames_skipped: u64,
    /// Coded bytes that viewers have taken.
    pub bytes_sent: u64,
}

/// The health of the server's own files.
#[derive(Clone, Debug, Default, PartialEq, Serialize, JsonSchema)]
pub struct Status {
    /// Times that a changed config file has been taken up.
    pub reloads: u64,
    /// Why the config file as it now stands is not in use.
    pub config_error: Option<String>,
    /// Why what operators set is not being kept.
    pub state_error: Option<String>,
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use genlock_config::{Config, Surroundings};

    use super::*;
    use crate::Engine;

    #[tokio::test]
    async fn raster_that_is_stuck_is_reported_alone_until_it_ticks_again() {
        let config =
            Config::parse("mosaics: [{id: stuck}, {id: sound}]", &Surroundings::of_file("".as_ref()));
        let engine = Engine::start(config.unwrap(), None).unwrap();
        let wait_for = |wanted: &[&str]| {
            let began = RasterTime::now();
            while !engine.stopped_rasters().iter().map(Id::as_str).eq(wanted.iter().copied()) {
                assert!(
                    RasterTime::now() - began < Duration::from_secs(45),
                    "{:?}",
                    engine.stopped_rasters()
                );
                std::thread::sleep(Duration::from_millis(50));
            }
        };
        let mosaics = engine.mosaic_list();
        {
            let _held = mosaics[0].desk.lock();
            wait_for(&["stuck"]);
        }
        wait_for(&[]);
        engine.stop().await;
    }
}
