//! The callback by which libavformat is interrupted: for time, for size, or on request.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ptr::null;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ffmpeg_next::ffi;

use super::LARGEST_FRAME;

/// Several times what the largest frame takes in RTP packets. RTSP's text is read a byte at a time, so
/// an endless reply would otherwise take a whole core until its time was up.
const MOST_READS: u32 = 250_000;

/// Why a call was interrupted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Alarm {
    Stopped,
    Late,
    TooLarge,
    Babble,
}

/// libavformat asks it before every read from the network, and ten times a second while it waits.
pub(super) struct Watch {
    stop: Arc<AtomicBool>,
    closing: Cell<bool>,
    deadline: Cell<Option<Instant>>,
    /// The connection whose bytes are counted, or null, and its count at the last packet.
    io: Cell<(*const ffi::AVIOContext, i64)>,
    /// The demuxer whose parsers are watched, or null.
    format: Cell<*const ffi::AVFormatContext>,
    reads: Cell<u32>,
    pub(super) alarm: Cell<Option<Alarm>>,
}

impl Watch {
    pub(super) fn new(stop: Arc<AtomicBool>) -> Self {
        Self {
            stop,
            closing: Cell::new(false),
            deadline: Cell::new(None),
            io: Cell::new((null(), 0)),
            format: Cell::new(null()),
            reads: Cell::new(0),
            alarm: Cell::new(None),
        }
    }

    /// The callback, which must not be used after `self` has moved or gone.
    pub(super) fn callback(&self) -> ffi::AVIOInterruptCB {
        unsafe extern "C" fn interrupted(watch: *mut c_void) -> c_int {
            // SAFETY: the pointer is the one given below. None of the protocols that are allowed calls
            // this from a thread of its own.
            let watch = unsafe { &*watch.cast::<Watch>() };
            watch.alarm.set(watch.alarm.get().or_else(|| watch.look()));
            watch.alarm.get().is_some().into()
        }
        ffi::AVIOInterruptCB {
            callback: Some(interrupted),
            opaque: std::ptr::from_ref(self).cast_mut().cast(),
        }
    }

    /// Allows so long from now.
    pub(super) fn allow(&self, time: Duration) {
        self.deadline.set(Instant::now().checked_add(time));
    }

    /// Counts bytes afresh.
    ///
    /// # Safety
    /// Each pointer must be null, or stay valid until the next call of this or of `close`.
    pub(super) unsafe fn count(&self, io: *const ffi::AVIOContext, format: *const ffi::AVFormatContext) {
        // SAFETY: the caller's promise.
        self.io.set((io, unsafe { io.as_ref() }.map_or(0, |io| io.bytes_read)));
        self.format.set(format);
        self.reads.set(0);
    }

    /// Allows a moment for a farewell, even after an alarm.
    pub(super) fn close(&self) {
        self.io.set((null(), 0));
        self.format.set(null());
        self.reads.set(0);
        self.closing.set(true);
        self.alarm.set(None);
        self.allow(Duration::from_millis(300));
    }

    fn look(&self) -> Option<Alarm> {
        if self.stop.load(Ordering::Relaxed) && !self.closing.get() {
            Some(Alarm::Stopped)
        } else if self.deadline.get().is_some_and(|deadline| Instant::now() > deadline) {
            Some(Alarm::Late)
        } else if self.deadline.get().is_some() && self.reads.replace(self.reads.get() + 1) > MOST_READS {
            Some(Alarm::Babble)
        } else {
            (self.gathered() > LARGEST_FRAME as i64).then_some(Alarm::TooLarge)
        }
    }

    /// Bytes that have come and are not yet a frame. libavformat would gather them without limit.
    fn gathered(&self) -> i64 {
        let (io, before) = self.io.get();
        let format = self.format.get();
        // SAFETY: the promise made to `count`. The thread that changes these is the one that is here.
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
