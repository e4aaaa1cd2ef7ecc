//! The threads and tasks that drive the state machines. They only sleep, wake and read the clock.

mod decoders;

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread::park_timeout;
use std::time::Duration;

use genlock_av::{AudioPacket, Packet};
use genlock_ingest::{Cause, ReconnectState, Sink, Step};
use genlock_raster::RasterTime;
use genlock_runtime::{Tasks, lower_priority, lowest_priority, spawn_thread};
use tokio_util::sync::CancellationToken;

pub(crate) use self::decoders::SharedDecoder;
pub use self::decoders::start_batches;
use self::decoders::start_decoder;
use crate::camera::{self, CameraEncoder, Encoded, Session};
use crate::images::ImageReader;
use crate::mosaic::{EncodeJob, MosaicEncoder, Painter, Raster};
use crate::sound::SoundMixer;
use crate::{Camera, CameraStream, ChosenHardware, Mosaic, SourceRegistry, target_of};

/// The frames that may wait for an encoder.
const ENCODER_QUEUE: usize = 3;
/// An encoder that has had no frame for this long is idle.
const ENCODER_IDLE: Duration = Duration::from_secs(2);
/// How often the image files that are on screen are looked at.
const IMAGE_POLL_INTERVAL: Duration = Duration::from_millis(500);

/// Starts a camera's sessions and decoders. They end when the camera is removed or `tasks` stop.
pub fn start_camera(
    camera: &Arc<Camera>,
    sources: &SourceRegistry,
    hardware: &ChosenHardware,
    tasks: &Tasks,
) {
    let stop = tasks.stop.child_token();
    let mut streams = camera.streams();
    if let Err(error) =
        streams.try_for_each(|stream| start_decoder(stream, sources, hardware.clone(), stop.clone()))
    {
        camera.base_stream().session_failed(Cause::new(
            Step::Codec,
            "cannot start a decoder",
            error.to_string(),
        ));
        stop.cancel();
    }
    for stream in camera.streams() {
        let encodes = stop.clone().run_until_cancelled_owned(run_encodes(Arc::clone(stream)));
        tasks.spawn(async { encodes.await.unwrap_or_default() });
    }
    tasks.spawn(run_sessions(Arc::clone(camera), stop));
}

/// Starts a mosaic's raster and encoder. They end when the mosaic is closed.
pub fn start_mosaic(mosaic: &Arc<Mosaic>, hardware: ChosenHardware) -> io::Result<()> {
    let (sender, receiver) = sync_channel(ENCODER_QUEUE);
    let for_encoder = Arc::clone(mosaic);
    spawn_thread(format!("encoder {}", mosaic.id), move || {
        run_encoder(&for_encoder, hardware.clone(), &receiver)
    })?;
    let for_raster = Arc::clone(mosaic);
    spawn_thread(format!("mosaic {}", mosaic.id), move || run_raster(&for_raster, &sender))
}

/// Starts the thread that works on all the sound. It ends when `tasks` stop.
pub fn start_sound(
    sources: Arc<SourceRegistry>,
    mosaics: impl Fn() -> Arc<[Arc<Mosaic>]> + Send + 'static,
    tasks: &Tasks,
) -> io::Result<()> {
    let stop = tasks.stop.clone();
    spawn_thread("sound".into(), move || {
        let mut mixer = SoundMixer::default();
        while !stop.is_cancelled() {
            let wait = mixer.step(&sources.cameras(), &mosaics(), RasterTime::now());
            std::thread::sleep(wait);
        }
    })
}

/// Starts the thread that reads the tiles' images. It ends when `tasks` stop.
pub fn start_images(sources: Arc<SourceRegistry>, tasks: &Tasks) -> io::Result<()> {
    let stop = tasks.stop.clone();
    spawn_thread("images".into(), move || {
        lower_priority();
        sources.images.opened.register_thread();
        let mut reader = ImageReader::default();
        while !stop.is_cancelled() {
            reader.step(&sources.images);
            park_timeout(IMAGE_POLL_INTERVAL);
        }
    })
}

/// Gives each of a stream's encodes a thread, and publishes its packets. The thread does not publish them
/// itself, since it may be descheduled for long while it holds a lock that viewers need.
async fn run_encodes(stream: Arc<CameraStream>) {
    loop {
        stream.outputs.encode_started.notified().await;
        let Some(jobs) = stream.outputs.take_unstarted_encode() else { continue };
        let (sender, mut outcomes) = tokio::sync::mpsc::channel(ENCODER_QUEUE);
        let name = format!("encode {}", stream.settings.load().config.id);
        if let Err(error) = spawn_thread(name, move || run_camera_encoder(&jobs, &sender)) {
            stream.outputs.encoded(Err(error.to_string()));
        }
        while let Some(outcome) = outcomes.recv().await {
            stream.outputs.encoded(outcome);
        }
    }
}

fn run_camera_encoder(
    jobs: &Receiver<camera::EncodeJob>,
    outcomes: &tokio::sync::mpsc::Sender<Result<Encoded, String>>,
) {
    lowest_priority();
    let mut encoder = CameraEncoder::default();
    for job in jobs {
        let results = match encoder.encode(&job) {
            Ok(packets) => packets.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error.to_string())],
        };
        if results.into_iter().any(|outcome| outcomes.blocking_send(outcome).is_err()) {
            return;
        }
    }
}

