//! One coded frame, and whether decoding can begin with it.

use bytes::Bytes;
use genlock_raster::{Codec, RasterTime, RtpTime};

use crate::nal;

/// One coded frame of a track, from a camera, a file or an encoder.
#[derive(Clone, Debug)]
pub struct Packet {
    /// The index of the packet's track in its stream. The video is track 0.
    pub track: usize,
    /// An Annex B access unit, a JPEG file, or whatever the track's codec takes. All holders share it.
    pub data: Bytes,
    /// The presentation time, at 90 kHz. A camera's clock may wrap at 32 bits, jump, or make no sense.
    pub pts: i64,
    /// The decode time, at 90 kHz. It equals `pts` where the source does not give one.
    pub dts: i64,
    /// Whether decoding can begin here. In a stream, such a packet carries every parameter set.
    pub access: RandomAccess,
    /// When the packet's last byte arrived from the camera, or when the encoder gave it.
    pub time: RasterTime,
    /// How many network packets were lost since the track's previous frame.
    pub lost: u32,
}

impl Packet {
    /// A video packet whose decode time is its presentation time. `flagged_keyframe` is what its container
    /// says, which counts only for codecs whose headers are not read here.
    pub fn video(codec: Codec, data: Bytes, pts: i64, flagged_keyframe: bool) -> Self {
        let access = RandomAccess::of(codec, &data, flagged_keyframe);
        Self { track: 0, data, pts, dts: pts, access, time: RasterTime::ZERO, lost: 0 }
    }

    /// Whether no earlier packet is needed again.
    pub fn is_keyframe(&self) -> bool {
        self.access == RandomAccess::Keyframe
    }

    /// The presentation time as RTP carries it.
    pub fn rtp_time(&self) -> RtpTime {
        RtpTime(self.pts as u32)
    }
}

/// Whether decoding can begin at a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RandomAccess {
    /// The frame needs earlier frames.
    None,
    /// The picture is whole some frames after this one, as with intra refresh.
    RecoveryPoint,
    /// Nothing before the frame is needed again.
    Keyframe,
}

impl RandomAccess {
    /// Classifies a frame. H.264 and H.265 are judged by their own headers, since cameras and demuxers
    /// disagree on what to flag as a keyframe.
    pub fn of(codec: Codec, data: &[u8], flagged_keyframe: bool) -> Self {
        if !matches!(codec, Codec::H264 | Codec::H265) {
            return if flagged_keyframe || codec == Codec::Mjpeg { Self::Keyframe } else { Self::None };
        }
        let mut access = Self::None;
        for unit in nal::heads(data) {
            // H.264 table 7-1 and H.265 table 7-1. No unit after the first slice matters.
            match (codec, unit[0] & 0x1f, (unit[0] >> 1) & 0x3f) {
                (Codec::H264, 5, _) | (Codec::H265, _, 16..=21) => return Self::Keyframe,
                (Codec::H264, 1, _) if nal::is_intra_picture(data) => return Self::RecoveryPoint,
                (Codec::H264, 1..=4, _) | (Codec::H265, _, 0..=9) => break,
                (Codec::H264, 6, _) if nal::has_recovery_point(&unit[1..]) => access = Self::RecoveryPoint,
                (Codec::H265, _, 39) if unit.get(2..).is_some_and(nal::has_recovery_point) => {
                    access = Self::RecoveryPoint
                }
                _ => {}
            }
        }
        access
    }
}
