//! One viewer's RTP and RTCP headers (RFC 3550).

use std::time::{SystemTime, UNIX_EPOCH};

use bytes::BufMut;
use genlock_raster::RasterTime;

use genlock_stream::RTP_HEADER;
use genlock_stream::Unit;

/// Each viewer has its own sequence numbers, so that skipping it forward does not look like loss.
#[derive(Debug)]
pub(super) struct Sender {
    pub(super) ssrc: u32,
    pub(super) sequence: u16,
    offset: u32,
    packets: u32,
    octets: u32,
}

impl Sender {
    pub(super) fn new() -> Self {
        Self {
            ssrc: fastrand::u32(..),
            sequence: fastrand::u16(1..0x8000),
            offset: fastrand::u32(..),
            packets: 0,
            octets: 0,
        }
    }

    /// The RTP timestamp for a time of the raster, at 90 kHz.
    pub(super) fn timestamp(&self, time: i64) -> u32 {
        (time as u32).wrapping_add(self.offset)
    }

    /// Each packet of `unit`, as its header and its payload.
    pub(super) fn packets<'a>(
        &mut self,
        unit: &'a Unit,
    ) -> impl Iterator<Item = ([u8; RTP_HEADER], &'a [u8])> {
        let kind = super::sdp::payload_type(unit.programme.track.codec());
        unit.rtp.iter().enumerate().map(move |(at, payload)| {
            let mut header = [0; RTP_HEADER];
            let mut rest = &mut header[..];
            rest.put_slice(&[0x80, kind | u8::from(at + 1 == unit.rtp.len()) << 7]);
            rest.put_u16(self.sequence);
            rest.put_u32(self.timestamp(unit.packet.pts));
            rest.put_u32(self.ssrc);
            self.sequence = self.sequence.wrapping_add(1);
            self.packets = self.packets.wrapping_add(1);
            self.octets = self.octets.wrapping_add(payload.len() as u32);
            (header, &payload[..])
        })
    }

    /// A sender report, which gives a recorder the time of day of each frame, and the name that must go
    /// with it (sections 6.1, 6.4.1 and 6.5).
    pub(super) fn report(&self, now: RasterTime) -> Vec<u8> {
        const FROM_1900_TO_1970: u64 = 2_208_988_800;
        let time = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        let mut report = vec![0x80, 200, 0, 6];
        report.put_u32(self.ssrc);
        report.put_u32((time.as_secs() + FROM_1900_TO_1970) as u32);
        report.put_u32(((u64::from(time.subsec_nanos()) << 32) / 1_000_000_000) as u32);
        [self.timestamp(now.as_timestamp()), self.packets, self.octets]
            .into_iter()
            .for_each(|word| report.put_u32(word));
        report.put_slice(&[0x81, 202, 0, 4]);
        report.put_u32(self.ssrc);
        report.put_slice(b"\x01\x07genlock\0\0\0");
        report
    }
}
