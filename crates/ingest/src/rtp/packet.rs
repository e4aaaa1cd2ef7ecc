//! One RTP packet, parsed by retina.

use retina::rtp::PacketHeader;

/// A valid RTP packet.
#[derive(Clone, Copy)]
pub(crate) struct RtpPacket<'a> {
    pub(crate) header: PacketHeader,
    /// The whole packet.
    pub(crate) bytes: &'a [u8],
    pub(crate) payload: &'a [u8],
}

impl<'a> RtpPacket<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (header, payload) = PacketHeader::validate(bytes).ok().filter(|_| !is_rtcp(bytes))?;
        Some(Self { header, bytes, payload: bytes.get(payload.start.into()..payload.end.into())? })
    }

    /// The header extension's profile number and data (RFC 3550 section 5.3.1).
    pub(crate) fn extension(&self) -> Option<(u16, &'a [u8])> {
        if self.bytes[0] & 0x10 == 0 {
            return None;
        }
        let start = 12 + 4 * usize::from(self.bytes[0] & 0x0f);
        let (&[a, b, c, d], data) = self.bytes.get(start..)?.split_first_chunk()?;
        Some((u16::from_be_bytes([a, b]), data.get(..4 * usize::from(u16::from_be_bytes([c, d])))?))
    }
}

/// Tells RTCP from RTP by the packet type, since cameras mix up their channels (RFC 5761 section 4).
pub(crate) fn is_rtcp(bytes: &[u8]) -> bool {
    matches!(bytes, [_, 200..=207, ..])
}

/// A packet of payload type 96, with no marker.
#[cfg(test)]
pub(crate) fn test_packet(ssrc: u32, sequence: u16, timestamp: u32, payload: &[u8]) -> Vec<u8> {
    [&[0x80, 96][..], &sequence.to_be_bytes(), &timestamp.to_be_bytes(), &ssrc.to_be_bytes(), payload]
        .concat()
}
