//! Applies the controls that change samples where they lie.

use genlock_raster::{Colourimetry, Frame, Plane, Range};

use super::Controls;
use super::enhancer::Enhancer;
use super::median::median;
use super::window::Window;

/// Every control but crop, rotate and flip, made ready for frames of one colourimetry.
#[derive(Clone, Debug)]
pub struct Adjuster {
    denoise: bool,
    enhancer: Option<Enhancer>,
    levels: Option<Levels>,
    colour: Option<Colour>,
    window: Window,
}

impl Adjuster {
    /// An adjuster with a stage for each control that is not neutral.
    pub fn new(controls: &Controls, Colourimetry { range, .. }: Colourimetry) -> Self {
        Self {
            denoise: controls.denoise,
            enhancer: Enhancer::new(controls, range),
            levels: Levels::new(controls, range),
            colour: Colour::new(controls, range),
            window: Window::default(),
        }
    }

    /// Whether the adjuster leaves every frame as it is.
    pub fn is_neutral(&self) -> bool {
        !self.denoise && self.enhancer.is_none() && self.levels.is_none() && self.colour.is_none()
    }

    /// Adjusts `frame` in place. Noise goes first, so that the later stages do not lift it.
    pub fn apply(&mut self, frame: &mut Frame) {
        if self.denoise {
            frame.planes_mut().iter_mut().for_each(|plane| self.window.slide(plane, median));
        }
        let [luma, cb, cr] = frame.planes_mut();
        if let Some(enhancer) = self.enhancer {
            self.window.slide(luma, |window, row| enhancer.apply(window, row));
        }
        if let Some(levels) = self.levels {
            levels.apply(luma);
        }
        if let Some(colour) = self.colour {
            colour.apply(cb, cr);
        }
    }
}

/// The lowest and highest samples that a stage may write.
#[derive(Clone, Copy, Debug)]
struct Limits(f32, f32);

impl Limits {
    #[inline(always)]
    fn sample(self, value: f32) -> u8 {
        // Adding 2^23 leaves the rounded value in the low bits. Unlike `round` and `as`, that vectorises.
        const SHIFT: f32 = 8_388_608.0;
        let value = if value > self.0 { value } else { self.0 };
        let value = if value < self.1 { value } else { self.1 };
        (value + SHIFT).to_bits() as u8
    }
}

/// Black and white level, contrast and brightness, in that order, which make one straight line.
#[derive(Clone, Copy, Debug)]
struct Levels {
    gain: f32,
    offset: f32,
    limits: Limits,
}

impl Levels {
    fn new(controls: &Controls, range: Range) -> Option<Self> {
        let &Controls { brightness, contrast, black_level, white_level, .. } = controls;
        let (black, span, _) = range.levels();
        // Levels that meet or cross make a threshold.
        let gain = contrast / (white_level - black_level).max(1.0 / span);
        let from_black = 0.5 - 0.5 * contrast + brightness - gain * black_level;
        ([brightness, contrast, black_level, white_level] != [0.0, 1.0, 0.0, 1.0]).then_some(Self {
            gain: gain as f32,
            offset: (black + span * from_black - gain * black) as f32,
            limits: Limits(black as f32, (black + span) as f32),
        })
    }

    fn apply(self, luma: &mut Plane) {
        for row in luma.rows_mut() {
            for sample in row {
                *sample = self.limits.sample(f32::from(*sample) * self.gain + self.offset);
            }
        }
    }
}

/// Saturation and hue, which scale and turn the chroma vector.
#[derive(Clone, Copy, Debug)]
struct Colour {
    cos: f32,
    sin: f32,
    limits: Limits,
}

impl Colour {
    fn new(controls: &Controls, range: Range) -> Option<Self> {
        let gain = if controls.monochrome { 0.0 } else { controls.saturation };
        let (sin, cos) = controls.hue.to_radians().sin_cos();
        let reach = range.levels().2 as f32 / 2.0;
        (gain != 1.0 || controls.hue != 0.0).then_some(Self {
            cos: (gain * cos) as f32,
            sin: (gain * sin) as f32,
            limits: Limits((128.0 - reach).floor(), (128.0 + reach).floor()),
        })
    }

    fn apply(self, cb: &mut Plane, cr: &mut Plane) {
        for (cb, cr) in cb.rows_mut().zip(cr.rows_mut()) {
            for (cb, cr) in cb.iter_mut().zip(cr) {
                let u = f32::from(*cb) - 128.0;
                let v = f32::from(*cr) - 128.0;
                *cb = self.limits.sample(128.0 + u * self.cos - v * self.sin);
                *cr = self.limits.sample(128.0 + u * self.sin + v * self.cos);
            }
        }
    }
}
