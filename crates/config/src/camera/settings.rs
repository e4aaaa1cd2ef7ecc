//! The types of a camera's settings.

use std::time::Duration;

use genlock_picture::Alarm;
use genlock_raster::Id;
use genlock_raster::setting::Seconds;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

genlock_raster::words! {
    /// How RTP travels from an RTSP camera.
    #[derive(Default)]
    pub enum RtspTransport: "a transport" {
        /// RTP travels by TCP, or by UDP if TCP is refused or brings nothing.
        #[default]
        Auto = "auto",
        /// RTP travels inside the RTSP connection.
        Tcp = "tcp",
        /// RTP travels in datagrams.
        Udp = "udp",
        /// RTP travels inside the RTSP connection, which is itself tunnelled through HTTP.
        Http = "http",
    }
}

genlock_raster::words! {
    /// The library that reads an RTSP camera.
    #[derive(Default)]
    pub enum Reader: "a reader" {
        /// The built-in reader, or libavformat for a camera that breaks the protocol or uses another codec.
        #[default]
        Auto = "auto",
        /// The built-in reader alone, which adds the least delay.
        Retina = "retina",
        /// FFmpeg's library alone.
        Libavformat = "libavformat" | "ffmpeg",
    }
}

genlock_raster::words! {
    /// How a camera's frames are scanned.
    #[derive(Default)]
    pub enum SourceScan: "a camera's scan" {
        /// The scan is taken from the stream, or detected in the pictures.
        #[default]
        Auto = "auto",
        /// Each frame is from one moment.
        Progressive = "progressive",
        /// Each frame has two fields, the top one first.
        TopFirst = "top-first" | "tff" | "interlaced",
        /// Each frame has two fields, the bottom one first.
        BottomFirst = "bottom-first" | "bff",
    }
}

/// Which alarms bring a camera up full screen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "alarms, seconds and mosaics")]
pub struct AlarmCallUp {
    /// The alarms that bring the camera up; motion by default.
    pub alarms: Vec<Alarm>,
    /// Whether the loss of the camera's signal brings the camera up.
    pub no_signal: bool,
    /// How long the camera stays full screen; 10 seconds by default.
    pub seconds: Seconds,
    /// The mosaics on which the camera is brought up; by default, those that have the camera in a tile or tour.
    pub mosaics: Option<Vec<Id>>,
}

impl Default for AlarmCallUp {
    fn default() -> Self {
        Self { alarms: vec![Alarm::Motion], no_signal: false, seconds: Seconds(10.0), mosaics: None }
    }
}

genlock_raster::bounded! {
    /// How long a camera may be silent before it has no signal.
    pub struct NoSignalSeconds(f64): "seconds", 0.5..=60.0;
}

genlock_raster::bounded! {
    /// The time between requests to a URL that gives a single picture.
    pub struct PollSeconds(f64): "seconds", 0.05..=3600.0;
}

impl PollSeconds {
    /// The time as a `Duration`.
    pub fn duration(self) -> Duration {
        Duration::from_secs_f64(self.0)
    }
}

impl Default for PollSeconds {
    fn default() -> Self {
        Self(1.0)
    }
}
