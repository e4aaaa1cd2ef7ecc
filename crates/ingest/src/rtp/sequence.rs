//! Puts one source's packets in order and drops repeats, without trusting its sequence numbers too far.

use super::packet::RtpPacket;

/// The most packets that wait for one that they may have overtaken.
const MAX_WAITING: usize = 8;
/// A packet this far behind may be late rather than a fresh start (RFC 3550 appendix A.1).
const MAX_MISORDER: u16 = 100;

/// What the next packet is compared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Previous {
    sequence: u16,
    timestamp: u32,
    length: usize,
    /// The ends of the payload, which tell a repeat from a camera whose numbers stand still.
    ends: [Option<[u8; 8]>; 2],
}

impl Previous {
    fn of(packet: &RtpPacket<'_>) -> Self {
        Self {
            sequence: packet.header.sequence_number(),
            timestamp: packet.header.timestamp(),
            length: packet.bytes.len(),
            ends: [packet.payload.first_chunk().copied(), packet.bytes.last_chunk().copied()],
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Sequencer {
    previous: Option<Previous>,
    /// Packets that came early, in order.
    waiting: Vec<(u16, Vec<u8>)>,
    /// A wait has been in vain and no packet has come late since, so gaps are passed on at once.
    skips_waiting: bool,
    numbers_stand_still: bool,
    /// The last number before the latest long jump.
    before_jump: Option<u16>,
    /// The last number of another session's stream that has the same SSRC.
    foreign: Option<u16>,
}

impl Sequencer {
    /// Calls `deliver` with each packet that is now due, and the count of numbers skipped before it.
    pub(super) fn push(&mut self, packet: RtpPacket<'_>, deliver: &mut impl FnMut(RtpPacket<'_>, u16)) {
        let Some(previous) = self.previous else { return self.pass(packet, deliver) };
        let sequence = packet.header.sequence_number();
        let step = sequence.wrapping_sub(previous.sequence);
        let is_newer = packet.header.timestamp().wrapping_sub(previous.timestamp).cast_signed() > 0;
        match step {
            1 => {}
            0 if !self.numbers_stand_still && Previous::of(&packet) == previous => return,
            0 => self.numbers_stand_still = true,
            2..=MAX_MISORDER if self.skips_waiting => {}
            2..=MAX_MISORDER => return self.wait(packet, previous.sequence, deliver),
            _ if step.wrapping_neg() <= MAX_MISORDER && !is_newer => {
                self.skips_waiting = false;
                return;
            }
            _ if follows(sequence, self.foreign) => {
                self.foreign = Some(sequence);
                return;
            }
            _ => {
                self.release(true, deliver);
                // Numbers that return to where they left off show that the jump was into another stream.
                if follows(sequence, self.before_jump) {
                    self.foreign = Some(previous.sequence);
                }
                self.before_jump = Some(previous.sequence);
            }
        }
        self.pass(packet, deliver);
        self.release(false, deliver);
    }

    fn wait(&mut self, packet: RtpPacket<'_>, last: u16, deliver: &mut impl FnMut(RtpPacket<'_>, u16)) {
        let sequence = packet.header.sequence_number();
        let distance = |(waiting, _): &(u16, _)| waiting.wrapping_sub(last);
        if let Err(at) = self.waiting.binary_search_by_key(&sequence.wrapping_sub(last), distance) {
            self.waiting.insert(at, (sequence, packet.bytes.to_vec()));
        }
        if self.waiting.len() > MAX_WAITING {
            self.skips_waiting = true;
            self.release(true, deliver);
        }
    }

    /// Passes on the waiting packets that are next in order, or `all` of them.
    fn release(&mut self, all: bool, deliver: &mut impl FnMut(RtpPacket<'_>, u16)) {
        while let Some(&(sequence, _)) = self.waiting.first()
            && (all || self.gap_before(sequence) == 0)
        {
            let (_, bytes) = self.waiting.remove(0);
            if let Some(packet) = RtpPacket::parse(&bytes) {
                self.pass(packet, deliver);
            }
        }
    }

    fn pass(&mut self, packet: RtpPacket<'_>, deliver: &mut impl FnMut(RtpPacket<'_>, u16)) {
        deliver(packet, self.gap_before(packet.header.sequence_number()));
        self.previous = Some(Previous::of(&packet));
    }

    /// Numbers that go back or stand still say nothing of loss.
    fn gap_before(&self, sequence: u16) -> u16 {
        let step = self.previous.map_or(0, |previous| sequence.wrapping_sub(previous.sequence).cast_signed());
        (step.max(1) - 1).cast_unsigned()
    }
}

fn follows(sequence: u16, earlier: Option<u16>) -> bool {
    earlier.is_some_and(|earlier| (1..=MAX_MISORDER).contains(&sequence.wrapping_sub(earlier)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rtp::packet::test_packet;

    /// Sends packets as (sequence number, content), and returns them as (content, gap).
    fn ordered(sent: impl IntoIterator<Item = (u16, u8)>) -> Vec<(u8, u16)> {
        let mut sequencer = Sequencer::default();
        let mut passed = Vec::new();
        for (sequence, content) in sent {
            let bytes = test_packet(1, sequence, content.into(), &[content]);
            let packet = RtpPacket::parse(&bytes).unwrap();
            sequencer.push(packet, &mut |packet, gap| passed.push((packet.payload[0], gap)));
        }
        passed
    }

    #[test]
    fn repeated_swapped_and_renumbered_packets_come_out_once_and_in_order() {
        let sent = [(50, 1), (51, 2), (51, 2), (53, 4), (52, 3), (51, 2), (7, 5), (7, 6), (9, 8), (8, 7)];
        assert_eq!(ordered(sent), (1..=8).map(|content| (content, 0)).collect::<Vec<_>>());
    }

    #[test]
    fn order_is_restored_across_the_wrap() {
        let sent = [(65_534, 1), (1, 4), (0, 3), (65_535, 2)];
        assert_eq!(ordered(sent), [(1, 0), (2, 0), (3, 0), (4, 0)]);
    }

    #[test]
    fn camera_that_skips_numbers_is_waited_for_only_once() {
        let passed = ordered((0..12).map(|count| (u16::from(count) * 3, count)));
        assert_eq!(passed, (0..12).map(|count| (count, if count == 0 { 0 } else { 2 })).collect::<Vec<_>>());
    }

    #[test]
    fn second_stream_with_the_same_ssrc_is_dropped_once_it_is_recognised() {
        let sent = (0..20).flat_map(|count| [(1000 + count, 1), (40_000 + count, 2)]);
        let contents: Vec<u8> = ordered(sent).into_iter().map(|(content, _)| content).collect();
        assert_eq!(contents[2..], [1; 19]);
    }
}
