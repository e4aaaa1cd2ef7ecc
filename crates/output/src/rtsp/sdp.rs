//! The description of a programme.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use genlock_av::Track;
use genlock_raster::{Codec, Rate};

/// JPEG has a number of its own (RFC 3551 section 6); the others take the first dynamic one.
pub(super) fn payload_type(codec: Codec) -> u8 {
    if codec == Codec::Mjpeg { 26 } else { 96 }
}

/// The SDP (RFC 8866) of a stream with one track, `video`.
pub(super) fn describe(name: &str, track: &Track) -> String {
    let codec = track.codec();

    let set = |wanted: fn(u8) -> bool| {
        genlock_av::nal::units(track.parameter_sets()).find(|unit| wanted(unit[0])).unwrap_or_default()
    };
    let number = payload_type(codec);
    let encoded = |unit: &[u8]| STANDARD.encode(unit);
    let (encoding, parameters) = match codec {
        // RFC 6184 section 8.1.
        Codec::H264 => {
            let sps = set(|head| head & 0x1f == 7);
            let pps = set(|head| head & 0x1f == 8);
            let profile: String = sps.iter().skip(1).take(3).map(|byte| format!("{byte:02X}")).collect();
            let sps = encoded(sps);
            let pps = encoded(pps);
            (
                "H264",
                Some(format!(
                    "packetization-mode=1;profile-level-id={profile};sprop-parameter-sets={sps},{pps}"
                )),
            )
        }
        // RFC 7798 section 7.1.
        Codec::H265 => {
            let [vps, sps, pps] =
                [set(|head| head >> 1 == 32), set(|head| head >> 1 == 33), set(|head| head >> 1 == 34)]
                    .map(encoded);
            ("H265", Some(format!("sprop-vps={vps};sprop-sps={sps};sprop-pps={pps}")))
        }
        Codec::Mjpeg | Codec::Other => ("JPEG", None),
    };
    let parameters =
        parameters.map(|parameters| format!("a=fmtp:{number} {parameters}\r\n")).unwrap_or_default();
    format!(
        "v=0\r\no=- 0 0 IN IP4 0.0.0.0\r\ns={name}\r\nc=IN IP4 0.0.0.0\r\nt=0 0\r\na=tool:Genlock\r\n\
         a=range:npt=now-\r\na=control:*\r\nm=video 0 RTP/AVP {number}\r\na=rtpmap:{number} {encoding}/90000\r\n\
         {parameters}a=framerate:{}\r\na=control:video\r\n",
        track.rate.unwrap_or(Rate::new(25, 1))
    )
}
