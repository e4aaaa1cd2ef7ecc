//! Rasters: the sizes and rates that a mosaic can have.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::words::{BadValue, normalised, quoted};
use crate::{Aspect, Colourimetry, Matrix, Range, RtpTime, Size};

/// Frames a second, as an exact fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rate {
    frames: u32,
    seconds: u32,
}

impl Rate {
    /// The rate of that many `frames` in that many `seconds`; neither may be zero.
    pub const fn new(frames: u32, seconds: u32) -> Self {
        assert!(frames > 0 && seconds > 0);
        Self { frames, seconds }
    }

    /// The fraction's two terms: frames, and seconds.
    pub const fn terms(self) -> (u32, u32) {
        (self.frames, self.seconds)
    }

    /// Frames a second.
    pub fn per_second(self) -> f64 {
        f64::from(self.frames) / f64::from(self.seconds)
    }

    /// The time from frame 0 to frame `count`. It is not a sum of periods, so no rounding builds up.
    pub fn time_of(self, count: u64) -> Duration {
        let nanos = u128::from(count) * u128::from(self.seconds) * 1_000_000_000 / u128::from(self.frames);
        Duration::from_nanos(u64::try_from(nanos).unwrap_or(u64::MAX))
    }

    /// The last frame that begins within `elapsed`.
    pub fn count_in(self, elapsed: Duration) -> u64 {
        (((elapsed.as_nanos() + 1) * u128::from(self.frames) - 1)
            / (u128::from(self.seconds) * 1_000_000_000)) as u64
    }

    /// The time of frame `count` in 90 kHz units, unwrapped.
    pub fn timestamp_of(self, count: u64) -> i64 {
        (u128::from(count) * u128::from(self.seconds) * u128::from(RtpTime::HZ) / u128::from(self.frames))
            as i64
    }

    fn parse(text: &str) -> Option<Self> {
        let rate: f64 = text.parse().ok().filter(|rate| (1.0..=60.0).contains(rate))?;
        let ntsc = [24, 30, 60].map(|whole| Self::new(whole * 1000, 1001));
        ntsc.into_iter().find(|exact| (exact.per_second() - rate).abs() < 0.005).or_else(|| {
            let (frames, seconds) = Aspect::new((rate * 100.0).round() as u32, 100).terms();
            Some(Self::new(frames, seconds))
        })
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", (self.per_second() * 100.0).round() / 100.0)
    }
}

/// A picture size and a frame rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Raster {
    /// The size of the digital picture; both sides are even.
    pub size: Size,
    /// Frames, not fields, a second.
    pub rate: Rate,
}

impl Raster {
    /// 625 lines and 50 fields: 720x576 at 25 frames a second (ITU-R BT.601).
    pub const SD_625: Self = Self { size: Size::new(720, 576), rate: Rate::new(25, 1) };
    /// 525 lines and 59.94 fields: 720x480 at 29.97 frames a second (ITU-R BT.601).
    pub const SD_525: Self = Self { size: Size::new(720, 480), rate: Rate::new(30_000, 1001) };
    /// The least width or height of a raster.
    pub const MIN_SIDE: u32 = 64;

    /// The frames a second of a raster that is written without a rate.
    const DEFAULT_RATE: &str = "25";

    const HD: [(&str, Size); 3] =
        [("720", Size::new(1280, 720)), ("1080", Size::new(1920, 1080)), ("2160", Size::new(3840, 2160))];

    /// The picture's shape unless one is configured: 16:9 for BT.601 sizes, else square pixels.
    pub fn usual_aspect(self) -> Aspect {
        if [Self::SD_625.size, Self::SD_525.size].contains(&self.size) {
            Aspect::WIDE
        } else {
            Aspect::new(self.size.width, self.size.height)
        }
    }

    /// The format of the raster's frames, when the picture has this `aspect`.
    pub fn format(self, aspect: Aspect) -> Format {
        let colourimetry = Colourimetry { matrix: Matrix::usual_for(self.size), range: Range::Limited };
        Format { size: self.size, pixel: aspect.of_pixel(self.size), colourimetry }
    }
}

