//! Detectors of a frozen picture, a black one, and motion. All three work on one sparse grid of samples of
//! the decoded luma, so their cost does not grow with the picture.

mod black;
mod detector;
mod frozen;
mod grid;
mod history;
mod motion;
mod settings;

pub use self::detector::{Alarm, Detector};
pub use self::grid::Luma;
pub use self::settings::{AlarmSettings, BlackSettings, FrozenSettings, MotionSettings};
