//! Whatever the decoder is fed, it must not panic or stall, and must recover when a signal comes.

use fastrand::Rng;
use genlock_cvbs::{DecoderSettings, NoSync, SampleFormat, SampleReader, Standard};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::pictures::{bar_error, bars};
use crate::streams::{BOTH, decode_chunks, encode, receiving, sending};

#[derive(Clone, Debug)]
enum Garbage {
    Constant(f32),
    Bytes(SampleFormat),
    /// Pulses like line sync, whose period changes by `sweep` each line, to drag a lock to its limits.
    Pulses {
        period_us: f64,
        sweep: f64,
        width_us: f64,
        depth: f32,
    },
    /// A piece of true signal, with one sample in `every` replaced by `spike`.
    Fragment {
        gain: f32,
        every: usize,
        spike: f32,
    },
}

impl Garbage {
    fn samples(&self, length: usize, signal: &[f32], hz: u32, random: &mut Rng) -> Vec<f32> {
        match *self {
            Self::Constant(level) => vec![level; length],
            Self::Bytes(format) => {
                let mut bytes = vec![0; length * format.width()];
                random.fill(&mut bytes);
                SampleReader::new(format).read(&bytes).to_vec()
            }
            Self::Pulses { mut period_us, sweep, width_us, depth } => {
                let mut time_us = 0.0;
                let next = || {
                    time_us += 1e6 / f64::from(hz);
                    if time_us > period_us {
                        time_us -= period_us;
                        period_us += sweep;
                    }
                    if time_us < width_us { -depth } else { 0.0 }
                };
                std::iter::repeat_with(next).take(length).collect()
            }
            Self::Fragment { gain, every, spike } => {
                let piece = signal.iter().cycle().skip(random.usize(..signal.len())).take(length);
                piece.map(|volts| if random.usize(..every) == 0 { spike } else { volts * gain }).collect()
            }
        }
    }
}

fn level() -> impl Strategy<Value = f32> {
    let extremes = [0.0, f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, f32::MIN_POSITIVE, 3e4];
    prop_oneof![select(extremes.to_vec()), -2.0_f32..2.0, 0.5_f32..1.5]
}

fn garbage() -> impl Strategy<Value = Garbage> {
    prop_oneof![
        level().prop_map(Garbage::Constant),
        select(SampleFormat::ALL).prop_map(Garbage::Bytes),
        (62.0..65.5, -0.01..0.01, 2.0..7.0, level()).prop_map(|(period_us, sweep, width_us, depth)| {
            Garbage::Pulses { period_us, sweep, width_us, depth }
        }),
        (level(), 100_usize..100_000, level()).prop_map(|(gain, every, spike)| Garbage::Fragment {
            gain,
            every,
            spike
        }),
    ]
}

fn rate() -> impl Strategy<Value = u32> {
    prop_oneof![3 => Just(13_500_000), 1 => Just(40_000_000), 2 => 13_500_000_u32..=40_000_000]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(625),
        failure_persistence: None,
        max_shrink_iters: 32,
        ..ProptestConfig::with_cases(64)
    })]

    #[test]
    fn bars_are_right_by_the_second_frame_after_any_garbage(
        pieces in prop::collection::vec((garbage(), 0_usize..500_000), 1..6),
        standard in select(&BOTH[..]),
        hz in rate(),
        chunk in 100_usize..200_000,
        seed: u64,
    ) {
        let signal = encode(sending(standard, hz), [&bars(standard); 2]);
        let mut random = Rng::with_seed(seed);
        let mut samples = Vec::new();
        for (garbage, length) in pieces {
            samples.extend(garbage.samples(length, &signal, hz, &mut random));
        }
        samples.extend(&signal);
        let frames = decode_chunks(receiving(hz), samples.chunks(chunk)).frames;
        prop_assert!(!frames.is_empty());
        let error = bar_error(&frames[frames.len() - 1..]);
        prop_assert!(error <= 12.0, "{error}");
    }

    #[test]
    fn random_bytes_never_pass_for_a_signal(
        format in select(SampleFormat::ALL),
        standard in prop::option::of(select(Standard::ALL)),
        hz in rate(),
        seed: u64,
    ) {
        let samples = Garbage::Bytes(format).samples(1_000_000, &[], hz, &mut Rng::with_seed(seed));
        let decoded = decode_chunks(DecoderSettings { standard, ..receiving(hz) }, [&samples[..]]);
        prop_assert_eq!((decoded.frames.len(), decoded.signal), (0, Err(NoSync::NoLines)));
    }
}
