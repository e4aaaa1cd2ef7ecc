//! Which packet a decoder takes next. This is the whole of the policy, and touches no codec.

use std::time::Duration;

use genlock_av::Packet;
use genlock_raster::RasterTime;
use genlock_stream::GopBuffer;

/// An idle camera's alarms need pictures no closer together than this.
const IDLE_GAP: Duration = Duration::from_millis(900);
/// A camera that is stepped down shows pictures no closer together than this.
const STEPPED_DOWN_GAP: Duration = Duration::from_millis(400);
/// An idle decoder leaves the frames of a GOP up to this long. Catching up on more would keep a tile waiting.
const MAX_IDLE_GOP: Duration = Duration::from_millis(10_500);
/// An idle decoder leaves this much of a session's first GOP, whose length is not yet known.
const MAX_IDLE_FIRST_GOP: Duration = Duration::from_millis(4500);
/// A frame that arrived no longer ago than this is current, even if others are waiting.
const CURRENT: Duration = Duration::from_millis(120);
/// A decoder this far behind skips to a keyframe, if one has arrived.
const MAX_LAG: Duration = Duration::from_millis(300);
/// A decoder this far behind skips to a recovery point, although that costs the pictures until it recovers.
const MAX_LAG_WITHOUT_KEYFRAMES: Duration = Duration::from_secs(2);
/// A decoder that has been catching up for this long is not fast enough, and its lag counts as overload.
const MAX_CATCH_UP: Duration = Duration::from_secs(3);
/// After this long with no keyframe or recovery point, the stream may have intra refresh and not mark it.
const MIN_KEYFRAME_WAIT: Duration = Duration::from_secs(3);
/// A stepped-down decoder gives up recovering a picture after this long.
const MAX_RECOVERY: Duration = Duration::from_secs(10);
/// A decoder that has just been stepped down rests for this long, so that the others can catch up.
const FIRST_REST: Duration = Duration::from_secs(2);
/// A stepped-down decoder rests for this many times as long as it took to recover a picture.
const REST_PER_RECOVERY: u32 = 3;

/// Which pictures are wanted of a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DecodeMode {
    /// A few for the alarms, with the rest kept so that the decoder can catch up at once.
    Idle,
    /// As few as will keep a tile going, because the machine is overloaded.
    SteppedDown,
    /// Every picture.
    Full,
}

/// What a decoder is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DecodeState {
    /// It lacks the frames that the next ones refer to: the session is new, or packets were lost or damaged.
    AwaitingKeyframe { since: Option<RasterTime> },
    /// It began without a keyframe, and has not yet given a whole picture.
    Recovering { since: RasterTime },
    /// It leaves frames by choice, and takes the first keyframe that arrives at `until` or later.
    Skipping { until: RasterTime },
    /// It is working through old frames, whose pictures are not shown.
    CatchingUp { since: RasterTime },
    /// It decodes each frame as it comes.
    Live,
}

/// How a packet relates to the one that was decoded before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Continuity {
    /// It is the next packet.
    Follows,
    /// Decoding starts afresh with it, and it is a keyframe or a recovery point.
    AccessPoint,
    /// Decoding starts afresh with it, although it refers to frames that are missing.
    Unmarked,
}

/// A packet to decode.
#[derive(Clone, Debug)]
pub(crate) struct Job {
    pub(crate) packet: Packet,
    pub(crate) continuity: Continuity,
    /// Whether it is a keyframe that is decoded alone, so that its picture must be drained from the decoder.
    pub(crate) is_single: bool,
    /// Whether its picture is as new as the mode allows, and not one on the way to that.
    pub(crate) is_current: bool,
}

/// One decoder's state, and its position in a [`GopBuffer`].
#[derive(Debug)]
pub(crate) struct DecodeControl {
    state: DecodeState,
    /// The number of the packet after the last one that was taken or passed over.
    next: u64,
    has_started: bool,
    /// A stepped-down decoder begins no recovery before this time. It takes keyframes all the same.
    rest_until: RasterTime,
    /// Frames that were wanted and never decoded, since the last call of `take_dropped`.
    dropped: u64,
}

impl Default for DecodeControl {
    fn default() -> Self {
        Self {
            state: DecodeState::AwaitingKeyframe { since: None },
            next: 0,
            has_started: false,
            rest_until: RasterTime::ZERO,
            dropped: 0,
        }
    }
}

impl DecodeControl {
    pub(crate) fn state(&self) -> DecodeState {
        self.state
    }

    pub(crate) fn take_dropped(&mut self) -> u64 {
        std::mem::take(&mut self.dropped)
    }

    /// Passes over every packet so far, and waits for a keyframe.
    pub(crate) fn discard(&mut self, buffer: &GopBuffer) {
        *self = Self { next: buffer.end(), ..Self::default() };
    }

