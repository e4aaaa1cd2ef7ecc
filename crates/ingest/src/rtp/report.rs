//! RTCP receiver reports (RFC 3550 section 6.4.2). Some cameras stop sending to a client that sends none.

use genlock_raster::RasterTime;
use retina::rtcp::PacketRef;

use super::packet::RtpPacket;

const RECEIVER_REPORT: u8 = 201;
const SOURCE_DESCRIPTION: u8 = 202;

/// Reception statistics for the followed source.
#[derive(Debug, Default)]
pub(super) struct Statistics {
    ssrc: Option<u32>,
    /// The highest sequence number, with the count of wraps in the upper half.
    highest_sequence: u32,
    lost: u32,
    received_since_report: u32,
    lost_since_report: u32,
    /// The previous packet's timestamp and arrival.
    previous: Option<(u32, RasterTime)>,
    /// Interarrival jitter, in timestamp units.
    jitter: f64,
    /// The middle 32 bits of the last sender report's NTP time, and its arrival.
    sender_report: Option<(u32, RasterTime)>,
    /// That report's NTP time, and the RTP timestamp of the same moment.
    pub(super) sender_clock: Option<(u64, u32)>,
}

impl Statistics {
    /// Counts a packet, before which `gap` sequence numbers were skipped.
    pub(super) fn count(&mut self, packet: &RtpPacket<'_>, gap: u16, clock_rate: u32, now: RasterTime) {
        let sequence = packet.header.sequence_number();
        let step = sequence.wrapping_sub(self.highest_sequence as u16);
        self.ssrc = Some(packet.header.ssrc());
        self.highest_sequence = self.highest_sequence.wrapping_add(step.into());
        self.lost = self.lost.saturating_add(gap.into());
        self.lost_since_report = self.lost_since_report.saturating_add(gap.into());
        self.received_since_report = self.received_since_report.saturating_add(1);
        let timestamp = packet.header.timestamp();
        if let Some((last_timestamp, last_arrival)) = self.previous.replace((timestamp, now)) {
            let sent = f64::from(timestamp.wrapping_sub(last_timestamp).cast_signed());
            let arrived = (now - last_arrival).as_secs_f64() * f64::from(clock_rate);
            self.jitter += ((arrived - sent).abs() - self.jitter) / 16.0;
        }
    }

    /// Notes the time of a sender report, which the next receiver report echoes.
    pub(super) fn read_rtcp(&mut self, bytes: &[u8], now: RasterTime) {
        if let Ok(Some(report)) = PacketRef::parse(bytes).and_then(|(first, _)| first.as_sender_report())
            && self.ssrc.is_none_or(|ssrc| ssrc == report.ssrc())
        {
            self.sender_report = Some(((report.ntp_timestamp().0 >> 16) as u32, now));
            self.sender_clock =
                Some((report.ntp_timestamp().0, report.rtp_timestamp())).filter(|&(time, _)| time > 0);
        }
    }

    /// A compound packet from `own_ssrc`: the report, and the CNAME that must go with it (section 6.1).
    pub(super) fn report(&mut self, own_ssrc: u32, now: RasterTime) -> Vec<u8> {
        let mut words = vec![own_ssrc];
        if let Some(ssrc) = self.ssrc {
            let lost = u64::from(std::mem::take(&mut self.lost_since_report));
            let expected = lost + u64::from(std::mem::take(&mut self.received_since_report));
            let fraction_lost = (lost * 256 / expected.max(1)).min(255) as u32;
            let (sender_time, delay) =
                self.sender_report.map_or((0, 0.0), |(time, at)| (time, (now - at).as_secs_f64()));
            words.extend([
                ssrc,
                fraction_lost << 24 | self.lost.min(0x7f_ffff),
                self.highest_sequence,
                self.jitter as u32,
                sender_time,
                (delay * 65_536.0) as u32,
            ]);
        }
        let mut packet = vec![0x80 | u8::from(self.ssrc.is_some()), RECEIVER_REPORT, 0, words.len() as u8];
        packet.extend(words.into_iter().flat_map(u32::to_be_bytes));
        packet.extend([0x81, SOURCE_DESCRIPTION, 0, 4]);
        packet.extend(own_ssrc.to_be_bytes());
        packet.extend(format!("\x01\x08{own_ssrc:08x}\0\0").bytes());
        packet
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rtp::packet::test_packet;

    #[test]
    fn report_has_the_fields_of_rfc_3550() {
        let mut statistics = Statistics::default();
        // One of four packets is lost at the wrap, and the last comes 1600 counts late.
        for (sequence, gap, timestamp, arrival) in
            [(65_534, 0, 0, 0.0), (65_535, 0, 8000, 1.0), (1, 1, 22_400, 3.0)]
        {
            let bytes = test_packet(0xcafe, sequence, timestamp, &[]);
            statistics.count(&RtpPacket::parse(&bytes).unwrap(), gap, 8000, RasterTime::from_secs(arrival));
        }
        let sender_report =
            [0x80c8_0006_u32, 0xcafe, 0xb44d_b705, 0x2000_0000, 0, 0, 0].map(u32::to_be_bytes);
        statistics.read_rtcp(sender_report.as_flattened(), RasterTime::from_secs(3.0));
        let report = statistics.report(7, RasterTime::from_secs(8.25));
        // The last two are those of the example in figure 2.
        let expected = [0x81c9_0007_u32, 7, 0xcafe, 0x4000_0001, 0x1_0001, 100, 0xb705_2000, 0x5_4000];
        assert_eq!(&report[..32], expected.map(u32::to_be_bytes).as_flattened());
        let (description, rest) = PacketRef::parse(&report[32..]).unwrap();
        assert_eq!((description.payload_type(), rest.len()), (202, 0));
    }

    #[test]
    fn report_before_any_packet_has_no_block() {
        let report = Statistics::default().report(7, RasterTime::ZERO);
        assert_eq!(report[..10], [0x80, 201, 0, 1, 0, 0, 0, 7, 0x81, 202]);
    }
}
