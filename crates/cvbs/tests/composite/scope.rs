//! A waveform monitor and vectorscope. It uses nothing from the crate that it measures.

use std::f64::consts::TAU;

/// Samples, with times in microseconds from the first.
pub struct Scope {
    pub volts: Vec<f32>,
    pub mhz: f64,
}

/// A level with a sine wave on it.
pub struct Tone {
    pub level: f64,
    pub amplitude: f64,
    /// The tone's lead on a sine wave that starts at time 0.
    pub degrees: f64,
}

impl Scope {
    /// The times at which the signal passes through `level`.
    pub fn crossings(&self, level: f64) -> impl Iterator<Item = f64> {
        self.volts.windows(2).enumerate().filter_map(move |(index, pair)| {
            let a = f64::from(pair[0]) - level;
            let b = f64::from(pair[1]) - level;
            ((a < 0.0) != (b < 0.0)).then(|| (index as f64 + a / (a - b)) / self.mhz)
        })
    }

    /// The start and width of every stay below `level` that is too long to be part of a cycle of chroma.
    pub fn pulses(&self, level: f64) -> Vec<(f64, f64)> {
        let times: Vec<f64> = self.crossings(level).collect();
        let stays = times.windows(2).map(|pair| (pair[0], pair[1] - pair[0]));
        stays.filter(|(start, width)| *width > 1.0 && self.at(start + 0.5) < level).collect()
    }

    pub fn at(&self, time: f64) -> f64 {
        f64::from(self.volts[(time * self.mhz).round() as usize])
    }

    /// The least-squares fit of a level and a wave of `mhz` to the `length` from `start`.
    pub fn tone(&self, start: f64, length: f64, mhz: f64) -> Tone {
        let points: Vec<[f64; 3]> = ((start * self.mhz) as usize..((start + length) * self.mhz) as usize)
            .map(|index| {
                let (sin, cos) = (TAU * mhz * index as f64 / self.mhz).sin_cos();
                [sin, cos, f64::from(self.volts[index])]
            })
            .collect();
        let means = [0, 1, 2].map(|i| points.iter().map(|point| point[i]).sum::<f64>() / points.len() as f64);
        let sum =
            |i: usize, j: usize| points.iter().map(|p| (p[i] - means[i]) * (p[j] - means[j])).sum::<f64>();
        let determinant = sum(0, 0) * sum(1, 1) - sum(0, 1).powi(2);
        let sin = (sum(0, 2) * sum(1, 1) - sum(1, 2) * sum(0, 1)) / determinant;
        let cos = (sum(1, 2) * sum(0, 0) - sum(0, 2) * sum(0, 1)) / determinant;
        Tone {
            level: means[2] - sin * means[0] - cos * means[1],
            amplitude: sin.hypot(cos),
            degrees: cos.atan2(sin).to_degrees(),
        }
    }
}

/// How far apart two angles are, in degrees.
pub fn apart(a: f64, b: f64) -> f64 {
    ((a - b + 180.0).rem_euclid(360.0) - 180.0).abs()
}
