//! A camera and its sessions, with the faults that real ones have.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use genlock_av::{Packet, RandomAccess, Track};
use genlock_ingest::Cause;
use genlock_raster::{Codec, RasterTime, RtpTime};

use super::PERIOD;
use super::codec::{self, REFRESH_FRAMES, Stamp};
use crate::camera::Session;
use crate::{Camera, CameraStream, StreamRole};

/// How a camera lets a decoder begin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Gop {
    /// A keyframe comes every so many frames, whether or not a session has just begun.
    Keyframes(u32),
    /// There are no keyframes, and each sweep of intra refresh begins with a recovery point.
    RecoveryPoints,
    /// There are no keyframes, and nothing marks the sweeps.
    UnmarkedRefresh,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Network {
    Up,
    /// Sessions end, and new ones are refused.
    Down,
    /// Sessions go on, and every frame is lost.
    Lossy,
    /// Frames are held up, and come in a burst afterwards.
    Stalled,
    /// Only the main stream is refused.
    MainDown,
}

#[derive(Default)]
struct FakeSession {
    is_open: bool,
    in_flight: VecDeque<Packet>,
    lost: u32,
}

pub(super) struct FakeCamera {
    index: usize,
    pub(super) camera: Arc<Camera>,
    pub(super) gop: Gop,
    network: Network,
    /// The timestamp of the next frame, and what each frame adds to it.
    timestamp: i64,
    ticks_per_frame: i64,
    next_number: u32,
    next_frame: RasterTime,
    /// The sessions of the main stream and the sub-stream.
    sessions: [FakeSession; 2],
    /// When the network was last at fault, or the camera's clock or hold last changed.
    pub(super) last_disturbed: RasterTime,
    pub(super) last_still: RasterTime,
    /// When an operator last held or released the picture.
    pub(super) last_hold: RasterTime,
}

impl FakeCamera {
    pub(super) fn new(index: usize, camera: Arc<Camera>, gop: Gop, now: RasterTime) -> Self {
        Self {
            index,
            camera,
            gop,
            network: Network::Up,
            timestamp: i64::from(u32::MAX) - 500_000,
            ticks_per_frame: i64::from(RtpTime::HZ) / 10,
            next_number: 0,
            next_frame: now,
            sessions: Default::default(),
            last_disturbed: now,
            last_still: RasterTime::ZERO,
            last_hold: RasterTime::ZERO,
        }
    }

    pub(super) fn set_network(&mut self, network: Network) {
        self.network = network;
    }

    /// Makes every frame from now on arrive so much later.
    pub(super) fn delay(&mut self, delay: Duration) {
        self.next_frame = self.next_frame + delay;
    }

    /// Makes the timestamps jump by so many `seconds`, and then run at `speed` times the true rate.
    pub(super) fn upset_clock(&mut self, seconds: i64, speed: f64, now: RasterTime) {
        self.timestamp += seconds * i64::from(RtpTime::HZ);
        self.ticks_per_frame = (f64::from(RtpTime::HZ) / 10.0 * speed) as i64;
        self.last_disturbed = now;
    }

    /// Holds the picture that the camera is taking now, or releases it.
    pub(super) fn hold(&mut self, is_held: bool, now: RasterTime) {
        let packet = Packet::video(Codec::Other, Vec::new().into(), 0, true);
        let held = is_held.then(|| Arc::new(self.stamp(self.camera.base_stream()).picture(&packet)));
        self.camera.update_settings(|settings| settings.held = held.clone());
        self.last_hold = now;
        self.last_disturbed = now;
    }

    /// The longest that the camera can keep a decoder waiting for a whole picture.
    pub(super) fn longest_wait(&self) -> Duration {
        match self.gop {
            Gop::Keyframes(frames) => PERIOD * frames,
            Gop::RecoveryPoints => PERIOD * REFRESH_FRAMES * 2,
            Gop::UnmarkedRefresh => Duration::from_secs(3) + PERIOD * REFRESH_FRAMES * 2,
        }
    }

    pub(super) fn step(&mut self, now: RasterTime) {
        if self.network != Network::Up {
            self.last_disturbed = now;
        }
        let camera = Arc::clone(&self.camera);
        let main_session = *camera.main_session.borrow();
        let refuses_main = matches!(self.network, Network::Down | Network::MainDown);
        if main_session == Session::Describe {
            let outcome = if refuses_main { Err(Cause::no_answer()) } else { Ok(Some(codec::format(false))) };
            camera.main_stream_described(outcome, now);
        }
        let is_frame_due = now >= self.next_frame;
        for stream in camera.streams() {
            let is_main = stream.role == StreamRole::Main;
            let packet = is_frame_due.then(|| self.packet(stream));
            let session = &mut self.sessions[usize::from(!is_main)];
            if is_main && main_session != Session::Play {
                *session = FakeSession::default();
            } else if self.network == Network::Down || is_main && refuses_main {
                *session = FakeSession::default();
                stream.session_failed(Cause::no_answer());
            } else {
                session.step(stream, packet, self.network, now);
            }
        }
        if is_frame_due {
            self.next_number += 1;
            self.next_frame = self.next_frame + PERIOD;
            self.timestamp += self.ticks_per_frame;
        }
    }

    fn stamp(&self, stream: &CameraStream) -> Stamp {
        let is_sub = stream.role == StreamRole::Sub;
        Stamp { camera: self.index, is_sub, number: self.next_number, is_whole: true, is_exact: true }
    }

    fn packet(&self, stream: &CameraStream) -> Packet {
        let access = match self.gop {
            Gop::Keyframes(frames) if self.next_number.is_multiple_of(frames) => RandomAccess::Keyframe,
            Gop::RecoveryPoints if self.next_number.is_multiple_of(REFRESH_FRAMES) => {
                RandomAccess::RecoveryPoint
            }
            _ => RandomAccess::None,
        };
        let data = self.stamp(stream).encode(!matches!(self.gop, Gop::Keyframes(_)));
        Packet { access, ..Packet::video(Codec::Other, data.into(), self.timestamp, false) }
    }
}

impl FakeSession {
    fn step(&mut self, stream: &CameraStream, packet: Option<Packet>, network: Network, now: RasterTime) {
        if !std::mem::replace(&mut self.is_open, true) {
            let track = Arc::new(Track::new(Codec::H264, &[]).unwrap());
            stream.session_opened(genlock_ingest::Session {
                track,
                reader: "fake",
                transport: None,
                frame_interval: None,
            });
        }
        match packet {
            Some(_) if network == Network::Lossy => self.lost += 1,
            Some(packet) => {
                self.in_flight.push_back(Packet { lost: std::mem::take(&mut self.lost), ..packet })
            }
            None => {}
        }
        if network != Network::Stalled {
            self.in_flight.drain(..).for_each(|packet| stream.packet_arrived(Packet { time: now, ..packet }));
        }
    }
}
