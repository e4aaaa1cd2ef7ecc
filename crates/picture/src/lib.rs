//! Operations on pixels, with no I/O and with time passed in: the alarm detectors and the conversion
//! between colour matrices.

mod alarms;
mod bounded;
mod recolour;

pub use alarms::{Alarm, AlarmSettings, BlackSettings, Detector, FrozenSettings, Luma, MotionSettings};
pub use recolour::Recolour;
