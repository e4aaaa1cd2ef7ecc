//! Sound, from cameras' packets to viewers' packets.
//!
//! A camera's sound is decoded only while someone hears or meters it, and is resampled onto the raster's clock
//! once. Each stream that has a listener then reads from that buffer: a camera's own at the time of its packets,
//! and a mosaic's as much later as its tile shows the pictures.

mod buffer;
mod clock;
mod input;
mod playout;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use genlock_av::{AudioCodec, AudioDecoder, AudioEncoder, AudioTrack, Error, SAMPLE_RATE};
use genlock_mosaic::Source;
use genlock_raster::RasterTime;
use genlock_runtime::LogOnce;
use genlock_stream::Stream;

use self::buffer::SoundBuffer;
use self::input::Arrival;
pub use self::input::SoundInput;
use self::playout::{Playout, Program};
use crate::{CameraStream, Cameras, Mosaic};

const RATE: f64 = SAMPLE_RATE as f64;
/// The time between steps while there is sound to work on, and while there is none.
const STEP: Duration = Duration::from_millis(20);
const IDLE_STEP: Duration = Duration::from_millis(100);

/// Decodes, resamples and encodes all the sound.
#[derive(Default)]
pub(crate) struct SoundMixer {
    inputs: Vec<Input>,
    outputs: Vec<Output>,
}

/// A camera's stream whose sound is needed.
struct Input {
    stream: Arc<CameraStream>,
    decoder: Option<(Arc<AudioTrack>, AudioDecoder)>,
    buffer: SoundBuffer,
}

/// A stream that has a listener.
struct Output {
    stream: Arc<Stream>,
    playout: Playout,
    encoders: [Option<AudioEncoder>; 2],
    logged: LogOnce,
}

/// What a stream's listeners are to hear.
enum Heard {
    Silence,
    Tone,
    /// A camera's sound, so many seconds late.
    Camera(Arc<CameraStream>, f64),
}

impl SoundMixer {
    /// Brings every listener's sound up to `now`, and returns how long to wait before the next step.
    pub(crate) fn step(&mut self, cameras: &Cameras, mosaics: &[Arc<Mosaic>], now: RasterTime) -> Duration {
        let wanted = wanted_sound(cameras, mosaics, now);
        for (_, heard) in &wanted {
            if let Heard::Camera(stream, _) = heard {
                stream.sound.want(now);
            }
        }
        self.decode(cameras, now);
        self.outputs.retain(|output| wanted.iter().any(|(stream, _)| Arc::ptr_eq(stream, &output.stream)));
        for (stream, heard) in wanted {
            let program = match &heard {
                Heard::Silence => Program::Silence,
                Heard::Tone => Program::Tone,
                Heard::Camera(source, delay) => {
                    let input = self.inputs.iter().find(|input| Arc::ptr_eq(&input.stream, source));
                    input.map_or(Program::Silence, |input| Program::Camera(&input.buffer, *delay))
                }
            };
            let index = self.outputs.iter().position(|output| Arc::ptr_eq(&output.stream, &stream));
            let index = index.unwrap_or_else(|| {
                let playout = Playout::new(RATE, now);
                self.outputs.push(Output {
                    stream,
                    playout,
                    encoders: [None, None],
                    logged: LogOnce::default(),
                });
                self.outputs.len() - 1
            });
            self.outputs[index].play(program, now);
        }
        if self.inputs.is_empty() && self.outputs.is_empty() { IDLE_STEP } else { STEP }
    }

    fn decode(&mut self, cameras: &Cameras, now: RasterTime) {
        self.inputs.retain(|input| input.stream.sound.is_wanted(now));
        for stream in cameras.list.iter().flat_map(|camera| camera.streams()) {
            if stream.sound.is_wanted(now)
                && !self.inputs.iter().any(|input| Arc::ptr_eq(&input.stream, stream))
            {
                self.inputs.push(Input {
                    stream: Arc::clone(stream),
                    decoder: None,
                    buffer: SoundBuffer::new(RATE),
                });
            }
        }
        for input in &mut self.inputs {
            for arrival in input.stream.sound.take(now) {
                let outcome = input.decode(&arrival);
                input.stream.sound.decoded(outcome.err());
            }
            input.stream.sound.set_level(input.buffer.level(now));
        }
    }
}

impl Input {
    fn decode(&mut self, arrival: &Arrival) -> Result<(), Error> {
        let packet = &arrival.packet;
        self.decoder.take_if(|(track, _)| !Arc::ptr_eq(track, &packet.track));
        let (_, decoder) = match &mut self.decoder {
            Some(open) => open,
            closed => closed.insert((Arc::clone(&packet.track), AudioDecoder::new(&packet.track)?)),
        };
        self.buffer.push(&decoder.decode(&packet.data)?, arrival.stated_time, arrival.time);
        Ok(())
    }
}

impl Output {
    fn play(&mut self, program: Program<'_>, now: RasterTime) {
        let (position, samples) = self.playout.play(program, now);
        for (codec, encoder) in AudioCodec::ALL.into_iter().zip(&mut self.encoders) {
            let old = encoder.take().filter(|encoder| encoder.next_position() == position);
            if !self.stream.wants_audio(codec) {
                continue;
            }
            let opened = old.map_or_else(|| AudioEncoder::new(codec, position), Ok);
            match opened.and_then(|opened| encoder.insert(opened).encode(&samples)) {
                Ok(packets) => packets.into_iter().for_each(|packet| self.stream.publish(packet)),
                Err(error) if self.logged.is_new(&error.to_string()) => {
                    let source = self.stream.source();
                    tracing::error!(camera = source.camera(), mosaic = source.mosaic(), "{source}: {error}");
                }
                Err(_) => {}
            }
        }
    }
}

/// Each stream that has a listener, and what it is to carry.
fn wanted_sound(cameras: &Cameras, mosaics: &[Arc<Mosaic>], now: RasterTime) -> Vec<(Arc<Stream>, Heard)> {
    let has_listener = |stream: &Stream| AudioCodec::ALL.into_iter().any(|codec| stream.wants_audio(codec));
    let mut wanted = Vec::new();
    for camera in &cameras.list {
        for stream in camera.streams() {
            for output in stream.outputs.streams().into_iter().filter(|output| has_listener(output)) {
                let source = if stream.sound.is_missing() { camera.want_sound(now) } else { stream };
                wanted.push((Arc::clone(output), Heard::Camera(Arc::clone(source), 0.0)));
            }
        }
    }
    for mosaic in mosaics.iter().filter(|mosaic| has_listener(&mosaic.stream)) {
        let snapshot = mosaic.snapshot();
        let source = snapshot.sound_source();
        let camera = source.and_then(Source::camera).and_then(|id| cameras.get(id));
        let heard = match camera.filter(|camera| camera.settings().config.audio) {
            Some(camera) => {
                let shown = if camera.main.is_tapped() { &camera.main } else { camera.base_stream() };
                // On average, a picture that is due waits half a period for its tick.
                let delay = shown.sound.picture_delay() + 0.5 / snapshot.config.raster.rate.per_second();
                Heard::Camera(Arc::clone(camera.want_sound(now)), delay)
            }
            None if source == Some(&Source::Pattern) => Heard::Tone,
            None => Heard::Silence,
        };
        wanted.push((Arc::clone(&mosaic.stream), heard));
    }
    wanted
}
