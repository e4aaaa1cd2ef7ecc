//! What a camera's SDP says of its video (RFC 8866).

mod audio;
mod format;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use genlock_av::nal::START_CODE;
use genlock_raster::{Codec, RtpTime};
use sdp_types::{Attribute, Media, Session};

pub(super) use self::audio::AudioDescription;
use super::message::parameter;
use crate::Cause;

/// RFC 3551 section 6.
pub(super) const JPEG_PAYLOAD_TYPE: u8 = 26;
/// The payload types below this have fixed meanings, and need no `rtpmap`.
const FIRST_UNASSIGNED_TYPE: u8 = 35;

/// The video track that is to be played, and the sound that goes with it.
#[derive(Clone, Debug)]
pub(super) struct Description {
    /// The codec, which is `Other` if only libavformat can depacketize the track.
    pub(super) codec: Codec,
    pub(super) payload_type: u8,
    pub(super) clock_rate: u32,
    /// The URL for SETUP.
    pub(super) track_url: String,
    /// The URL for PLAY and the requests after it.
    pub(super) session_url: String,
    /// The `rtpmap` value after the payload type, put right if it was missing or misspelt.
    encoding: Option<String>,
    media: Media,
    /// The width and height, if they are stated.
    pub(super) size: Option<[u16; 2]>,
    /// The sound track, or why there is none to play.
    pub(super) audio: Result<AudioDescription, &'static str>,
}

impl Description {
    /// Chooses the first video track in a codec that the built-in reader knows, or else the first.
    pub(super) fn parse(sdp: &[u8], base_url: &str) -> Result<Self, Cause> {
        let session = parse_essentials(&String::from_utf8_lossy(sdp)).filter(|it| !it.medias.is_empty());
        let session = session.ok_or_else(|| Cause::garbled("its SDP describes no stream"))?;
        let tracks = session.medias.iter().filter_map(|media| Self::of_track(&session, media, base_url));
        tracks.min_by_key(|track| track.codec == Codec::Other).ok_or_else(Cause::no_video)
    }

    fn of_track(session: &Session, media: &Media, base_url: &str) -> Option<Self> {
        if !["video", "image"].iter().any(|kind| media.media.eq_ignore_ascii_case(kind)) {
            return None;
        }
        let payload_type = media.fmt.split_whitespace().next()?.parse().ok().filter(|&it| it < 128)?;
        let stated = for_payload_type(media, "rtpmap", payload_type).unwrap_or_default();
        let mut parts = stated.split('/').map(str::trim);
        let name = parts.next().unwrap_or_default().to_ascii_uppercase();
        let stated_rate = parts.next().and_then(|rate| rate.parse().ok()).filter(|&rate| rate > 0);
        let has_vps = values(&media.attributes, "fmtp").any(|value| value.contains("sprop-vps"));
        let (codec, standard_name) = match name.as_str() {
            "H264" | "H.264" => (Codec::H264, "H264"),
            "H265" | "H.265" | "HEVC" => (Codec::H265, "H265"),
            "JPEG" => (Codec::Mjpeg, "JPEG"),
            _ if payload_type == JPEG_PAYLOAD_TYPE => (Codec::Mjpeg, "JPEG"),
            "" if has_vps => (Codec::H265, "H265"),
            "" if payload_type >= FIRST_UNASSIGNED_TYPE => (Codec::H264, "H264"),
            other => (Codec::Other, other),
        };
        let clock_rate = stated_rate.unwrap_or(RtpTime::HZ);
        let is_encrypted = media.has_attribute("crypto");
        let url_of = |attributes| join(base_url, values(attributes, "control").next().unwrap_or("*"));
        Some(Self {
            codec: if is_encrypted { Codec::Other } else { codec },
            payload_type,
            clock_rate,
            track_url: url_of(&media.attributes),
            session_url: url_of(&session.attributes),
            encoding: (!standard_name.is_empty()).then(|| format!("{standard_name}/{clock_rate}")),
            media: media.clone(),
            size: stated_size(&media.attributes).or_else(|| stated_size(&session.attributes)),
            audio: AudioDescription::choose(session, base_url),
        })
    }

    /// Whether the track is SRTP (RFC 4568), whose packets must reach libavformat unchanged.
    pub(super) fn is_encrypted(&self) -> bool {
        self.media.has_attribute("crypto")
    }

    /// Every parameter set that can be decoded, as Annex B (RFC 6184 section 8.1, RFC 7798 section 7.1).
    pub(super) fn parameter_sets(&self) -> Vec<u8> {
        let config = GeneralPurposeConfig::new()
            .with_decode_padding_mode(DecodePaddingMode::Indifferent)
            .with_decode_allow_trailing_bits(true);
        let base64 = GeneralPurpose::new(&base64::alphabet::STANDARD, config);
        let list = self.format_parameters().unwrap_or_default();
        let names = ["sprop-parameter-sets", "sprop-vps", "sprop-sps", "sprop-pps"];
        let encoded = names.into_iter().filter_map(|name| parameter(list, name)).flat_map(|it| it.split(','));
        let sets = encoded.filter_map(|set| base64.decode(set.trim()).ok());
        sets.flat_map(|set| [&START_CODE[..], &set].concat()).collect()
    }

    /// The `fmtp` value. Some cameras give it under the wrong payload type.
    fn format_parameters(&self) -> Option<&str> {
        let any = || Some(values(&self.media.attributes, "fmtp").next()?.split_once(' ')?.1);
        for_payload_type(&self.media, "fmtp", self.payload_type).or_else(any)
    }

