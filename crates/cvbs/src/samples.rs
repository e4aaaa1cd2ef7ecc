//! Samples as bytes.

const INT16_VOLT: f32 = 32_767.0;
const U8_VOLT: f32 = 127.0;
const U8_ZERO: f32 = 128.0;

genlock_raster::words! {
    /// How a sample is stored.
    #[derive(Default)]
    pub enum SampleFormat: "a sample format" {
        /// Signed and little-endian, with blanking at 0 and 1 V at 32767.
        #[default]
        Int16 = "int16" | "i16" | "s16" | "s16le",
        /// Unsigned, with blanking at 128 and 1 V at 255.
        U8 = "u8" | "uint8",
        /// Little-endian floating point, in volts.
        F32 = "f32" | "float" | "f32le",
    }
}

impl SampleFormat {
    /// Bytes in a sample.
    pub const fn width(self) -> usize {
        match self {
            Self::Int16 => 2,
            Self::U8 => 1,
            Self::F32 => 4,
        }
    }

    /// Replaces the contents of `bytes` with `samples`. The integer formats clip at their limits.
    pub fn write(self, samples: &[f32], bytes: &mut Vec<u8>) {
        bytes.resize(samples.len() * self.width(), 0);
        // Casts truncate, so a half is added first; `round` would be a library call for every sample.
        match self {
            Self::Int16 => store(samples, bytes, |volts| {
                ((volts * INT16_VOLT + 0.5_f32.copysign(volts)) as i16).to_le_bytes()
            }),
            Self::U8 => store(samples, bytes, |volts| [(volts * U8_VOLT + U8_ZERO + 0.5) as u8]),
            Self::F32 => store(samples, bytes, f32::to_le_bytes),
        }
    }

    /// Appends the whole samples in `bytes`, and returns the bytes left over.
    fn read<'a>(self, bytes: &'a [u8], samples: &mut Vec<f32>) -> &'a [u8] {
        match self {
            Self::Int16 => load(bytes, samples, |word| f32::from(i16::from_le_bytes(word)) / INT16_VOLT),
            Self::U8 => load(bytes, samples, |[byte]| (f32::from(byte) - U8_ZERO) / U8_VOLT),
            Self::F32 => load(bytes, samples, f32::from_le_bytes),
        }
    }
}

fn store<const N: usize>(samples: &[f32], bytes: &mut [u8], code: impl Fn(f32) -> [u8; N]) {
    for (word, &sample) in bytes.as_chunks_mut().0.iter_mut().zip(samples) {
        *word = code(sample);
    }
}

fn load<'a, const N: usize>(
    bytes: &'a [u8],
    samples: &mut Vec<f32>,
    volts: impl Fn([u8; N]) -> f32,
) -> &'a [u8] {
    let (words, rest) = bytes.as_chunks();
    samples.extend(words.iter().map(|&word| volts(word)));
    rest
}

/// Turns a stream of bytes into samples, wherever its chunks are cut.
#[derive(Debug)]
pub struct SampleReader {
    format: SampleFormat,
    /// The start of a sample that the last chunk cut short.
    partial: Vec<u8>,
    samples: Vec<f32>,
}

impl SampleReader {
    /// A reader at the start of a stream.
    pub fn new(format: SampleFormat) -> Self {
        Self { format, partial: Vec::new(), samples: Vec::new() }
    }

    /// The samples that `bytes` completes, in volts.
    pub fn read(&mut self, mut bytes: &[u8]) -> &[f32] {
        self.samples.clear();
        if !self.partial.is_empty() {
            let (head, tail) = bytes.split_at(bytes.len().min(self.format.width() - self.partial.len()));
            self.partial.extend_from_slice(head);
            if self.format.read(&self.partial, &mut self.samples).is_empty() {
                self.partial.clear();
            }
            bytes = tail;
        }
        self.partial.extend_from_slice(self.format.read(bytes, &mut self.samples));
        &self.samples
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(format: SampleFormat, samples: &[f32]) -> Vec<u8> {
        let mut bytes = vec![9; 3];
        format.write(samples, &mut bytes);
        bytes
    }

    #[test]
    fn blanking_sync_and_a_volt_have_their_codes_and_excess_clips() {
        let volts = [0.0, -0.3, 1.0, 7.0, -7.0];
        assert_eq!(written(SampleFormat::Int16, &volts), [0, 0, 0x9a, 0xd9, 0xff, 0x7f, 0xff, 0x7f, 0, 0x80]);
        assert_eq!(written(SampleFormat::U8, &volts), [128, 90, 255, 255, 0]);
        assert_eq!(written(SampleFormat::F32, &[1.0]), [0, 0, 0x80, 0x3f]);
    }

    #[test]
    fn chunks_cut_inside_a_sample_lose_nothing() {
        let volts: Vec<f32> = (-30..70).map(|step| step as f32 / 100.0).collect();
        for (format, step) in
            [(SampleFormat::Int16, 1.0 / 32_767.0), (SampleFormat::U8, 1.0 / 127.0), (SampleFormat::F32, 0.0)]
        {
            for length in 1..=9 {
                let mut reader = SampleReader::new(format);
                let mut read = Vec::new();
                for chunk in written(format, &volts).chunks(length) {
                    read.extend_from_slice(reader.read(chunk));
                    assert!(reader.read(&[]).is_empty());
                }
                assert_eq!(read.len(), volts.len());
                assert!(read.iter().zip(&volts).all(|(a, b)| (a - b).abs() <= 0.51 * step), "{format}");
            }
        }
    }
}
