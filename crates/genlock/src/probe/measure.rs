//! Watches a stream until its size, rates and GOP are known.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use genlock_av::Decoder;
use genlock_av::{Packet, RandomAccess};
use genlock_ingest::{Cause, Session, Sink, Step};
use genlock_raster::{RasterTime, Size};
use tokio_util::sync::CancellationToken;

/// The least time over which rates are measured.
const MIN_DURATION: Duration = Duration::from_secs(3);
/// Frames that fail to decode, with no picture from any, before the stream is given up.
const MAX_FAILURES: u32 = 10;
/// A flood is not watched for longer than this many frames.
const MAX_FRAMES: usize = 50_000;

/// What a stream sends.
pub(super) struct Measurements {
    pub(super) session: Session,
    pub(super) size: Size,
    pub(super) interlaced: bool,
    pub(super) reorders: bool,
    pub(super) rate: f64,
    pub(super) bit_rate: f64,
    /// Frames from one random access point to the next.
    pub(super) gop: Option<usize>,
    /// The most frames in a row without a random access point.
    pub(super) longest_run: usize,
    pub(super) lost: u32,
    /// What went wrong by the usual route, if another was needed.
    pub(super) reroute_reason: Option<String>,
}

pub(super) struct Meter {
    longest: Duration,
    /// Cancelled when there is no more to learn.
    done: CancellationToken,
    seen: Mutex<Seen>,
}

#[derive(Default)]
struct Seen {
    session: Option<Session>,
    decoder: Option<Decoder>,
    /// The first picture's size, and whether it is interlaced.
    picture: Option<(Size, bool)>,
    failures: u32,
    fault: Option<Cause>,
    reroute_reason: Option<String>,
    /// Each frame, without its bytes, and their number.
    frames: Vec<(Packet, usize)>,
    /// The places in `frames` of the random access points.
    access_points: Vec<usize>,
}

impl Meter {
    pub(super) fn new(longest: Duration, done: CancellationToken) -> Self {
        Self { longest, done, seen: Mutex::default() }
    }

    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn measurements(&self) -> Result<Measurements, Cause> {
        let seen = std::mem::take(&mut *self.seen());
        let (Some((size, interlaced)), Some(session), 3..) =
            (seen.picture, seen.session.clone(), seen.frames.len())
        else {
            let no_keyframe =
                Cause::new(Step::Media, "waiting for a keyframe", "shorten the camera's keyframe interval");
            return Err(seen.fault.unwrap_or(if seen.frames.len() < 3 {
                Cause::no_media()
            } else {
                no_keyframe
            }));
        };
        // Whole GOPs, since a keyframe is many times the size of the rest.
        let whole = match seen.access_points[..] {
            [first, .., last] => &seen.frames[first..last],
            _ => &seen.frames,
        };
        let mean_bytes = whole.iter().map(|(_, bytes)| bytes).sum::<usize>() as f64 / whole.len() as f64;
        let rate = seen.rate();
        let edges = [&[0], &seen.access_points[..], &[seen.frames.len()]].concat();
        Ok(Measurements {
            session,
            size,
            interlaced,
            reorders: seen.decoder.as_ref().is_some_and(Decoder::reorders),
            rate,
            bit_rate: mean_bytes * 8.0 * rate,
            gop: seen.access_points.windows(2).map(|pair| pair[1] - pair[0]).max(),
            longest_run: edges.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(0),
            lost: seen.frames.iter().fold(0, |lost, (packet, _)| lost.saturating_add(packet.lost)),
            reroute_reason: seen.reroute_reason,
        })
    }
}

impl Seen {
    /// Frames a second: by the timestamps, which are exact, if the times of arrival agree with them.
    fn rate(&self) -> f64 {
        let rate = |times: &[f64]| (times.len() - 1) as f64 / (times[times.len() - 1] - times[0]).max(1e-3);
        let first = &self.frames[0].0;
        let mut stamps: Vec<f64> =
            self.frames.iter().map(|(one, _)| one.rtp_time().secs_since(first.rtp_time())).collect();
        // B-frames leave holes at each end, and many cameras begin with a burst of old frames.
        stamps.sort_by(f64::total_cmp);
        let edge = (stamps.len() / 8).min(8);
        let stamped = rate(&stamps[edge..stamps.len() - edge]);
        let arrivals: Vec<f64> =
            self.frames.iter().map(|(one, _)| (one.time - first.time).as_secs_f64()).collect();
        let arrived = rate(&arrivals[arrivals.partition_point(|&time| time < 0.5).min(arrivals.len() - 2)..]);
        if (0.8..1.25).contains(&(stamped / arrived)) { stamped } else { arrived }
    }

    fn decode(&mut self, packet: &Packet) -> Result<(), genlock_av::Error> {
        let Some(session) = &self.session else { return Ok(()) };
        let decoder = match &mut self.decoder {
            Some(decoder) => decoder,
            none => none.insert(Decoder::new(&session.track)?),
        };
        if self.access_points.is_empty() {
            decoder.show_without_keyframe();
        }
        let mut pictures = Vec::new();
        decoder.decode(packet, &mut pictures)?;
        self.picture =
            pictures.first().map(|picture| (picture.format().size, picture.field_order().is_some()));
        Ok(())
    }
}

impl Sink for Meter {
    fn opened(&self, session: Session) {
        *self.seen() = Seen { session: Some(session), ..Seen::default() };
    }

    fn arrived(&self, mut packet: Packet) {
        let seen = &mut *self.seen();
        let watched = seen.frames.first().map_or(Duration::ZERO, |(first, _)| RasterTime::now() - first.time);
        if packet.access != RandomAccess::None {
            seen.access_points.push(seen.frames.len());
        }
        let may_begin = !seen.access_points.is_empty() || watched > Duration::from_secs(12);
        if seen.picture.is_none()
            && may_begin
            && let Err(error) = seen.decode(&packet)
        {
            seen.failures += 1;
            seen.fault = Some(Cause::undecodable(&error));
        }
        let bytes = std::mem::take(&mut packet.data).len();
        seen.frames.push((packet, bytes));
        let known = seen.picture.is_some() && seen.access_points.len() >= 2 && seen.frames.len() >= 3;
        if known && watched >= MIN_DURATION || watched >= self.longest || seen.frames.len() >= MAX_FRAMES {
            self.done.cancel();
        }
    }

    fn fatal_error(&self) -> Option<Cause> {
        let seen = self.seen();
        seen.fault.clone().filter(|_| seen.picture.is_none() && seen.failures >= MAX_FAILURES)
    }

    fn rerouted(&self, _: &str, reason: &str) {
        self.seen().reroute_reason = Some(reason.to_owned());
    }

    fn failed(&self, cause: Cause) {
        *self.seen() = Seen { fault: Some(cause), ..Seen::default() };
        self.done.cancel();
    }
}
