//! Plays a live HLS playlist. One thread fetches each segment as soon as it is listed, and another paces the
//! frames, so that the delay between the two is known and can be kept short.

#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use genlock_av::input::{Failure, Input, Options};
use genlock_av::{Packet, Track};
use genlock_raster::{Codec, RasterTime, Rate};
use parking_lot::Mutex;

use super::frame::Frame;
use crate::error::SessionError;
use crate::pacer::{CatchUp, Pacer};

/// Fetching pauses while the buffer holds this much.
const MAX_BUFFERED_BYTES: usize = 96 << 20;
/// The MP4 demuxer within HLS indexes every frame until it is closed, so the playlist is opened again after
/// this many frames: five minutes at 25 a second.
const REOPEN_AFTER_FRAMES: usize = 7500;
/// How long the pacing thread waits before it checks the stop flag again.
const STOP_CHECK_INTERVAL: Duration = Duration::from_millis(100);

/// The last frames that came from a live playlist. A playlist that is opened again still lists them, and one
/// that has stopped must not pass for live each time.
#[derive(Clone, Debug, Default)]
pub(crate) struct PlayedFrames(Arc<Mutex<VecDeque<u64>>>);

impl PlayedFrames {
    /// Three segments of twenty seconds at 60 frames a second, with room to spare.
    const CAPACITY: usize = 4096;

    pub(super) fn contains(&self, packet: &Packet, raw_pts: Option<i64>) -> bool {
        self.0.lock().contains(&fingerprint(packet, raw_pts))
    }

    /// Remembers a frame, and returns whether it is new.
    fn insert(&self, packet: &Packet, raw_pts: Option<i64>) -> bool {
        let is_new = !self.contains(packet, raw_pts);
        if is_new {
            let mut frames = self.0.lock();
            frames.truncate(Self::CAPACITY - 1);
            frames.push_front(fingerprint(packet, raw_pts));
        }
        is_new
    }
}

fn fingerprint(packet: &Packet, raw_pts: Option<i64>) -> u64 {
    let mut hasher = DefaultHasher::new();
    (raw_pts, packet.data.len(), packet.data.last_chunk::<16>()).hash(&mut hasher);
    hasher.finish()
}

/// A frame that waits to be played. The packet's time is that of its arrival.
struct Fetched {
    frame: Frame,
    track: Arc<Track>,
    rate: Option<Rate>,
}

/// Gives each frame of `input` to `send` when it is due. Returns why the input ended, once all that it gave has
/// been played, unless `send` fails first.
pub(super) fn play(
    input: Input,
    reopen: impl Fn(&Options) -> Result<Input, Failure> + Send,
    options: &Options,
    played: &PlayedFrames,
    send: impl FnMut(Frame, &Arc<Track>) -> Result<(), SessionError>,
) -> Result<Failure, SessionError> {
    let (sender, receiver) = sync_channel(0);
    std::thread::scope(|scope| {
        let fetcher = std::thread::Builder::new()
            .name("fetcher".into())
            .spawn_scoped(scope, move || fetch(input, reopen, REOPEN_AFTER_FRAMES, options, played, &sender));
        let fetcher = match fetcher {
            Ok(fetcher) => fetcher,
            Err(error) => return Ok(Failure::Io(error)),
        };
        let outcome = Buffer::new(receiver, options).play(send);
        options.stop.store(true, Relaxed);
        let failure = fetcher.join().map_err(|_| SessionError::panicked())?;
        outcome.map(|()| failure)
    })
}

/// Reads frames as fast as they can be had, until that fails.
fn fetch(
    mut input: Input,
    reopen: impl Fn(&Options) -> Result<Input, Failure>,
    reopen_after_frames: usize,
    options: &Options,
    played: &PlayedFrames,
    buffer: &SyncSender<Fetched>,
) -> Failure {
    // Two segments may have been listed since the one that is being read. The overlap is dropped.
    let rejoining = Options { segments_behind: 3, ..options.clone() };
    let mut frames = 0;
    loop {
        let mut frame = match Frame::read(&mut input) {
            Ok(Some(frame)) => frame,
            Ok(None) => return Failure::NoMedia,
            Err(failure) => return failure,
        };
        if !played.insert(&frame.packet, input.raw_pts()) {
            continue;
        }
        let video = input.video();
        // MPEG-TS segments, whose H.264 and H.265 are in Annex B framing, are not indexed.
        frames += usize::from(!matches!(video.track.codec(), Codec::H264 | Codec::H265));
        frame.packet.time = RasterTime::now();
        if buffer.send(Fetched { frame, track: Arc::clone(&video.track), rate: video.rate }).is_err() {
            return Failure::Stopped;
        }
        if frames >= reopen_after_frames {
            frames = 0;
            // The buffered frames hide this. If it fails, the old input serves until the next try.
            input = reopen(&rejoining).unwrap_or(input);
        }
    }
}

/// The frames that have been fetched and not yet played.
struct Buffer<'a> {
    /// This is `None` once fetching has ended.
    incoming: Option<Receiver<Fetched>>,
    options: &'a Options,
    frames: VecDeque<Fetched>,
    bytes: usize,
    catch_up: CatchUp,
}

impl<'a> Buffer<'a> {
    fn new(incoming: Receiver<Fetched>, options: &'a Options) -> Self {
        Self {
            incoming: Some(incoming),
            options,
            frames: VecDeque::new(),
            bytes: 0,
            catch_up: CatchUp::default(),
        }
    }

    /// Plays until the last frame has been sent, or until the stop flag is set.
    fn play(
        mut self,
        mut send: impl FnMut(Frame, &Arc<Track>) -> Result<(), SessionError>,
    ) -> Result<(), SessionError> {
        let mut pacer = Pacer::default();
        while !self.is_stopped() {
            let Some(Fetched { frame, track, rate }) = self.frames.pop_front() else {
                if self.incoming.is_none() {
                    break;
                }
                self.receive(STOP_CHECK_INTERVAL);
                continue;
            };
            self.bytes -= frame.size();
            let packet = &frame.packet;
            let now = RasterTime::now();
            let slot = pacer.pace(packet.dts, packet.pts, rate, self.catch_up.speed(packet.time, now), now);
            while RasterTime::now() < slot.due && !self.is_stopped() {
                self.receive(STOP_CHECK_INTERVAL.min(slot.due - RasterTime::now()));
            }
            send(frame.in_slot(slot), &track)?;
        }
        Ok(())
    }

    fn is_stopped(&self) -> bool {
        self.options.stop.load(Relaxed)
    }

    /// Waits up to `time` for one more frame.
    fn receive(&mut self, time: Duration) {
        let Some(incoming) = &self.incoming else { return std::thread::sleep(time) };
        if self.bytes > MAX_BUFFERED_BYTES {
            // The source is not silent while it is only being kept waiting.
            self.catch_up.arrived(RasterTime::now());
            return std::thread::sleep(time);
        }
        match incoming.recv_timeout(time) {
            Ok(fetched) => {
                self.catch_up.arrived(fetched.frame.packet.time);
                self.bytes += fetched.frame.size();
                self.frames.push_back(fetched);
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => self.incoming = None,
        }
    }
}
