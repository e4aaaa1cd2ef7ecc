//! Turns a standard URL into the form that FFmpeg's protocols read.
//!
//! FFmpeg percent-decodes the logins of HTTP and RTSP, but not those of RTMP. In SRT's options it decodes
//! nothing, and it turns `+` into a space.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

/// The SRT options whose values are free text.
const SRT_TEXT_OPTIONS: [&str; 2] = ["passphrase", "streamid"];
/// FFmpeg ends a URL's authority at any of these, and RTMP has no option for the login.
const AUTHORITY_ENDS: [char; 3] = ['/', '?', '#'];
/// FFmpeg cuts a longer RTMP user name or password short.
const MAX_RTMP_LOGIN_BYTES: usize = 49;

/// A URL for FFmpeg, and the options that were taken out of it. It has no `Debug`, since both hold secrets.
pub(crate) struct FfmpegUrl {
    pub(crate) url: String,
    pub(crate) options: Vec<(&'static str, String)>,
    /// Why a server that checks the login is sure to refuse it.
    pub(crate) login_fault: Option<&'static str>,
}

impl FfmpegUrl {
    pub(crate) fn new(url: &str) -> Self {
        let mut this = Self { url: url.to_owned(), options: Vec::new(), login_fault: None };
        match url.split_once("://") {
            Some(("srt", _)) => this.move_srt_options(url),
            Some((scheme @ ("rtmp" | "rtmps"), rest)) => this.decode_rtmp_login(scheme, rest),
            _ => {}
        }
        this
    }

    fn move_srt_options(&mut self, url: &str) {
        let Some((address, query)) = url.split_once('?') else { return };
        let mut kept = Vec::new();
        let mut pieces = query.split('&').peekable();
        while let Some(piece) = pieces.next() {
            let (name, value) = piece.split_once('=').unwrap_or_default();
            let Some(name) = SRT_TEXT_OPTIONS.into_iter().find(|known| *known == name) else {
                kept.push(piece);
                continue;
            };
            // A piece with no `=` is not an option, so the `&` before it was pasted in as part of the text.
            let mut value = value.to_owned();
            while let Some(rest) = pieces.next_if(|piece| !piece.is_empty() && !piece.contains('=')) {
                value = format!("{value}&{rest}");
            }
            self.options.push((name, decode(&value).into_owned()));
        }
        self.url = format!("{address}?{}", kept.join("&"));
    }

    fn decode_rtmp_login(&mut self, scheme: &str, rest: &str) {
        let authority = rest.split(AUTHORITY_ENDS).next().unwrap_or_default();
        let Some((login, _)) = authority.rsplit_once('@') else { return };
        let (username, password) = login.split_once(':').unwrap_or((login, ""));
        let [username, password] = [username, password].map(decode);
        let fits = |text: &str| text.len() <= MAX_RTMP_LOGIN_BYTES && !text.contains(AUTHORITY_ENDS);
        if fits(&username) && fits(&password) && !username.contains(':') {
            self.url = format!("{scheme}://{username}:{password}{}", &rest[login.len()..]);
        } else {
            self.login_fault =
                Some("FFmpeg cannot send an RTMP login that holds / ? or #, or is over 49 bytes");
        }
    }
}

/// Percent-decodes `text`. If that gives no valid C string, the text was not encoded.
fn decode(text: &str) -> Cow<'_, str> {
    let decoded = percent_decode_str(text).decode_utf8().ok();
    decoded.filter(|decoded| !decoded.contains('\0')).unwrap_or(text.into())
}

/// Removes `http_proxy` and `no_proxy` from the environment. FFmpeg's TLS obeys the first, and neither its RTSP
/// client nor the reconnection within an RTMP login passes on the option that would overrule it. The second
/// would let a connection go round [the input's own proxy](crate::input::Options::proxy).
///
/// # Safety
/// The process must have no other thread.
pub unsafe fn ignore_proxy_variable() {
    for name in ["http_proxy", "no_proxy"] {
        // SAFETY: no other thread exists that could be reading the environment.
        unsafe { std::env::remove_var(name) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn srt_text_options_are_decoded_and_keep_plus_signs() {
        for (written, meant) in [
            ("abcde+ghijk", "abcde+ghijk"),
            ("abcde%2Bghijk", "abcde+ghijk"),
            ("a%20b%26c%3Dd%25", "a b&c=d%"),
            ("salt&pepper#1=", "salt"),
            ("salt&pepper#1", "salt&pepper#1"),
            ("100%sure%00", "100%sure%00"),
            ("gr%C3%BCn==", "grün=="),
        ] {
            let url = FfmpegUrl::new(&format!("srt://a.example:9000?passphrase={written}&mode=caller"));
            assert_eq!(url.options, [("passphrase", meant.to_owned())]);
            assert!(url.url.ends_with("mode=caller") && !url.url.contains("passphrase"));
        }
        let url = FfmpegUrl::new("srt://a.example:9000?latency=5&streamid=#!::r=a+b,m=request");
        assert_eq!(url.url, "srt://a.example:9000?latency=5");
        assert_eq!(url.options, [("streamid", "#!::r=a+b,m=request".to_owned())]);
    }

    #[test]
    fn rtmp_login_is_decoded_unless_ffmpeg_would_take_part_of_it_for_the_host() {
        let url = FfmpegUrl::new("rtmps://me%40x:Pa%21%40%3A%25ss@a.example/live/k%21@y");
        assert_eq!(url.url, "rtmps://me@x:Pa!@:%ss@a.example/live/k%21@y");
        assert_eq!(url.login_fault, None);
        let url = FfmpegUrl::new("rtmp://me:a%2Fb@a.example/live");
        assert_eq!(url.url, "rtmp://me:a%2Fb@a.example/live");
        assert!(url.login_fault.is_some());
        assert_eq!(FfmpegUrl::new("http://me:a%21@a.example/").url, "http://me:a%21@a.example/");
    }
}
