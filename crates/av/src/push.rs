//! Sending a stream to an address through libavformat.

use std::cell::Cell;
use std::ffi::{CString, c_int, c_void};
use std::ptr::null_mut;
use std::rc::Rc;
use std::time::{Duration, Instant};

use ffmpeg_next::{Dictionary, ffi};

use crate::Error;
use crate::error::Doing;
use crate::url::FfmpegUrl;

/// Whatever an address says, it cannot name a file or a pipe.
const PROTOCOLS: &str = "udp,srt,rtmp,rtmps,tcp,tls";
/// The longest that a receiver is given to hear that the stream has ended.
const CLOSE_TIMEOUT: Duration = Duration::from_millis(200);

/// A connection that takes bytes. Every call blocks, and gives up soon after its time limit or when told to.
pub struct Link {
    io: *mut ffi::AVIOContext,
    /// On the heap, since FFmpeg holds its address.
    limits: Rc<Limits>,
}

struct Limits {
    deadline: Cell<Option<Instant>>,
    is_stopped: Box<dyn Fn() -> bool>,
    is_closing: Cell<bool>,
}

impl Limits {
    fn set_timeout(&self, time: Option<Duration>) {
        self.deadline.set(time.map(|time| Instant::now() + time));
    }

    fn has_timed_out(&self) -> bool {
        self.deadline.get().is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Turns a return code into a result. FFmpeg reports a timeout as "immediate exit requested".
    fn check(&self, code: c_int, doing: &'static str) -> Result<(), Error> {
        let timed_out = code < 0 && self.has_timed_out();
        if timed_out { ffi::AVERROR(ffmpeg_next::error::ETIMEDOUT) } else { code }.doing(doing).map(drop)
    }
}

unsafe extern "C" fn should_interrupt(limits: *mut c_void) -> c_int {
    // SAFETY: the limits outlive the connection, and FFmpeg calls this only on the thread that called it.
    let limits = unsafe { &*limits.cast::<Limits>() };
    c_int::from(limits.has_timed_out() || !limits.is_closing.get() && (limits.is_stopped)())
}

impl Link {
    /// Connects to `url` with these options of its protocol, unless that takes longer than `limit`.
    pub fn open(
        url: &str,
        options: &[(&str, String)],
        limit: Option<Duration>,
        is_stopped: impl Fn() -> bool + 'static,
    ) -> Result<Self, Error> {
        crate::init();
        let FfmpegUrl { url, options: from_url, login_fault } = FfmpegUrl::new(url);
        // An option in the address wins.
        let options = [options, &from_url].concat();
        let url = CString::new(url).ok().filter(|_| options.iter().all(|(_, value)| !value.contains('\0')));
        let url = url.ok_or_else(|| Error::Unsupported("an address cannot hold a NUL character".into()))?;
        let mut dictionary = Dictionary::new();
        options.iter().for_each(|(key, value)| dictionary.set(key, value));
        dictionary.set("protocol_whitelist", PROTOCOLS);
        dictionary.set("http_proxy", "");

        let limits = Limits {
            deadline: Cell::new(None),
            is_stopped: Box::new(is_stopped),
            is_closing: Cell::new(false),
        };
        let mut link = Self { io: null_mut(), limits: Rc::new(limits) };
        link.limits.set_timeout(limit);
        let opaque = Rc::as_ptr(&link.limits).cast_mut().cast();
        let interrupt = ffi::AVIOInterruptCB { callback: Some(should_interrupt), opaque };
        // SAFETY: FFmpeg copies the address and the callback. The dictionary is owned again straight after.
        let opened = unsafe {
            let mut options = dictionary.disown();
            let opened =
                ffi::avio_open2(&mut link.io, url.as_ptr(), ffi::AVIO_FLAG_WRITE, &interrupt, &mut options);
            drop(Dictionary::own(options));
            opened
        };
        // FFmpeg gives this code for a login that was refused.
        if let Some(fault) = login_fault.filter(|_| opened == ffi::AVERROR_UNKNOWN) {
            return Err(Error::Unsupported(fault.into()));
        }
        link.limits.check(opened, "connect").map(|()| link)
    }

    /// Sends `bytes` at once, unless that takes longer than `limit`.
    pub fn write(&mut self, bytes: &[u8], limit: Duration) -> Result<(), Error> {
        self.limits.set_timeout(Some(limit));
        // SAFETY: the connection is open, and is given no more bytes than there are.
        let outcome = unsafe {
            ffi::avio_write(self.io, bytes.as_ptr(), bytes.len().min(c_int::MAX as usize) as c_int);
            ffi::avio_flush(self.io);
            (*self.io).error
        };
        self.limits.check(outcome, "send")
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.limits.is_closing.set(true);
        self.limits.set_timeout(Some(CLOSE_TIMEOUT));
        // SAFETY: the connection is ours, or null, and the limits are still alive.
        unsafe { ffi::avio_closep(&mut self.io) };
    }
}
