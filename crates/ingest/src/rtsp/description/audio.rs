//! What a camera's SDP says of its sound.

use genlock_av::AudioFormat;
use sdp_types::{Media, Session};

use super::{for_payload_type, join, values};
use crate::rtp::audio::{Packing, bits};
use crate::rtsp::message::parameter;

/// The sound track that is to be played.
#[derive(Clone, Debug)]
pub(in crate::rtsp) struct AudioDescription {
    pub(in crate::rtsp) format: AudioFormat,
    pub(in crate::rtsp) packing: Packing,
    pub(in crate::rtsp) payload_type: u8,
    pub(in crate::rtsp) clock_rate: u32,
    /// The URL for SETUP.
    pub(in crate::rtsp) track_url: String,
}

impl AudioDescription {
    /// The first sound track that can be decoded, or else why there is none.
    pub(super) fn choose(session: &Session, base_url: &str) -> Result<Self, &'static str> {
        // ONVIF marks the track for the camera's loudspeaker `sendonly`. Some cameras mark every track so.
        let mut tracks: Vec<&Media> =
            session.medias.iter().filter(|it| it.media.eq_ignore_ascii_case("audio")).collect();
        tracks.sort_by_key(|media| media.has_attribute("sendonly"));
        if tracks.is_empty() {
            return Err("its stream has no sound track; turn sound on in the camera");
        }
        let playable = tracks.into_iter().find_map(|media| Self::of_track(media, base_url));
        playable.ok_or("its sound is encrypted, or in an unknown codec; set the camera to AAC or G.711")
    }

    fn of_track(media: &Media, base_url: &str) -> Option<Self> {
        let payload_type = media.fmt.split_whitespace().next()?.parse().ok().filter(|&it| it < 128)?;
        // RFC 3551 section 6.
        let encoding = for_payload_type(media, "rtpmap", payload_type).or(match payload_type {
            0 => Some("PCMU/8000"),
            2 => Some("G726-32/8000"),
            8 => Some("PCMA/8000"),
            9 => Some("G722/8000"),
            10 => Some("L16/44100/2"),
            11 => Some("L16/44100"),
            _ => None,
        });
        let mut parts = encoding.filter(|_| !media.has_attribute("crypto"))?.split('/').map(str::trim);
        let name = parts.next()?.to_ascii_uppercase();
        let clock_rate = parts.next().map_or(Ok(8000), str::parse).ok().filter(|&rate| rate > 0)?;
        let channels =
            parts.next().and_then(|count| count.parse().ok()).filter(|count| (1..=8).contains(count));
        let parameters = for_payload_type(media, "fmtp", payload_type).unwrap_or_default();
        let config = || hexadecimal(parameter(parameters, "config")?);

        let mut format = AudioFormat {
            sample_rate: clock_rate,
            channels: channels.unwrap_or(1),
            ..AudioFormat::default()
        };
        let mut packing = Packing::Plain;
        format.decoder = match name.as_str() {
            "PCMU" => "pcm_mulaw",
            "PCMA" => "pcm_alaw",
            "L8" => "pcm_u8",
            "L16" => "pcm_s16be",
            "L24" => "pcm_s24be",
            "OPUS" => "opus",
            // Its clock runs at half its sample rate (RFC 3551 section 4.5.2).
            "G722" => {
                format.sample_rate = 16_000;
                "g722"
            }
            "MPEG4-GENERIC" => {
                let length =
                    |name| parameter(parameters, name)?.parse().ok().filter(|&bits: &usize| bits <= 16);
                packing = Packing::AuHeaders {
                    size: length("sizelength").filter(|&bits| bits > 0).unwrap_or(13),
                    index: length("indexlength").unwrap_or(3),
                    index_delta: length("indexdeltalength").unwrap_or(3),
                };
                format.config = config().unwrap_or_default();
                "aac"
            }
            "MP4A-LATM" => {
                // The AudioSpecificConfig follows 15 bits of the StreamMuxConfig (ISO/IEC 14496-3 table 1.42).
                let mux_config = config()?;
                format.config = (0..2)
                    .map(|byte| Some(bits(&mux_config, 15 + 8 * byte, 8)? as u8))
                    .collect::<Option<_>>()?;
                packing = Packing::Latm;
                "aac"
            }
            // The two names differ in which end of a byte is filled first (RFC 3551 section 4.5.4).
            other => {
                let (family, kilobits) = other.split_once("G726-")?;
                format.coded_bits =
                    kilobits.parse::<u8>().ok().filter(|rate| [16, 24, 32, 40].contains(rate))? / 8;
                if family == "AAL2-" { "g726" } else { "g726le" }
            }
        };
        let track_url = join(base_url, values(&media.attributes, "control").next().unwrap_or("*"));
        Some(Self { format, packing, payload_type, clock_rate, track_url })
    }
}

fn hexadecimal(text: &str) -> Option<Vec<u8>> {
    (0..text.len() / 2).map(|at| u8::from_str_radix(text.get(2 * at..2 * at + 2)?, 16).ok()).collect()
}
