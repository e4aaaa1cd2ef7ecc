//! The threads that decode: one for each stream, and one for the batches.

use std::io;
use std::sync::Arc;
use std::thread::{park, park_timeout};

use genlock_raster::RasterTime;
use genlock_runtime::{Tasks, lower_priority, spawn_thread, thread_cpu_time};
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use crate::batch::BatchMember;
use crate::decode::{Ffmpeg, StreamDecoder};
use crate::{CameraStream, ChosenHardware, SourceRegistry};

/// A stream's decoder, which its own thread and the batches' take in turn.
pub(crate) struct SharedDecoder {
    codecs: Arc<Ffmpeg>,
    /// This is empty during a step, and so after one that has panicked.
    decoder: Mutex<Option<Box<StreamDecoder>>>,
}

impl SharedDecoder {
    fn new_decoder(codecs: &Arc<Ffmpeg>) -> Box<StreamDecoder> {
        Box::new(StreamDecoder::new(Arc::clone(&codecs.stream), Arc::clone(codecs) as _))
    }

    /// Returns whether there may be more to do.
    fn step(&self, slot: &mut Option<Box<StreamDecoder>>) -> bool {
        let mut decoder = slot.take().unwrap_or_else(|| {
            let mut decoder = Self::new_decoder(&self.codecs);
            decoder.discard_packets();
            decoder
        });
        let began = thread_cpu_time();
        let has_worked = decoder.step(&RasterTime::now);
        if has_worked {
            self.codecs.stream.note_decoding_time(thread_cpu_time().saturating_sub(began));
        }
        *slot = Some(decoder);
        has_worked
    }
}

pub(super) fn start_decoder(
    stream: &Arc<CameraStream>,
    sources: &SourceRegistry,
    hardware: ChosenHardware,
    stop: CancellationToken,
) -> io::Result<()> {
    let stream = Arc::clone(stream);
    let codecs = Arc::new(Ffmpeg { hardware, stream: Arc::clone(&stream) });
    let shared =
        Arc::new(SharedDecoder { decoder: Mutex::new(Some(SharedDecoder::new_decoder(&codecs))), codecs });
    stream.decoder.get_or_init(|| Arc::downgrade(&shared));
    BatchMember::join(&stream, &sources.batch);
    spawn_thread(format!("camera {}", stream.settings.load().config.id), move || {
        lower_priority();
        stream.decoder_wake_up.register_thread();
        while !stop.is_cancelled() {
            let has_worked = shared.step(&mut shared.decoder.lock());
            if !has_worked && !stream.decoder_wake_up.take() {
                park();
                stream.decoder_wake_up.take();
            }
        }
    })
}

/// Starts the thread that decodes the batches. It ends when `tasks` stop.
pub fn start_batches(sources: &SourceRegistry, tasks: &Tasks) -> io::Result<()> {
    let stop = tasks.stop.clone();
    let batch = Arc::clone(&sources.batch);
    let stopped = stop.clone().cancelled_owned();
    let sleeper = Arc::clone(&batch);
    tasks.spawn(async move {
        stopped.await;
        sleeper.wake_up.wake();
    });
    spawn_thread("decode batch".into(), move || {
        lower_priority();
        batch.wake_up.register_thread();
        while !stop.is_cancelled() {
            match batch.next(RasterTime::now()) {
                Ok(stream) => stream.upgrade().iter().for_each(|stream| decode_one_packet(stream)),
                Err(Some(wait)) => park_timeout(wait),
                Err(None) => park(),
            }
        }
    })
}

/// A decoder that is busy, or that has more than its one packet to do, is left to its own thread.
fn decode_one_packet(stream: &CameraStream) {
    let Some(shared) = stream.decoder.get().and_then(|shared| shared.upgrade()) else { return };
    let has_more =
        shared.decoder.try_lock().is_none_or(|mut slot| shared.step(&mut slot) && shared.step(&mut slot));
    if has_more {
        stream.wake();
    }
}
