//! The weights of a resampling filter along one side.

/// What each output's weights add up to.
const WHOLE: f64 = 16_384.0;

#[derive(Clone, Copy, Debug)]
pub(super) enum Kernel {
    Triangle,
    /// Keys' cubic with a = -0.6, which is swscale's too, so that tiles look alike on every processor.
    Cubic,
}

impl Kernel {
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
    /// The order of each eight outputs' weights in [`Self::in_eights`], which suits the two halves of an AVX2 vector.
    pub(super) const ORDER: [usize; 8] = [0, 4, 1, 5, 2, 6, 3, 7];

    /// From `from` samples to no more than that, each of which lies `sited` of the way across its cell. The
    /// kernel is widened by the ratio, so nothing aliases; past an end, the last sample is repeated.
    pub(super) fn new(kernel: Kernel, from: u32, to: u32, sited: f64) -> Self {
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
            let scale = WHOLE / exact.iter().sum::<f64>();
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

    /// These taps, padded with zeros and laid out for vectors: for each eight outputs and each eight taps, the
    /// weights of those outputs in [`Self::ORDER`].
    pub(super) fn in_eights(mut self) -> Self {
        let length = self.length.next_multiple_of(8);
        let outputs = self.starts.len().next_multiple_of(8);
        let mut weights = Vec::with_capacity(length * outputs);
        for (first, tap) in
            (0..outputs).step_by(8).flat_map(|first| (0..length).step_by(8).map(move |tap| (first, tap)))
        {
            for out in Self::ORDER {
                let own = self.weights.chunks(self.length).nth(first + out).unwrap_or_default();
                weights.extend((tap..tap + 8).map(|tap| own.get(tap).copied().unwrap_or(0)));
            }
        }
        self.starts.resize(outputs, 0);
        Self { starts: self.starts, weights, length }
    }

    pub(super) fn each(&self) -> impl Iterator<Item = (usize, &[i16])> {
        self.starts.iter().copied().zip(self.weights.chunks_exact(self.length))
    }
}
