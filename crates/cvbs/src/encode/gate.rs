//! Stretches of a line with shaped edges.

use std::ops::Range;

/// The envelope of a pulse, a burst or a picture, over the samples of one line.
pub(super) struct Gate {
    /// The half-amplitude points, in samples.
    opens: f32,
    closes: f32,
    /// The samples that a whole edge takes.
    edge: f32,
}

impl Gate {
    /// The share of a smoothstep's length that lies between 10% and 90%.
    const RISE: f64 = 0.608;

    /// A gate whose times are all in samples; `rise` is from 10% to 90%.
    pub fn new(opens: f64, closes: f64, rise: f64) -> Self {
        Self { opens: opens as f32, closes: closes as f32, edge: (rise / Self::RISE) as f32 }
    }

    /// The samples at which the gate is not shut, in a line of `length`.
    pub fn samples(&self, length: usize) -> Range<usize> {
        let sample = |position: f32| (position.ceil() as usize).min(length);
        sample(self.opens - self.edge / 2.0)..sample(self.closes + self.edge / 2.0)
    }

    /// How far open the gate is at each of `samples`, from 0 to 1.
    pub fn levels(&self, samples: Range<usize>) -> impl Iterator<Item = f32> {
        let slope = 1.0 / self.edge;
        (samples.start as i32..samples.end as i32).map(move |sample| {
            let inside = (sample as f32 - self.opens).min(self.closes - sample as f32);
            let part = (inside * slope + 0.5).clamp(0.0, 1.0);
            part * part * (3.0 - 2.0 * part)
        })
    }
}
