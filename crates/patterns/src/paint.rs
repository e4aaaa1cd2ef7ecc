//! Drawing primitives. All colour goes through one function, so every pattern obeys the generator's switches.

use genlock_raster::{Frame, Rect, Region, Rgb, Yuv};

/// Turns a pattern's colour into samples.
pub(crate) type ColourEncoder<'a> = &'a dyn Fn(Rgb) -> Yuv;

/// The part of `area` that lies right of and below a point given in fractions. Painting such parts in
/// order, each over the last, leaves no gap, even at an odd last column or line.
pub(crate) fn onwards(area: Rect, x: f64, y: f64) -> Rect {
    let corner = area.part(Region::new(x, y, 0.0, 0.0));
    Rect::new(corner.x, corner.y, area.right() - corner.x, area.bottom() - corner.y)
}

/// Fills `area` with vertical bars of equal width.
pub(crate) fn columns(frame: &mut Frame, area: Rect, colours: &[Rgb], code: ColourEncoder<'_>) {
    for (index, &colour) in colours.iter().enumerate() {
        frame.fill(onwards(area, index as f64 / colours.len() as f64, 0.0), code(colour));
    }
}

/// Shades `area`, which starts on even pixels, with the grey `level` of each column and line of it.
pub(crate) fn greys(
    frame: &mut Frame,
    area: Rect,
    code: ColourEncoder<'_>,
    level: impl Fn(usize, usize) -> f64,
) {
    // Far finer than a sample step, and far quicker than coding each pixel.
    const STEPS: u32 = 2048;
    let coded: Vec<Yuv> =
        (0..=STEPS).map(|step| code(Rgb::grey(f64::from(step) / f64::from(STEPS)))).collect();
    let sample = |level: f64, plane: usize| {
        coded[((level * f64::from(STEPS) + 0.5) as u32).min(STEPS) as usize].0[plane]
    };
    // With all primaries on, or no burst, grey has no chroma to work out.
    let colourless = code(Rgb::WHITE).0[1..] == code(Rgb::BLACK).0[1..];
    let last_x = (area.width as usize).saturating_sub(1);
    let last_y = (area.height as usize).saturating_sub(1);
    let pair =
        |x: usize, y: usize| level(x.min(last_x), y.min(last_y)) + level((x + 1).min(last_x), y.min(last_y));
    for (index, (plane, area)) in frame.areas_mut(area).enumerate() {
        for (y, row) in plane.area_mut(area).enumerate() {
            let samples = row.iter_mut().enumerate();
            match index {
                0 => samples.for_each(|(x, out)| *out = sample(level(x, y), 0)),
                _ if colourless => row.fill(sample(0.0, index)),
                _ => samples.for_each(|(x, out)| {
                    *out = sample((pair(2 * x, 2 * y) + pair(2 * x, 2 * y + 1)) / 4.0, index)
                }),
            }
        }
    }
}

/// Shades `area` with the grey `level` of each column, so that every line is the same.
pub(crate) fn column_greys(
    frame: &mut Frame,
    area: Rect,
    code: ColourEncoder<'_>,
    level: impl Fn(f64) -> f64,
) {
    let line: Vec<f64> = (0..area.width).map(|x| level(f64::from(x))).collect();
    greys(frame, area, code, |x, _| line[x]);
}
