//! Chooses the session's own packets. Some cameras go on sending a closed session's packets into a new
//! connection, use another channel than the agreed one, or change their SSRC while they play.

use std::time::Duration;

use genlock_raster::RasterTime;

use super::h26x::codec_of;
use super::packet::RtpPacket;

/// How long a doubtful source is buffered before it is followed, in case the right one appears.
const SHORT_WAIT: Duration = Duration::from_millis(300);
/// The wait for a source that is probably another session's.
const LONG_WAIT: Duration = Duration::from_millis(2500);
/// A source that has been silent for this long is no longer sending alongside the followed one.
const IDLE: Duration = Duration::from_secs(1);
/// How far after the announced sequence number a session's first packet may be.
const SEQUENCE_WINDOW: u16 = 64;
const MAX_SOURCES: usize = 8;
const MAX_BUFFERED_BYTES: usize = 1 << 20;

/// What the handshake says of the session's packets.
#[derive(Clone, Debug, Default)]
pub(crate) struct Expected {
    /// The interleaved channel, or 0 over UDP.
    pub(crate) channel: u8,
    pub(crate) payload_type: u8,
    pub(crate) ssrc: Option<u32>,
    pub(crate) first_sequence: Option<u16>,
    /// The SSRCs of packets that came before PLAY was sent.
    pub(crate) stale_ssrcs: Vec<u32>,
}

/// The evidence that a source is the session's own. The fields are compared in order, strongest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    began_after_play: bool,
    ssrc_matches: bool,
    sequence_matches: bool,
    type_matches: bool,
    channel_matches: bool,
    /// A new session usually begins with a keyframe, while an old one is joined anywhere.
    began_with_keyframe: bool,
}

impl Rank {
    fn meets_every_expectation(self) -> bool {
        self.began_after_play
            && self.ssrc_matches
            && self.sequence_matches
            && self.type_matches
            && self.channel_matches
    }
}

#[derive(Debug)]
struct Source {
    /// The channel and the SSRC.
    id: (u8, u32),
    rank: Rank,
    /// How many sources were seen before this one.
    number: u64,
    first_seen: RasterTime,
    last_seen: RasterTime,
    last_sequence: u16,
    was_followed: bool,
    /// The followed source has sent between this one's packets, so they are two streams.
    concurrent: bool,
    buffered: Vec<Vec<u8>>,
    buffered_bytes: usize,
}

impl Source {
    fn take_buffered(&mut self) -> Vec<Vec<u8>> {
        self.buffered_bytes = 0;
        std::mem::take(&mut self.buffered)
    }
}

/// What to do with a packet.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Selection {
    /// The packet continues the stream.
    Follow,
    Ignore,
    /// The stream starts afresh, with these earlier packets of the new source and then this one.
    Switch(Vec<Vec<u8>>),
}

#[derive(Debug)]
pub(super) struct SourceSelector {
    expected: Expected,
    first_packet_at: Option<RasterTime>,
    sources_seen: u64,
    followed: Option<Source>,
    others: Vec<Source>,
}

impl SourceSelector {
    pub(super) fn new(expected: Expected) -> Self {
        Self { expected, first_packet_at: None, sources_seen: 0, followed: None, others: Vec::new() }
    }

    pub(super) fn select(&mut self, channel: u8, packet: &RtpPacket<'_>, now: RasterTime) -> Selection {
        let id = (channel, packet.header.ssrc());
        let Some(followed) = self.followed.as_mut().filter(|followed| followed.id == id) else {
            return self.select_other(id, packet, now);
        };
        followed.last_seen = now;
        followed.last_sequence = packet.header.sequence_number();
        for other in &mut self.others {
            other.concurrent = true;
            other.take_buffered();
        }
        Selection::Follow
    }

