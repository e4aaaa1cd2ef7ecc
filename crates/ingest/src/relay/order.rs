//! Numbers a camera's RTP packets afresh. libavformat drops a packet at each jump in the numbers, and
//! over TCP it takes repeated and swapped packets as they come.

use std::collections::VecDeque;

/// Packets that are remembered, to know one that is repeated.
const RECENT: usize = 4;
/// Where the sequence number stands, behind the four bytes of interleaving (RFC 3550 section 5.1).
const NUMBER: std::ops::Range<usize> = 6..8;

#[derive(Debug, Default)]
pub(super) struct Order {
    recent: VecDeque<Vec<u8>>,
    /// The camera's number on the last packet that was passed on.
    last: u16,
    /// A packet that may have overtaken the next.
    early: Option<Vec<u8>>,
    count: u16,
}

impl Order {
    /// The bytes to pass on after an interleaved `packet`.
    pub(super) fn pass(&mut self, packet: Vec<u8>) -> Vec<u8> {
        // RTCP's types lie where no RTP payload type does (RFC 5761 section 4).
        if packet.len() < 16 || (192..=223).contains(&packet[5]) {
            return packet;
        }
        if self.recent.contains(&packet) {
            return Vec::new();
        }
        self.recent.truncate(RECENT - 1);
        self.recent.push_front(packet.clone());
        let due = match (number_of(&packet).wrapping_sub(self.last), self.early.take()) {
            (2, None) => {
                self.early = Some(packet);
                return Vec::new();
            }
            (1, early) => [Some(packet), early],
            (_, early) => [early, Some(packet)],
        };
        let renumbered = due.into_iter().flatten().map(|mut packet| {
            self.last = number_of(&packet);
            self.count = self.count.wrapping_add(1);
            packet[NUMBER].copy_from_slice(&self.count.to_be_bytes());
            packet
        });
        renumbered.collect::<Vec<_>>().concat()
    }
}

fn number_of(packet: &[u8]) -> u16 {
    u16::from_be_bytes([packet[NUMBER.start], packet[NUMBER.start + 1]])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_swapped_and_renumbered_packets_come_out_once_and_in_order() {
        let packet = |(number, content): (u8, u8)| {
            vec![b'$', 0, 0, 13, 0x80, 96, 0, number, 0, 0, 0, 0, 0, 0, 0, 0, content]
        };
        let sent = [(50, 1), (51, 2), (51, 2), (53, 4), (52, 3), (7, 5), (7, 6), (9, 7), (10, 8)];
        let mut order = Order::default();
        let passed: Vec<u8> = sent.into_iter().flat_map(|one| order.pass(packet(one))).collect();
        assert_eq!(passed, (1..=8).flat_map(|number| packet((number, number))).collect::<Vec<_>>());
    }
}
