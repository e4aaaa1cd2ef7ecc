//! What the first release of `genlock_cvbs` exported.

use genlock_cvbs::*;
use genlock_raster::words::BadValue;
use genlock_raster::{Aspect, Frame, Raster, Size};

use crate::checks::*;

traits!(ChromaRows: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq);
const _: fn(ChromaRows) = |value| {
    use ChromaRows::*;
    let (Progressive | Interlaced) = value;
};

traits!(Decoder: Send + Sync);
const _: for<'a> fn(&'a mut Decoder, &mut &[f32]) -> Option<&'a Frame> = Decoder::decode;
const _: fn(&mut Decoder) -> Option<&Frame> = Decoder::finish;
const _: fn(DecoderSettings) -> Decoder = Decoder::new;
const _: fn(&Decoder) -> Result<Signal, NoSync> = Decoder::signal;

traits!(DecoderSettings: Send + Sync + Default + Clone + Copy + Debug + PartialEq);
fields! { DecoderSettings {
    standard: Option<Standard>, rate: SampleRate, hue_degrees: f32, saturation: f32, aspect: Aspect,
    chroma_rows: ChromaRows
} }

traits!(Encoder: Send + Sync);
const _: for<'a> fn(&'a mut Encoder, &Frame) -> Result<&'a [f32], WrongSize> = Encoder::encode;
const _: fn(EncoderSettings) -> Encoder = Encoder::new;

traits!(EncoderSettings: Send + Sync + Default + Clone + Copy + Debug + PartialEq + Eq);
fields! { EncoderSettings {
    standard: Standard, rate: SampleRate, burst: bool, iq: bool, chroma_rows: ChromaRows
} }

traits!(NoSync: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Error);
const _: fn(NoSync) = |value| {
    use NoSync::*;
    let (NoLines | NoFields | OtherStandard { wanted: _, found: _ }) = value;
};

traits!(SampleFormat: Send + Sync + Words + Default);
const _: fn(SampleFormat) = |value| {
    use SampleFormat::*;
    let (Int16 | U8 | F32) = value;
};
const _: fn(SampleFormat) -> usize = SampleFormat::width;
const _: fn(SampleFormat, &[f32], &mut Vec<u8>) = SampleFormat::write;

traits!(SampleRate: Send + Sync + Default + FromStr + Display + Serialize + DeserializeOwned +
    JsonSchema + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: fn(SampleRate) -> u32 = SampleRate::hz;
const _: fn(u32) -> Result<SampleRate, BadValue> = SampleRate::new;

traits!(SampleReader: Send + Sync + Debug);
const _: fn(SampleFormat) -> SampleReader = SampleReader::new;
const _: for<'a> fn(&'a mut SampleReader, &[u8]) -> &'a [f32] = SampleReader::read;

traits!(Signal: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fields! { Signal { standard: Standard, colour: bool } }

traits!(Standard: Send + Sync + Words + Default);
const _: fn(Standard) = |value| {
    use Standard::*;
    let (Pal | Ntsc) = value;
};
const _: fn(Standard) -> Raster = Standard::raster;

traits!(WrongSize: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Error);
fields! { WrongSize { standard: Standard, size: Size } }
