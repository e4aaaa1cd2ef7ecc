//! The weights of a resampling filter along one side.

/// What each output's weights add up to, along a row.
pub(super) const WHOLE_ACROSS: i16 = 1 << 14;

#[derive(Clone, Copy, Debug)]
pub(super) enum Kernel {
    Triangle,
    /// Keys' cubic with a = -0.6, which is swscale's too, so that tiles look alike on every processor.
    Cubic,
}

impl Kernel {
    /// What each output's weights add up to, down a column. Each fits in a byte, and a weighted sum of samples in
    /// 15 bits, even where the cubic overshoots.
    pub(super) fn whole_down(self) -> i16 {
        match self {
            Self::Triangle => 128,
            Self::Cubic => 64,
        }
    }

    fn reach(self) -> f64 {
        match self {
            Self::Triangle => 1.0,
            Self::Cubic => 2.0,
        }
    }

    fn at(self, x: f64) -> f64 {
        const A: f64 = -0.6;
        match self {
            _ if x >= self.reach() => 0.0,
            Self::Triangle => 1.0 - x,
            Self::Cubic if x < 1.0 => ((A + 2.0) * x - (A + 3.0)) * x * x + 1.0,
            Self::Cubic => A * (((x - 5.0) * x + 8.0) * x - 4.0),
        }
    }
}

/// For each output, its first input and `length` weights.
#[derive(Debug)]
pub(super) struct Taps {
    pub(super) starts: Vec<usize>,
    pub(super) weights: Vec<i16>,
    pub(super) length: usize,
}

impl Taps {
    /// From `from` samples to no more than that, each of which lies `sited` of the way across its cell. The
    /// kernel is widened by the ratio, so nothing aliases; past an end, the last sample is repeated. Each
    /// output's weights add up to `whole`.
    pub(super) fn new(kernel: Kernel, from: u32, to: u32, sited: f64, whole: i16) -> Self {
        let ratio = f64::from(from) / f64::from(to);
        let last = from as usize - 1;
        let span = (2.0 * kernel.reach() * ratio).ceil() as usize;
        let mut taps = Self { starts: Vec::new(), weights: Vec::new(), length: span.min(last + 1) };
        for out in 0..to {
            let centre = (f64::from(out) + sited) * ratio - sited;
            let first = (centre - kernel.reach() * ratio).floor() + 1.0;
            let start = (first as usize).min(last + 1 - taps.length);
            let mut exact = vec![0.0; taps.length];
            for input in (0..span).map(|step| first + step as f64) {
                exact[(input as usize).min(last) - start] += kernel.at((input - centre).abs() / ratio);
            }
            // Rounding the running sum, and not each weight, makes them add up exactly.
            let scale = f64::from(whole) / exact.iter().sum::<f64>();
            let mut sum = 0.0;
            let mut given = 0;
            taps.weights.extend(exact.iter().map(|weight| {
                sum += weight * scale;
                sum.round() as i16 - std::mem::replace(&mut given, sum.round() as i16)
            }));
            taps.starts.push(start);
        }
        taps
    }

    /// These taps, padded with zeros so that each output takes whole pairs of columns, and the outputs come in
    /// eights. The last tap may lie two samples past the end.
    pub(super) fn in_pairs(self) -> Self {
        let length = (self.length + 1).next_multiple_of(2);
        let outputs = self.starts.len().next_multiple_of(8);
        let mut padded = Self { starts: vec![0; outputs], weights: vec![0; length * outputs], length };
        for (out, (start, weights)) in self.each().enumerate() {
            padded.starts[out] = start - start % 2;
            padded.weights[out * length + start % 2..][..self.length].copy_from_slice(weights);
        }
        padded
    }

    pub(super) fn each(&self) -> impl Iterator<Item = (usize, &[i16])> {
        self.starts.iter().copied().zip(self.weights.chunks_exact(self.length))
    }
}

/// The taps down a column, as bytes in pairs. A last weight that is only padding is zero, and may have no row.
#[derive(Debug)]
pub(super) struct ByteTaps {
    pub(super) starts: Vec<usize>,
    weights: Vec<[i8; 2]>,
    pairs: usize,
    /// The bits by which a weighted sum is finer than 64ths of a level.
    pub(super) extra_bits: u32,
}

impl ByteTaps {
    pub(super) fn new(kernel: Kernel, from: u32, to: u32) -> Self {
        let taps = Taps::new(kernel, from, to, 0.5, kernel.whole_down());
        let pair = |pair: &[i16]| [0, 1].map(|at| pair.get(at).map_or(0, |&weight| weight as i8));
        let weights = taps.each().flat_map(|(_, weights)| weights.chunks(2).map(pair)).collect();
        let extra_bits = (kernel.whole_down() / 64).ilog2();
        Self { starts: taps.starts, weights, pairs: taps.length.div_ceil(2), extra_bits }
    }

    pub(super) fn each(&self) -> impl Iterator<Item = (usize, &[[i8; 2]])> {
        self.starts.iter().copied().zip(self.weights.chunks_exact(self.pairs))
    }
}
