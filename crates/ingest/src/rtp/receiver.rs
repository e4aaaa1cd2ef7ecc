//! From whatever a camera sends for one track to that track's packets, in order.

use genlock_raster::{RasterTime, RtpTime};

use super::packet::{RtpPacket, is_rtcp};
use super::report::Statistics;
use super::sequence::Sequencer;
use super::source::{Expected, Selection, SourceSelector};

/// Geovision cameras send packets of this type, which hold no video, among the video's.
const GEOVISION_PAYLOAD_TYPE: u8 = 50;

/// One of the track's packets.
#[derive(Clone, Copy)]
pub(crate) struct Received<'a> {
    pub(crate) packet: RtpPacket<'a>,
    pub(crate) time: RtpTime,
    /// The count of sequence numbers that were skipped before the packet.
    pub(crate) gap: u16,
    /// The packet is the first of another source, and does not continue the one before.
    pub(crate) new_source: bool,
}

#[derive(Debug)]
pub(crate) struct Receiver {
    payload_type: u8,
    clock_rate: u32,
    own_ssrc: u32,
    selector: SourceSelector,
    sequencer: Sequencer,
    statistics: Statistics,
    /// The last timestamp, with its wraps counted.
    timestamp: Option<i64>,
}

impl Receiver {
    pub(crate) fn new(expected: Expected, clock_rate: u32) -> Self {
        Self {
            payload_type: expected.payload_type,
            clock_rate,
            own_ssrc: fastrand::u32(..),
            selector: SourceSelector::new(expected),
            sequencer: Sequencer::default(),
            statistics: Statistics::default(),
            timestamp: None,
        }
    }

    /// Takes an RTP or RTCP packet, and calls `deliver` with each of the track's that is now due.
    pub(crate) fn push(
        &mut self,
        channel: u8,
        bytes: &[u8],
        now: RasterTime,
        deliver: &mut impl FnMut(Received<'_>),
    ) {
        if is_rtcp(bytes) {
            return self.statistics.read_rtcp(bytes, now);
        }
        let Some(packet) = RtpPacket::parse(bytes) else { return };
        let payload_type = packet.header.payload_type();
        if payload_type == GEOVISION_PAYLOAD_TYPE && payload_type != self.payload_type {
            return;
        }
        match self.selector.select(channel, &packet, now) {
            Selection::Ignore => {}
            Selection::Follow => self.order(packet, false, now, deliver),
            Selection::Switch(buffered) => {
                self.sequencer = Sequencer::default();
                self.statistics = Statistics::default();
                let mut new_source = self.timestamp.is_some();
                for packet in buffered.iter().filter_map(|bytes| RtpPacket::parse(bytes)).chain([packet]) {
                    self.order(packet, std::mem::take(&mut new_source), now, deliver);
                }
            }
        }
    }

    fn order(
        &mut self,
        packet: RtpPacket<'_>,
        new_source: bool,
        now: RasterTime,
        deliver: &mut impl FnMut(Received<'_>),
    ) {
        self.sequencer.push(packet, &mut |packet, gap| {
            self.statistics.count(&packet, gap, self.clock_rate, now);
            let stamp = packet.header.timestamp();
            let extended = self.timestamp.map_or(stamp.into(), |last| extend(stamp, last));
            self.timestamp = Some(extended);
            deliver(Received {
                packet,
                time: RtpTime::from_clock(extended, self.clock_rate),
                gap,
                new_source,
            });
        });
    }

    /// What must be added to this track's times to put them on the clock of `other`'s, once both have had a
    /// sender report (RFC 3550 section 6.4.1).
    pub(crate) fn clock_shift_to(&self, other: &Self) -> Option<u32> {
        Some(other.time_at_epoch()?.wrapping_sub(self.time_at_epoch()?))
    }

    /// The track's time when the sender's wall clock was at 0.
    fn time_at_epoch(&self) -> Option<u32> {
        let (wall_clock, stamp) = self.statistics.sender_clock?;
        let time = RtpTime::from_clock(extend(stamp, self.timestamp?), self.clock_rate);
        Some(time.0.wrapping_sub(((u128::from(wall_clock) * u128::from(RtpTime::HZ)) >> 32) as u32))
    }

    /// An RTCP receiver report on the packets so far.
    pub(crate) fn report(&mut self, now: RasterTime) -> Vec<u8> {
        self.statistics.report(self.own_ssrc, now)
    }
}

/// A timestamp with its wraps counted, given one that is `near` it.
fn extend(stamp: u32, near: i64) -> i64 {
    near.wrapping_add(stamp.wrapping_sub(near as u32).cast_signed().into())
}

#[cfg(test)]
mod tests;