    /// The numbers of the packets from the newest keyframe to the last one taken, if they were all decoded.
    pub(crate) fn decoded_since_keyframe(&self, buffer: &GopBuffer) -> Option<std::ops::Range<u64>> {
        let keyframe = buffer.keyframe().filter(|&keyframe| keyframe < self.next)?;
        (self.state == DecodeState::Live).then_some(keyframe..self.next)
    }

    /// The next packet to decode in this mode, if there is one.
    pub(crate) fn next_job(&mut self, buffer: &GopBuffer, mode: DecodeMode, now: RasterTime) -> Option<Job> {
        match mode {
            DecodeMode::Idle if can_catch_up_quickly(buffer, now) => self.next_single(buffer, IDLE_GAP, now),
            DecodeMode::SteppedDown => self.next_stepped_down(buffer, now),
            DecodeMode::Idle | DecodeMode::Full => self.next_in_sequence(buffer, now),
        }
    }

    /// Notes that `job` has given a whole picture.
    pub(crate) fn picture_decoded(&mut self, job: &Job, mode: DecodeMode, now: RasterTime) {
        let DecodeState::Recovering { since } = self.state else { return };
        self.state = match mode {
            DecodeMode::SteppedDown => {
                self.rest_until = rest_until(since, now);
                DecodeState::Skipping { until: now + STEPPED_DOWN_GAP }
            }
            _ if job.is_current => DecodeState::Live,
            _ => DecodeState::CatchingUp { since: now },
        };
    }

    /// Notes that a picture was damaged, so that those which refer to it will be too.
    pub(crate) fn picture_damaged(&mut self) {
        self.state = DecodeState::AwaitingKeyframe { since: None };
    }

    /// How far behind the decoder is with `job`, if that is for lack of processor time.
    pub(crate) fn lag(&self, job: &Job, now: RasterTime) -> Duration {
        match self.state {
            DecodeState::CatchingUp { since } if now - since < MAX_CATCH_UP => Duration::ZERO,
            DecodeState::Skipping { .. } => Duration::ZERO,
            _ => now - job.packet.time,
        }
    }

    /// Takes keyframes that are at least `gap` apart, and nothing else.
    fn next_single(&mut self, buffer: &GopBuffer, gap: Duration, now: RasterTime) -> Option<Job> {
        let until = match self.state {
            DecodeState::Skipping { until } => until,
            DecodeState::AwaitingKeyframe { .. } => RasterTime::ZERO,
            _ => {
                self.state = DecodeState::Skipping { until: RasterTime::ZERO };
                RasterTime::ZERO
            }
        };
        let number = buffer.keyframe().filter(|&number| number >= self.next)?;
        let packet = buffer.get(number).filter(|packet| packet.time >= until)?;
        self.state = DecodeState::Skipping { until: packet.time + gap };
        let job = self.take(buffer, number, Continuity::AccessPoint, now)?;
        Some(Job { is_single: true, is_current: true, ..job })
    }

    /// Takes single keyframes. Without any, it recovers one whole picture at a time and rests in between.
    fn next_stepped_down(&mut self, buffer: &GopBuffer, now: RasterTime) -> Option<Job> {
        let has_new_keyframe = buffer.keyframe().is_some_and(|number| number >= self.next);
        match self.state {
            DecodeState::Recovering { since } if !has_new_keyframe => {
                let is_intact =
                    self.next >= buffer.first() && buffer.get(self.next).is_none_or(|next| next.lost == 0);
                if is_intact && now - since < MAX_RECOVERY {
                    let job = self.take(buffer, self.next, Continuity::Follows, now)?;
                    return Some(Job { is_current: true, ..job });
                }
                self.rest_until = if is_intact { rest_until(since, now) } else { now + FIRST_REST };
            }
            DecodeState::Live | DecodeState::CatchingUp { .. } => self.rest_until = now + FIRST_REST,
            _ => {}
        }
        self.next_single(buffer, STEPPED_DOWN_GAP, now).or_else(|| {
            // A rest goes on until the next recovery point, if the camera sends them.
            let newest = buffer.access_time().filter(|&time| now - time <= MAX_IDLE_GOP).unwrap_or(now);
            if newest < self.rest_until || has_new_keyframe { None } else { self.start(buffer, now) }
        })
    }

