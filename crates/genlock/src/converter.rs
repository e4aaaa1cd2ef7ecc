//! The standards converter for recordings: the parts of a live mosaic, driven by a file's timestamps in
//! place of the clock.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use genlock_av::{Error, Picture};
use genlock_config::{Conversion, Scan, SourceScan};
use genlock_mosaic::Fit;
use genlock_picture::Controls;
use genlock_pipeline::{AutoDeinterlacer, Renderer, Tap, TileFrame, View};
use genlock_raster::{
    Aspect, Format, Frame, FramePool, Raster, RasterTime, Rate, Region, Rgb, RtpTime, Size,
};
use genlock_scheduler::Timing;

/// Containers round their times, to a millisecond at worst. A picture this near its place is put in it.
const MAX_ROUNDING_SECONDS: f64 = 0.0015;
/// A longer gap between pictures is a break in the timestamps, and is closed up.
const MAX_GAP_SECONDS: f64 = 60.0;

/// What to convert to. What is not given follows the source.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OutputFormat {
    /// The size and rate.
    pub(crate) raster: Raster,
    /// The scan. An interlaced source stays so on the two television rasters.
    pub(crate) scan: Option<Scan>,
    /// The shape. On those rasters it is 4:3 or 16:9, whichever is nearer the source's.
    pub(crate) aspect: Option<Aspect>,
    /// How the rate is converted.
    pub(crate) conversion: Conversion,
    /// What is done if the shapes differ. Television fills television; anything else is contained.
    pub(crate) fit: Option<Fit>,
}

/// What is known of the source, beyond its pictures.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InputFormat {
    /// The frame rate.
    pub(crate) rate: Rate,
    /// The shape of the pixels, if the container gives it.
    pub(crate) pixel: Option<Aspect>,
    /// The scan that the user or the container declares.
    pub(crate) scan: SourceScan,
}

/// A picture, with the time at which it begins and its duration, in seconds.
struct TimedPicture {
    picture: Picture,
    start: f64,
    spacing: f64,
}

/// Takes one source's decoded frames, and gives those of another standard.
pub(crate) struct Converter {
    format: Format,
    scan: Scan,
    conversion: Conversion,
    fit: Fit,
    input: InputFormat,
    /// Ticks a second: frames, or fields.
    rate: Rate,
    deinterlacer: AutoDeinterlacer,
    renderer: Option<(Format, Renderer)>,
    tap: Tap,
    /// Pictures that are not yet in the tap.
    pending: VecDeque<TimedPicture>,
    /// The last picture's timestamp, the same in seconds, and where it ends once evened out.
    last: Option<(RtpTime, f64, f64)>,
    ticks: u64,
    ended: bool,
    top_field: Option<Arc<Frame>>,
    frames: FramePool,
}

impl Converter {
    /// How many frames are needed to detect a source's scan.
    pub(crate) const LOOKAHEAD_FRAMES: usize = 14;

    /// A converter for the source that begins with the frames `first` and `next`. They must still be pushed.
    pub(crate) fn new(
        output: OutputFormat,
        input: InputFormat,
        first: &Picture,
        next: &[Picture],
    ) -> Result<Self, Error> {
        let mut deinterlacer = AutoDeinterlacer::new(input.scan);
        deinterlacer.detect([first].into_iter().chain(next));
        let raster = output.raster;
        let source = input.format_of(first);
        let shape = source.shape_of(source.size);
        let television = [Raster::SD_625, Raster::SD_525].contains(&raster);
        let nearest = if shape < 1.55 { Aspect::new(4, 3) } else { Aspect::WIDE };
        let aspect = output.aspect.unwrap_or(if television { nearest } else { raster.usual_aspect() });
        let fills = television && output.aspect.is_none() && is_television(source.size)
            || (shape / aspect.ratio() - 1.0).abs() < 0.03;
        let usual_scan =
            if television && deinterlacer.order.is_some() { Scan::Interlaced } else { Scan::Progressive };
        let scan = output.scan.unwrap_or(usual_scan);
        let (frames, seconds) = raster.rate.terms();
        if scan == Scan::Interlaced && !raster.size.height.is_multiple_of(4) {
            return Err(Error::Unsupported("an interlaced raster needs a multiple of 4 lines".into()));
        }
        let rate = Rate::new(if scan == Scan::Interlaced { frames * 2 } else { frames }, seconds);
        let format = raster.format(aspect);
        let fit = output.fit.unwrap_or(if fills { Fit::Stretch } else { Fit::Contain });
        let view = View { tile: format, zoom: Region::WHOLE, fit };
        Ok(Self {
            format,
            scan,
            conversion: output.conversion,
            fit,
            input,
            rate,
            deinterlacer,
            renderer: None,
            tap: Tap::new(view, true, rate.time_of(1), output.conversion),
            pending: VecDeque::new(),
            last: None,
            ticks: 0,
            ended: false,
            top_field: None,
            frames: FramePool::default(),
        })
    }

