//! Operations on pixels, with no I/O and with time passed in: a camera's picture controls and detail
//! enhancer, the alarm detectors, fades and blends, the making and parting of interlaced fields, the
//! waveform monitor and vectorscope, the conversion between colour matrices, and fast downscaling.

mod alarms;
mod bounded;
mod controls;
mod fields;
mod mix;
mod recolour;
mod reduce;
mod scopes;

pub use alarms::{Alarm, AlarmSettings, BlackSettings, Detector, FrozenSettings, Luma, MotionSettings};
pub use controls::{Adjuster, Controls, Flip, Orientation, Rotation};
pub use fields::{Field, one_field, weave};
pub use mix::{blend, fade};
pub use recolour::Recolour;
pub use reduce::Reducer;
pub use scopes::{vectorscope, waveform};
