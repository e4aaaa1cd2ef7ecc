//! The RTP and RTCP headers of one track for one viewer (RFC 3550).

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::BufMut;
use genlock_raster::{RasterTime, RtpTime};
use genlock_stream::{MuxedPacket, RTP_HEADER_SIZE};

use super::sdp::{AUDIO_PAYLOAD_TYPE, TrackKind, payload_type};

const REPORT_INTERVAL: Duration = Duration::from_secs(4);

/// Each viewer has its own sequence numbers, so that skipping it forward does not look like loss.
#[derive(Debug)]
pub(super) struct RtpSender {
    pub(super) ssrc: u32,
    pub(super) sequence: u16,
    /// The RTP timestamp at the origin of the server's clock.
    origin: u32,
    kind: TrackKind,
    packet_count: u32,
    octet_count: u32,
    next_report: RasterTime,
}

impl RtpSender {
    pub(super) fn new(kind: TrackKind) -> Self {
        Self {
            ssrc: fastrand::u32(..),
            sequence: fastrand::u16(1..0x8000),
            origin: fastrand::u32(..),
            kind,
            packet_count: 0,
            octet_count: 0,
            next_report: RasterTime::ZERO,
        }
    }

    /// The RTP timestamp for a time on the server's clock, at 90 kHz.
    pub(super) fn timestamp_at(&self, time: i64) -> u32 {
        ((time * i64::from(self.kind.clock_rate()) / i64::from(RtpTime::HZ)) as u32).wrapping_add(self.origin)
    }

    /// Each RTP packet of `frame`, as its header and its payload.
    pub(super) fn packets<'a>(
        &mut self,
        frame: &'a MuxedPacket,
    ) -> impl Iterator<Item = ([u8; RTP_HEADER_SIZE], &'a [u8])> {
        let payload_type = match self.kind {
            TrackKind::Video => payload_type(frame.container().codec),
            TrackKind::Audio => AUDIO_PAYLOAD_TYPE,
        };
        let timestamp = self.timestamp_at(frame.shared.packet.pts);
        let payloads = frame.rtp_payloads();
        payloads.iter().enumerate().map(move |(index, payload)| {
            let marker = u8::from(index + 1 == payloads.len()) << 7;
            let mut header = [0; RTP_HEADER_SIZE];
            let mut rest = &mut header[..];
            rest.put_slice(&[0x80, marker | payload_type]);
            rest.put_u16(self.sequence);
            rest.put_u32(timestamp);
            rest.put_u32(self.ssrc);
            self.sequence = self.sequence.wrapping_add(1);
            self.packet_count = self.packet_count.wrapping_add(1);
            self.octet_count = self.octet_count.wrapping_add(payload.len() as u32);
            (header, &payload[..])
        })
    }

    /// A sender report, which gives a recorder the time of day of each frame, and the name that must go with
    /// it (sections 6.1, 6.4.1 and 6.5). It also keeps sound in step with the picture.
    pub(super) fn report_if_due(&mut self, now: RasterTime) -> Option<Vec<u8>> {
        const SECONDS_FROM_1900_TO_1970: u64 = 2_208_988_800;
        if now < self.next_report {
            return None;
        }
        self.next_report = now + REPORT_INTERVAL;
        let time_of_day = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        let mut report = vec![0x80, 200, 0, 6];
        report.put_u32(self.ssrc);
        report.put_u32((time_of_day.as_secs() + SECONDS_FROM_1900_TO_1970) as u32);
        report.put_u32(((u64::from(time_of_day.subsec_nanos()) << 32) / 1_000_000_000) as u32);
        report.put_u32(self.timestamp_at(now.as_timestamp()));
        report.put_u32(self.packet_count);
        report.put_u32(self.octet_count);
        report.put_slice(&[0x81, 202, 0, 4]);
        report.put_u32(self.ssrc);
        report.put_slice(b"\x01\x07genlock\0\0\0");
        Some(report)
    }
}