    /// A well-formed description of this track alone, which names no address.
    pub(super) fn to_sdp(&self) -> String {
        let kind = self.payload_type;
        let mut sdp =
            format!("v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\nm=video 0 RTP/AVP {kind}\r\n");
        let attributes = [
            self.encoding.as_ref().map(|encoding| format!("rtpmap:{kind} {encoding}")),
            self.format_parameters().map(|list| format!("fmtp:{kind} {list}")),
            values(&self.media.attributes, "crypto").next().map(|key| format!("crypto:{key}")),
        ];
        sdp.extend(attributes.into_iter().flatten().map(|it| format!("a={}\r\n", it.replace('\r', ""))));
        sdp
    }
}

/// Parses only the media and attribute lines, since cameras get the others wrong and none is needed.
fn parse_essentials(text: &str) -> Option<Session> {
    let mut essentials = "v=0\r\n".to_owned();
    for line in text.split(['\r', '\n']).map(|line| line.trim_matches([' ', '\t', '\0'])) {
        if let Some(media) = line.strip_prefix("m=") {
            let mut words = media.split_whitespace();
            let kind = words.next().unwrap_or("unknown");
            essentials += &format!("m={kind} 0 RTP/AVP {}\r\n", words.nth(2).unwrap_or("96"));
        } else if line.len() > 2 && line.starts_with("a=") {
            essentials += &format!("{line}\r\n");
        }
    }
    Session::parse(essentials.as_bytes()).ok()
}

fn values<'a>(attributes: &'a [Attribute], name: &'a str) -> impl Iterator<Item = &'a str> {
    let named = attributes.iter().filter(move |it| it.attribute.eq_ignore_ascii_case(name));
    named.filter_map(|it| it.value.as_deref()).map(str::trim)
}

/// The rest of the attribute `name` that begins with `payload_type`.
fn for_payload_type<'a>(media: &'a Media, name: &'a str, payload_type: u8) -> Option<&'a str> {
    let mut pairs = values(&media.attributes, name).filter_map(|value| value.split_once(' '));
    pairs.find(|(kind, _)| kind.parse() == Ok(payload_type)).map(|(_, rest)| rest.trim())
}

/// The size from `x-dimensions:W,H`, `framesize:TYPE W-H`, `cliprect:0,0,H,W` or `fmtp`.
fn stated_size(attributes: &[Attribute]) -> Option<[u16; 2]> {
    let last_two = |name| {
        let value = values(attributes, name).next()?;
        let mut numbers = value.rsplit([',', '-', 'x', ' ']).filter_map(|number| number.parse().ok());
        let last = numbers.next()?;
        Some([numbers.next()?, last])
    };
    let in_fmtp = || {
        let (_, list) = values(attributes, "fmtp").next()?.split_once(' ')?;
        Some([parameter(list, "width")?.parse().ok()?, parameter(list, "height")?.parse().ok()?])
    };
    let clipped = || last_two("cliprect").map(|[height, width]| [width, height]);
    last_two("x-dimensions").or_else(|| last_two("framesize")).or_else(clipped).or_else(in_fmtp)
}

/// Cameras expect a relative control to be appended, even after a query, and not resolved by RFC 3986.
fn join(base_url: &str, control: &str) -> String {
    let url = match control {
        "" | "*" => base_url.to_owned(),
        absolute if absolute.contains("://") => absolute.to_owned(),
        relative => format!("{}/{relative}", base_url.strip_suffix('/').unwrap_or(base_url)),
    };
    url.replace(char::is_control, "").replace(' ', "%20")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(lines: &str) -> Description {
        Description::parse(format!("v=0\n{lines}").as_bytes(), "rtsp://gate.example/live?channel=1").unwrap()
    }

    #[test]
    fn first_video_in_a_known_codec_is_chosen_with_its_own_parameter_sets() {
        let video = parse(
            "m=audio 0 RTP/AVP 0\nm=video 0 RTP/AVP 97\na=rtpmap:97 MP4V-ES/90000\n\
             m=video 0 RTP/AVP 96\na=rtpmap:96 h264/90000\na=control:track3\n\
             a=fmtp:96 packetization-mode=1; sprop-parameter-sets=Z0I,!!,aM4=\n",
        );
        assert_eq!((video.codec, video.payload_type), (Codec::H264, 96));
        assert_eq!(video.track_url, "rtsp://gate.example/live?channel=1/track3");
        assert_eq!(video.session_url, "rtsp://gate.example/live?channel=1");
        assert_eq!(video.parameter_sets(), [0, 0, 0, 1, 0x67, 0x42, 0, 0, 0, 1, 0x68, 0xce]);
    }

    #[test]
    fn malformed_description_is_repaired() {
        let video = parse("o=- 7 1 IN\nnonsense\nm=video x RTP/AVP 98\na=fmtp:98 sprop-vps=QAE=\n");
        assert_eq!(video.codec, Codec::H265);
        assert!(video.to_sdp().ends_with("AVP 98\r\na=rtpmap:98 H265/90000\r\na=fmtp:98 sprop-vps=QAE=\r\n"));
    }

    #[test]
    fn size_is_read_from_each_attribute_that_cameras_use() {
        let attributes = [
            "x-dimensions:2592, 1944",
            "framesize:26 2592-1944",
            "cliprect:0,0,1944,2592",
            "fmtp:26 width=2592;height=1944",
        ];
        for attribute in attributes {
            assert_eq!(parse(&format!("m=video 0 RTP/AVP 26\na={attribute}\n")).size, Some([2592, 1944]));
        }
    }

    #[test]
    fn encrypted_track_is_left_to_libavformat_with_its_key() {
        let video = parse("m=video 0 RTP/SAVP 96\na=rtpmap:96 H264/90000\na=crypto:1 SUITE inline:key\n");
        assert!(video.codec == Codec::Other && video.to_sdp().contains("a=crypto:1 SUITE inline:key\r\n"));
    }
}
