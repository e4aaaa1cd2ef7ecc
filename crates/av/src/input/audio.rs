//! The sound that is met while an input's video is read.

use std::sync::Arc;

use bytes::Bytes;
use ffmpeg_next::{Rational, Rescale};
use genlock_raster::RtpTime;

use super::demuxer::Demuxer;
use crate::{AudioPacket, AudioTrack, Track};

/// The most sound that waits for a frame of video. Any more is dropped.
const MAX_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(super) struct AudioQueue {
    track: Option<Arc<AudioTrack>>,
    /// The packets, with their times as the container gives them.
    packets: Vec<AudioPacket>,
    bytes: usize,
}

impl AudioQueue {
    /// Keeps `packet` if it belongs to the first sound track.
    pub(super) fn push(&mut self, demuxer: &Demuxer, packet: &ffmpeg_next::Packet) {
        let index = packet.stream();
        let size = packet.size() + size_of::<AudioPacket>();
        if demuxer.first_audio() != Some(index) || self.bytes + size > MAX_BYTES {
            return;
        }
        let parameters = demuxer.parameters(index);
        if self.track.as_ref().is_none_or(|track| parameters.codec_id != track.parameters().id().into()) {
            self.track = Track::copy_of(parameters).ok().map(|track| Arc::new(AudioTrack(track)));
        }
        let Some(track) = self.track.clone() else { return };
        let time_base = demuxer.stream(index).time_base;
        let time =
            packet.pts().map(|pts| RtpTime(pts.rescale(time_base, Rational(1, RtpTime::HZ as i32)) as u32));
        let data = Bytes::copy_from_slice(packet.data().unwrap_or_default());
        self.bytes += size;
        self.packets.push(AudioPacket { track, data, time: time.unwrap_or_default(), video_time: time });
    }

    /// The packets so far, for a video whose times count from `origin`.
    pub(super) fn take(&mut self, origin: i64) -> Vec<AudioPacket> {
        self.bytes = 0;
        let since_origin = |packet: AudioPacket| AudioPacket {
            video_time: packet.video_time.map(|time| RtpTime(time.0.wrapping_sub(origin as u32))),
            ..packet
        };
        self.packets.drain(..).map(since_origin).collect()
    }
}
