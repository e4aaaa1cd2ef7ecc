//! What can go wrong in FFmpeg.

use std::ffi::c_int;

/// A failure, in words that hold nothing of a camera's address.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// A call into FFmpeg failed.
    #[error("cannot {doing}: {cause}")]
    Failed {
        /// What was being done.
        doing: &'static str,
        /// FFmpeg's reason.
        cause: ffmpeg_next::Error,
    },
    /// The libraries lack something, or refuse a setting.
    #[error("{0}")]
    Unsupported(String),
}

/// Names the step for an FFmpeg failure.
pub(crate) trait Doing<T> {
    fn doing(self, doing: &'static str) -> Result<T, Error>;
}

impl<T> Doing<T> for Result<T, ffmpeg_next::Error> {
    fn doing(self, doing: &'static str) -> Result<T, Error> {
        self.map_err(|cause| Error::Failed { doing, cause })
    }
}

impl Doing<c_int> for c_int {
    fn doing(self, doing: &'static str) -> Result<c_int, Error> {
        if self < 0 { Err(Error::Failed { doing, cause: self.into() }) } else { Ok(self) }
    }
}

/// Whether `error` means only that a codec or filter has no more output for now.
pub(crate) fn is_drained(error: ffmpeg_next::Error) -> bool {
    matches!(error, ffmpeg_next::Error::Eof | ffmpeg_next::Error::Other { errno: ffmpeg_next::error::EAGAIN })
}

/// A pointer from one of FFmpeg's allocators, unless that failed.
pub(crate) fn allocated<T>(pointer: *mut T, doing: &'static str) -> Result<*mut T, Error> {
    let cause = ffmpeg_next::Error::Other { errno: ffmpeg_next::error::ENOMEM };
    if pointer.is_null() { Err(Error::Failed { doing, cause }) } else { Ok(pointer) }
}
