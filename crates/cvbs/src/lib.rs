//! Analogue composite video. An [`Encoder`] turns frames into the samples of a PAL or NTSC signal, and a
//! [`Decoder`] turns such samples back into frames. Samples are volts, with blanking at 0;
//! [`SampleFormat`] and [`SampleReader`] convert them to and from bytes. Both directions stream in
//! constant memory, and nothing here does any I/O.
//!
//! ```
//! use genlock_cvbs::{Decoder, DecoderSettings, Encoder, EncoderSettings, Standard};
//! use genlock_raster::{Aspect, Frame, Yuv};
//!
//! let mut grey = Frame::new(Standard::Pal.raster().format(Aspect::new(4, 3)));
//! grey.fill(grey.size().rect(), Yuv([126, 128, 128]));
//!
//! let mut encoder = Encoder::new(EncoderSettings::default());
//! let mut decoder = Decoder::new(DecoderSettings::default());
//! let mut samples = encoder.encode(&grey)?;
//! while let Some(frame) = decoder.decode(&mut samples) {
//!     assert_eq!(frame.pixel(360, 288), Yuv([126, 128, 128]));
//! }
//! assert_eq!(decoder.signal()?.standard, Standard::Pal);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod decode;
mod encode;
mod filter;
mod lines;
mod rate;
mod samples;
mod standard;

pub use decode::{Decoder, DecoderSettings, NoSync, Signal};
pub use encode::{Encoder, EncoderSettings, WrongSize};
pub use lines::ChromaRows;
pub use rate::SampleRate;
pub use samples::{SampleFormat, SampleReader};
pub use standard::Standard;
