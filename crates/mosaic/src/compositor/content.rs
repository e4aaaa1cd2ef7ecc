//! What a compositor is given to draw in each tile.

use genlock_raster::{Frame, Rect};

/// A label on a tile, which says something about the tile's picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Badge {
    /// The camera's picture is stuck.
    Frozen,
    /// The camera's picture is black.
    Black,
    /// Something in the camera's picture moves.
    Motion,
    /// An operator has frozen the picture.
    Hold,
    /// The machine cannot decode every frame.
    ReducedRate,
}

/// A label on a tile for an event that its camera reports. It is drawn above the tile's [`Badge`]s.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventBadge {
    /// The camera sees a person.
    Person,
    /// The camera sees a vehicle.
    Vehicle,
    /// The camera has been tampered with.
    Tamper,
    /// The camera's doorbell has been rung.
    Doorbell,
    /// Another system says that something is happening in front of the camera.
    Activity,
}

/// What there is to draw in a tile.
#[derive(Clone, Copy, Debug)]
pub enum Content<'a> {
    /// A camera's picture, already scaled, and its place.
    Picture(&'a Frame, Rect),
    /// A camera's first picture is awaited.
    Connecting,
    /// A camera has no signal, for the given reason.
    NoSignal(&'a str),
    /// What the placement's source calls for: the pattern, the clock or nothing.
    BuiltIn,
}

impl Content<'_> {
    /// A camera is sending, but nothing can be decoded until its next keyframe. This is drawn as a neutral
    /// slate, like [`Content::Connecting`].
    pub const WAITING_FOR_KEYFRAME: Content<'static> = Content::NoSignal(WAITING_FOR_KEYFRAME);
}

pub(super) const WAITING_FOR_KEYFRAME: &str = "waiting for a keyframe";

/// One tile's content and text.
#[derive(Clone, Debug)]
pub struct Cell<'a> {
    /// What the tile shows.
    pub content: Content<'a>,
    /// The name of the tile's camera.
    pub caption: &'a str,
    /// The badges on the tile's picture.
    pub badges: Vec<Badge>,
}

/// The local time, as it is to be shown.
#[derive(Clone, Debug, Default)]
pub struct WallClock {
    /// Hours, minutes and seconds.
    pub time: String,
    /// The date.
    pub date: String,
    /// The part of the second that has passed.
    pub fraction: f64,
}