    /// The format of the converted frames.
    pub(crate) fn format(&self) -> Format {
        self.format
    }

    /// The scan of the converted frames.
    pub(crate) fn scan(&self) -> Scan {
        self.scan
    }

    /// Takes the source's next frame, or with `None` its end.
    pub(crate) fn push(&mut self, frame: Option<Picture>) -> Result<(), Error> {
        self.ended = frame.is_none();
        let pictures = match frame {
            Some(frame) => self.deinterlacer.push(frame)?,
            None => self.deinterlacer.finish()?,
        };
        let spacing =
            if self.deinterlacer.order.is_some() { 0.5 } else { 1.0 } / self.input.rate.per_second();
        for picture in pictures {
            let (stamped, start) = self.last.map_or((0.0, 0.0), |(stamp, stamped, end)| {
                let step = Some(picture.time().secs_since(stamp))
                    .filter(|step| (1e-4..MAX_GAP_SECONDS).contains(step));
                let stamped = stamped + step.unwrap_or(spacing);
                (stamped, if (stamped - end).abs() < MAX_ROUNDING_SECONDS { end } else { stamped })
            });
            self.last = Some((picture.time(), stamped, start + spacing));
            self.pending.push_back(TimedPicture { picture, start, spacing });
        }
        Ok(())
    }

    /// The next frame, or `None` if that needs more of the source than it has had.
    pub(crate) fn pull(&mut self) -> Result<Option<Arc<Frame>>, Error> {
        let period = self.rate.time_of(1).as_secs_f64();
        loop {
            let time = self.rate.time_of(self.ticks).as_secs_f64();
            let (moment, due) = match (self.pending.front(), self.last) {
                (Some(&TimedPicture { start, spacing, .. }), _) => {
                    let moment = time + self.lookahead(spacing, period);
                    (moment, moment < start)
                }
                // The last picture lasts for as long as the others, and a frame needs both its fields.
                (None, Some((_, _, end))) if self.ended => {
                    if self.ticks > 0 && time + period / 2.0 > end && self.top_field.is_none() {
                        return Ok(None);
                    }
                    (time + period, true)
                }
                (None, _) => return Ok(None),
            };
            if !due {
                self.render_next()?;
            } else if let Some(frame) = self.tick(RasterTime::from_secs(moment)) {
                return Ok(Some(frame));
            }
        }
    }

    /// How far ahead of a tick to look. The schedule shows the picture before a moment, or blends a
    /// picture behind it, since a camera's next picture has not come; a file's has.
    fn lookahead(&self, spacing: f64, period: f64) -> f64 {
        match self.conversion {
            Conversion::Nearest => spacing.min(period) * 0.499,
            Conversion::Blend => spacing.min(0.2) + 1e-6,
        }
    }

    fn render_next(&mut self) -> Result<(), Error> {
        let Some(TimedPicture { picture, start, .. }) = self.pending.pop_front() else { return Ok(()) };
        let source = self.input.format_of(&picture);
        let (_, renderer) = match &mut self.renderer {
            Some(known) if known.0 == source => known,
            other => {
                let framing = self.fit.frame(source, Region::WHOLE, self.format.size.rect(), self.format);
                let tile = Format { size: framing.rect.size(), ..self.format };
                let view = View { tile, zoom: framing.part, fit: Fit::Stretch };
                other.insert((source, Renderer::new(view, &Controls::default())))
            }
        };
        let mut frame = renderer.render(&picture)?;
        if frame.size() != self.format.size {
            let whole = self.format.size.rect();
            let black = self.format.colourimetry.encode(Rgb::BLACK);
            let place = whole.centre(frame.size());
            frame = self.frames.draw::<Error>(self.format, |boxed| {
                boxed.fill(whole, black);
                boxed.paste(&frame, place.x, place.y);
                Ok(())
            })?;
        }
        let arrived = RasterTime::ZERO + Duration::from_secs_f64(start);
        self.tap.push(Timing::exact(arrived), TileFrame { frame, arrived }, arrived);
        Ok(())
    }

    fn tick(&mut self, moment: RasterTime) -> Option<Arc<Frame>> {
        self.ticks += 1;
        let picture = self.tap.tick(moment)?.frame;
        if self.scan == Scan::Progressive {
            return Some(picture);
        }
        let Some(top) = self.top_field.take() else {
            self.top_field = Some(picture);
            return None;
        };
        let Ok(frame) = self.frames.draw::<Infallible>(self.format, |frame| {
            genlock_picture::weave(&top, &picture, frame);
            Ok(())
        });
        Some(frame)
    }
}

impl InputFormat {
    fn format_of(self, picture: &Picture) -> Format {
        let format = picture.format();
        Format { pixel: self.pixel.unwrap_or(format.pixel), ..format }
    }
}

/// Such pictures fill a television's screen, whatever they say of their pixels.
fn is_television(size: Size) -> bool {
    matches!(size, Size { width: 704 | 720, height: 480 | 486 | 576 })
}
