//! One stream's sound: an unbroken run of samples, with no click at a gap or a change of source.

use std::f64::consts::TAU;
use std::time::Duration;

use genlock_raster::RasterTime;

use super::buffer::{MAX_STRETCH, SoundBuffer};

/// The line-up tone (EBU R 68): 1 kHz, with its peaks 18 dB below full scale.
const TONE_HZ: f64 = 1000.0;
const TONE_DBFS: f64 = -18.0;
/// The longest wait for a camera's sound. A player holds the picture meanwhile, so silence is then sent instead.
const MAX_WAIT: Duration = Duration::from_millis(500);
/// Sound begins this long before its first listener came, since the picture may begin that early.
const LEAD_IN: Duration = Duration::from_millis(300);
/// After a pause of the server, no more sound than this is made up.
const MAX_CATCH_UP: Duration = Duration::from_secs(2);
const FADE_SECONDS: f64 = 0.005;
/// A change of delay up to this many seconds is made by stretching the sound, over `DELAY_CHANGE_SECONDS`.
const MAX_STRETCHED_DELAY: f64 = 0.04;
const DELAY_CHANGE_SECONDS: f64 = 3.0;

/// What a stream carries.
#[derive(Clone, Copy)]
pub(super) enum Program<'a> {
    Silence,
    Tone,
    /// A camera's sound, so many seconds late.
    Camera(&'a SoundBuffer, f64),
}

/// Tells one program from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ProgramId {
    Silence,
    Tone,
    Camera(u64),
}

#[derive(Debug)]
pub(super) struct Playout {
    rate: f64,
    /// The position of the next sample.
    position: i64,
    program: ProgramId,
    /// How many samples late a camera's sound is played.
    delay: f64,
    fader: Fader,
}

/// After a break, fades the new sound in while the last sample of the old one dies away.
#[derive(Debug)]
struct Fader {
    /// How far a fade moves in one sample.
    step: f32,
    gain: f32,
    tail: f32,
    last: f32,
}

impl Playout {
    pub(super) fn new(rate: f64, now: RasterTime) -> Self {
        Self {
            rate,
            position: ((now.as_secs() - LEAD_IN.as_secs_f64()) * rate) as i64,
            program: ProgramId::Silence,
            delay: 0.0,
            fader: Fader {
                step: (FADE_SECONDS * rate).recip().min(0.5) as f32,
                gain: 0.0,
                tail: 0.0,
                last: 0.0,
            },
        }
    }

    /// The samples that are ready at `now`, and the position of the first.
    pub(super) fn play(&mut self, program: Program<'_>, now: RasterTime) -> (i64, Vec<f32>) {
        let rate = self.rate;
        let ago = |span: Duration| ((now.as_secs() - span.as_secs_f64()) * rate) as i64;
        let start = self.position.max(ago(MAX_CATCH_UP));
        let mut end = ago(Duration::ZERO);
        let id = match program {
            Program::Silence => ProgramId::Silence,
            Program::Tone => ProgramId::Tone,
            Program::Camera(buffer, _) => ProgramId::Camera(buffer.id),
        };
        let is_new = std::mem::replace(&mut self.program, id) != id;
        if is_new {
            self.fader.cut();
        }
        let mut stretch = 0.0;
        if let Program::Camera(buffer, delay) = program {
            let change = delay - self.delay / rate;
            if is_new || change.abs() > MAX_STRETCHED_DELAY {
                self.delay = delay * rate;
                self.fader.cut();
            } else {
                stretch = (change / DELAY_CHANGE_SECONDS).clamp(-MAX_STRETCH, MAX_STRETCH);
            }
            if now - buffer.last_arrival() < MAX_WAIT {
                let ready = buffer.end() + self.delay - MAX_STRETCH * (end - start) as f64;
                end = (ready as i64).clamp(ago(MAX_WAIT), end);
            }
        }
        self.position = end.max(start);
        let amplitude = 10_f64.powf(TONE_DBFS / 20.0);
        let sample = |position: i64| {
            self.delay += stretch;
            self.fader.apply(match program {
                Program::Silence => 0.0,
                Program::Tone => {
                    (amplitude * (TAU * (position as f64 * TONE_HZ / rate).fract()).sin()) as f32
                }
                Program::Camera(buffer, _) => buffer.at(position as f64 - self.delay),
            })
        };
        (start, (start..end).map(sample).collect())
    }
}

impl Fader {
    fn cut(&mut self) {
        self.gain = 0.0;
        self.tail = self.last;
    }

    /// The output for the next `sample`, which is NaN if it is missing.
    fn apply(&mut self, sample: f32) -> f32 {
        if sample.is_nan() {
            self.cut();
        }
        // Numbers that are nearly zero are slow to work with.
        self.tail = if self.tail.abs() > 1e-6 { self.tail * (1.0 - self.step) } else { 0.0 };
        self.last = self.tail + if sample.is_nan() { 0.0 } else { sample * self.gain };
        self.gain = (self.gain + self.step).min(1.0);
        self.last
    }
}