    /// Takes every packet, and skips forward when it has fallen behind.
    fn next_in_sequence(&mut self, buffer: &GopBuffer, now: RasterTime) -> Option<Job> {
        match self.state {
            DecodeState::Skipping { .. } => {
                self.next = buffer.keyframe().or(buffer.access_point()).unwrap_or(buffer.end());
                // After a loss, what follows the last keyframe leads only up to that loss.
                if buffer.keyframe().is_none() && buffer.get(self.next).is_some_and(Packet::is_keyframe) {
                    self.next = buffer.end();
                }
                self.state = DecodeState::AwaitingKeyframe { since: None };
                return self.start(buffer, now);
            }
            DecodeState::AwaitingKeyframe { .. } => return self.start(buffer, now),
            _ => {}
        }
        let next = buffer.get(self.next);
        if self.next < buffer.first() || next.is_some_and(|packet| packet.lost > 0) {
            let was_live = self.state == DecodeState::Live;
            self.state = DecodeState::AwaitingKeyframe { since: None };
            return self.start(buffer, now).map(|job| self.stay_live(was_live, job));
        }
        let lag = now - next?.time;
        let is_recovering = matches!(self.state, DecodeState::Recovering { .. });
        let keyframe = buffer.keyframe().filter(|&number| number >= self.next);
        let skips = match keyframe {
            Some(number) => is_recovering || number > self.next && lag > MAX_LAG,
            // A decoder that skipped at every recovery point would never recover.
            None => {
                !is_recovering
                    && lag > MAX_LAG_WITHOUT_KEYFRAMES
                    && buffer.access_point().is_some_and(|number| number > self.next)
            }
        };
        if skips {
            let was_live = self.state == DecodeState::Live;
            return self.start(buffer, now).map(|job| self.stay_live(was_live, job));
        }
        let job = self.take(buffer, self.next, Continuity::Follows, now)?;
        if job.is_current && !is_recovering {
            self.state = DecodeState::Live;
        }
        Some(job)
    }

    /// A live decoder that has skipped to a keyframe shows it, since it is newer than what is on screen.
    fn stay_live(&mut self, was_live: bool, job: Job) -> Job {
        if !was_live || !job.packet.is_keyframe() {
            return job;
        }
        self.state = DecodeState::Live;
        Job { is_current: true, ..job }
    }

    /// Starts afresh at the best packet that has not been passed, if there is one.
    fn start(&mut self, buffer: &GopBuffer, now: RasterTime) -> Option<Job> {
        let is_ahead = |number: &u64| *number >= self.next;
        let marked = buffer.keyframe().filter(is_ahead).or(buffer.access_point().filter(is_ahead));
        let newest =
            buffer.end().checked_sub(1).filter(|number| is_ahead(number) && *number >= buffer.first())?;
        let (number, continuity) = match marked {
            Some(number) => (number, Continuity::AccessPoint),
            None if self.has_waited_for_keyframe(buffer, now) => (newest, Continuity::Unmarked),
            None => {
                self.pass_over(buffer, buffer.end());
                return None;
            }
        };
        self.pass_over(buffer, number);
        let job = self.take(buffer, number, continuity, now)?;
        self.state = match job.packet.is_keyframe() {
            false => DecodeState::Recovering { since: now },
            true if job.is_current => DecodeState::Live,
            true => DecodeState::CatchingUp { since: now },
        };
        Some(job)
    }

    /// Whether a keyframe is so long overdue that it is worth trying to decode without one.
    fn has_waited_for_keyframe(&mut self, buffer: &GopBuffer, now: RasterTime) -> bool {
        let interval = buffer.access_interval();
        match &mut self.state {
            DecodeState::AwaitingKeyframe { since } => {
                let short_gop = interval.filter(|&interval| interval <= MAX_IDLE_GOP).unwrap_or_default();
                now - *since.get_or_insert(now) >= MIN_KEYFRAME_WAIT + short_gop
            }
            _ => buffer
                .access_time()
                .is_none_or(|last| now - last > MAX_IDLE_GOP + interval.unwrap_or_default() * 2),
        }
    }

    fn pass_over(&mut self, buffer: &GopBuffer, until: u64) {
        if self.has_started && !matches!(self.state, DecodeState::Skipping { .. }) {
            self.dropped += until.saturating_sub(self.next.max(buffer.first()));
        }
        self.next = until;
    }

    fn take(
        &mut self,
        buffer: &GopBuffer,
        number: u64,
        continuity: Continuity,
        now: RasterTime,
    ) -> Option<Job> {
        let packet = buffer.get(number)?.clone();
        self.next = number + 1;
        self.has_started = true;
        let is_current =
            self.state == DecodeState::Live || self.next == buffer.end() || now - packet.time < CURRENT;
        Some(Job { packet, continuity, is_single: false, is_current })
    }
}

/// Whether a decoder that leaves the frames since the keyframe could still give a current picture at once.
fn can_catch_up_quickly(buffer: &GopBuffer, now: RasterTime) -> bool {
    let longest = match buffer.access_interval() {
        None => MAX_IDLE_FIRST_GOP,
        Some(interval) if interval <= MAX_IDLE_GOP => MAX_IDLE_GOP,
        Some(_) => return false,
    };
    let keyframe = buffer.keyframe().and_then(|number| buffer.get(number));
    keyframe.is_some_and(|keyframe| now - keyframe.time <= longest) && !buffer.is_nearly_full()
}

fn rest_until(recovery_began: RasterTime, now: RasterTime) -> RasterTime {
    now + STEPPED_DOWN_GAP.max((now - recovery_began).min(MAX_RECOVERY) * REST_PER_RECOVERY)
}

#[cfg(test)]
mod tests;
