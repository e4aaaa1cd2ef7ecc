//! One RTSP session, through retina.

use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use genlock_av::Track;
use genlock_config::{Address, Transport};
use genlock_raster::{Codec, CodedFrame, RasterTime, RtpTime};
use retina::client::{
    Credentials, Demuxed, InitialSequenceNumberPolicy, InitialTimestampPolicy, PlayOptions, SessionGroup,
    SessionIdPolicy, SessionOptions, SetupOptions, Stream, TeardownPolicy, UnassignedChannelDataPolicy,
    UnknownRtcpSsrcPolicy,
};
use retina::codec::{CodecItem, FrameFormat, ParametersRef};
use tokio::time::{Instant, timeout, timeout_at};
use tokio_util::sync::CancellationToken;

use crate::{Arrival, CONNECT_TIMEOUT, Cause, Entry, LARGEST_FRAME, Session, Sink, Step, Target};

/// The longest wait for a camera to answer TEARDOWN.
const FAREWELL: Duration = Duration::from_millis(700);

/// Plays `target` until that fails, with the cause, or until `stop`.
pub(crate) async fn session(target: &Target, sink: &dyn Sink, stop: &CancellationToken) -> Option<Cause> {
    let group = Arc::new(SessionGroup::default());
    let played = async {
        let opened = timeout(CONNECT_TIMEOUT, open(target, Arc::clone(&group))).await;
        let (frames, index, session) = opened.map_err(|_| Cause::no_answer())??;
        let codec = session.track.codec();
        sink.opened(session);
        Err::<std::convert::Infallible, _>(play(frames, index, codec, target, sink).await)
    };
    let Some(Err(cause)) = stop.run_until_cancelled(played).await else {
        // A camera that is not told keeps the session, and one of its few places, for a minute.
        let _ = timeout(FAREWELL, group.await_teardown()).await;
        return None;
    };
    Some(cause)
}

async fn open(target: &Target, group: Arc<SessionGroup>) -> Result<(Demuxed, usize, Session), Cause> {
    let diagnose = |error: retina::Error| diagnose(&error, &target.address);
    let credentials = target.address.login.as_ref().map(|login| Credentials {
        username: login.username.clone(),
        password: login.password.expose().to_owned(),
    });
    let options = SessionOptions::default()
        .creds(credentials)
        .user_agent(concat!("Genlock/", env!("CARGO_PKG_VERSION")).to_owned())
        .session_group(group)
        .teardown(TeardownPolicy::Auto)
        .unassigned_channel_data(UnassignedChannelDataPolicy::Ignore)
        .session_id(SessionIdPolicy::UseFirst);
    let mut session = retina::client::Session::describe(target.address.expose().clone(), options)
        .await
        .map_err(diagnose)?;
    let (index, codec) = choose_video(session.streams())?;

    let (transport, carriage) = match target.transport {
        Transport::Udp => (Transport::Udp, retina::client::Transport::Udp(Default::default())),
        Transport::Auto | Transport::Tcp => {
            (Transport::Tcp, retina::client::Transport::Tcp(Default::default()))
        }
    };
    let setup = SetupOptions::default().transport(carriage).frame_format(FrameFormat::SIMPLE);
    session.setup(index, setup).await.map_err(diagnose)?;
    // The scheduler trusts no timestamp, so there is nothing to gain from checking them here.
    let play = PlayOptions::default()
        .initial_timestamp(InitialTimestampPolicy::Ignore)
        .initial_seq(InitialSequenceNumberPolicy::Ignore)
        .unknown_rtcp_ssrc(UnknownRtcpSsrcPolicy::ProcessPackets);
    let frames = session.play(play).await.and_then(retina::client::Session::demuxed).map_err(diagnose)?;
    let track = Track::new(codec, parameter_sets(&frames.streams()[index], codec))
        .map_err(|error| Cause::new(Step::Codec, "cannot decode", error.to_string()))?;
    Ok((frames, index, Session { track: Arc::new(track), reader: "retina", transport: Some(transport) }))
}

/// The first video stream in a codec that is known, wherever it stands among the others.
fn choose_video(streams: &[Stream]) -> Result<(usize, Codec), Cause> {
    let codec_of = |stream: &Stream| match (stream.media(), stream.encoding_name()) {
        ("video", "h264") => Some(Codec::H264),
        ("video", "h265") => Some(Codec::H265),
        ("video" | "image", "jpeg") => Some(Codec::Mjpeg),
        _ => None,
    };
    let chosen = streams.iter().enumerate().find_map(|(index, stream)| Some((index, codec_of(stream)?)));
    chosen.ok_or_else(|| match streams.iter().any(|stream| stream.media() == "video") {
        true => Cause::new(Step::Codec, "unknown video codec", "set the camera to H.264, H.265 or MJPEG"),
        false => Cause::new(Step::Path, "the stream has no video", "check the path in its URL"),
    })
}

fn parameter_sets(stream: &Stream, codec: Codec) -> &[u8] {
    match stream.parameters() {
        Some(ParametersRef::Video(video)) if codec != Codec::Mjpeg => video.extra_data(),
        _ => &[],
    }
}

async fn play(mut frames: Demuxed, index: usize, codec: Codec, target: &Target, sink: &dyn Sink) -> Cause {
    let mut deadline = Instant::now() + target.media_timeout();
    loop {
        let frame = match timeout_at(deadline, frames.next()).await {
            Ok(Some(Ok(CodecItem::VideoFrame(frame)))) => frame,
            Ok(Some(Ok(_))) => continue,
            Ok(Some(Err(error))) => return diagnose(&error, &target.address),
            Ok(None) => return Cause::closed(),
            Err(_) => return Cause::no_media(),
        };
        if frame.data().len() > LARGEST_FRAME {
            return Cause::new(
                Step::Protocol,
                "a frame is larger than 16 MiB",
                "lower the camera's bit rate",
            );
        }
        deadline = Instant::now() + target.media_timeout();
        let (stamp, lost, keyframe) =
            (frame.timestamp(), frame.loss().into(), frame.is_random_access_point());
        // retina repeats the parameter sets on keyframes only.
        let data = if frame.has_new_parameters() && !keyframe {
            [parameter_sets(&frames.streams()[index], codec), frame.data()].concat()
        } else {
            frame.into_data()
        };
        let time = RtpTime::from_clock(stamp.timestamp(), stamp.clock_rate().get());
        let frame = CodedFrame { codec, data: data.into(), time, keyframe };
        sink.arrived(Arrival { entry: Entry::of(&frame), frame, at: RasterTime::now(), lost });
    }
}

fn diagnose(error: &retina::Error, address: &Address) -> Cause {
    if let Some(status) = error.status_code().filter(|status| *status >= 300) {
        return Cause::of_status(status);
    }
    // After its first line come addresses and dumps of the camera's bytes.
    let text = error.to_string();
    let detail: String = address.scrub(text.lines().next().unwrap_or_default()).chars().take(200).collect();
    // retina gives the cause of an I/O error only as text.
    let code = detail.split_once("(os error ").and_then(|(_, rest)| rest.split(')').next()?.parse().ok());
    if code.is_some() || detail.contains("lookup address") {
        return Cause::of_io(
            &code.map_or_else(|| std::io::Error::other(detail), std::io::Error::from_raw_os_error),
        );
    }
    if detail.contains("EOF") {
        return Cause::closed();
    }
    Cause::new(
        Step::Protocol,
        "cannot understand the camera",
        format!("check that this is its RTSP port ({detail})"),
    )
}