impl FromStr for Raster {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        let word = normalised(&text.replace(' ', ""));
        match word.as_str() {
            "625/50" | "pal" | "576p25" | "576p" => return Ok(Self::SD_625),
            "525/60" | "ntsc" | "480p29.97" | "480p" => return Ok(Self::SD_525),
            _ => {}
        }
        let unknown = || {
            let interlaced = word.split_once('i').is_some_and(|(lines, _)| lines.parse::<u32>().is_ok());
            BadValue(format!(
                "{} is not a raster; use 625/50, 525/60, 720p, 1080p, 1080p30, WIDTHxHEIGHT, or \
                 WIDTHxHEIGHTpRATE such as 1080x1920p25{}",
                quoted(text),
                if interlaced { ". For interlace, add scan: interlaced" } else { "" }
            ))
        };
        let (size, rate) = word.split_once(['p', '@']).unwrap_or((&word, ""));
        let rate = if rate.is_empty() { Self::DEFAULT_RATE } else { rate.trim_start_matches('@') };
        let size = match size.split_once('x') {
            Some((width, height)) => {
                width.parse().ok().zip(height.parse().ok()).map(|(w, h)| Size::new(w, h))
            }
            None => Self::HD.iter().find(|(lines, _)| *lines == size).map(|(_, size)| *size),
        }
        .ok_or_else(unknown)?;
        let sides = Self::MIN_SIDE..=Size::MAX_SIDE;
        if [size.width, size.height].iter().any(|side| side % 2 != 0 || !sides.contains(side)) {
            let (min, max) = sides.into_inner();
            return Err(BadValue(format!(
                "a raster's sides must be even and from {min} to {max}, not {size}"
            )));
        }
        let rate = Rate::parse(rate).ok_or_else(|| {
            BadValue(format!("a raster's rate must be from 1 to 60 frames a second, not {}", quoted(rate)))
        })?;
        Ok(Self { size, rate })
    }
}

impl fmt::Display for Raster {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (*self, Self::HD.iter().find(|(_, size)| *size == self.size)) {
            (Self::SD_625, _) => formatter.write_str("625/50"),
            (Self::SD_525, _) => formatter.write_str("525/60"),
            (_, Some((lines, _))) => write!(formatter, "{lines}p{}", self.rate),
            (_, None) => write!(formatter, "{}p{}", self.size, self.rate),
        }
    }
}

crate::serde_as_text!(Raster, "a raster such as 625/50 or 1080p25");

/// All that is needed to show a frame's samples rightly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Format {
    /// The frame's size in pixels.
    pub size: Size,
    /// The shape of one pixel.
    pub pixel: Aspect,
    /// The meaning of the frame's samples.
    pub colourimetry: Colourimetry,
}

impl Format {
    /// Width over height, as displayed, of a piece of the picture.
    pub fn shape_of(self, piece: Size) -> f64 {
        f64::from(piece.width) * self.pixel.ratio() / f64::from(piece.height.max(1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rasters_have_the_standards_figures_and_print_as_they_were_read() {
        for (name, width, height, rate) in [
            ("625/50", 720, 576, (25, 1)),
            ("525/60", 720, 480, (30_000, 1001)),
            ("720p50", 1280, 720, (50, 1)),
            ("1080p30", 1920, 1080, (30, 1)),
            ("1080p59.94", 1920, 1080, (60_000, 1001)),
            ("1080x1920p12.5", 1080, 1920, (25, 2)),
        ] {
            let raster: Raster = name.parse().unwrap();
            assert_eq!((raster.size, raster.rate.terms()), (Size::new(width, height), rate));
            assert_eq!(raster.to_string(), name);
        }
    }

    #[test]
    fn raster_with_no_rate_has_25_frames_a_second() {
        for (typed, clean) in [
            ("1080p", "1080p25"),
            ("720P", "720p25"),
            ("1920 × 1080", "1080p25"),
            ("720x576", "625/50"),
            ("720x480", "720x480p25"),
            ("1080x1920p", "1080x1920p25"),
            ("1280x720@50", "720p50"),
            ("480p", "525/60"),
        ] {
            assert_eq!(typed.parse::<Raster>().unwrap().to_string(), clean);
        }
    }

    #[test]
    fn impossible_rasters_are_refused_with_the_reason() {
        for (name, reason) in [
            ("721x576p25", "even"),
            ("9000x576p25", "8192"),
            ("720p0", "rate"),
            ("720pNaN", "rate"),
            ("hd", "625/50"),
            ("1080i50", "scan: interlaced"),
        ] {
            assert!(name.parse::<Raster>().unwrap_err().0.contains(reason), "{name}");
        }
    }

    #[test]
    fn ntsc_ticks_do_not_drift_in_a_year() {
        let rate = Raster::SD_525.rate;
        let count = 30_000 * 31_500;
        assert_eq!(rate.time_of(count), Duration::from_secs(1001 * 31_500));
        for tick in count..count + 10 {
            assert_eq!(rate.count_in(rate.time_of(tick)), tick);
            assert_eq!(rate.count_in(rate.time_of(tick) - Duration::from_nanos(1)), tick - 1);
            assert_eq!(rate.timestamp_of(tick + 1) - rate.timestamp_of(tick), 3003);
        }
    }
}
