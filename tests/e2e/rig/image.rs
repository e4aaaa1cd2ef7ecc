//! Pictures, and what can be read from them.

use std::fmt;

use serde_json::Value;

use super::ffmpeg;

pub type Rgb = [u8; 3];

pub const RED: Rgb = [200, 40, 40];
pub const GREEN: Rgb = [40, 180, 60];
pub const BLUE: Rgb = [50, 70, 210];
pub const YELLOW: Rgb = [210, 200, 50];

pub fn is_near(seen: Rgb, wanted: Rgb, tolerance: u8) -> bool {
    seen.iter().zip(wanted).all(|(seen, wanted)| seen.abs_diff(wanted) <= tolerance)
}

/// A part of a picture, in pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Area {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

impl Area {
    /// One of the API's `rectangles`.
    pub fn of(rectangle: &Value) -> Self {
        let [x, y, width, height] = ["x", "y", "width", "height"].map(|key| rectangle[key].as_f64().unwrap());
        Self { x, y, width, height }
    }
}

#[derive(Clone, PartialEq)]
pub struct Image {
    pub width: usize,
    pub height: usize,
    pub rgb: Vec<u8>,
}

impl Image {
    /// Any kind of image file, as FFmpeg reads it.
    pub fn decode(file: &[u8]) -> Self {
        Self::of_bmp(&ffmpeg(
            "-i - -frames:v 1 -sws_flags accurate_rnd+full_chroma_int -c:v bmp -pix_fmt bgr24 -f image2pipe -",
            file,
        ))
    }

    /// A 24-bit bitmap, whose lines run from the foot up and are padded to four bytes.
    pub fn of_bmp(file: &[u8]) -> Self {
        let number = |at: usize| u32::from_le_bytes(file[at..at + 4].try_into().unwrap()) as usize;
        assert_eq!((&file[..2], file[28]), (&b"BM"[..], 24));
        let width = number(18);
        let height = number(22);
        let mut rgb = Vec::new();
        for line in file[number(10)..].chunks((width * 3).next_multiple_of(4)).take(height).rev() {
            let start = rgb.len();
            rgb.extend_from_slice(&line[..width * 3]);
            rgb[start..].chunks_mut(3).for_each(|pixel| pixel.swap(0, 2));
        }
        Self { width, height, rgb }
    }

    pub fn whole(&self) -> Area {
        self.cell((1, 1), 0)
    }

    /// A cell of a grid of columns and rows, in reading order.
    pub fn cell(&self, (columns, rows): (usize, usize), index: usize) -> Area {
        let width = self.width as f64 / columns as f64;
        let height = self.height as f64 / rows as f64;
        Area { x: (index % columns) as f64 * width, y: (index / columns) as f64 * height, width, height }
    }

    pub fn pixel(&self, x: usize, y: usize) -> Rgb {
        self.rgb[(y * self.width + x) * 3..][..3].try_into().unwrap()
    }

    /// The pixel at shares of the way across and down `area`.
    pub fn at(&self, area: Area, across: f64, down: f64) -> Rgb {
        self.pixel((area.x + area.width * across) as usize, (area.y + area.height * down) as usize)
    }

    /// Whether the footage that fills `area` has that colour, clear of its number and any lettering.
    pub fn shows(&self, area: Area, colour: Rgb) -> bool {
        is_near(self.at(area, 0.5, 0.3), colour, 12)
    }

    /// The frame number of the footage that fills `area`.
    pub fn number(&self, area: Area) -> usize {
        (0..8).fold(0, |number, bit| {
            number * 2 + usize::from(self.at(area, (f64::from(bit) + 0.5) / 8.0, 0.5)[1] > 127)
        })
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let colours: Vec<Rgb> = (0..9).map(|index| self.at(self.cell((3, 3), index), 0.5, 0.3)).collect();
        write!(formatter, "a {}x{} picture whose ninths are {colours:?}", self.width, self.height)
    }
}
