//! One viewer's RTP and RTCP headers (RFC 3550).

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::BufMut;
use genlock_raster::RasterTime;
use genlock_stream::{MuxedPacket, RTP_HEADER_SIZE, SharedPacket};

use super::sdp::payload_type;

const REPORT_INTERVAL: Duration = Duration::from_secs(4);

/// Each viewer has its own sequence numbers, so that skipping it forward does not look like loss.
#[derive(Debug)]
pub(super) struct RtpSender {
    pub(super) ssrc: u32,
    pub(super) sequence: u16,
    /// The RTP timestamp at the origin of the server's clock.
    origin: u32,
    /// The server's clock less the stream's, at the first frame since PLAY. A camera's clock drifts from the
    /// server's, on which PLAY's response has promised a timestamp.
    clock_offset: Option<i64>,
    packet_count: u32,
    octet_count: u32,
    next_report: RasterTime,
}

impl RtpSender {
    pub(super) fn new() -> Self {
        Self {
            ssrc: fastrand::u32(..),
            sequence: fastrand::u16(1..0x8000),
            origin: fastrand::u32(..),
            clock_offset: None,
            packet_count: 0,
            octet_count: 0,
            next_report: RasterTime::ZERO,
        }
    }

    /// Makes the next frame's timestamp that of the time when it was captured.
    pub(super) fn restart(&mut self) {
        self.clock_offset = None;
    }

    /// The RTP timestamp for a moment on the server's clock.
    pub(super) fn timestamp_at(&self, time: RasterTime) -> u32 {
        (time.as_timestamp() as u32).wrapping_add(self.origin)
    }

    fn timestamp_of(&mut self, frame: &SharedPacket) -> u32 {
        let offset =
            *self.clock_offset.get_or_insert_with(|| frame.captured.as_timestamp() - frame.packet.pts);
        ((frame.packet.pts + offset) as u32).wrapping_add(self.origin)
    }

    /// Each RTP packet of `frame`, as its header and its payload.
    pub(super) fn packets<'a>(
        &mut self,
        frame: &'a MuxedPacket,
    ) -> impl Iterator<Item = ([u8; RTP_HEADER_SIZE], &'a [u8])> {
        let payload_type = payload_type(frame.container().codec);
        let timestamp = self.timestamp_of(&frame.shared);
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
    /// it (sections 6.1, 6.4.1 and 6.5). `frame` is the newest, and ties the stream's clock to the server's.
    pub(super) fn report_if_due(&mut self, frame: &SharedPacket, now: RasterTime) -> Option<Vec<u8>> {
        const SECONDS_FROM_1900_TO_1970: u64 = 2_208_988_800;
        if now < self.next_report {
            return None;
        }
        self.next_report = now + REPORT_INTERVAL;
        let age = now.as_timestamp() - frame.captured.as_timestamp();
        let time_of_day = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        let mut report = vec![0x80, 200, 0, 6];
        report.put_u32(self.ssrc);
        report.put_u32((time_of_day.as_secs() + SECONDS_FROM_1900_TO_1970) as u32);
        report.put_u32(((u64::from(time_of_day.subsec_nanos()) << 32) / 1_000_000_000) as u32);
        report.put_u32(self.timestamp_of(frame).wrapping_add(age as u32));
        report.put_u32(self.packet_count);
        report.put_u32(self.octet_count);
        report.put_slice(&[0x81, 202, 0, 4]);
        report.put_u32(self.ssrc);
        report.put_slice(b"\x01\x07genlock\0\0\0");
        Some(report)
    }
}
