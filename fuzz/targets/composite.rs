//! The composite decoder. Random bytes would never get past its search for sync, so the input is a list
//! of faults to add to a clean signal.
#![no_main]

use std::sync::LazyLock;

use genlock_cvbs::{
    Decoder, DecoderSettings, Encoder, EncoderSettings, SampleFormat, SampleRate, SampleReader, Standard,
};
use genlock_raster::{Aspect, Frame, Yuv};

/// Enough for a frame to come out, wherever the signal starts.
const MAX_SAMPLES: usize = 1_200_000;
const STANDARDS: [Standard; 2] = [Standard::Pal, Standard::Ntsc];

static SIGNALS: LazyLock<[Vec<f32>; 2]> = LazyLock::new(|| {
    STANDARDS.map(|standard| {
        let mut frame = Frame::new(standard.raster().format(Aspect::new(4, 3)));
        frame.fill(frame.size().rect(), Yuv([120, 90, 200]));
        Encoder::new(EncoderSettings { standard, ..EncoderSettings::default() })
            .encode(&frame)
            .unwrap()
            .to_vec()
    })
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&[wanted, rate], faults)) = input.split_first_chunk() else { return };
    let rate = SampleRate::new(13_500_000 + u32::from(rate).pow(3)).unwrap();
    let standard = STANDARDS.get(usize::from(wanted % 3)).copied();
    let mut decoder = Decoder::new(DecoderSettings { standard, rate, ..DecoderSettings::default() });
    let mut position = 0;
    let mut left = MAX_SAMPLES;
    for fault @ &[kind, length, amount, which] in faults.as_chunks().0 {
        let signal = &SIGNALS[usize::from(which & 1)];
        let level = f32::from(amount.cast_signed()) / 64.0;
        let length = (usize::from(length).pow(2) * 9).min(left);
        let clean = signal.iter().cycle().skip(position % signal.len()).take(length);
        let samples: Vec<f32> = match kind % 7 {
            0 => clean.copied().collect(),
            1 => clean.map(|volts| volts * level).collect(),
            2 => clean.map(|volts| volts + level).collect(),
            3 => clean
                .enumerate()
                .filter(|(at, _)| at % (usize::from(amount) + 2) != 0)
                .map(|(_, volts)| *volts)
                .collect(),
            4 => vec![level; length],
            5 => {
                let format = SampleFormat::ALL[usize::from(which) % SampleFormat::ALL.len()];
                SampleReader::new(format).read(&fault.repeat(length / 4)).to_vec()
            }
            _ => Vec::new(),
        };
        position += length;
        left -= samples.len().min(left);
        let mut samples = &samples[..];
        while let Some(frame) = decoder.decode(&mut samples) {
            assert!(
                STANDARDS
                    .iter()
                    .any(|one| standard.is_none_or(|wanted| wanted == *one)
                        && one.raster().size == frame.size())
            );
        }
        assert!(samples.is_empty());
    }
    decoder.finish();
});
