//! Names from earlier releases, kept so that programs that use them still compile.

use genlock_raster::Frame;

use crate::downscale::{Downscaler, Samples};

/// The earlier name of [`Downscaler`](crate::Downscaler).
#[deprecated(note = "use `Downscaler`")]
pub type Reducer = crate::Downscaler;

impl Downscaler {
    /// The earlier name of [`Self::scale`].
    #[deprecated(note = "use `scale`")]
    pub fn reduce(&mut self, planes: [Samples<'_>; 3], frame: &mut Frame) {
        self.scale(planes, frame);
    }
}
