//! Flat shapes with smooth edges, for the demo's scenes. The canvas is 160 units by 90 at any size.

use genlock_raster::{Format, Frame, Rgb};

pub(super) type Point = (f64, f64);

/// A picture that is being drawn.
pub(super) struct Canvas {
    frame: Frame,
    /// Pixels to a unit.
    scale: f64,
    /// The opacity of what is drawn next.
    opacity: f64,
}

impl Canvas {
    pub(super) fn new(format: Format) -> Self {
        Self { frame: Frame::new(format), scale: f64::from(format.size.height) / 90.0, opacity: 1.0 }
    }

    pub(super) fn finish(self) -> Frame {
        self.frame
    }

    /// Draws so that what lies beneath shows through.
    pub(super) fn with_opacity(&mut self, opacity: f64, draw: impl FnOnce(&mut Self)) {
        self.opacity = opacity;
        draw(self);
        self.opacity = 1.0;
    }

    /// A band across the picture whose colour changes from top to bottom.
    pub(super) fn band(&mut self, top: f64, bottom: f64, from: u32, to: u32) {
        let Rgb(from) = Rgb::hex(from);
        let Rgb(to) = Rgb::hex(to);
        let size = self.frame.size();
        for y in ((top * self.scale) as u32 & !1..(bottom * self.scale).ceil() as u32).step_by(2) {
            let share = ((f64::from(y) / self.scale - top) / (bottom - top)).clamp(0.0, 1.0);
            let colour = Rgb(std::array::from_fn(|at| from[at] + (to[at] - from[at]) * share));
            self.frame.fill(
                genlock_raster::Rect::new(0, y, size.width, 2),
                self.frame.format().colourimetry.encode(colour),
            );
        }
    }

    pub(super) fn rect(&mut self, x: f64, y: f64, width: f64, height: f64, colour: u32) {
        self.shape(y, y + height, colour, |_| (x, x + width));
    }

    pub(super) fn ellipse(&mut self, (x, y): Point, (across, down): Point, colour: u32) {
        self.shape(y - down, y + down, colour, |line| {
            let half = across * (1.0 - ((line - y) / down).powi(2)).max(0.0).sqrt();
            (x - half, x + half)
        });
    }

    pub(super) fn disc(&mut self, centre: Point, radius: f64, colour: u32) {
        self.ellipse(centre, (radius, radius), colour);
    }

    /// A convex polygon.
    pub(super) fn polygon(&mut self, corners: &[Point], colour: u32) {
        let widen = |(min, max): Point, value: f64| (min.min(value), max.max(value));
        let (top, bottom) = corners.iter().map(|corner| corner.1).fold((f64::MAX, f64::MIN), widen);
        self.shape(top, bottom, colour, |line| {
            let edges = corners
                .iter()
                .zip(corners.iter().cycle().skip(1))
                .filter(|(a, b)| (a.1 <= line) != (b.1 <= line));
            edges
                .map(|(a, b)| a.0 + (b.0 - a.0) * (line - a.1) / (b.1 - a.1))
                .fold((f64::MAX, f64::MIN), widen)
        });
    }

    pub(super) fn line(&mut self, from: Point, to: Point, width: f64, colour: u32) {
        let share = width / 2.0 / (to.0 - from.0).hypot(to.1 - from.1).max(1e-6);
        let x = (to.1 - from.1) * share;
        let y = (from.0 - to.0) * share;
        self.polygon(
            &[(from.0 + x, from.1 + y), (to.0 + x, to.1 + y), (to.0 - x, to.1 - y), (from.0 - x, from.1 - y)],
            colour,
        );
    }

    /// Fills from `top` to `bottom`, between the left and right that `span` gives for each height.
    fn shape(&mut self, top: f64, bottom: f64, colour: u32, span: impl Fn(f64) -> Point) {
        let ink = self.frame.format().colourimetry.encode(Rgb::hex(colour));
        let size = self.frame.size();
        for (index, (plane, ink)) in self.frame.planes_mut().iter_mut().zip(ink.0).enumerate() {
            let step = if index == 0 { 1.0 } else { 2.0 };
            let scale = self.scale / step;
            let top = top * scale;
            let bottom = bottom * scale;
            for y in top as usize..(bottom.ceil() as usize).min((f64::from(size.height) / step) as usize) {
                let upper = top.max(y as f64);
                let lower = bottom.min(y as f64 + 1.0);
                let (left, right) = span((upper + lower) / 2.0 / scale);
                paint(plane.row_mut(y), (left * scale, right * scale), ink, (lower - upper) * self.opacity);
            }
        }
    }
}

fn paint(row: &mut [u8], (left, right): Point, ink: u8, opacity: f64) {
    let left = left.max(0.0);
    let right = right.min(row.len() as f64);
    if left >= right {
        return;
    }
    let mix = |samples: &mut [u8], cover: f64| {
        let share = (cover * opacity * 256.0) as u16;
        samples.iter_mut().for_each(|sample| {
            *sample = ((u16::from(*sample) * (256 - share) + u16::from(ink) * share) >> 8) as u8
        });
    };
    let first = left as usize;
    let last = right.ceil() as usize - 1;
    mix(&mut row[first..=first], right.min(first as f64 + 1.0) - left);
    if last > first {
        mix(&mut row[first + 1..last], 1.0);
        mix(&mut row[last..=last], right - last as f64);
    }
}
