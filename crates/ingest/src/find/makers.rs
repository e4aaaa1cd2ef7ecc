//! The RTSP paths that makers use, and the search among them.

use genlock_onvif::Options;
use url::Url;

use super::{FoundChannel, FoundStream, target_at};
use crate::route::Route;
use crate::timeouts::{CONNECT_TIMEOUT, Timeouts};
use crate::{Cause, Step, rtsp};

/// The paths of the main stream and the sub-stream, the commonest first. The manual says whose each pair is.
const PATHS: [(&str, &str); 15] = [
    ("/Streaming/Channels/101", "/Streaming/Channels/102"),
    ("/cam/realmonitor?channel=1&subtype=0", "/cam/realmonitor?channel=1&subtype=1"),
    ("/h264Preview_01_main", "/h264Preview_01_sub"),
    ("/Preview_01_main", "/Preview_01_sub"),
    ("/stream1", "/stream2"),
    ("/axis-media/media.amp", "/axis-media/media.amp?resolution=640x360"),
    ("/media/video1", "/media/video2"),
    ("/profile2/media.smp", "/profile3/media.smp"),
    ("/videoMain", "/videoSub"),
    ("/live.sdp", "/live2.sdp"),
    ("/av_stream/ch0", "/av_stream/ch1"),
    ("/ch0", "/ch1"),
    ("/live/ch0", "/live/ch1"),
    ("/11", "/12"),
    ("/", "/?inst=2"),
];
/// A path that only a camera that ignores its paths will answer.
const UNUSED_PATH: &str = "/genlock-no-such-stream";

/// Asks `server` to describe each maker's main stream. Some cameras give that stream at any path, so the search
/// goes on until a pair also gives a sub-stream, and otherwise takes the first path that answered.
pub(super) async fn search(server: &Url, options: &Options) -> Result<FoundChannel, Cause> {
    let mut first = None;
    let outcome = async {
        for (main_path, sub_path) in PATHS {
            let Some(main) = describe(server, main_path, options).await? else { continue };
            first.get_or_insert_with(|| main.clone());
            let Some(sub) = describe(server, sub_path, options).await? else { continue };
            let is_another = match main.size.zip(sub.size) {
                Some((main, sub)) => sub != main && sub.0 <= main.0 && sub.1 <= main.1,
                None => describe(server, UNUSED_PATH, options).await?.is_none(),
            };
            if is_another {
                return Ok(FoundChannel::of_streams(main, Some(sub)));
            }
        }
        let advice = "switch ONVIF on, or give the stream's URL from the camera's manual";
        Err(Cause::new(Step::Path, "none of the usual RTSP paths has a stream", advice))
    };
    outcome.await.or_else(|cause| first.map(|main| FoundChannel::of_streams(main, None)).ok_or(cause))
}

/// The stream at `path`, if there is one. A failure is one that no other path would escape.
async fn describe(server: &Url, path: &str, options: &Options) -> Result<Option<FoundStream>, Cause> {
    let url = server.join(path).map_err(|_| Cause::unknown_host())?;
    let target = target_at(url.clone(), options);
    let timeouts = Timeouts { reply: CONNECT_TIMEOUT, ..Timeouts::MAX };
    match rtsp::format(&target, Route::all_for(&target)[0], timeouts).await {
        Ok(format) => Ok(Some(FoundStream { url, size: format.map(|it| (it.size.width, it.size.height)) })),
        Err(error) if error.fault == crate::error::Fault::Client || error.cause.is_timeout() => {
            Err(error.cause)
        }
        Err(error) if matches!(error.cause.step, Step::LookUp | Step::Connect | Step::Login) => {
            Err(error.cause)
        }
        Err(_) => Ok(None),
    }
}
