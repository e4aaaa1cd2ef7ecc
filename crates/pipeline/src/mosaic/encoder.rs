//! A mosaic's encoder: open while the mosaic is watched, and honest about its failures.

use std::sync::Arc;

use genlock_av::{Encoder, EncoderSettings, Error, Packet, SurveillanceEncoder, VideoEncoder};
use genlock_config::{self as config, Scan};
use genlock_raster::{Frame, RasterTime};
use genlock_runtime::LogOnce;

use super::Mosaic;

/// Up to this many pixels a second, one core is ample, and slices would only cost bits and time.
const MAX_PIXELS_FOR_ONE_THREAD: f64 = 1920.0 * 1080.0 * 30.0;

/// No encoder looks further ahead than this.
const MAX_FRAMES_HELD: u32 = 400;

/// What stays the same through one run of a raster.
#[derive(Debug)]
pub(crate) struct EncoderRun {
    settings: EncoderSettings,
    surveillance_tuning: bool,
    /// The time of frame 0.
    start: RasterTime,
}

impl EncoderRun {
    pub(super) fn new(config: &config::MosaicConfig, start: RasterTime) -> Self {
        Self { settings: encoder_settings(config), surveillance_tuning: config.surveillance_tuning, start }
    }

    /// Whether `config` would be encoded in the same way.
    pub(super) fn suits(&self, config: &config::MosaicConfig) -> bool {
        self.surveillance_tuning == config.surveillance_tuning && self.settings == encoder_settings(config)
    }

    fn open(&self) -> Result<Box<dyn VideoEncoder>, Error> {
        Ok(match self.surveillance_tuning {
            true => Box::new(SurveillanceEncoder::new(&self.settings)?),
            false => Box::new(Encoder::new(&self.settings)?),
        })
    }
}

/// A frame to encode.
pub(crate) struct EncodeJob {
    pub(super) run: Arc<EncoderRun>,
    pub(super) frame: Arc<Frame>,
    /// The frame's number in its run.
    pub(super) number: u64,
}

enum EncoderState {
    Closed,
    Open {
        run: Arc<EncoderRun>,
        encoder: Box<dyn VideoEncoder>,
    },
    /// The last frame of this run could not be encoded.
    Failed {
        run: Arc<EncoderRun>,
    },
}

/// Encodes a mosaic's frames, and publishes them in its stream.
pub(crate) struct MosaicEncoder {
    mosaic: Arc<Mosaic>,
    state: EncoderState,
    /// The frames that the encoder has taken since its last packet.
    frames_held: u32,
    logged: LogOnce,
}

impl MosaicEncoder {
    pub(crate) fn new(mosaic: Arc<Mosaic>) -> Self {
        Self { mosaic, state: EncoderState::Closed, frames_held: 0, logged: LogOnce::default() }
    }

    pub(crate) fn encode(&mut self, job: &EncodeJob, now: RasterTime) {
        match self.encode_and_publish(job, now) {
            // An encoder that looks ahead has proved nothing until its first packet.
            Ok(0) if self.frames_held < MAX_FRAMES_HELD => self.frames_held += 1,
            Ok(0) => self.failed("the encoder takes frames, and gives no packets", now),
            Ok(packets) => {
                self.frames_held = 0;
                self.mosaic.counters.frames_encoded.add(packets);
                self.succeeded();
            }
            Err(error) => {
                self.mosaic.counters.encode_errors.add(1);
                self.state = EncoderState::Failed { run: Arc::clone(&job.run) };
                self.failed(&error.to_string(), now);
            }
        }
        self.mosaic.encoder_progress.set(now);
    }

    /// Notes that no frame has come for a while. An encoder that nobody needs gives back its memory, and one
    /// that has failed is tried again, so that the mosaic's health does not wait for a viewer.
    pub(crate) fn idle(&mut self, now: RasterTime) {
        match &self.state {
            // A pause of the server also gets here, and must not cost the viewers their encoder.
            EncoderState::Open { .. } if self.mosaic.stream.is_watched(now) => {}
            EncoderState::Failed { run } => {
                if gives_packets(&run.settings).unwrap_or(false) {
                    self.state = EncoderState::Closed;
                    self.succeeded();
                }
            }
            EncoderState::Open { .. } | EncoderState::Closed => self.state = EncoderState::Closed,
        }
    }

