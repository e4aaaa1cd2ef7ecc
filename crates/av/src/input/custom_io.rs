//! Lets libavformat read from a Rust reader.

use std::ffi::{c_int, c_void};
use std::io::{ErrorKind, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use ffmpeg_next::ffi;

use super::interrupt::Interrupter;
use crate::Error;
use crate::error::allocated;

const BUFFER_BYTES: usize = 32 << 10;

/// An I/O context that cannot seek.
pub(super) struct CustomIo {
    pub(super) context: *mut ffi::AVIOContext,
    /// A leaked box, since FFmpeg holds its address.
    state: *mut State,
}

struct State {
    reader: Box<dyn Read + Send>,
    interrupter: *const Interrupter,
}

impl CustomIo {
    /// # Safety
    /// `interrupter` must stay where it is for as long as the context is read.
    pub(super) unsafe fn new(reader: Box<dyn Read + Send>, interrupter: &Interrupter) -> Result<Self, Error> {
        const DOING: &str = "open an input";
        let state = Box::into_raw(Box::new(State { reader, interrupter }));
        let mut this = Self { context: std::ptr::null_mut(), state };
        // SAFETY: the buffer passes to the context, and `drop` frees both, and then the state.
        unsafe {
            let buffer = allocated(ffi::av_malloc(BUFFER_BYTES), DOING)?;
            let size = BUFFER_BYTES as c_int;
            let context =
                ffi::avio_alloc_context(buffer.cast(), size, 0, state.cast(), Some(read), None, None);
            this.context = allocated(context, DOING).inspect_err(|_| ffi::av_free(buffer))?;
        }
        Ok(this)
    }
}

impl Drop for CustomIo {
    fn drop(&mut self) {
        // SAFETY: all of these are ours. FFmpeg may have replaced the buffer, so the present one is freed.
        unsafe {
            if let Some(context) = self.context.as_mut() {
                ffi::av_free(context.buffer.cast());
            }
            ffi::avio_context_free(&mut self.context);
            drop(Box::from_raw(self.state));
        }
    }
}

unsafe extern "C" fn read(state: *mut c_void, buffer: *mut u8, size: c_int) -> c_int {
    let size = size.max(0) as usize;
    // SAFETY: the state is the context's own, which nothing else borrows while FFmpeg runs.
    let state = unsafe { &mut *state.cast::<State>() };
    // SAFETY: FFmpeg passes room for `size` bytes, and they are initialised before they are borrowed.
    let buffer = unsafe {
        buffer.write_bytes(0, size);
        std::slice::from_raw_parts_mut(buffer, size)
    };
    // SAFETY: the caller of `new` promised that the interrupter is still there.
    while !unsafe { &*state.interrupter }.should_interrupt() {
        match catch_unwind(AssertUnwindSafe(|| state.reader.read(buffer))) {
            Ok(Ok(0)) => return ffi::AVERROR_EOF,
            Ok(Ok(length)) => return length.min(size) as c_int,
            Ok(Err(error)) if error.kind() == ErrorKind::WouldBlock => {}
            _ => return ffi::AVERROR(ffmpeg_next::error::ECONNRESET),
        }
    }
    ffi::AVERROR_EXIT
}
