//! A camera's settings.

mod activity;
mod added;
mod alarm;
mod entry;
pub(crate) mod old_transport;
mod resolved;
mod settings;

pub use self::activity::ActivitySources;
pub use self::added::{AddedCamera, export_cameras};
pub use self::alarm::AlarmKind;
pub(crate) use self::entry::CameraEntry;
pub use self::resolved::{Camera, CameraOrigin};
pub use self::settings::{AlarmCallUp, NoSignalSeconds, PollSeconds, Reader, RtspTransport, SourceScan};
