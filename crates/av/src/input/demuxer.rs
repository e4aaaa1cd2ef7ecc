//! A safe wrapper for libavformat's input context.

use std::ffi::{CStr, CString, c_int};
use std::io::Read;
use std::ptr::{null, null_mut};
use std::sync::Arc;
use std::time::Duration;

use ffmpeg_next::packet::Mut;
use ffmpeg_next::{Packet, ffi};
use genlock_raster::{Aspect, Rate, Size};

use super::custom_io::CustomIo;
use super::interrupt::{Interrupter, Interruption};
use super::settings::{Location, Origin, open_nested, with_settings};
use super::{Delivery, Failure, MAX_FRAME_BYTES, Options, Video};
use crate::error::allocated;
use crate::{FieldOrder, Track};

pub(super) struct Demuxer {
    format: *mut ffi::AVFormatContext,
    /// The source of bytes. It is null for RTSP, which makes its own connections.
    io: *mut ffi::AVIOContext,
    /// The owner of `io`, if the bytes come from a reader.
    custom_io: Option<CustomIo>,
    origin: Origin,
    /// Whether a web server gave the length of its reply.
    has_length: bool,
    /// Boxed, since FFmpeg holds its address.
    interrupter: Box<Interrupter>,
    /// The proxy's URL, to which the format context points.
    proxy: Option<CString>,
}

// SAFETY: the contexts have no tie to a thread, and they and the interrupter are reached only through `self`.
unsafe impl Send for Demuxer {}

impl Demuxer {
    /// Opens `location`, or reads from `reader` if there is one.
    pub(super) fn open(
        location: &Location,
        reader: Option<Box<dyn Read + Send>>,
        options: &Options,
    ) -> Result<Self, Failure> {
        crate::init();
        let url = location.c_url()?;
        let origin = location.origin;
        let mut this = Self {
            format: null_mut(),
            io: null_mut(),
            custom_io: None,
            origin,
            has_length: false,
            interrupter: Box::new(Interrupter::new(Arc::clone(&options.stop))),
            proxy: options.proxy.as_deref().and_then(|proxy| CString::new(proxy).ok()),
        };
        this.set_timeout(options.open_timeout);
        // SAFETY: the interrupter outlives both contexts. `avformat_open_input` frees and clears the format
        // context if it fails, and never closes a connection that it was given.
        unsafe {
            if let Some(reader) = reader {
                this.io = this.custom_io.insert(CustomIo::new(reader, &this.interrupter)?).context;
            } else if origin != Origin::Rtsp {
                let code = with_settings(location.settings(options), |settings| {
                    let callback = this.interrupter.callback();
                    ffi::avio_open2(&mut this.io, url.as_ptr(), ffi::AVIO_FLAG_READ, &callback, settings)
                });
                match (this.check(code, Failure::NoAnswer), location.url.login_fault) {
                    (Err(Failure::Other(_)), Some(fault)) => return Err(Failure::Unsupported(fault)),
                    (checked, _) => checked?,
                }
                this.has_length = origin == Origin::Web && ffi::avio_size(this.io) > 0;
            }
            this.format = allocated(ffi::avformat_alloc_context(), "open an input")?;
            (*this.format).interrupt_callback = this.interrupter.callback();
            (*this.format).pb = this.io;
            (*this.format).opaque =
                this.proxy.as_ref().map_or(null_mut(), |url| url.as_ptr().cast_mut().cast());
            if this.is_network() {
                this.interrupter.restart_counts(this.io, null());
                (*this.format).io_open =
                    Some(if options.verify_tls { open_nested::<true> } else { open_nested::<false> });
            }
            let kind =
                if this.is_multipart() { ffi::av_find_input_format(c"mpjpeg".as_ptr()) } else { null() };
            let code = with_settings(location.settings(options), |settings| {
                ffi::avformat_open_input(&mut this.format, url.as_ptr(), kind, settings)
            });
            this.check(code, if origin == Origin::Rtsp { Failure::NoAnswer } else { Failure::NoMedia })?;
        }
        this.restart_counts();
        Ok(this)
    }

    fn is_network(&self) -> bool {
        self.origin != Origin::Local
    }

