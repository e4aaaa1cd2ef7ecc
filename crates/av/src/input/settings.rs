//! What libavformat is allowed to open, and the options that it is given.

use std::ffi::{CStr, CString, c_char, c_int};

use ffmpeg_next::{Dictionary, ffi};

use super::{Failure, Options};
use crate::url::FfmpegUrl;

/// The formats that may come from the network in one stream of bytes, with those that HLS has within it.
const STREAM_FORMATS: &str =
    "mpjpeg,mjpeg,mpegts,flv,live_flv,mov,matroska,asf,avi,h264,hevc,aac,ac3,eac3,mp3,webvtt";
/// Nothing from the network is searched by time, so the indexes that FFmpeg can limit are kept tiny.
const MAX_INDEX_BYTES: &str = "4096";

/// Where an input's bytes come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    /// A file or standard input.
    Local,
    /// An RTSP server, to which the demuxer makes its own connections.
    Rtsp,
    /// A web server, which may serve a live stream or a file.
    Web,
    /// RTMP or SRT.
    LiveProtocol,
    /// A network connection that the caller reads.
    Reader,
}

/// An input's address in FFmpeg's form. It has no `Debug`, since it holds secrets.
pub(super) struct Location {
    pub(super) origin: Origin,
    pub(super) url: FfmpegUrl,
    /// The protocols that the input, and all that it leads to, may use.
    protocols: &'static str,
}

impl Location {
    pub(super) fn parse(location: &str, options: &Options) -> Result<Self, Failure> {
        let at = |origin, url: &str, protocols| Ok(Self { origin, url: FfmpegUrl::new(url), protocols });
        let is_scheme = |text: &str| text.bytes().all(|byte| byte.is_ascii_alphanumeric());
        let Some((scheme, rest)) = location.split_once("://").filter(|(scheme, _)| is_scheme(scheme)) else {
            return match location {
                "-" => at(Origin::Local, "pipe:0", "pipe"),
                path => at(Origin::Local, &format!("file:{path}"), "file"),
            };
        };
        let scheme = scheme.to_ascii_lowercase();
        let url = format!("{scheme}://{rest}");
        match scheme.as_str() {
            "file" => at(Origin::Local, &format!("file:{rest}"), "file"),
            "rtsp" => at(Origin::Rtsp, &url, "tcp,udp,rtp"),
            // FFmpeg's RTSP client passes no options on to TLS.
            "rtsps" if options.verify_tls => {
                Err(Failure::Unsupported("FFmpeg cannot check the certificate of an rtsps:// stream"))
            }
            "rtsps" => at(Origin::Rtsp, &url, "tls,tcp"),
            "http" | "https" => at(Origin::Web, &url, "http,https,tls,tcp,crypto"),
            "rtmp" | "rtmps" => at(Origin::LiveProtocol, &url, "rtmp,rtmps,tls,tcp"),
            "srt" => at(Origin::LiveProtocol, &url, "srt"),
            _ => Err(Failure::Unsupported("only files and RTSP, HTTP, RTMP and SRT URLs can be read")),
        }
    }

    /// The location of a reader. Nothing is opened: the extension of `name` only hints at the format.
    pub(super) fn of_reader(name: &str) -> Self {
        Self { origin: Origin::Reader, url: FfmpegUrl::new(&format!("/{name}")), protocols: "none" }
    }

    pub(super) fn c_url(&self) -> Result<CString, Failure> {
        let has_nul = Failure::Unsupported("its name holds a NUL");
        if self.url.options.iter().any(|(_, value)| value.contains('\0')) {
            return Err(has_nul);
        }
        CString::new(self.url.url.as_str()).map_err(|_| has_nul)
    }

    /// The options for both the protocol and the demuxer.
    pub(super) fn settings(&self, options: &Options) -> Dictionary<'static> {
        let mut settings = Dictionary::new();
        let tunnel = if options.proxy.is_some() { ",httpproxy" } else { "" };
        settings.set("protocol_whitelist", &format!("{}{tunnel}", self.protocols));
        // Other playlists and session descriptions, which name further things to open, are not allowed.
        let formats = match self.origin {
            Origin::Local => {
                settings.set("fflags", "+genpts");
                return settings;
            }
            Origin::Reader => STREAM_FORMATS.to_owned(),
            _ => format!("rtsp,hls,{STREAM_FORMATS}"),
        };
        settings.set("format_whitelist", &formats);
        settings.set("indexmem", MAX_INDEX_BYTES);
        settings.set("allowed_media_types", if options.audio { "video+audio" } else { "video" });
        settings.set("rtsp_transport", if options.udp { "udp" } else { "tcp" });
        settings.set("live_start_index", &format!("-{}", options.segments_behind));
        self.url.options.iter().for_each(|(name, value)| settings.set(name, value));
        add_connection_settings(&mut settings, options.verify_tls);
        options.proxy.iter().for_each(|proxy| settings.set("http_proxy", proxy));
        settings
    }
}

/// Adds the settings that every connection needs.
fn add_connection_settings(settings: &mut Dictionary<'_>, verify_tls: bool) {
    settings.set("user_agent", concat!("Genlock/", env!("CARGO_PKG_VERSION")));
    settings.set("tls_verify", if verify_tls { "1" } else { "0" });
    // A camera's password must not go to a proxy that the environment happens to name.
    settings.set("http_proxy", "");
    if let Ok(file) = std::env::var("SSL_CERT_FILE") {
        settings.set("ca_file", &file);
    }
}

/// Lends `settings` to a call that takes those that it knows and leaves the rest.
pub(super) fn with_settings(
    settings: Dictionary<'_>,
    call: impl FnOnce(*mut *mut ffi::AVDictionary) -> c_int,
) -> c_int {
    // SAFETY: the dictionary is ours, and whatever the call leaves in its place is freed.
    unsafe {
        let mut raw = settings.disown();
        let code = call(&mut raw);
        ffi::av_dict_free(&mut raw);
        code
    }
}

/// Opens a playlist, key or segment. HLS itself would not pass on the demand for a trusted certificate.
/// The context's `opaque` is null, or the proxy's URL as a C string.
pub(super) unsafe extern "C" fn open_nested<const VERIFY_TLS: bool>(
    format: *mut ffi::AVFormatContext,
    io: *mut *mut ffi::AVIOContext,
    url: *const c_char,
    flags: c_int,
    given: *mut *mut ffi::AVDictionary,
) -> c_int {
    let mut settings = Dictionary::new();
    add_connection_settings(&mut settings, VERIFY_TLS);
    // SAFETY: FFmpeg calls this with its live context, and with settings that are null or its own.
    with_settings(settings, |settings| unsafe {
        // This protocol is allowed for the sake of TLS. Named by a playlist, it would go round the proxy.
        if CStr::from_ptr(url).to_string_lossy().contains("httpproxy") {
            return ffi::AVERROR_INVALIDDATA;
        }
        if !(*format).opaque.is_null() {
            ffi::av_dict_set(settings, c"http_proxy".as_ptr(), (*format).opaque.cast(), 0);
        }
        if !given.is_null() {
            ffi::av_dict_copy(settings, *given, ffi::AV_DICT_DONT_OVERWRITE);
        }
        ffi::av_dict_set(settings, c"protocol_whitelist".as_ptr(), (*format).protocol_whitelist, 0);
        ffi::avio_open2(io, url, flags, &(*format).interrupt_callback, settings)
    })
}
