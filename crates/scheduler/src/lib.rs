//! Locks a camera to a raster. A [`CameraClock`] works out when each picture is due, from timestamps
//! that it does not trust and arrival times that jitter; a [`Schedule`] holds the pictures and gives
//! each tick the right one; a [`Ticker`] says when the ticks are.
//!
//! Time is always passed in, so a day of drift is a quick test. Inside, times are seconds as `f64`,
//! which still resolves a tenth of a microsecond after ten years.

mod clock;
mod flywheel;
mod schedule;
mod ticker;
mod window;

#[cfg(test)]
mod simulation;
#[cfg(test)]
mod tests;

pub use clock::{CameraClock, Timebase, Timing};
pub use schedule::Schedule;
pub use ticker::{Tick, Ticker};
