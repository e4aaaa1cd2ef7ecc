//! A codec whose packets and pictures carry only a stamp, and which smears a picture as a real one does when
//! it lacks the frames before.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use genlock_av::{Effort, Error, Packet, Picture, RandomAccess, Track};
use genlock_raster::{Aspect, Colourimetry, Format, Frame, Size};

use crate::Counter;
use crate::decode::{Codecs, VideoDecoder};

/// The frames that one sweep of intra refresh takes.
pub(super) const REFRESH_FRAMES: u32 = 10;
/// What a frame costs on a machine that is fast enough.
const USUAL_COST: Duration = Duration::from_millis(1);

/// Says which picture this is. A frame holds it as a flat colour, which scaling leaves as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp {
    pub(super) camera: usize,
    pub(super) is_sub: bool,
    /// The frame's number since the simulation began.
    pub(super) number: u32,
    pub(super) is_whole: bool,
    /// Whether no frame since the keyframe was decoded with a short cut.
    pub(super) is_exact: bool,
}

impl Stamp {
    fn colour(self) -> [u8; 3] {
        let flags = u8::from(self.is_sub) | u8::from(self.is_whole) << 1 | u8::from(self.is_exact) << 2;
        [
            32 + (self.number % 200) as u8,
            32 + (self.number / 200) as u8,
            64 + ((self.camera as u8) << 3 | flags),
        ]
    }

    fn of_colour([y, cb, cr]: [u8; 3]) -> Self {
        Self {
            camera: usize::from((cr - 64) >> 3),
            is_sub: cr & 1 != 0,
            number: u32::from(cb - 32) * 200 + u32::from(y - 32),
            is_whole: cr & 2 != 0,
            is_exact: cr & 4 != 0,
        }
    }

    pub(super) fn of_frame(frame: &Frame) -> Self {
        Self::of_colour([0, 1, 2].map(|plane| frame.planes()[plane].bytes()[0]))
    }

    pub(super) fn of_picture(picture: &Picture) -> Self {
        let mut frame = Frame::new(picture.format());
        genlock_av::Scaler::default().scale(picture, picture.format().size.rect(), &mut frame).unwrap();
        Self::of_frame(&frame)
    }

    /// A packet's data.
    pub(super) fn encode(self, has_intra_refresh: bool) -> Vec<u8> {
        [self.colour().as_slice(), &[has_intra_refresh.into()]].concat()
    }

    pub(super) fn picture(self, packet: &Packet) -> Picture {
        let mut frame = Frame::new(format(self.is_sub));
        for (plane, value) in frame.planes_mut().iter_mut().zip(self.colour()) {
            plane.bytes_mut().fill(value);
        }
        Picture::sharing(&Arc::new(frame), packet.rtp_time()).unwrap()
    }
}

/// The main stream is 16:9. The sub-stream squeezes that scene into a square, and does not say so.
pub(super) fn format(is_sub: bool) -> Format {
    let size = if is_sub { Size::new(32, 32) } else { Size::new(64, 36) };
    Format { size, pixel: Aspect::SQUARE, colourimetry: Colourimetry::SD }
}

#[derive(Debug, Default)]
struct Meter {
    /// What a frame costs beyond the usual, in milliseconds.
    extra_cost: AtomicU64,
    time: Counter,
    frames: Counter,
}

#[derive(Debug, Default)]
pub(super) struct FakeCodecs(Arc<Meter>);

impl FakeCodecs {
    /// Makes each frame cost so many more milliseconds.
    pub(super) fn slow_down(&self, milliseconds: u64) {
        self.0.extra_cost.store(milliseconds, SeqCst);
    }

    pub(super) fn is_slow(&self) -> bool {
        self.0.extra_cost.load(SeqCst) > 0
    }

    pub(super) fn time_used(&self) -> Duration {
        self.0.time.time()
    }

    pub(super) fn frames_decoded(&self) -> u64 {
        self.0.frames.count()
    }

    fn decoder(&self, withholds: bool) -> Result<Box<dyn VideoDecoder>, Error> {
        Ok(Box::new(FakeDecoder {
            meter: Arc::clone(&self.0),
            withholds,
            last: None,
            whole_from: None,
            is_exact: true,
        }))
    }
}

impl Codecs for FakeCodecs {
    fn open(&self, _: &Arc<Track>) -> Result<Box<dyn VideoDecoder>, Error> {
        self.decoder(false)
    }

    fn open_recovering(&self, _: &Arc<Track>) -> Result<Box<dyn VideoDecoder>, Error> {
        self.decoder(true)
    }
}

struct FakeDecoder {
    meter: Arc<Meter>,
    /// Whether pictures are withheld until one is whole.
    withholds: bool,
    last: Option<Stamp>,
    /// The number of the first frame whose picture is whole, if there will be one before the next keyframe.
    whole_from: Option<u32>,
    is_exact: bool,
}

impl VideoDecoder for FakeDecoder {
    fn decode(&mut self, packet: &Packet, effort: Effort, pictures: &mut Vec<Picture>) -> Result<(), Error> {
        let cost = USUAL_COST + Duration::from_millis(self.meter.extra_cost.load(SeqCst));
        self.meter.time.add_time(if effort.skip_loop_filter { cost * 4 / 5 } else { cost });
        self.meter.frames.add(1);

        let stamp = Stamp::of_colour([packet.data[0], packet.data[1], packet.data[2]]);
        let last = self.last.replace(stamp);
        if packet.is_keyframe() {
            self.whole_from = Some(stamp.number);
            self.is_exact = true;
        } else if last.is_none_or(|last| last.number + 1 != stamp.number) {
            let sweeps = if packet.access == RandomAccess::RecoveryPoint { 1 } else { 2 };
            self.whole_from = (packet.data[3] == 1).then_some(stamp.number + REFRESH_FRAMES * sweeps);
            // FFmpeg's H.264 decoder, too, withholds pictures when it begins at a recovery point.
            self.withholds |= last.is_none() && sweeps == 1;
        }
        self.is_exact &= !effort.skip_loop_filter;
        let is_whole = self.whole_from.is_some_and(|first| stamp.number >= first);
        self.withholds &= !is_whole;
        if !self.withholds {
            pictures.push(Stamp { is_whole, is_exact: self.is_exact, ..stamp }.picture(packet));
        }
        Ok(())
    }

    fn restart(&mut self) {
        self.last = None;
    }

    fn withheld_format(&self) -> Option<Format> {
        self.last.map(|stamp| format(stamp.is_sub))
    }
}
