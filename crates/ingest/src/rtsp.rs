//! One RTSP session, through retina.

mod assembler;
mod diagnosis;
mod leash;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use futures_util::StreamExt;
use genlock_av::Packet;
use genlock_config::Transport;
use genlock_raster::{Codec, RtpTime};
use retina::client::{
    Credentials, InitialSequenceNumberPolicy, InitialTimestampPolicy, PacketItem, PlayOptions, Playing,
    Session, SessionGroup, SessionIdPolicy, SessionOptions, SetupOptions, Stream, TeardownPolicy,
    UnassignedChannelDataPolicy, UnknownRtcpSsrcPolicy,
};
use retina::codec::CodecItem;
use tokio::time::{Instant, timeout, timeout_at};
use tokio_util::sync::CancellationToken;

use self::assembler::{Assembler, RtpPacket, codec_of};
use self::diagnosis::{Stage, diagnose};
use self::leash::{in_short_turns, leashed};
use crate::feed::Feed;
use crate::nal::START_CODE;
use crate::route::{Blame, Ending, Route};
use crate::{CONNECT_TIMEOUT, Cause, FAREWELL, Step, Target};

/// RFC 3551 section 6.
const JPEG_PAYLOAD: u8 = 26;

/// Plays `target` until that fails, or until `stop`.
pub(crate) async fn session(
    target: &Target,
    route: Route,
    mut feed: Feed,
    stop: &CancellationToken,
) -> Option<Ending> {
    let group = Arc::new(SessionGroup::default());
    let played = async {
        let opening = timeout(CONNECT_TIMEOUT, leashed(open(target, route, Arc::clone(&group))));
        let Ok(opened) = opening.await else { return Err(unanswered(target).await) };
        let Opened { session, codec, payload_type, parameter_sets } = opened??;
        feed.open_bare(codec, &parameter_sets)?;
        match codec {
            Codec::Mjpeg => play_jpeg(session, target, feed).await,
            _ => play(session, codec, payload_type, target, feed).await,
        }
    };
    let Some(Err(ending)) = stop.run_until_cancelled(in_short_turns(played)).await else {
        let _ = timeout(FAREWELL, group.await_teardown()).await;
        return None;
    };
    Some(ending)
}

/// retina does not tell a host that is not there from one that does not finish its reply.
async fn unanswered(target: &Target) -> Ending {
    match timeout(Duration::from_secs(1), crate::relay::connect(&target.address, 554)).await {
        Ok(Ok(_)) => Ending::new(Cause::no_reply(), Blame::Unknown),
        _ => Cause::no_answer().into(),
    }
}

struct Opened {
    session: Session<Playing>,
    codec: Codec,
    payload_type: u8,
    parameter_sets: Vec<u8>,
}

async fn open(target: &Target, route: Route, group: Arc<SessionGroup>) -> Result<Opened, Ending> {
    let at = |stage| move |error| diagnose(&error, stage, &target.address);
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
    let mut session =
        Session::describe(target.address.expose().clone(), options).await.map_err(at(Stage::Describe))?;
    let description = String::from_utf8_lossy(session.sdp()).into_owned();
    let (index, codec) = choose_video(session.streams(), &description)?;
    let payload_type = session.streams()[index].rtp_payload_type();

    let transport = match route.transport {
        Some(Transport::Udp) => retina::client::Transport::Udp(Default::default()),
        _ => retina::client::Transport::Tcp(Default::default()),
    };
    session.setup(index, SetupOptions::default().transport(transport)).await.map_err(at(Stage::Setup))?;
    // The scheduler trusts no timestamp, so there is nothing to gain from checking them here.
    let play = PlayOptions::default()
        .initial_timestamp(InitialTimestampPolicy::Ignore)
        .initial_seq(InitialSequenceNumberPolicy::Ignore)
        .unknown_rtcp_ssrc(UnknownRtcpSsrcPolicy::ProcessPackets);
    let session = session.play(play).await.map_err(at(Stage::Play))?;
    Ok(Opened { session, codec, payload_type, parameter_sets: parameter_sets(&description) })
}

