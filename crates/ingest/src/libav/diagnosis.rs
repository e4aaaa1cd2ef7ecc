//! Turns libavformat's failures into causes.

use genlock_av::input::Failure;

use crate::error::{Fault, SessionError};
use crate::{Cause, Step};

/// How a session ends, given the scheme of its URL and whether any frame had come.
pub(super) fn diagnose(failure: Failure, scheme: &str, has_played: bool) -> SessionError {
    let fault = match &failure {
        _ if has_played => Fault::Camera,
        Failure::Refused(461) => Fault::Transport,
        Failure::Refused(401 | 403 | 404) | Failure::TooLarge | Failure::Stopped => Fault::Camera,
        Failure::Io(error) if error.kind() == std::io::ErrorKind::ConnectionRefused => Fault::Camera,
        // Every other route would wait as long for the same reply.
        Failure::NoAnswer => Fault::Camera,
        Failure::Io(_) | Failure::NoMedia => Fault::Unknown,
        _ => Fault::Reader,
    };
    let cause = match failure {
        Failure::Stopped => Cause::closed(),
        Failure::NoAnswer => Cause::no_answer(),
        Failure::NoMedia => Cause::no_media(),
        Failure::Refused(status) => Cause::of_status(status),
        Failure::NoVideo => Cause::no_video(),
        Failure::TooLarge => Cause::too_large(),
        Failure::Io(error) if scheme == "file" => Cause::of_file(&error),
        // This is EIO, which FFmpeg gives for whatever has no code of its own.
        Failure::Io(error) if error.raw_os_error() == Some(5) => match scheme {
            _ if has_played => Cause::closed(),
            "https" | "rtmps" | "rtsps" => Cause::of_tls("secure connection failed"),
            "srt" => Cause::new(Step::Connect, "no answer", "check its address, port and passphrase"),
            _ => Cause::closed(),
        },
        Failure::Io(error) => Cause::of_io(&error),
        Failure::Unrecognised if !scheme.starts_with("rtsp") => Cause::new(
            Step::Path,
            "not a video stream",
            "give the address of the video itself, not of a page",
        ),
        Failure::Unsupported(what) if scheme.starts_with("rtmp") || scheme == "srt" => {
            Cause::new(Step::Protocol, "cannot connect", what)
        }
        failure => Cause::garbled(&failure.to_string()),
    };
    SessionError::new(cause, fault)
}
