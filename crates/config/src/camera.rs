//! A camera's settings.

mod entry;
pub(crate) mod old_transport;
mod resolved;
mod settings;

pub(crate) use self::entry::CameraEntry;
pub use self::resolved::Camera;
pub use self::settings::{AlarmCallUp, NoSignalSeconds, PollSeconds, Reader, RtspTransport, SourceScan};
