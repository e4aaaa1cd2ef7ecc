//! Where a camera's session leaves its sound, and what is known of that sound.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use genlock_av::{AudioPacket, Error};
use genlock_raster::{RasterTime, RtpTime};
use parking_lot::Mutex;

use crate::atomic_time::AtomicTime;

/// Packets wait for no longer than this, so a new listener's sound has a little history.
const MAX_AGE: Duration = Duration::from_secs(1);
const MAX_PACKETS: usize = 512;
const MAX_BYTES: usize = 2 << 20;
/// Sound counts as arriving if some came this recently.
const RECENT: Duration = Duration::from_secs(3);
/// How long sound is decoded after it was last wanted.
const LINGER: Duration = Duration::from_secs(1);

/// A packet of sound, and when it came.
#[derive(Debug)]
pub(super) struct Arrival {
    pub(super) packet: AudioPacket,
    pub(super) time: RasterTime,
    /// The time of its first sample, if the camera has related that to its pictures.
    pub(super) stated_time: Option<RasterTime>,
}

/// The sound of one of a camera's streams. A tick uses only its atomics.
#[derive(Debug, Default)]
pub struct SoundInput {
    state: Mutex<State>,
    last_arrival: AtomicTime,
    /// Whether the last session said that it has no sound.
    is_missing: AtomicBool,
    wanted_until: AtomicTime,
    /// The bits of the recent peak, as a share of full scale.
    peak: AtomicU32,
    /// How much later than the camera's own viewers its tiles get a picture, at 90 kHz.
    picture_delay: AtomicI64,
}

#[derive(Debug, Default)]
struct State {
    waiting: VecDeque<Arrival>,
    bytes: usize,
    codec: Option<&'static str>,
    fault: Option<String>,
}

impl SoundInput {
    /// Takes a packet. `stated_time` is that of its first sample, at 90 kHz.
    pub(crate) fn arrived(&self, packet: AudioPacket, stated_time: Option<i64>, now: RasterTime) {
        let state = &mut *self.state.lock();
        self.last_arrival.set(now);
        if self.is_missing.swap(false, Relaxed) {
            state.fault = None;
        }
        state.codec = Some(packet.track.codec_name());
        state.bytes += packet.data.len();
        let stated_time = stated_time.map(|time| RasterTime::from_secs(time as f64 / f64::from(RtpTime::HZ)));
        state.waiting.push_back(Arrival { packet, time: now, stated_time });
        while let Some(oldest) = state.waiting.front()
            && (now - oldest.time > MAX_AGE || state.waiting.len() > MAX_PACKETS || state.bytes > MAX_BYTES)
        {
            state.bytes -= oldest.packet.data.len();
            state.waiting.pop_front();
        }
    }

    /// Notes why a session has no sound, and returns whether that is news.
    pub(crate) fn failed(&self, cause: &str) -> bool {
        let mut state = self.state.lock();
        self.is_missing.store(true, Relaxed);
        state.codec = None;
        state.fault.replace(cause.to_owned()).is_none_or(|old| old != cause)
    }

    /// The codec of the sound that is arriving, or why there is none.
    pub fn status(&self, now: RasterTime) -> Result<&'static str, String> {
        let state = self.state.lock();
        match (&state.fault, state.codec.filter(|_| self.is_arriving(now))) {
            (Some(fault), _) => Err(fault.clone()),
            (None, Some(codec)) => Ok(codec),
            (None, None) => Err("it is sending no sound; check that its microphone is on".into()),
        }
    }

    pub(crate) fn is_arriving(&self, now: RasterTime) -> bool {
        let last = self.last_arrival.get();
        last != RasterTime::ZERO && now - last < RECENT
    }

    pub(crate) fn is_missing(&self) -> bool {
        self.is_missing.load(Relaxed)
    }

    /// The recent peak level in dBFS. The sound is decoded for as long as this is asked.
    pub(crate) fn level(&self, now: RasterTime) -> f32 {
        let peak = if self.is_wanted(now) { f32::from_bits(self.peak.load(Relaxed)) } else { 0.0 };
        self.want(now);
        20.0 * peak.log10()
    }

    pub(crate) fn set_picture_delay(&self, delay: i64) {
        self.picture_delay.store(delay, Relaxed);
    }

    /// The seconds by which the camera's tiles are behind its own viewers.
    pub(super) fn picture_delay(&self) -> f64 {
        self.picture_delay.load(Relaxed) as f64 / f64::from(RtpTime::HZ)
    }

    pub(super) fn want(&self, now: RasterTime) {
        self.wanted_until.set(now + LINGER);
    }

    pub(super) fn is_wanted(&self, now: RasterTime) -> bool {
        now < self.wanted_until.get()
    }

    pub(super) fn take(&self, now: RasterTime) -> VecDeque<Arrival> {
        let mut state = self.state.lock();
        state.bytes = 0;
        state.waiting.retain(|arrival| now - arrival.time <= MAX_AGE);
        std::mem::take(&mut state.waiting)
    }

    pub(super) fn decoded(&self, error: Option<Error>) {
        if !self.is_missing() {
            self.state.lock().fault = error.map(|error| format!("its sound cannot be decoded: {error}"));
        }
    }

    pub(super) fn set_level(&self, peak: f32) {
        self.peak.store(peak.to_bits(), Relaxed);
    }
}
