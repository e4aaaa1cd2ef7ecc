//! Operations on pixels, with no I/O and with time passed in: a camera's picture controls and detail
//! enhancer, privacy masks, the alarm detectors, fades and blends, the weaving and splitting of interlaced fields, the
//! waveform monitor and vectorscope, the conversion between colour matrices, and fast downscaling.

mod alarms;
mod bounded;
mod changes;
mod controls;
mod deprecated;
mod downscale;
mod fields;
mod masks;
mod mix;
mod recolour;
mod scopes;

pub use alarms::{Alarm, AlarmSettings, BlackSettings, Detector, FrozenSettings, Luma, MotionSettings};
pub use changes::ChangeTracker;
pub use controls::{Adjuster, Controls, Flip, Orientation, Rotation};
pub use deprecated::*;
pub use downscale::Downscaler;
pub use fields::{Field, one_field, weave};
pub use masks::{Mask, MaskedArea};
pub use mix::{blend, fade};
pub use recolour::Recolour;
pub use scopes::{vectorscope, waveform};
