//! The whole pipeline in virtual time: fake cameras and a fake codec round the real decoders, taps, rasters and
//! supervisor. After each step, [`rules`] checks the five rules of `docs/architecture.md`.

mod camera;
mod codec;
mod random;
mod rules;
mod scenarios;

use std::sync::Arc;
use std::time::Duration;

use genlock_config::{Configuration, Environment};
use genlock_mosaic::{Arrangement, Badge};
use genlock_raster::RasterTime;
use genlock_stream::Viewer;
use tokio::sync::oneshot;

use self::camera::{FakeCamera, Gop};
use self::codec::{FakeCodecs, Stamp};
use crate::batch::BatchMember;
use crate::decode::StreamDecoder;
use crate::mosaic::{Composition, Raster};
use crate::{Camera, CameraStream, CapturedPicture, Mosaic, Notice, SignalState, SourceRegistry, Supervisor};

/// How far the clock moves in a step.
const STEP: Duration = Duration::from_millis(25);
/// The time between a camera's frames, and between a raster's ticks.
const PERIOD: Duration = Duration::from_millis(100);
/// Later than the real clock can be, so that a viewer who has left by that clock left long ago.
const START_SECONDS: f64 = 1e6;

/// Camera `a` has a sub-stream, and `b` has not. The sub-stream covers a tile, but not the whole mosaic.
const CONFIG: &str = "
cameras:
  - { id: a, url: 'rtsp://a.example/main', sub_url: 'rtsp://a.example/sub', priority: 1 }
  - { id: b, url: 'rtsp://b.example/main' }
mosaics:
  - { id: one, raster: 64x64p10, layout: 2x2, borders: false }
  - { id: two, raster: 64x64p10, layout: 2x2, borders: false }
";

struct Decoder {
    stream: Arc<CameraStream>,
    decoder: StreamDecoder,
    has_work: bool,
}

/// A mosaic, and what an observer has seen of it.
struct Wall {
    mosaic: Arc<Mosaic>,
    raster: Raster,
    viewer: Option<Viewer>,
    /// When the viewer came or went, or the arrangement changed.
    last_change: RasterTime,
    last: Option<Composition>,
}

/// What a tile showed at the last tick.
#[derive(Debug)]
struct Shown {
    stamp: Option<Stamp>,
    signal: SignalState,
    badges: Vec<Badge>,
}

struct Simulation {
    now: RasterTime,
    sources: Arc<SourceRegistry>,
    cameras: Vec<FakeCamera>,
    codecs: Arc<FakeCodecs>,
    decoders: Vec<Decoder>,
    /// Whose turn it is on the one core that the decoders share.
    next_decoder: usize,
    core_free_at: RasterTime,
    /// Whether the thread that decodes the batches is held up.
    is_batch_stuck: bool,
    packets_batched: u32,
    cpu_time: Duration,
    /// When the machine was last too slow, or a camera was last stepped down.
    last_overload: RasterTime,
    walls: Vec<Wall>,
    supervisor: Supervisor,
    next_supervision: RasterTime,
    notices: Vec<Notice>,
    /// Stills that have been asked for: the camera's index, the answer, and when it was asked.
    stills: Vec<(usize, oneshot::Receiver<CapturedPicture>, RasterTime)>,
    stills_taken: Vec<Stamp>,
}

impl Simulation {
    fn new(gops: [Gop; 2]) -> Self {
        thread_local! {
            static PARSED: Configuration = Configuration::parse(CONFIG, &Environment::of_file("".as_ref())).unwrap();
        }
        let config = PARSED.with(Configuration::clone);
        let now = RasterTime::from_secs(START_SECONDS);
        let sources = Arc::new(SourceRegistry::new(config.pattern));
        let cameras: Vec<_> =
            config.cameras.into_iter().map(|it| Arc::new(Camera::new(it, None, now))).collect();
        sources.set_cameras(cameras.clone());
        cameras
            .iter()
            .flat_map(|camera| camera.streams())
            .for_each(|it| BatchMember::join(it, &sources.batch));
        let codecs = Arc::new(FakeCodecs::default());
        let decoder = |stream: &Arc<CameraStream>| Decoder {
            stream: Arc::clone(stream),
            decoder: StreamDecoder::new(Arc::clone(stream), Arc::clone(&codecs) as _),
            has_work: false,
        };
        let wall = |config| {
            let mosaic = Arc::new(Mosaic::new(config, Arc::clone(&sources), now));
            let raster = Raster::new(Arc::clone(&mosaic), Arc::clone(&mosaic.snapshot().config), now);
            Wall { mosaic, raster, viewer: None, last_change: now, last: None }
        };
        Self {
            now,
            decoders: cameras.iter().flat_map(|camera| camera.streams()).map(decoder).collect(),
            walls: config.mosaics.into_iter().map(wall).collect(),
            cameras: (0..2)
                .map(|index| FakeCamera::new(index, Arc::clone(&cameras[index]), gops[index], now))
                .collect(),
            sources,
            codecs,
            next_decoder: 0,
            core_free_at: now,
            is_batch_stuck: false,
            packets_batched: 0,
            cpu_time: Duration::ZERO,
            last_overload: RasterTime::ZERO,
            supervisor: Supervisor::default(),
            next_supervision: now,
            notices: Vec::new(),
            stills: Vec::new(),
            stills_taken: Vec::new(),
        }
    }

