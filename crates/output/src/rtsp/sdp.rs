//! Describes a stream in SDP (RFC 8866).

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use genlock_av::nal::{self, NalKind};
use genlock_av::{AudioCodec, SAMPLE_RATE};
use genlock_raster::{Codec, Rate, RtpTime};
use genlock_stream::ContainerInfo;
use sdp_types::{Attribute, Connection, Media, Origin, Session, Time};

/// The dynamic payload type after the video's.
pub(super) const AUDIO_PAYLOAD_TYPE: u8 = 97;

/// One of the tracks that a description offers. Its value is its place there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TrackKind {
    Video,
    Audio,
}

impl TrackKind {
    pub(super) const ALL: [Self; 2] = [Self::Video, Self::Audio];

    /// The track's kind of media, which is also its URL relative to the stream's.
    pub(super) fn control(self) -> &'static str {
        match self {
            Self::Video => "video",
            Self::Audio => "audio",
        }
    }

    /// The rate of the track's RTP timestamps.
    pub(super) fn clock_rate(self) -> u32 {
        if self == Self::Audio { SAMPLE_RATE } else { RtpTime::HZ }
    }
}

/// JPEG has a number of its own (RFC 3551 section 6); the others take the first dynamic one.
pub(super) fn payload_type(codec: Codec) -> u8 {
    if codec == Codec::Mjpeg { 26 } else { 96 }
}

/// The description of a stream with that name and that video.
pub(super) fn describe(name: &str, video: &ContainerInfo, rate: Option<Rate>, has_audio: bool) -> Session {
    Session {
        origin: Origin {
            username: None,
            sess_id: "0".into(),
            sess_version: 0,
            nettype: "IN".into(),
            addrtype: "IP4".into(),
            unicast_address: "0.0.0.0".into(),
        },
        session_name: name.into(),
        session_description: None,
        uri: None,
        emails: Vec::new(),
        phones: Vec::new(),
        connection: Some(Connection {
            nettype: "IN".into(),
            addrtype: "IP4".into(),
            connection_address: "0.0.0.0".into(),
        }),
        bandwidths: Vec::new(),
        times: vec![Time { start_time: 0, stop_time: 0, repeats: Vec::new() }],
        time_zones: Vec::new(),
        key: None,
        attributes: vec![
            attribute("tool", "Genlock"),
            attribute("range", "npt=now-"),
            attribute("control", "*"),
        ],
        medias: [describe_video(video, rate)].into_iter().chain(has_audio.then(describe_audio)).collect(),
    }
}

fn describe_video(video: &ContainerInfo, rate: Option<Rate>) -> Media {
    let number = payload_type(video.codec);
    let (encoding, parameters) = encoding_and_parameters(video);
    let mut attributes = vec![attribute("rtpmap", format!("{number} {encoding}/{}", RtpTime::HZ))];
    attributes.extend(parameters.map(|parameters| attribute("fmtp", format!("{number} {parameters}"))));
    attributes.extend(rate.map(|rate| attribute("framerate", rate.to_string())));
    media(TrackKind::Video, number, attributes)
}

/// RFC 3640 sections 3.3.6 and 4.1.
fn describe_audio() -> Media {
    let number = AUDIO_PAYLOAD_TYPE;
    let config = u16::from_be_bytes(AudioCodec::AAC_CONFIG);
    let parameters = format!(
        "{number} streamtype=5;profile-level-id=41;mode=AAC-hbr;sizelength=13;indexlength=3;indexdeltalength=3;\
         config={config:04X}"
    );
    let encoding = format!("{number} MPEG4-GENERIC/{SAMPLE_RATE}/1");
    media(TrackKind::Audio, number, vec![attribute("rtpmap", encoding), attribute("fmtp", parameters)])
}

fn media(kind: TrackKind, number: u8, mut attributes: Vec<Attribute>) -> Media {
    attributes.push(attribute("control", kind.control()));
    Media {
        media: kind.control().into(),
        port: 0,
        num_ports: None,
        proto: "RTP/AVP".into(),
        fmt: number.to_string(),
        media_title: None,
        connections: Vec::new(),
        bandwidths: Vec::new(),
        key: None,
        attributes,
    }
}

fn encoding_and_parameters(video: &ContainerInfo) -> (&'static str, Option<String>) {
    let sets =
        |kind| nal::units(&video.parameter_sets).filter(move |set| NalKind::of(video.codec, set) == kind);
    let [vps, sps, pps] = [NalKind::VideoSet, NalKind::SequenceSet, NalKind::PictureSet]
        .map(|kind| sets(kind).map(|set| STANDARD.encode(set)).collect::<Vec<_>>().join(","));
    match video.codec {
        // RFC 6184 section 8.1.
        Codec::H264 => {
            let first = sets(NalKind::SequenceSet).next().unwrap_or_default();
            let profile: String = first.iter().skip(1).take(3).map(|byte| format!("{byte:02X}")).collect();
            (
                "H264",
                Some(format!(
                    "packetization-mode=1;profile-level-id={profile};sprop-parameter-sets={sps},{pps}"
                )),
            )
        }
        // RFC 7798 section 7.1.
        Codec::H265 => ("H265", Some(format!("sprop-vps={vps};sprop-sps={sps};sprop-pps={pps}"))),
        Codec::Mjpeg | Codec::Other => ("JPEG", None),
    }
}

fn attribute(name: &str, value: impl Into<String>) -> Attribute {
    Attribute { attribute: name.into(), value: Some(value.into()) }
}
