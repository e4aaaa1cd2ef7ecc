//! The callback by which libavformat is interrupted: for time, for size, or on request.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ptr::null;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ffmpeg_next::ffi;

use super::MAX_FRAME_BYTES;

/// Several times what the largest frame takes in RTP packets. RTSP's text is read a byte at a time, so
/// an endless reply would otherwise take a whole core until its time was up.
const MAX_READS: u32 = 250_000;

/// Why a call was interrupted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Interruption {
    Stopped,
    TimedOut,
    TooLarge,
    TooManyReads,
}

/// The limits on an input. libavformat checks them before every read from the network, and ten times a
/// second while it waits.
pub(super) struct Interrupter {
    stop: Arc<AtomicBool>,
    closing: Cell<bool>,
    deadline: Cell<Option<Instant>>,
    /// The connection whose bytes are counted, or null, and its count at the last packet.
    io: Cell<(*const ffi::AVIOContext, i64)>,
    /// The demuxer whose parsers are watched, or null.
    format: Cell<*const ffi::AVFormatContext>,
    reads: Cell<u32>,
    pub(super) interruption: Cell<Option<Interruption>>,
}

impl Interrupter {
    pub(super) fn new(stop: Arc<AtomicBool>) -> Self {
        Self {
            stop,
            closing: Cell::new(false),
            deadline: Cell::new(None),
            io: Cell::new((null(), 0)),
            format: Cell::new(null()),
            reads: Cell::new(0),
            interruption: Cell::new(None),
        }
    }

    /// The callback, which must not be used after `self` has moved or gone.
    pub(super) fn callback(&self) -> ffi::AVIOInterruptCB {
        unsafe extern "C" fn interrupted(interrupter: *mut c_void) -> c_int {
            // SAFETY: the pointer is the one given below. None of the protocols that are allowed calls
            // this from a thread of its own.
            unsafe { &*interrupter.cast::<Interrupter>() }.should_interrupt().into()
        }
        ffi::AVIOInterruptCB {
            callback: Some(interrupted),
            opaque: std::ptr::from_ref(self).cast_mut().cast(),
        }
    }

    /// Whether the present call must end. Once that is so, it stays so until `close`.
    pub(super) fn should_interrupt(&self) -> bool {
        self.interruption.set(self.interruption.get().or_else(|| self.check_limits()));
        self.interruption.get().is_some()
    }

    /// Sets the deadline to `time` from now.
    pub(super) fn set_timeout(&self, time: Duration) {
        self.deadline.set(Instant::now().checked_add(time));
    }

    /// Restarts the counts of bytes and reads.
    ///
    /// # Safety
    /// Each pointer must be null, or stay valid until the next call of this or of `close`.
    pub(super) unsafe fn restart_counts(
        &self,
        io: *const ffi::AVIOContext,
        format: *const ffi::AVFormatContext,
    ) {
        // SAFETY: the caller's promise.
        self.io.set((io, unsafe { io.as_ref() }.map_or(0, |io| io.bytes_read)));
        self.format.set(format);
        self.reads.set(0);
    }

    /// Allows a moment to close the session properly, even after an interruption.
    pub(super) fn close(&self) {
        self.io.set((null(), 0));
        self.format.set(null());
        self.reads.set(0);
        self.closing.set(true);
        self.interruption.set(None);
        self.set_timeout(Duration::from_millis(300));
    }

    fn check_limits(&self) -> Option<Interruption> {
        if self.stop.load(Ordering::Relaxed) && !self.closing.get() {
            Some(Interruption::Stopped)
        } else if self.deadline.get().is_some_and(|deadline| Instant::now() > deadline) {
            Some(Interruption::TimedOut)
        } else if self.deadline.get().is_some() && self.reads.replace(self.reads.get() + 1) > MAX_READS {
            Some(Interruption::TooManyReads)
        } else {
            (self.buffered_bytes() > MAX_FRAME_BYTES as i64).then_some(Interruption::TooLarge)
        }
    }

    /// The bytes that have arrived and are not yet a frame. libavformat would buffer them without limit.
    fn buffered_bytes(&self) -> i64 {
        let (io, before) = self.io.get();
        let format = self.format.get();
        // SAFETY: the promise made to `restart_counts`. Only this thread changes these contexts.
        unsafe {
            let read = if io.is_null() { 0 } else { (*io).bytes_read - before };
            let streams = if format.is_null() { 0 } else { (*format).nb_streams as usize };
            (0..streams)
                .filter_map(|index| ffi::av_stream_get_parser(*(*format).streams.add(index)).as_ref())
                .map(|parser| parser.cur_offset.saturating_sub(parser.next_frame_offset))
                .fold(read, i64::max)
        }
    }
}