    /// Cameras' multipart replies are often too sloppy to be known by their first bytes.
    fn is_multipart(&self) -> bool {
        if self.origin != Origin::Web {
            return false;
        }
        let mut value = null_mut();
        // SAFETY: the connection is open, and the value is a string of FFmpeg's for us to free.
        unsafe {
            ffi::av_opt_get(self.io.cast(), c"mime_type".as_ptr(), ffi::AV_OPT_SEARCH_CHILDREN, &mut value);
            let found = !value.is_null()
                && CStr::from_ptr(value.cast()).to_bytes().to_ascii_lowercase().starts_with(b"multipart/");
            ffi::av_free(value.cast());
            found
        }
    }

    pub(super) fn find_stream_info(&mut self) -> Result<(), Failure> {
        // SAFETY: the context is open.
        let code = unsafe { ffi::avformat_find_stream_info(self.format, null_mut()) };
        self.check(code, Failure::NoMedia)
    }

    /// Sets the deadline for the network to `time` from now.
    pub(super) fn set_timeout(&self, time: Duration) {
        if self.is_network() {
            self.interrupter.set_timeout(time);
        }
    }

    /// The next packet of any track that is not discarded.
    pub(super) fn read(&mut self) -> Result<Option<Packet>, Failure> {
        let mut packet = Packet::empty();
        loop {
            // SAFETY: the context is open, and the packet is empty.
            let code = unsafe { ffi::av_read_frame(self.format, packet.as_mut_ptr()) };
            self.check(
                if code == ffi::AVERROR_EOF || code == -ffi::EAGAIN { 0 } else { code },
                Failure::NoMedia,
            )?;
            if self.is_network() && packet.size() > MAX_FRAME_BYTES {
                return Err(Failure::TooLarge);
            }
            if code != -ffi::EAGAIN {
                self.restart_counts();
                return Ok((code >= 0).then_some(packet));
            }
        }
    }

    fn restart_counts(&self) {
        if self.is_network() {
            // SAFETY: both last until `drop`, which closes the interrupter first.
            unsafe { self.interrupter.restart_counts(self.io, self.format) }
        }
    }

    /// An interrupted demuxer may report an end, or a frame cut short, so the interrupter is asked first.
    fn check(&self, code: c_int, on_timeout: Failure) -> Result<(), Failure> {
        match self.interrupter.interruption.get() {
            Some(Interruption::Stopped) => Err(Failure::Stopped),
            Some(Interruption::TimedOut) => Err(on_timeout),
            Some(Interruption::TooLarge) => Err(Failure::TooLarge),
            Some(Interruption::TooManyReads) => Err(Failure::Unrecognised),
            None if code < 0 => Err(Failure::of(code)),
            None => Ok(()),
        }
    }

    fn context(&self) -> &ffi::AVFormatContext {
        // SAFETY: the context is open, and changes only through `&mut self`.
        unsafe { &*self.format }
    }

    fn streams(&self) -> &[*mut ffi::AVStream] {
        match self.context().nb_streams as usize {
            0 => &[],
            // SAFETY: the list has that many.
            count => unsafe { std::slice::from_raw_parts(self.context().streams, count) },
        }
    }

    pub(super) fn stream(&self, index: usize) -> &ffi::AVStream {
        // SAFETY: a stream lives as long as its context.
        unsafe { &*self.streams()[index] }
    }

    pub(super) fn parameters(&self, index: usize) -> &ffi::AVCodecParameters {
        // SAFETY: every stream has them.
        unsafe { &*self.stream(index).codecpar }
    }

    /// The first video track that is not a cover picture.
    pub(super) fn first_video(&self) -> Option<usize> {
        (0..self.streams().len()).find(|&index| {
            self.parameters(index).codec_type == ffi::AVMediaType::AVMEDIA_TYPE_VIDEO
                && self.stream(index).disposition & ffi::AV_DISPOSITION_ATTACHED_PIC == 0
        })
    }

    pub(super) fn first_audio(&self) -> Option<usize> {
        (0..self.streams().len())
            .find(|&index| self.parameters(index).codec_type == ffi::AVMediaType::AVMEDIA_TYPE_AUDIO)
    }

    pub(super) fn may_add_tracks(&self) -> bool {
        self.context().ctx_flags & ffi::AVFMTCTX_NOHEADER != 0
    }

