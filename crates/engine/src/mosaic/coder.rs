//! A mosaic's encoder, on a thread of its own so that it cannot delay a tick.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use genlock_av::{Encoder, EncoderSettings, Error};
use genlock_config::{Mosaic as Settings, Scan};
use genlock_raster::{Frame, RasterTime};
use genlock_stream::Publisher;

use super::Mosaic;

/// Frames that may wait for the encoder.
const QUEUE: usize = 3;
/// An encoder that has had no frame for this long is closed, and its memory given back.
const IDLE: Duration = Duration::from_secs(2);
/// Up to this many pixels a second, one core is ample, and slices would only cost bits and time.
const ONE_THREAD: f64 = 1920.0 * 1080.0 * 30.0;

/// One run of a raster: its encoder's settings, and the time of its frame 0.
pub(super) type Run = Arc<(EncoderSettings, RasterTime)>;

/// The way to a mosaic's encoder. Dropping it ends the thread.
pub(super) struct Coder(SyncSender<(Run, Arc<Frame>, u64)>);

impl Coder {
    pub(super) fn start(mosaic: &Arc<Mosaic>) -> io::Result<Self> {
        let (sender, receiver) = sync_channel(QUEUE);
        let mosaic = Arc::clone(mosaic);
        genlock_runtime::spawn_thread(format!("encoder {}", mosaic.id), move || encode(&mosaic, &receiver))?;
        Ok(Self(sender))
    }

    /// Hands over a frame with its number, unless there is no room for it.
    pub(super) fn offer(&self, run: &Run, frame: &Arc<Frame>, number: u64) -> bool {
        self.0.try_send((Arc::clone(run), Arc::clone(frame), number)).is_ok()
    }
}

fn encode(mosaic: &Mosaic, frames: &Receiver<(Run, Arc<Frame>, u64)>) {
    let mut open: Option<(Run, Encoder, Publisher)> = None;
    let mut last_fault = None;
    loop {
        let (run, frame, number) = match frames.recv_timeout(IDLE) {
            Ok(job) => job,
            Err(RecvTimeoutError::Timeout) => {
                // A pause of the server also gets here, and must not cost the viewers their encoder.
                open.take_if(|_| !mosaic.channel.is_watched(RasterTime::now()));
                continue;
            }
            Err(RecvTimeoutError::Disconnected) => return,
        };
        let began = RasterTime::now();
        let encoded = (|| {
            let (run, mut encoder, mut publisher) =
                match open.take().filter(|(its, ..)| Arc::ptr_eq(its, &run)) {
                    Some(open) => open,
                    None => {
                        let encoder = Encoder::new(&run.0)?;
                        let publisher =
                            Publisher::new(Arc::clone(&mosaic.channel), Arc::clone(encoder.track()), run.1)?;
                        (run, encoder, publisher)
                    }
                };
            let packets = encoder.encode(&frame, number, mosaic.channel.take_keyframe_request(began))?;
            packets.iter().try_for_each(|packet| publisher.publish(packet))?;
            open = Some((run, encoder, publisher));
            Ok::<_, Error>(())
        })();
        let fault = encoded.err().map(|error| error.to_string());
        if let Some(fault) = fault.as_ref().filter(|_| fault != last_fault) {
            tracing::error!("mosaic {}: {fault}", mosaic.id);
        }
        last_fault = fault;
        let mut figures = mosaic.stats.lock();
        figures.frames_encoded += 1;
        figures.encode_seconds += (RasterTime::now() - began).as_secs_f64();
    }
}

/// How a mosaic with these settings is encoded.
pub(crate) fn encoder_settings(settings: &Settings) -> EncoderSettings {
    let encoding = &settings.encoder;
    let raster = settings.raster;
    let pixels = f64::from(raster.size.width * raster.size.height) * raster.rate.per_second();
    let threads = ("threads".to_owned(), if pixels <= ONE_THREAD { "1" } else { "auto" }.to_owned());
    EncoderSettings {
        name: encoding.codec.clone(),
        format: settings.format(),
        rate: raster.rate,
        interlaced: settings.scan == Scan::Interlaced,
        bit_rate: encoding.bitrate.0,
        keyframe_interval: (encoding.keyframe_seconds.0 * raster.rate.per_second()).round().max(1.0) as u32,
        b_frames: encoding.b_frames.0,
        options: [threads].into_iter().chain(encoding.all_options()).collect(),
    }
}