async fn run_sessions(camera: Arc<Camera>, stop: CancellationToken) {
    let reconnect_state = ReconnectState::default();
    let config = Arc::clone(&camera.settings().config);
    let sub = async {
        if let Some((stream, address)) = camera.sub.as_ref().zip(config.sub_url.as_ref()) {
            let sink = Arc::clone(stream);
            genlock_ingest::pull(target_of(&config, address), reconnect_state.clone(), sink, stop.clone())
                .await;
        }
    };
    let end = async {
        stop.run_until_cancelled(camera.removed.cancelled()).await;
        stop.cancel();
        camera.streams().for_each(|stream| stream.close());
    };
    tokio::join!(sub, run_main_sessions(&camera, &reconnect_state, &stop), end);
}

/// Gives the main stream the session that the supervisor asks for.
async fn run_main_sessions(camera: &Camera, reconnect_state: &ReconnectState, stop: &CancellationToken) {
    let config = Arc::clone(&camera.settings().config);
    let target = target_of(&config, &config.url);
    let mut wanted = camera.main_session.subscribe();
    while !stop.is_cancelled() {
        let session = *wanted.borrow_and_update();
        let stop_session = stop.child_token();
        let run = async {
            match session {
                Session::None => {}
                Session::Describe => {
                    let describe = genlock_ingest::describe(&target, reconnect_state);
                    if let Some(outcome) = stop_session.run_until_cancelled(describe).await {
                        camera.main_stream_described(outcome, RasterTime::now());
                    }
                }
                Session::Play => {
                    let sink = Arc::clone(&camera.main);
                    genlock_ingest::pull(target.clone(), reconnect_state.clone(), sink, stop_session.clone())
                        .await;
                    // What the session brought while it was ending is of no use to the next.
                    camera.main.reset(RasterTime::now());
                }
            }
        };
        let end = async {
            stop.run_until_cancelled(wanted.changed()).await;
            stop_session.cancel();
        };
        tokio::join!(run, end);
    }
}

impl Sink for CameraStream {
    fn opened(&self, session: genlock_ingest::Session) {
        self.session_opened(session);
    }

    fn arrived(&self, packet: Packet) {
        self.packet_arrived(packet);
    }

    fn audio(&self, packet: AudioPacket) {
        let stated_time = packet.video_time.and_then(|stamp| self.outputs.time_of(stamp));
        self.sound.arrived(packet, stated_time, RasterTime::now());
    }

    fn audio_failed(&self, cause: &str) {
        if self.sound.failed(cause) {
            let id = &self.settings.load().config.id;
            let key = if self.role == crate::StreamRole::Main { "url" } else { "sub_url" };
            tracing::warn!(camera = %id, "camera {id}: its {key} gives no sound: {cause}");
        }
    }

    fn fatal_error(&self) -> Option<Cause> {
        self.signal().fatal_error(RasterTime::now())
    }

    fn answered(&self) {
        self.update_signal(|signal| signal.answered(RasterTime::now()));
    }

    fn rerouted(&self, route: &str, reason: &str) {
        let id = &self.settings.load().config.id;
        tracing::info!(camera = %id, "camera {id}: now read with {route}; the usual way gave: {reason}");
    }

    fn failed(&self, cause: Cause) {
        self.session_failed(cause);
    }
}

fn run_raster(mosaic: &Arc<Mosaic>, encoder: &SyncSender<EncodeJob>) {
    mosaic.changed.register_thread();
    while !mosaic.is_closed() {
        let config = Arc::clone(&mosaic.snapshot().config);
        let mut painter = Painter::new(config.format());
        let mut raster = Raster::new(Arc::clone(mosaic), config, RasterTime::now());
        while !mosaic.is_closed() && !raster.is_outdated() {
            park_timeout(raster.due() - RasterTime::now());
            let now = RasterTime::now();
            if mosaic.changed.take() {
                raster.prepare(now);
            }
            if let Some(composition) = raster.tick(now) {
                let job = painter.paint(mosaic, composition, now);
                mosaic.counters.compose_time.add_time(RasterTime::now() - now);
                mosaic
                    .counters
                    .frames_dropped
                    .add(job.is_some_and(|job| encoder.try_send(job).is_err()).into());
            } else if raster.is_idle() {
                painter.release_frames();
            }
            raster.finished(now);
        }
    }
}

fn run_encoder(mosaic: &Arc<Mosaic>, hardware: ChosenHardware, jobs: &Receiver<EncodeJob>) {
    let mut encoder = MosaicEncoder::new(Arc::clone(mosaic), hardware);
    loop {
        match jobs.recv_timeout(ENCODER_IDLE) {
            Ok(job) => {
                let now = RasterTime::now();
                encoder.encode(&job, now);
                mosaic.counters.encode_time.add_time(RasterTime::now() - now);
            }
            Err(RecvTimeoutError::Timeout) => encoder.idle(RasterTime::now()),
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}
