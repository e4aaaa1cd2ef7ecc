//! The encoding of a camera at its full size, for viewers who cannot be given its own packets.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

use genlock_av::{Encoder, EncoderSettings, Error, Packet, Picture, Scaler, Track};
use genlock_raster::{Colourimetry, Format, FramePool, Range, RasterTime, Rate, RtpTime, Size};

use crate::atomic_time::AtomicTime;

/// The pictures that may wait for the encoder. Any more are left out.
const QUEUE_LENGTH: usize = 3;
/// An encode that has given way takes pictures no closer together than this.
const THROTTLED_GAP: Duration = Duration::from_millis(800);
/// The time from one keyframe to the next, at 90 kHz.
const KEYFRAME_INTERVAL: i64 = 2 * RtpTime::HZ as i64;
/// The rate that the encoder plans for. Each packet has its picture's own time.
const NOMINAL_RATE: u32 = 25;
/// The limit on the bit rate at 1080p. Larger pictures need fewer bits for each pixel.
const MAX_BIT_RATE_AT_1080P: f64 = 8e6;

/// The decoder's end of a running encode.
#[derive(Debug)]
pub(crate) struct Encode {
    pictures: SyncSender<EncodeJob>,
    /// Whether viewers are waiting for a keyframe, so that the newest picture is wanted at once.
    is_awaited: AtomicBool,
    is_throttled: AtomicBool,
    last_taken: AtomicTime,
}

/// A picture to encode.
#[derive(Debug)]
pub(crate) struct EncodeJob {
    picture: Arc<Picture>,
    time: i64,
    masks_version: u64,
    is_first: bool,
}

/// A packet from the encoder.
#[derive(Debug)]
pub(crate) struct Encoded {
    pub(super) track: Arc<Track>,
    pub(super) packet: Packet,
    /// The version of the masks that its picture had.
    pub(super) masks_version: u64,
}

impl Encode {
    pub(super) fn new() -> (Self, Receiver<EncodeJob>) {
        let (pictures, receiver) = sync_channel(QUEUE_LENGTH);
        let encode = Self {
            pictures,
            is_awaited: AtomicBool::new(true),
            is_throttled: AtomicBool::new(false),
            last_taken: AtomicTime::default(),
        };
        (encode, receiver)
    }

    /// Has the next picture be a keyframe.
    pub(super) fn restart(&self) {
        self.is_awaited.store(true, SeqCst);
    }

    pub(crate) fn is_awaited(&self) -> bool {
        self.is_awaited.load(SeqCst)
    }

    /// Whether the encode has given way, and takes about one picture a second.
    pub(crate) fn is_throttled(&self) -> bool {
        self.is_throttled.load(SeqCst)
    }

    /// Returns whether that is a change.
    pub(crate) fn set_throttled(&self, is_throttled: bool) -> bool {
        self.is_throttled.swap(is_throttled, SeqCst) != is_throttled
    }

    /// Offers a masked picture, which is shown at `time` at 90 kHz. This never waits for the encoder. It fails
    /// only if the picture cannot be downloaded from its device.
    pub(crate) fn offer(
        &self,
        picture: &Arc<Picture>,
        time: i64,
        masks_version: u64,
        now: RasterTime,
    ) -> Result<(), Error> {
        if !self.is_awaited() && self.is_throttled() && now - self.last_taken.get() < THROTTLED_GAP {
            return Ok(());
        }
        let picture =
            if picture.is_on_device() { Arc::new(picture.in_memory()?) } else { Arc::clone(picture) };
        let is_first = self.is_awaited.swap(false, SeqCst);
        match self.pictures.try_send(EncodeJob { picture, time, masks_version, is_first }) {
            Ok(()) => self.last_taken.set(now),
            Err(_) if is_first => self.restart(),
            Err(_) => {}
        }
        Ok(())
    }
}

/// Encodes one camera's pictures as H.264 that any browser plays.
#[derive(Default)]
pub(crate) struct CameraEncoder {
    /// The encoder, and the format and the version of the masks for which it was opened.
    open: Option<(Encoder, (Format, u64))>,
    scaler: Scaler,
    frames: FramePool,
    number: u64,
    last_time: i64,
    last_keyframe: i64,
}

impl CameraEncoder {
    pub(crate) fn encode(&mut self, job: &EncodeJob) -> Result<Vec<Encoded>, Error> {
        let source = job.picture.format();
        let even = |side: u32| (side & !1).max(2);
        let size = Size::new(even(source.size.width), even(source.size.height));
        let colourimetry = Colourimetry { range: Range::Limited, ..source.colourimetry };
        let key = (Format { size, colourimetry, ..source }, job.masks_version);
        let mut encoder = match self.open.take().filter(|(_, opened_for)| *opened_for == key) {
            Some((encoder, _)) => encoder,
            None => Encoder::new(&settings_for(key.0))?,
        };
        let frame = self.frames.draw(key.0, |frame| self.scaler.scale(&job.picture, size.rect(), frame))?;

        let time = job.time.max(self.last_time + i64::from(RtpTime::HZ / 1000));
        self.last_time = time;
        self.number += 1;
        let is_keyframe_due = job.is_first || time - self.last_keyframe >= KEYFRAME_INTERVAL;
        // With no look-ahead, the packet is this picture's.
        let packets = encoder.encode(&frame, self.number, is_keyframe_due)?;
        if packets.iter().any(Packet::is_keyframe) {
            self.last_keyframe = time;
        }
        let track = Arc::clone(encoder.track());
        self.open = Some((encoder, key));
        let encoded = |packet| Encoded {
            track: Arc::clone(&track),
            packet: Packet { pts: time, dts: time, ..packet },
            masks_version: job.masks_version,
        };
        Ok(packets.into_iter().map(encoded).collect())
    }
}

fn settings_for(format: Format) -> EncoderSettings {
    let share_of_1080p = f64::from(format.size.width * format.size.height) / (1920.0 * 1080.0);
    let threads = if share_of_1080p > 1.1 { genlock_runtime::usable_cores() } else { 1 };
    let options = [
        ("preset", "superfast"),
        ("tune", "zerolatency"),
        ("crf", "22"),
        ("forced-idr", "1"),
        ("threads", &threads.to_string()),
    ];
    EncoderSettings {
        name: "libx264".into(),
        format,
        rate: Rate::new(NOMINAL_RATE, 1),
        interlaced: false,
        bit_rate: (MAX_BIT_RATE_AT_1080P * share_of_1080p.powf(0.75)).max(1e6) as u64,
        keyframe_interval: 10 * NOMINAL_RATE,
        b_frames: 0,
        options: options.map(|(key, value)| (key.to_owned(), value.to_owned())).into(),
    }
}