/// The first video stream in a codec that is known, wherever it stands among the others.
fn choose_video(streams: &[Stream], description: &str) -> Result<(usize, Codec), Ending> {
    let codec_of = |stream: &Stream| match (stream.media(), stream.encoding_name()) {
        ("video", "h264") => Some(Codec::H264),
        ("video", "h265") => Some(Codec::H265),
        ("video" | "image", "jpeg") => Some(Codec::Mjpeg),
        _ => None,
    };
    let chosen = streams.iter().enumerate().find_map(|(index, stream)| Some((index, codec_of(stream)?)));
    // retina leaves out a stream whose description it cannot parse.
    chosen.ok_or_else(|| match description.contains("m=video") {
        true => Ending::new(Cause::unknown_codec(), Blame::Library),
        false => Cause::no_video().into(),
    })
}

/// All the parameter sets of the first video stream that has any, as Annex B (RFC 6184 section 8.1,
/// RFC 7798 section 7.1). retina keeps one of each kind, and none if any is bad.
fn parameter_sets(description: &str) -> Vec<u8> {
    let padding = GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);
    let base64 =
        GeneralPurpose::new(&base64::alphabet::STANDARD, padding.with_decode_allow_trailing_bits(true));
    let video =
        description.split("\nm=").find(|section| section.starts_with("video") && section.contains("sprop-"));
    let values = video.unwrap_or_default().split("sprop-").skip(1).filter_map(|rest| {
        let (name, value) = rest.split([';', '\r', '\n']).next()?.split_once('=')?;
        ["parameter-sets", "vps", "sps", "pps"].contains(&name).then_some(value)
    });
    let sets = values.flat_map(|value| value.split(',')).filter_map(|set| base64.decode(set.trim()).ok());
    sets.flat_map(|set| [&START_CODE[..], &set].concat()).collect()
}

/// The next thing from a session that is playing.
async fn next<T>(
    items: &mut (impl futures_util::Stream<Item = Result<T, retina::Error>> + Unpin),
    deadline: Instant,
    target: &Target,
) -> Result<T, Ending> {
    let silence = |_| Ending::new(Cause::no_media(), Blame::Unknown);
    let item = timeout_at(deadline, leashed(items.next())).await.map_err(silence)??;
    let item = item.ok_or_else(|| Ending::new(Cause::closed(), Blame::Unknown))?;
    item.map_err(|error| diagnose(&error, Stage::Playing, &target.address))
}

fn time_of(stamp: retina::Timestamp) -> RtpTime {
    RtpTime::from_clock(stamp.timestamp(), stamp.clock_rate().get())
}

async fn play(
    mut session: Session<Playing>,
    codec: Codec,
    mut payload_type: u8,
    target: &Target,
    mut feed: Feed,
) -> Result<Infallible, Ending> {
    let mut assembler = Assembler::new(codec);
    let mut deadline = Instant::now() + target.media_timeout();
    let mut type_is_right = false;
    loop {
        let PacketItem::Rtp(packet) = next(&mut session, deadline, target).await? else { continue };
        // The packets know better than the description what they hold.
        let its_type = packet.raw()[1] & 0x7f;
        let its_codec = codec_of(packet.payload());
        if its_type == JPEG_PAYLOAD && its_type != payload_type && type_is_right {
            return Err(Cause::new(Step::Codec, "its codec has changed", "wait for it to reconnect").into());
        }
        if let Some(codec) = its_codec.filter(|&codec| codec != assembler.codec) {
            feed.open_bare(codec, &[])?;
            assembler = Assembler::new(codec);
        }
        if its_codec.is_some() || its_type == payload_type {
            payload_type = its_type;
            type_is_right = true;
        } else if type_is_right {
            continue;
        }
        let time = time_of(packet.timestamp());
        let gap = packet.loss();
        assembler.push(&RtpPacket { payload: packet.payload(), marker: packet.mark(), time, gap })?;
        for frame in assembler.ready.drain(..) {
            deadline = Instant::now() + target.media_timeout();
            feed.push(frame)?;
        }
    }
}

async fn play_jpeg(session: Session<Playing>, target: &Target, mut feed: Feed) -> Result<Infallible, Ending> {
    let mut frames = session.demuxed().map_err(|error| diagnose(&error, Stage::Playing, &target.address))?;
    let mut deadline = Instant::now() + target.media_timeout();
    loop {
        let CodecItem::VideoFrame(frame) = next(&mut frames, deadline, target).await? else { continue };
        deadline = Instant::now() + target.media_timeout();
        let time = time_of(frame.timestamp());
        let lost = frame.loss().into();
        feed.push(Packet {
            lost,
            ..Packet::video(Codec::Mjpeg, frame.into_data().into(), time.0.into(), true)
        })?;
    }
}
