//! Why an input cannot be read.

use std::ffi::c_int;
use std::io;

/// A failure, in words that hold nothing of the input's address.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The caller set the stop flag.
    #[error("stopped")]
    Stopped,
    /// The server did not answer in time.
    #[error("no answer")]
    NoAnswer,
    /// The server answered, but no frame came in time.
    #[error("no video is arriving")]
    NoMedia,
    /// The server refused, with this HTTP or RTSP status. FFmpeg gives 499 and 599 for those that it lumps together.
    #[error("the server refused the request ({0})")]
    Refused(u16),
    /// The system refused. FFmpeg gives a plain input/output error for a failure of TLS or of a name look-up.
    #[error(transparent)]
    Io(io::Error),
    /// The data is in no format that is known, or allowed from there.
    #[error("it is not a video file or stream")]
    Unrecognised,
    /// The input has no video track.
    #[error("it has no video")]
    NoVideo,
    /// A frame or header passed [`super::MAX_FRAME_BYTES`].
    #[error("a frame is larger than 16 MiB")]
    TooLarge,
    /// The input cannot be opened as asked.
    #[error("{0}")]
    Unsupported(&'static str),
    /// FFmpeg failed in some other way.
    #[error(transparent)]
    Other(#[from] crate::Error),
}

impl Failure {
    /// The failure for one of FFmpeg's return codes.
    pub(super) fn of(code: c_int) -> Self {
        use ffmpeg_next::Error as Av;
        match Av::from(code) {
            Av::HttpBadRequest => Self::Refused(400),
            Av::HttpUnauthorized => Self::Refused(401),
            Av::HttpForbidden => Self::Refused(403),
            Av::HttpNotFound => Self::Refused(404),
            Av::HttpOther4xx => Self::Refused(499),
            Av::HttpServerError => Self::Refused(599),
            Av::Other { errno: ffmpeg_next::error::EPROTONOSUPPORT } => Self::Refused(461),
            // This is how it refuses a format or protocol that is not on the list.
            Av::InvalidData | Av::Other { errno: ffmpeg_next::error::EINVAL } => Self::Unrecognised,
            Av::Eof => Self::Io(io::ErrorKind::UnexpectedEof.into()),
            Av::ProtocolNotFound => Self::Unsupported("this build of FFmpeg lacks that protocol"),
            Av::Other { errno: errno @ 1..4096 } => Self::Io(io::Error::from_raw_os_error(errno)),
            cause => crate::Error::Failed { doing: "read it", cause }.into(),
        }
    }
}
