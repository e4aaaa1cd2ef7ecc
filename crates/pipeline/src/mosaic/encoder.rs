//! A mosaic's encoder: open while the mosaic is watched, and honest about its failures.

use std::sync::Arc;

use genlock_av::{Encoder, EncoderSettings, Error, Packet, SurveillanceEncoder, VideoEncoder};
use genlock_config::{self as config, Scan};
use genlock_raster::{Frame, RasterTime};
use genlock_runtime::{LogOnce, usable_cores};

use super::Mosaic;
use crate::ChosenHardware;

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

/// Opens an encoder on the device, and names the device.
type OpenOnDevice =
    Box<dyn Fn(&EncoderSettings) -> Result<(Box<dyn VideoEncoder>, &'static str), String> + Send>;

/// A device that gives no packet for this many frames has failed.
const MAX_FRAMES_HELD_BY_DEVICE: u32 = 5;

/// Encodes a mosaic's frames, and publishes them in its stream.
pub(crate) struct MosaicEncoder {
    mosaic: Arc<Mosaic>,
    state: EncoderState,
    /// The frames that the encoder has taken since its last packet.
    frames_held: u32,
    logged: LogOnce,
    /// `None` if no device was asked for, or it has failed since the encoder was last idle.
    device: Option<OpenOnDevice>,
    /// The device, while it is left alone after a failure.
    failed_device: Option<OpenOnDevice>,
    is_on_device: bool,
}

impl MosaicEncoder {
    pub(crate) fn new(mosaic: Arc<Mosaic>, hardware: ChosenHardware) -> Self {
        let device = hardware.map(|hardware| -> OpenOnDevice {
            Box::new(move |settings| {
                let hardware = hardware.clone()?;
                Ok((
                    Box::new(hardware.encoder(settings).map_err(|error| error.to_string())?),
                    hardware.name(),
                ))
            })
        });
        let state = EncoderState::Closed;
        Self {
            mosaic,
            state,
            frames_held: 0,
            logged: LogOnce::default(),
            device,
            failed_device: None,
            is_on_device: false,
        }
    }

    pub(crate) fn encode(&mut self, job: &EncodeJob, now: RasterTime) {
        let mut outcome = self.encode_and_publish(job, now);
        let device_fault = match &outcome {
            Err(error) => Some(error.to_string()),
            Ok(0) => (self.frames_held >= MAX_FRAMES_HELD_BY_DEVICE)
                .then(|| "the device gives no packets".to_owned()),
            Ok(_) => None,
        };
        if let Some(cause) = device_fault.filter(|_| self.is_on_device) {
            self.leave_device(&cause);
            outcome = self.encode_and_publish(job, now);
        }
        match outcome {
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
                if gives_packets(run).unwrap_or(false) {
                    self.state = EncoderState::Closed;
                    self.succeeded();
                }
            }
            EncoderState::Open { .. } | EncoderState::Closed => {
                self.state = EncoderState::Closed;
                self.device = self.device.take().or(self.failed_device.take());
            }
        }
    }

    /// Returns how many packets were published.
    fn encode_and_publish(&mut self, job: &EncodeJob, now: RasterTime) -> Result<u64, Error> {
        let stream = Arc::clone(&self.mosaic.stream);
        let mut encoder = match std::mem::replace(&mut self.state, EncoderState::Closed) {
            EncoderState::Open { run, encoder } if Arc::ptr_eq(&run, &job.run) => encoder,
            old => {
                // A device may allow only one encoder at a time.
                drop(old);
                self.frames_held = 0;
                let encoder = self.open(&job.run)?;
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

    /// A mosaic whose config chooses its encoder, or how that works, keeps it.
    fn open(&mut self, run: &EncoderRun) -> Result<Box<dyn VideoEncoder>, Error> {
        self.is_on_device = false;
        match self.device.as_ref().filter(|_| run.surveillance_tuning).map(|open| open(&run.settings)) {
            Some(Ok((encoder, device))) => {
                self.is_on_device = true;
                if self.mosaic.acceleration.set(Ok(device)) {
                    let id = &self.mosaic.id;
                    tracing::info!(mosaic = %id, "mosaic {id}: encoding with {device}");
                }
                return Ok(encoder);
            }
            Some(Err(cause)) => self.leave_device(&cause),
            None if run.surveillance_tuning => {}
            None if self.device.is_some() => {
                self.mosaic
                    .acceleration
                    .set(Err("the mosaic is interlaced, or has encoder settings of its own"));
            }
            None => self.mosaic.acceleration.clear(),
        }
        run.open()
    }

    fn leave_device(&mut self, cause: &str) {
        self.state = EncoderState::Closed;
        self.failed_device = self.device.take();
        if self.mosaic.acceleration.set(Err(cause)) {
            let id = &self.mosaic.id;
            tracing::warn!(mosaic = %id, "mosaic {id}: encoding in software: {cause}");
        }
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

fn gives_packets(run: &EncoderRun) -> Result<bool, Error> {
    let frame = Arc::new(Frame::new(run.settings.format));
    if run.surveillance_tuning {
        return Ok(!run.open()?.encode(&frame, 0, true)?.is_empty());
    }
    let mut encoder = Encoder::new(&run.settings)?;
    Ok(!encoder.encode(&frame, 0, true)?.is_empty() || !encoder.finish()?.is_empty())
}

/// How a mosaic with this config is encoded.
pub fn encoder_settings(config: &config::MosaicConfig) -> EncoderSettings {
    let encoding = &config.encoder;
    let raster = config.raster;
    let pixels = f64::from(raster.size.width * raster.size.height) * raster.rate.per_second();
    let threads = if pixels <= MAX_PIXELS_FOR_ONE_THREAD { 1 } else { usable_cores() };
    EncoderSettings {
        name: encoding.codec.clone(),
        format: config.format(),
        rate: raster.rate,
        interlaced: config.scan == Scan::Interlaced,
        bit_rate: encoding.bitrate.0,
        keyframe_interval: (encoding.keyframe_seconds.0 * raster.rate.per_second()).round().max(1.0) as u32,
        b_frames: encoding.b_frames.0,
        options: [("threads".to_owned(), threads.to_string())]
            .into_iter()
            .chain(encoding.all_options())
            .collect(),
    }
}

#[cfg(test)]
mod tests;