    fn select_other(&mut self, id: (u8, u32), packet: &RtpPacket<'_>, now: RasterTime) -> Selection {
        let known = self.others.iter().position(|other| other.id == id).map(|at| self.others.remove(at));
        let Some(mut source) = known.or_else(|| self.new_source(id, packet, now)) else {
            return Selection::Ignore;
        };
        source.concurrent &= now - source.last_seen < IDLE;
        source.last_seen = now;
        source.last_sequence = packet.header.sequence_number();

        let Some(followed) = &self.followed else {
            let wait = if source.rank.began_after_play { SHORT_WAIT } else { LONG_WAIT };
            let has_rival = self.others.iter().any(|it| it.rank > source.rank && now - it.last_seen < IDLE);
            if source.rank.meets_every_expectation() || now - source.first_seen >= wait && !has_rival {
                return Selection::Switch(self.follow(source));
            }
            return self.set_aside(source, packet);
        };

        let may_replace = !source.concurrent && source.rank.began_after_play && source.buffered.is_empty();
        let continues = may_replace && source.last_sequence == followed.last_sequence.wrapping_add(1);
        let has_resumed =
            source.was_followed && source.number < followed.number && source.rank >= followed.rank;
        if !continues && (source.rank > followed.rank || has_resumed) {
            return Selection::Switch(self.follow(source));
        }
        let silence = now - followed.last_seen;
        let takes_over = match source.concurrent || !source.rank.began_after_play {
            true => source.rank == followed.rank && silence >= LONG_WAIT,
            false => !source.buffered.is_empty() && silence >= SHORT_WAIT,
        };
        if !continues && !takes_over {
            return self.set_aside(source, packet);
        }
        source.rank = source.rank.max(followed.rank);
        let buffered = self.follow(source);
        if continues { Selection::Follow } else { Selection::Switch(buffered) }
    }

    /// Ranks a source by its first packet. Returns `None` for one that cannot be the video.
    fn new_source(&mut self, id: (u8, u32), packet: &RtpPacket<'_>, now: RasterTime) -> Option<Source> {
        let (channel, ssrc) = id;
        let sequence = packet.header.sequence_number();
        let first_packet_at = *self.first_packet_at.get_or_insert(now);
        let expected = &self.expected;
        let is_keyframe = codec_of(packet.payload).is_some();
        let rank = Rank {
            began_after_play: expected.ssrc == Some(ssrc) || !expected.stale_ssrcs.contains(&ssrc),
            ssrc_matches: expected.ssrc.is_none_or(|announced| announced == ssrc),
            sequence_matches: expected
                .first_sequence
                .is_none_or(|first| sequence.wrapping_sub(first) < SEQUENCE_WINDOW),
            type_matches: packet.header.payload_type() == expected.payload_type,
            channel_matches: channel == expected.channel,
            began_with_keyframe: is_keyframe && now - first_packet_at < LONG_WAIT,
        };
        self.sources_seen += 1;
        (rank.channel_matches || rank.type_matches || is_keyframe).then_some(Source {
            id,
            rank,
            number: self.sources_seen,
            first_seen: now,
            last_seen: now,
            last_sequence: sequence,
            was_followed: false,
            concurrent: false,
            buffered: Vec::new(),
            buffered_bytes: 0,
        })
    }

    /// Follows `source` from now on, and returns its buffered packets.
    fn follow(&mut self, mut source: Source) -> Vec<Vec<u8>> {
        let buffered = source.take_buffered();
        source.was_followed = true;
        if let Some(mut former) = self.followed.replace(source) {
            former.concurrent = true;
            self.remember(former);
        }
        buffered
    }

    fn set_aside(&mut self, mut source: Source, packet: &RtpPacket<'_>) -> Selection {
        if source.buffered_bytes > MAX_BUFFERED_BYTES {
            source.take_buffered();
        }
        if !source.concurrent {
            source.buffered_bytes += packet.bytes.len();
            source.buffered.push(packet.bytes.to_vec());
        }
        self.remember(source);
        Selection::Ignore
    }

    /// Keeps `source`, and forgets the one that has been silent longest if there are too many.
    fn remember(&mut self, source: Source) {
        if self.others.len() == MAX_SOURCES {
            self.others.remove(0);
        }
        self.others.push(source);
    }
}
