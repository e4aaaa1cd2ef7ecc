//! The device that `server.hardware` chooses, and whether a decoder or an encoder is using it.

use std::sync::Arc;

use arc_swap::ArcSwap;
use genlock_av::Hardware;

/// The device in use, or why there is none; nothing, if none was asked for.
pub type ChosenHardware = Option<Result<Arc<Hardware>, String>>;

/// Where a decoder or an encoder does its work.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Acceleration {
    /// The type of the device, unless the work is done in software.
    pub device: Option<&'static str>,
    /// Why the work is done in software, although a device was asked for.
    pub cause: Option<String>,
}

/// An [`Acceleration`] that threads share.
#[derive(Debug, Default)]
pub struct AccelerationState(ArcSwap<Acceleration>);

impl AccelerationState {
    /// The present value.
    pub fn get(&self) -> Acceleration {
        Acceleration::clone(&self.0.load())
    }

    pub(crate) fn is_on_device(&self) -> bool {
        self.0.load().device.is_some()
    }

    /// Notes the device that is doing the work, or why none is. Returns whether that is a change.
    pub(crate) fn set(&self, outcome: Result<&'static str, &str>) -> bool {
        let old = self.0.load();
        let is_new = (old.device, old.cause.as_deref()) != (outcome.ok(), outcome.err());
        if is_new {
            self.0.store(Arc::new(Acceleration {
                device: outcome.ok(),
                cause: outcome.err().map(str::to_owned),
            }));
        }
        is_new
    }

    /// Notes that no device is asked for.
    pub(crate) fn clear(&self) {
        self.0.store(Arc::default());
    }
}
