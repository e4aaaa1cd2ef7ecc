//! A scope's screen: smooth lines, labels and a glowing trace.

use std::f64::consts::TAU;

use genlock_raster::{Aspect, Colourimetry, Format, Frame, Rgb, Size};

use super::glyphs;

/// Across and down, in pixels; whole numbers are pixels' centres.
pub(super) type Point = (f64, f64);

const BACKGROUND: [f32; 3] = [0.03, 0.04, 0.05];
/// How fast each primary saturates: a weak trace is green, and a strong one burns towards white.
const PHOSPHOR: [f32; 3] = [0.22, 1.0, 0.36];

/// Which part of a label lies at its position.
#[derive(Clone, Copy)]
pub(super) enum Align {
    Left,
    Centre,
    Right,
}

pub(super) struct Screen {
    width: usize,
    height: usize,
    pixels: Vec<[f32; 3]>,
    /// How long the beam has dwelt on each pixel.
    beam: Vec<f32>,
}

impl Screen {
    /// Both sides must be even.
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, height, pixels: vec![BACKGROUND; width * height], beam: vec![0.0; width * height] }
    }

    pub fn line(&mut self, from: Point, to: Point, colour: Rgb) {
        self.stroke(from, to, 1.0, colour);
    }

    pub fn circle(&mut self, centre: Point, radius: f64, colour: Rgb) {
        const SIDES: u32 = 120;
        let corner = |at: u32| polar(centre, radius, TAU * f64::from(at) / f64::from(SIDES));
        (0..SIDES).for_each(|side| self.line(corner(side), corner(side + 1), colour));
    }

    pub fn label(&mut self, text: &str, (x, y): Point, align: Align, colour: Rgb) {
        const SCALE: f64 = 1.75;
        const GAP: f64 = 1.7;
        let pitch = (glyphs::WIDTH + GAP) * SCALE;
        let width = text.len() as f64 * pitch - GAP * SCALE;
        let left = match align {
            Align::Left => x,
            Align::Centre => x - width / 2.0,
            Align::Right => x - width,
        };
        for (index, character) in text.chars().enumerate() {
            let origin = ((left + index as f64 * pitch).round(), (y - glyphs::HEIGHT * SCALE / 2.0).round());
            for ends in glyphs::strokes(character) {
                let [from, to] = ends.map(|(x, y)| (origin.0 + x * SCALE, origin.1 + y * SCALE));
                self.stroke(from, to, if from == to { 2.2 } else { 1.3 }, colour);
            }
        }
    }

    /// Lets the beam dwell on a spot of the given radii. At a `dose` of 1 its middle is clearly lit.
    pub fn expose(&mut self, (x, y): Point, (across, down): (f64, f64), dose: f64) {
        for row in span(y - down, y + down, self.height) {
            for column in span(x - across, x + across, self.width) {
                let near = |at: usize, to: f64, reach: f64| (1.0 - (at as f64 - to).abs() / reach).max(0.0);
                self.beam[row * self.width + column] +=
                    (dose * near(column, x, across) * near(row, y, down)) as f32;
            }
        }
    }

    pub fn into_frame(mut self) -> Frame {
        for (pixel, beam) in self.pixels.iter_mut().zip(&self.beam).filter(|(_, beam)| **beam > 0.0) {
            // The root keeps a few stray pixels visible beside a large flat area.
            for (primary, speed) in pixel.iter_mut().zip(PHOSPHOR) {
                *primary = 1.0 - (1.0 - *primary) * (-speed * beam.sqrt().min(5.0)).exp();
            }
        }
        let size = Size::new(self.width as u32, self.height as u32);
        let colourimetry = Colourimetry::JPEG;
        let mut frame = Frame::new(Format { size, pixel: Aspect::SQUARE, colourimetry });
        let [luma, cb, cr] = frame.planes_mut();
        for (x, y) in (0..self.height / 2).flat_map(|y| (0..self.width / 2).map(move |x| (x, y))) {
            let mut chroma = [0.5; 2];
            for (x, y) in [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(right, down)| (2 * x + right, 2 * y + down))
            {
                let samples = colourimetry.encode_exact(Rgb(self.pixels[y * self.width + x].map(f64::from)));
                luma.row_mut(y)[x] = (samples[0] + 0.5) as u8;
                chroma = [chroma[0] + samples[1] / 4.0, chroma[1] + samples[2] / 4.0];
            }
            [cb.row_mut(y)[x], cr.row_mut(y)[x]] = chroma.map(|sample| sample as u8);
        }
        frame
    }

    fn stroke(&mut self, from: Point, to: Point, thickness: f64, Rgb(colour): Rgb) {
        let reach = thickness / 2.0 + 0.5;
        let run = to.0 - from.0;
        let fall = to.1 - from.1;
        let length_squared = (run * run + fall * fall).max(f64::EPSILON);
        for row in span(from.1.min(to.1) - reach, from.1.max(to.1) + reach, self.height) {
            for column in span(from.0.min(to.0) - reach, from.0.max(to.0) + reach, self.width) {
                let x = column as f64 - from.0;
                let y = row as f64 - from.1;
                let along = ((x * run + y * fall) / length_squared).clamp(0.0, 1.0);
                let distance = ((x - along * run).powi(2) + (y - along * fall).powi(2)).sqrt();
                let cover = (reach - distance).clamp(0.0, 1.0) as f32;
                for (primary, ink) in self.pixels[row * self.width + column].iter_mut().zip(colour) {
                    // The brighter wins, so that joints are no heavier than the lines that meet there.
                    *primary = primary.max(ink as f32 * cover);
                }
            }
        }
    }
}

/// The point at an angle, anticlockwise from the right.
pub(super) fn polar((x, y): Point, radius: f64, angle: f64) -> Point {
    (x + radius * angle.cos(), y - radius * angle.sin())
}

/// The pixels between two positions, on a side of `length`.
fn span(from: f64, to: f64, length: usize) -> std::ops::Range<usize> {
    from.ceil() as usize..((to + 1.0) as usize).min(length)
}
