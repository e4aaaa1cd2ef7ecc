//! A file or stream, read as the frames of a given standard.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use anyhow::Context;
use genlock_av::input::{Input, Options};
use genlock_av::{Decoder, FieldOrder, Picture, Track};
use genlock_config::{Address, Camera, Environment, SourceScan};
use genlock_raster::{Frame, Rate, RtpTime};

use crate::converter::{Converter, InputFormat, OutputFormat};
use crate::progress;

/// A decoded file or stream, and the converter that brings it to the wanted standard.
pub(crate) struct FileSource {
    input: DecodedInput,
    pub(crate) converter: Converter,
    /// The number of converted frames, if the input has a known duration.
    pub(crate) length: Option<u64>,
    /// The time of the first picture, at 90 kHz from the start of the track.
    pub(crate) start: i64,
    /// Whether the input is a single picture.
    pub(crate) is_still: bool,
    /// The input's rate and its count of frames so far, if its own timestamps are out of order.
    restamp: Option<(Rate, u64)>,
    ended: bool,
}

struct DecodedInput {
    /// The input's name, with no secret in it.
    name: String,
    input: Option<Input>,
    track: Arc<Track>,
    decoder: Decoder,
    pictures: VecDeque<Picture>,
    decode_errors: u64,
}

impl FileSource {
    /// Opens a path, `-` or a URL.
    pub(crate) fn open(location: &str, scan: SourceScan, output: OutputFormat) -> anyhow::Result<Self> {
        let (name, location) = if location.contains("://") {
            let address = Address::parse(location, Camera::SCHEMES, &Environment::of_file(Path::new("")))?;
            (address.to_string(), address.expose_with_login())
        } else {
            (location.to_owned(), location.to_owned())
        };
        let input =
            Input::open(&location, &Options::default()).with_context(|| format!("cannot read {name}"))?;
        let video = input.video().clone();
        let decoder = Decoder::new(&video.track)?;
        let track = Arc::clone(&video.track);
        let mut input = DecodedInput {
            name,
            input: Some(input),
            track,
            decoder,
            pictures: VecDeque::new(),
            decode_errors: 0,
        };
        input.read(Converter::LOOKAHEAD_FRAMES)?;

        let pictures = input.pictures.make_contiguous();
        let Some((first, next)) = pictures.split_first() else {
            anyhow::bail!("{} has no picture that can be decoded", input.name);
        };
        let scan = match (scan, first.field_order().is_none().then_some(video.field_order).flatten()) {
            (SourceScan::Auto, Some(FieldOrder::TopFirst)) => SourceScan::TopFirst,
            (SourceScan::Auto, Some(FieldOrder::BottomFirst)) => SourceScan::BottomFirst,
            _ => scan,
        };
        let rate = video.rate.unwrap_or(Rate::new(25, 1));
        let is_out_of_order =
            pictures.windows(2).any(|pair| pair[1].time().secs_since(pair[0].time()) <= 0.0);
        Ok(Self {
            converter: Converter::new(output, InputFormat { rate, pixel: video.pixel, scan }, first, next)?,
            length: video.duration.map(|duration| output.raster.rate.count_in(duration)),
            start: (first.time().0 as i32).into(),
            is_still: next.is_empty(),
            restamp: is_out_of_order.then_some((rate, 0)),
            ended: false,
            input,
        })
    }

    /// The next frame, or `None` at the end.
    pub(crate) fn next(&mut self) -> anyhow::Result<Option<Arc<Frame>>> {
        loop {
            let frame = self.converter.pull()?;
            if frame.is_some() || self.ended {
                return Ok(frame);
            }
            self.input.read(1)?;
            let mut picture = self.input.pictures.pop_front();
            if let (Some(picture), Some((rate, count))) = (&mut picture, &mut self.restamp) {
                picture.set_time(RtpTime(rate.timestamp_of(*count) as u32));
                *count += 1;
            }
            self.ended = picture.is_none();
            self.converter.push(picture)?;
        }
    }
}

impl DecodedInput {
    /// Decodes until `count` pictures are waiting, or the input ends.
    fn read(&mut self, count: usize) -> anyhow::Result<()> {
        while let Some(input) = self.input.as_mut().filter(|_| self.pictures.len() < count) {
            let packet = input.read().with_context(|| format!("cannot read {}", self.name))?;
            let mut pictures = Vec::new();
            if !Arc::ptr_eq(&input.video().track, &self.track) {
                self.decoder.finish(&mut pictures)?;
                self.track = Arc::clone(&input.video().track);
                self.decoder = Decoder::new(&self.track)?;
            }
            match packet.filter(|_| !progress::is_interrupted()) {
                Some(packet) => {
                    self.decode_errors += u64::from(self.decoder.decode(&packet, &mut pictures).is_err())
                }
                None => {
                    self.decode_errors += u64::from(self.decoder.finish(&mut pictures).is_err());
                    self.input = None;
                    if self.decode_errors > 0 {
                        tracing::warn!("{} frames of {} could not be decoded", self.decode_errors, self.name);
                    }
                }
            }
            self.pictures.extend(pictures);
        }
        Ok(())
    }
}
