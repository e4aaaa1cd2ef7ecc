//! The patterns' geometry.

use genlock_raster::{Format, Frame, Rect, Region, Rgb, Yuv};

use crate::Pattern;

/// Turns a pattern's colour into samples.
type Coder<'a> = &'a dyn Fn(Rgb) -> Yuv;

const BARS: [u32; 8] = [0xffffff, 0xffff00, 0x00ffff, 0x00ff00, 0xff00ff, 0xff0000, 0x0000ff, 0x000000];

pub(crate) fn pattern(frame: &mut Frame, pattern: Pattern, code: Coder<'_>) {
    let whole = frame.size().rect();
    let Lattice { uprights, levels } = Lattice::new(frame.format());
    let lines: Vec<Rect> = match pattern {
        Pattern::ColourBars => return columns(frame, &BARS.map(|bar| code(Rgb::hex(bar)))),
        Pattern::Greyscale => {
            return columns(
                frame,
                &[7, 6, 5, 4, 3, 2, 1, 0].map(|step| code(Rgb::grey(f64::from(step) / 7.0))),
            );
        }
        Pattern::Crosshatch => [uprights, levels].concat(),
        Pattern::VerticalLines => uprights,
        Pattern::HorizontalLines => levels,
        Pattern::Dots => {
            uprights.iter().flat_map(|up| levels.iter().map(|level| up.intersection(*level))).collect()
        }
        Pattern::White => vec![whole],
        Pattern::Black => Vec::new(),
    };
    frame.fill(whole, code(Rgb::BLACK));
    let white = code(Rgb::WHITE);
    lines.into_iter().for_each(|line| frame.fill(line, white));
}

/// Fills the frame with upright bars of equal width.
fn columns(frame: &mut Frame, colours: &[Yuv]) {
    let whole = frame.size().rect();
    let width = 1.0 / colours.len() as f64;
    for (index, colour) in colours.iter().enumerate() {
        // Each runs to the far edge and the next covers it, so an odd last column is painted too.
        let left = whole.part(Region::new(index as f64 * width, 0.0, width, 1.0)).x;
        frame.fill(Rect { x: left, ..whole }, *colour);
    }
}

/// Lines that cross at the picture's centre and make true squares on the display.
struct Lattice {
    uprights: Vec<Rect>,
    levels: Vec<Rect>,
}

impl Lattice {
    fn new(format: Format) -> Self {
        let (width, height) = (format.size.width, format.size.height);
        // Two lines thick at least: one for each field, and a whole chroma sample.
        let thickness = (height.min(width) / 540).max(1) * 2;
        let shorter_side = f64::from(height).min(f64::from(width) * format.pixel.ratio());
        let pitch = (shorter_side / 13.0).max(12.0);
        let places = |length: u32, pitch: f64| {
            // An even pitch keeps the spacing equal and every line on the chroma grid.
            let pitch = ((pitch / 2.0).round() as u32).max(2) * 2;
            let centre = length.saturating_sub(thickness) / 4 * 2;
            (centre % pitch..length).step_by(pitch as usize)
        };
        Self {
            uprights: places(width, pitch / format.pixel.ratio())
                .map(|x| Rect::new(x, 0, thickness, height))
                .collect(),
            levels: places(height, pitch).map(|y| Rect::new(0, y, width, thickness)).collect(),
        }
    }
}
