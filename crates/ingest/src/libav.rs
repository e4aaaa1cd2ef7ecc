//! One session through libavformat: any stream or file.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use crate::Transport;
use genlock_av::input::{Failure, Flow, Input, Options};
use genlock_av::{Packet, Track};
use genlock_raster::{Codec, RasterTime};
use parking_lot::Mutex;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::error::{Fault, SessionError};
use crate::feed::Feed;
use crate::pacer::Pacer;
use crate::route::Route;
use crate::thread::{self, StopFlag};
use crate::timeouts::CONNECT_TIMEOUT;
use crate::{Cause, Step, Target};

/// Plays `target` until that fails, or until `stop`.
pub(crate) async fn session(
    target: &Target,
    route: Route,
    feed: Feed,
    seen: Seen,
    stop: &CancellationToken,
) -> Option<SessionError> {
    let prepared = stop.run_until_cancelled(timeout(CONNECT_TIMEOUT, prepare(target))).await?;
    let location = match prepared.unwrap_or_else(|_| Err(Cause::no_answer())) {
        Ok(prepared) => prepared,
        Err(cause) => return Some(cause.into()),
    };
    let target = target.clone();
    let udp = route.transport == Some(Transport::Udp);
    thread::run(stop, move |halt| {
        let options = Options {
            open_timeout: feed.timeouts().reply + feed.timeouts().first_frame,
            read_timeout: feed.timeouts().frame,
            survey: target.address.path.is_some(),
            verify_tls: target.verify_tls,
            udp,
            stop: Arc::clone(&halt.0),
        };
        Player { target: &target, feed, seen, halt, pacer: Pacer::default(), track: None }
            .run(&location, &options)
    })
    .await
}

/// Where libavformat is to look.
async fn prepare(target: &Target) -> Result<String, Cause> {
    let address = &target.address;
    if let Some(path) = &address.path {
        return Ok(path.to_string_lossy().into_owned());
    }
    // FFmpeg's own look-up cannot be interrupted, and fails with a code that could mean anything.
    if let Some(url::Host::Domain(name)) = address.url.host() {
        drop(tokio::net::lookup_host((name, 0)).await.map_err(|_| Cause::unknown_host())?);
    }
    Ok(address.expose_with_login())
}

/// The last frames of a live playlist. One that has stopped still lists its last segments, and they
/// must not pass for live each time that it is opened.
#[derive(Clone, Debug, Default)]
pub(crate) struct Seen(Arc<Mutex<VecDeque<u64>>>);

impl Seen {
    /// Two segments of ten seconds, with room to spare.
    const KEPT: usize = 2048;

    fn is_new(&self, packet: &Packet, raw_pts: Option<i64>, remember: bool) -> bool {
        let mut hasher = DefaultHasher::new();
        (raw_pts, packet.data.len(), packet.data.last_chunk::<16>()).hash(&mut hasher);
        let mut seen = self.0.lock();
        let mark = hasher.finish();
        let is_new = !seen.contains(&mark);
        if is_new && remember {
            seen.truncate(Self::KEPT - 1);
            seen.push_front(mark);
        }
        is_new
    }
}

struct Player<'a> {
    target: &'a Target,
    feed: Feed,
    seen: Seen,
    halt: &'a StopFlag,
    pacer: Pacer,
    /// The track of the last frame.
    track: Option<Arc<Track>>,
}

impl Player<'_> {
    fn run(mut self, location: &str, options: &Options) -> Result<Infallible, SessionError> {
        loop {
            if let Some(path) = self.target.address.path.clone() {
                // Nothing could interrupt the wait for a pipe or a device.
                if !path.metadata().map_err(|error| Cause::of_file(&error))?.is_file() {
                    return Err(Cause::new(Step::Path, "not a regular file", "check its path").into());
                }
            }
            let mut input = Input::open(location, options).map_err(|failure| self.diagnose(failure))?;
            let mut any = false;
            while let Some(packet) = input.read().map_err(|failure| self.diagnose(failure))? {
                let is_recording = input.video().duration.is_some();
                let flow = input.flow();
                if flow != Flow::Segments || self.seen.is_new(&packet, input.raw_pts(), !is_recording) {
                    self.play(packet, &input)?;
                    any = true;
                }
            }
            match input.flow() {
                Flow::Recording if any => {}
                Flow::Segments if any && input.video().duration.is_some() => {}
                Flow::Recording | Flow::Segments => return Err(Cause::no_media().into()),
                Flow::Live | Flow::Unstamped => return Err(Cause::closed().into()),
            }
        }
    }

    fn play(&mut self, mut packet: Packet, input: &Input) -> Result<(), SessionError> {
        let track = &input.video().track;
        // A recording that begins again needs no new decoder.
        let is_same = |known: &Arc<Track>| {
            known.codec_name() == track.codec_name() && known.parameter_sets() == track.parameter_sets()
        };
        if !self.track.as_ref().is_some_and(is_same) {
            match track.codec() {
                Codec::H264 | Codec::H265 => self.feed.open_bare(track.codec(), track.parameter_sets())?,
                _ if !track.is_known() => {
                    return Err(SessionError::new(Cause::unknown_codec(), Fault::Reader));
                }
                _ => self.feed.open(Arc::clone(track)),
            }
            self.track = Some(Arc::clone(track));
        }
        let now = RasterTime::now();
        match input.flow() {
            Flow::Live => {}
            Flow::Unstamped => packet.pts = now.as_timestamp(),
            Flow::Segments | Flow::Recording => {
                let (due, time) = self.pacer.pace(packet.dts, packet.pts, input.video().rate, now);
                packet.pts = time.0.into();
                self.halt.sleep_until(due)?;
            }
        }
        // Segments that each count their packets from zero would look like loss.
        let lost = if input.flow() == Flow::Live { packet.lost } else { 0 };
        self.feed.push(Packet { dts: packet.pts, lost, ..packet })
    }

    fn diagnose(&self, failure: Failure) -> SessionError {
        let scheme = self.target.address.scheme();
        let fault = match &failure {
            _ if self.track.is_some() => Fault::Camera,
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
                _ if self.track.is_some() => Cause::closed(),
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
            failure => Cause::garbled(&failure.to_string()),
        };
        SessionError::new(cause, fault)
    }
}
