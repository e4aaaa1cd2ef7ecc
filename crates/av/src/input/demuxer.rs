//! libavformat's context, and what it is allowed to open.

use std::ffi::{CStr, CString, c_char, c_int};
use std::ptr::{null, null_mut};
use std::sync::Arc;
use std::time::Duration;

use ffmpeg_next::packet::Mut;
use ffmpeg_next::{Dictionary, Packet, ffi};
use genlock_raster::{Aspect, Rate, Size};

use super::watch::{Alarm, Watch};
use super::{Failure, Flow, LARGEST_FRAME, Options, Video};
use crate::error::allocated;
use crate::{FieldOrder, Track};

/// The formats that may come from the network, with those that HLS has within it. Playlists and
/// session descriptions, which name other things to open, are left out.
const NETWORK_FORMATS: &str =
    "rtsp,mpjpeg,mjpeg,hls,mpegts,flv,live_flv,mov,matroska,asf,avi,h264,hevc,aac,ac3,eac3,mp3,webvtt";

pub(super) struct Demuxer {
    format: *mut ffi::AVFormatContext,
    /// Null for RTSP, which makes its own connections.
    io: *mut ffi::AVIOContext,
    network: bool,
    /// Boxed, since FFmpeg holds its address.
    watch: Box<Watch>,
}

// SAFETY: the contexts have no tie to a thread, and they and the watch are reached only through `self`.
unsafe impl Send for Demuxer {}

impl Demuxer {
    pub(super) fn open(location: &str, options: &Options) -> Result<Self, Failure> {
        crate::init();
        let (url, protocols) = locate(location, options)?;
        let network = protocols != "file" && protocols != "pipe";
        let rtsp = url.starts_with("rtsp");
        let url = CString::new(url).map_err(|_| Failure::Unsupported("its name holds a NUL"))?;
        let watch = Box::new(Watch::new(Arc::clone(&options.stop)));
        let mut this = Self { format: null_mut(), io: null_mut(), network, watch };
        this.allow(options.open_timeout);
        let settings = || settings(protocols, network, options);
        // SAFETY: the watch outlives both contexts. `avformat_open_input` frees and clears the format
        // context if it fails, and never closes a connection that it was given.
        unsafe {
            if !rtsp {
                let code = with(settings(), |settings| {
                    let callback = this.watch.callback();
                    ffi::avio_open2(&mut this.io, url.as_ptr(), ffi::AVIO_FLAG_READ, &callback, settings)
                });
                this.check(code, Failure::NoAnswer)?;
            }
            this.format = allocated(ffi::avformat_alloc_context(), "open an input")?;
            (*this.format).interrupt_callback = this.watch.callback();
            (*this.format).pb = this.io;
            if network {
                this.watch.count(this.io, null());
                (*this.format).io_open = Some(if options.verify_tls { open::<true> } else { open::<false> });
            }
            let kind =
                if this.is_multipart() { ffi::av_find_input_format(c"mpjpeg".as_ptr()) } else { null() };
            let code = with(settings(), |settings| {
                ffi::avformat_open_input(&mut this.format, url.as_ptr(), kind, settings)
            });
            this.check(code, if rtsp { Failure::NoAnswer } else { Failure::NoMedia })?;
        }
        this.count_afresh();
        Ok(this)
    }

    /// Cameras' multipart replies are often too sloppy to be known by their first bytes.
    fn is_multipart(&self) -> bool {
        let mut value = null_mut();
        // SAFETY: a null connection is refused, and the value is a string of FFmpeg's for us to free.
        unsafe {
            ffi::av_opt_get(self.io.cast(), c"mime_type".as_ptr(), ffi::AV_OPT_SEARCH_CHILDREN, &mut value);
            let found = !value.is_null()
                && CStr::from_ptr(value.cast()).to_bytes().to_ascii_lowercase().starts_with(b"multipart/");
            ffi::av_free(value.cast());
            found
        }
    }

    pub(super) fn survey(&mut self) -> Result<(), Failure> {
        // SAFETY: the context is open.
        let code = unsafe { ffi::avformat_find_stream_info(self.format, null_mut()) };
        self.check(code, Failure::NoMedia)
    }

    /// Allows the network so long from now.
    pub(super) fn allow(&self, time: Duration) {
        if self.network {
            self.watch.allow(time);
        }
    }

    /// The next packet of any track that is kept.
    pub(super) fn read(&mut self) -> Result<Option<Packet>, Failure> {
        let mut packet = Packet::empty();
        loop {
            // SAFETY: the context is open, and the packet is empty.
            let code = unsafe { ffi::av_read_frame(self.format, packet.as_mut_ptr()) };
            self.check(
                if code == ffi::AVERROR_EOF || code == -ffi::EAGAIN { 0 } else { code },
                Failure::NoMedia,
            )?;
            if self.network && packet.size() > LARGEST_FRAME {
                return Err(Failure::TooLarge);
            }
            if code != -ffi::EAGAIN {
                self.count_afresh();
                return Ok((code >= 0).then_some(packet));
            }
        }
    }

    fn count_afresh(&self) {
        if self.network {
            // SAFETY: both last until `drop`, which closes the watch first.
            unsafe { self.watch.count(self.io, self.format) }
        }
    }