    /// Discards the other tracks, which for HLS saves fetching them.
    pub(super) fn keep_only(&mut self, video: usize, with_audio: bool) {
        let kept = [Some(video), self.first_audio().filter(|_| with_audio)];
        for (_, &stream) in
            self.streams().iter().enumerate().filter(|(index, _)| !kept.contains(&Some(*index)))
        {
            // SAFETY: the stream is alive, and this field is the caller's to set.
            unsafe { (*stream).discard = ffi::AVDiscard::AVDISCARD_ALL };
        }
    }

    /// The entries in the demuxer's indexes. Those of the demuxers within HLS cannot be seen.
    pub(super) fn index_entries(&self) -> usize {
        // SAFETY: a stream lives as long as its context.
        let entries = |&stream: &*mut ffi::AVStream| unsafe { ffi::avformat_index_get_entries_count(stream) };
        self.streams().iter().map(|stream| entries(stream).max(0) as usize).sum()
    }

    pub(super) fn delivery(&self) -> Delivery {
        // SAFETY: an open context has a format, whose name is static.
        let name = unsafe { CStr::from_ptr((*self.context().iformat).name) }.to_bytes();
        // SAFETY: the connection is ours or null.
        let seekable = unsafe { self.io.as_ref() }.is_some_and(|io| io.seekable != 0);
        match name {
            b"hls" => Delivery::Segments,
            _ if self.origin == Origin::Local => Delivery::File,
            // Live cameras also say that they accept ranges, and some containers claim a duration.
            _ if self.has_length && (seekable || self.context().duration > 0) => Delivery::File,
            b"mpjpeg" | b"mjpeg" | b"h264" | b"hevc" => Delivery::LiveWithoutTimestamps,
            _ => Delivery::Live,
        }
    }

    pub(super) fn describe(&self, index: usize) -> Result<Video, Failure> {
        use ffi::AVFieldOrder::{AV_FIELD_BB, AV_FIELD_BT, AV_FIELD_TB, AV_FIELD_TT};
        let parameters = self.parameters(index);
        let stream = self.streams()[index];
        let positive = |a: c_int, b: c_int| (a > 0 && b > 0).then_some((a as u32, b as u32));
        // SAFETY: both only read the context and its stream, and need no frame.
        let (rate, pixel) = unsafe {
            (
                ffi::av_guess_frame_rate(self.format, stream, null_mut()),
                ffi::av_guess_sample_aspect_ratio(self.format, stream, null_mut()),
            )
        };
        // The guess is the field rate for some interlaced streams, and a clock's rate for uneven ones.
        let rates = [rate, self.stream(index).avg_frame_rate].map(|rate| positive(rate.num, rate.den));
        let rate = match rates.map(|rate| rate.map(|(frames, seconds)| Rate::new(frames, seconds))) {
            [Some(guess), Some(mean)] if guess.per_second() > mean.per_second() * 1.5 => Some(mean),
            [guess, mean] => guess.or(mean),
        };
        let duration = u64::try_from(self.context().duration).ok().filter(|&micros| micros > 0);
        Ok(Video {
            track: Arc::new(Track::copy_of(parameters)?),
            size: positive(parameters.width, parameters.height)
                .map(|(width, height)| Size::new(width, height)),
            rate,
            pixel: positive(pixel.num, pixel.den).map(|(width, height)| Aspect::new(width, height)),
            // FFmpeg's own encoders and decoders take TB for top first, whatever its header says.
            field_order: match parameters.field_order {
                AV_FIELD_TT | AV_FIELD_TB => Some(FieldOrder::TopFirst),
                AV_FIELD_BB | AV_FIELD_BT => Some(FieldOrder::BottomFirst),
                _ => None,
            },
            duration: duration.map(Duration::from_micros),
        })
    }
}

impl Drop for Demuxer {
    fn drop(&mut self) {
        self.interrupter.close();
        // SAFETY: each is ours or null, and the format context goes first since it uses the other.
        unsafe {
            ffi::avformat_close_input(&mut self.format);
            if self.custom_io.is_none() {
                ffi::avio_closep(&mut self.io);
            }
        }
    }
}
