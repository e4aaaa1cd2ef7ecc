//! What the packets from one publisher have in common.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use genlock_av::Track;
use genlock_raster::Rate;

/// The `track` of a stream's video packets. Those of its sound have their [`AudioCodec`](crate::AudioCodec)'s.
pub const VIDEO_TRACK: usize = 0;

/// The camera or mosaic that a stream comes from, by its id. It is only for log lines.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Source {
    /// A stream that has not been given a name.
    #[default]
    Unnamed,
    /// A camera's own stream.
    Camera(String),
    /// A mosaic's encoder.
    Mosaic(String),
}

impl Source {
    /// The value of a log line's `camera` field.
    pub fn camera(&self) -> Option<&str> {
        if let Self::Camera(id) = self { Some(id) } else { None }
    }

    /// The value of a log line's `mosaic` field.
    pub fn mosaic(&self) -> Option<&str> {
        if let Self::Mosaic(id) = self { Some(id) } else { None }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unnamed => write!(formatter, "a stream"),
            Self::Camera(id) => write!(formatter, "camera {id}"),
            Self::Mosaic(id) => write!(formatter, "mosaic {id}"),
        }
    }
}

/// Which of a camera's own streams a viewer wants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StreamChoice {
    /// Whether it is the sub-stream.
    pub sub: bool,
    /// Whether it must be H.264 that any browser can play.
    pub h264: bool,
}

/// Describes one run of an encoder, or one session with a camera. A stream has a new one with each publisher.
#[derive(Debug)]
pub struct StreamInfo {
    /// The video track.
    pub video: Arc<Track>,
    /// The video's frame rate, if its timestamps keep to one exactly. A camera's do not.
    pub frame_rate: Option<Rate>,
    /// Whether the publisher makes a keyframe when it is asked for one.
    pub keyframes_on_request: bool,
}

impl StreamInfo {
    /// The time from one frame to the next, if that is constant.
    pub fn frame_period(&self) -> Option<Duration> {
        self.frame_rate.map(|rate| rate.time_of(1))
    }
}