    /// An interrupted demuxer may report an end, or a frame cut short, so the watch is asked first.
    fn check(&self, code: c_int, late: Failure) -> Result<(), Failure> {
        match self.watch.alarm.get() {
            Some(Alarm::Stopped) => Err(Failure::Stopped),
            Some(Alarm::Late) => Err(late),
            Some(Alarm::TooLarge) => Err(Failure::TooLarge),
            Some(Alarm::Babble) => Err(Failure::Unrecognised),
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

    pub(super) fn may_add_tracks(&self) -> bool {
        self.context().ctx_flags & ffi::AVFMTCTX_NOHEADER != 0
    }

    /// Has the other tracks left unread, which for HLS saves fetching them.
    pub(super) fn keep_only(&mut self, kept: usize) {
        for (_, &stream) in self.streams().iter().enumerate().filter(|(index, _)| *index != kept) {
            // SAFETY: the stream is alive, and this field is the caller's to set.
            unsafe { (*stream).discard = ffi::AVDiscard::AVDISCARD_ALL };
        }
    }

    pub(super) fn flow(&self) -> Flow {
        // SAFETY: an open context has a format, whose name is static. The connection is ours or null.
        let (name, seekable) = unsafe {
            let seekable = self.io.as_ref().is_some_and(|io| io.seekable != 0);
            (CStr::from_ptr((*self.context().iformat).name).to_bytes(), seekable)
        };
        match name {
            _ if !self.network => Flow::Recording,
            b"rtsp" => Flow::Live,
            b"hls" => Flow::Segments,
            _ if seekable || self.context().duration > 0 && !name.ends_with(b"flv") => Flow::Recording,
            b"mpjpeg" | b"mjpeg" | b"h264" | b"hevc" => Flow::Unstamped,
            _ => Flow::Live,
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
        self.watch.close();
        // SAFETY: each is ours or null, and the format context goes first since it uses the other.
        unsafe {
            ffi::avformat_close_input(&mut self.format);
            ffi::avio_closep(&mut self.io);
        }
    }
}

/// The URL for FFmpeg, and the protocols that it and all that it leads to may use.
fn locate(location: &str, options: &Options) -> Result<(String, &'static str), Failure> {
    let is_scheme = |text: &str| text.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let Some((scheme, rest)) = location.split_once("://").filter(|(scheme, _)| is_scheme(scheme)) else {
        return Ok(if location == "-" {
            ("pipe:0".into(), "pipe")
        } else {
            (format!("file:{location}"), "file")
        });
    };
    let scheme = scheme.to_ascii_lowercase();
    let protocols = match scheme.as_str() {
        "file" => return Ok((format!("file:{rest}"), "file")),
        "rtsp" => "tcp,udp,rtp",
        // Its RTSP client passes no settings on to TLS.
        "rtsps" if options.verify_tls => {
            return Err(Failure::Unsupported("FFmpeg cannot check the certificate of an rtsps:// stream"));
        }
        "rtsps" => "tls,tcp",
        "http" | "https" => "http,https,tls,tcp,crypto",
        "rtmp" | "rtmps" => "rtmp,rtmps,tls,tcp",
        "srt" => "srt",
        _ => return Err(Failure::Unsupported("only files and RTSP, HTTP, RTMP and SRT URLs can be read")),
    };
    Ok((format!("{scheme}://{rest}"), protocols))
}

fn settings(protocols: &str, network: bool, options: &Options) -> Dictionary<'static> {
    let mut settings = Dictionary::new();
    settings.set("protocol_whitelist", protocols);
    if !network {
        settings.set("fflags", "+genpts");
        return settings;
    }
    settings.set("format_whitelist", NETWORK_FORMATS);
    settings.set("allowed_media_types", "video");
    settings.set("rtsp_transport", if options.udp { "udp" } else { "tcp" });
    // One whole segment in hand hides the wait for the next.
    settings.set("live_start_index", "-2");
    secure(&mut settings, options.verify_tls);
    settings
}

/// The settings that every connection needs.
fn secure(settings: &mut Dictionary<'_>, verify_tls: bool) {
    settings.set("user_agent", concat!("Genlock/", env!("CARGO_PKG_VERSION")));
    settings.set("tls_verify", if verify_tls { "1" } else { "0" });
    // A camera's password is not for a proxy that the environment happens to name.
    settings.set("http_proxy", "");
    if let Ok(file) = std::env::var("SSL_CERT_FILE") {
        settings.set("ca_file", &file);
    }
}

/// Lends `settings` to a call that takes those that it knows and leaves the rest.
fn with(settings: Dictionary<'_>, call: impl FnOnce(*mut *mut ffi::AVDictionary) -> c_int) -> c_int {
    // SAFETY: the dictionary is ours, and whatever the call leaves in its place is freed.
    unsafe {
        let mut raw = settings.disown();
        let code = call(&mut raw);
        ffi::av_dict_free(&mut raw);
        code
    }
}

/// Opens a playlist, key or segment. HLS itself would not pass on the demand for a sound certificate.
unsafe extern "C" fn open<const VERIFY_TLS: bool>(
    format: *mut ffi::AVFormatContext,
    io: *mut *mut ffi::AVIOContext,
    url: *const c_char,
    flags: c_int,
    given: *mut *mut ffi::AVDictionary,
) -> c_int {
    let mut settings = Dictionary::new();
    secure(&mut settings, VERIFY_TLS);
    // SAFETY: FFmpeg calls this with its live context, and with settings that are null or its own.
    with(settings, |settings| unsafe {
        if !given.is_null() {
            ffi::av_dict_copy(settings, *given, ffi::AV_DICT_DONT_OVERWRITE);
        }
        ffi::av_dict_set(settings, c"protocol_whitelist".as_ptr(), (*format).protocol_whitelist, 0);
        ffi::avio_open2(io, url, flags, &(*format).interrupt_callback, settings)
    })
}
