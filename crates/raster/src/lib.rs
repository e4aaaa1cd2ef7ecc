//! The vocabulary that every other crate shares: video standards, frames, rectangles, colour, typed
//! times, and the reading of their names from text. Nothing here does any I/O.

mod codec;
mod colour;
mod deprecated;
mod frame;
mod geometry;
mod id;
pub mod setting;
mod standard;
mod time;
pub mod words;

pub use codec::Codec;
pub use colour::{Colourimetry, Matrix, Range, Rgb, Yuv};
pub use deprecated::*;
pub use frame::{Frame, FramePool, Plane};
pub use geometry::{Aspect, Rect, Region, Size};
pub use id::Id;
pub use standard::{Format, Raster, Rate};
pub use time::{RasterTime, RtpTime};

#[doc(hidden)]
pub use {schemars, serde};