    /// Returns how many packets were published.
    fn encode_and_publish(&mut self, job: &EncodeJob, now: RasterTime) -> Result<u64, Error> {
        let stream = &self.mosaic.stream;
        let mut encoder = match std::mem::replace(&mut self.state, EncoderState::Closed) {
            EncoderState::Open { run, encoder } if Arc::ptr_eq(&run, &job.run) => encoder,
            old => {
                // A device may allow only one encoder at a time.
                drop(old);
                self.frames_held = 0;
                let encoder = job.run.open()?;
                stream.begin(Arc::clone(encoder.track()));
                encoder
            }
        };
        let start = job.run.start.as_timestamp();
        let packets = encoder.encode(&job.frame, job.number, stream.take_keyframe_request(now))?;
        let count = packets.len() as u64;
        for packet in packets {
            stream.publish(Packet { pts: packet.pts + start, dts: packet.dts + start, ..packet });
        }
        self.state = EncoderState::Open { run: Arc::clone(&job.run), encoder };
        Ok(count)
    }

    fn succeeded(&mut self) {
        if self.logged.clear() {
            let id = &self.mosaic.id;
            tracing::info!(mosaic = %id, "mosaic {id}: its encoder works again");
            self.mosaic.encoder_failing_since.store(None);
        }
    }

    fn failed(&mut self, cause: &str, now: RasterTime) {
        if self.logged.is_new(cause) {
            let id = &self.mosaic.id;
            tracing::error!(mosaic = %id, "mosaic {id}: {cause}");
        }
        self.mosaic.encoder_failing_since.rcu(|since| since.clone().or(Some(Arc::new(now))));
    }
}

fn gives_packets(settings: &EncoderSettings) -> Result<bool, Error> {
    let mut encoder = Encoder::new(settings)?;
    let packets = encoder.encode(&Arc::new(Frame::new(settings.format)), 0, true)?;
    Ok(!packets.is_empty() || !encoder.finish()?.is_empty())
}

/// How a mosaic with this config is encoded.
pub fn encoder_settings(config: &config::MosaicConfig) -> EncoderSettings {
    let encoding = &config.encoder;
    let raster = config.raster;
    let pixels = f64::from(raster.size.width * raster.size.height) * raster.rate.per_second();
    let threads = if pixels <= MAX_PIXELS_FOR_ONE_THREAD { "1" } else { "auto" };
    EncoderSettings {
        name: encoding.codec.clone(),
        format: config.format(),
        rate: raster.rate,
        interlaced: config.scan == Scan::Interlaced,
        bit_rate: encoding.bitrate.0,
        keyframe_interval: (encoding.keyframe_seconds.0 * raster.rate.per_second()).round().max(1.0) as u32,
        b_frames: encoding.b_frames.0,
        options: [("threads".to_owned(), threads.to_owned())]
            .into_iter()
            .chain(encoding.all_options())
            .collect(),
    }
}

#[cfg(test)]
mod tests {
    use genlock_config::{Configuration, Environment};

    use super::*;
    use crate::SourceRegistry;

    fn at(seconds: f64) -> RasterTime {
        RasterTime::from_secs(seconds)
    }

    #[test]
    fn failed_encodes_are_counted_apart_and_make_the_mosaic_unhealthy_until_the_encoder_works() {
        let folder = tempfile::tempdir().unwrap();
        let absent = folder.path().join("absent");
        let text = format!(
            "mosaics: [{{id: main, raster: 64x64p25, encoder: {{options: {{x264-params: 'dump-yuv={}/dump'}}}}}}]",
            absent.display()
        );
        let config =
            Configuration::parse(&text, &Environment::of_file("".as_ref())).unwrap().mosaics.remove(0);
        let run = Arc::new(EncoderRun::new(&config, at(0.0)));
        let frame = Arc::new(Frame::new(config.format()));
        let mosaic =
            Arc::new(Mosaic::new(config, Arc::new(SourceRegistry::new(Default::default())), at(0.0)));
        let mut encoder = MosaicEncoder::new(Arc::clone(&mosaic));
        let counts =
            || [&mosaic.counters.frames_encoded, &mosaic.counters.encode_errors].map(|it| it.count());

        for number in 0..3 {
            encoder.encode(
                &EncodeJob { run: Arc::clone(&run), frame: Arc::clone(&frame), number },
                at(number as f64),
            );
        }
        encoder.idle(at(2.5));
        assert_eq!(counts(), [0, 3]);
        assert_eq!(mosaic.fault(at(1.9)), None);
        assert!(mosaic.fault(at(2.5)).unwrap().starts_with("its encoder fails"));

        std::fs::create_dir(&absent).unwrap();
        encoder.idle(at(3.0));
        assert_eq!(mosaic.fault(at(3.0)), None);
        encoder.encode(&EncodeJob { run, frame, number: 3 }, at(3.0));
        assert_eq!(counts(), [1, 3]);
    }
}