    fn run(&mut self, seconds: f64) {
        let end = self.now + Duration::from_secs_f64(seconds);
        while self.now < end {
            self.step();
        }
    }

    /// Runs until `condition` holds, which must be within `seconds`.
    #[track_caller]
    fn run_until(&mut self, seconds: f64, condition: impl Fn(&Self) -> bool) {
        let end = self.now + Duration::from_secs_f64(seconds);
        while !condition(self) {
            assert!(
                self.now < end,
                "not within {seconds} s: {:?}",
                [0, 1].map(|camera| self.shown(0, camera))
            );
            self.step();
        }
    }

    fn step(&mut self) {
        self.now = self.now + STEP;
        let now = self.now;
        self.cameras.iter_mut().for_each(|camera| camera.step(now));
        while !self.is_batch_stuck
            && let Ok(stream) = self.sources.batch.next(now)
        {
            self.packets_batched += 1;
            stream.upgrade().iter().for_each(|stream| stream.wake());
        }
        self.run_decoders();
        for index in 0..self.walls.len() {
            let wall = &mut self.walls[index];
            if wall.mosaic.changed.take() {
                wall.raster.prepare(now);
            }
            if now >= wall.raster.due() {
                let composition = wall.raster.tick(now);
                rules::check_tick(self, index, composition.as_ref());
                self.walls[index].last = composition;
            }
        }
        if now >= self.next_supervision {
            self.next_supervision = now + Supervisor::INTERVAL;
            let notices = self.supervisor.step(&self.sources, self.cpu_time, now);
            self.notices.extend(notices.into_iter().map(|(_, notice)| notice));
        }
        self.collect_stills();
        rules::check_step(self);
    }

    /// Gives the decoders the core in turn, until the step's time is used up or none has work.
    fn run_decoders(&mut self) {
        let mut idle_in_a_row = 0;
        while self.core_free_at < self.now + STEP && idle_in_a_row < self.decoders.len() {
            self.next_decoder = (self.next_decoder + 1) % self.decoders.len();
            let Decoder { stream, decoder, has_work } = &mut self.decoders[self.next_decoder];
            if !(stream.decoder_wake_up.take() || *has_work) {
                idle_in_a_row += 1;
                continue;
            }
            idle_in_a_row = 0;
            let began = self.core_free_at.max(self.now);
            let used_before = self.codecs.time_used();
            let used = || self.codecs.time_used() - used_before;
            *has_work = decoder.step(&|| began + used());
            if *has_work {
                stream.note_decoding_time(used());
            }
            self.cpu_time += used();
            self.core_free_at = began + used();
        }
        let is_stepped_down = |fake: &FakeCamera| fake.camera.settings().level != crate::DecodeLevel::Full;
        if self.codecs.is_slow() || self.cameras.iter().any(is_stepped_down) {
            self.last_overload = self.now;
        }
    }

    fn collect_stills(&mut self) {
        for (index, mut receiver, asked) in std::mem::take(&mut self.stills) {
            match receiver.try_recv() {
                Ok(captured) => {
                    let stamp = Stamp::of_picture(&captured.picture);
                    rules::check_still(self, index, stamp);
                    self.stills_taken.push(stamp);
                }
                Err(_) if self.now - asked < Duration::from_secs(2) => {
                    self.stills.push((index, receiver, asked))
                }
                Err(_) => {}
            }
        }
    }

    fn watch(&mut self, wall: usize, is_watched: bool) {
        let wall = &mut self.walls[wall];
        wall.viewer = is_watched.then(|| wall.mosaic.stream.join());
        wall.last_change = self.now;
    }

    fn solo(&mut self, wall: usize, source: Option<&str>) {
        let wall = &mut self.walls[wall];
        let solo = source.map(|source| source.parse().unwrap());
        let mut config = genlock_config::MosaicConfig::clone(&wall.mosaic.snapshot().config);
        config.arrangement = Arrangement { solo, ..config.arrangement };
        wall.mosaic.configure(config, self.now);
        wall.mosaic.end_call_ups(self.now);
        wall.last_change = self.now;
    }

    fn ask_for_still(&mut self, index: usize) {
        let fake = &mut self.cameras[index];
        self.stills.push((index, fake.camera.want_main(self.now).capture(true), self.now));
        fake.last_still = self.now;
    }

    /// What the last tick of a wall showed of a camera, if it had a tile for it.
    fn shown(&self, wall: usize, camera: usize) -> Option<Shown> {
        let id = &self.cameras[camera].camera.id;
        self.walls[wall].last.as_ref()?.inputs.iter().find_map(|input| {
            let (_, signal) = input.camera.clone().filter(|(config, _)| config.id == *id)?;
            let stamp = input.picture.as_ref().map(|picture| Stamp::of_frame(&picture.frame));
            Some(Shown { stamp, signal, badges: input.badges.clone() })
        })
    }

    /// The picture that the first wall last showed of a camera.
    fn picture(&self, camera: usize) -> Option<Stamp> {
        self.shown(0, camera)?.stamp
    }

    /// How long ago a picture was taken.
    fn age(&self, stamp: Stamp) -> Duration {
        self.now - (RasterTime::from_secs(START_SECONDS) + PERIOD * stamp.number)
    }
}
