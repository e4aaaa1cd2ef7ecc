//! The only user of FFmpeg's libraries: decoding, scaling, encoding and muxing, behind safe types.
//!
//! FFmpeg's own log is turned off. It would print cameras' addresses with their passwords, and a line
//! for every damaged macroblock; what matters reaches the caller as an [`Error`].
#![allow(unsafe_code, reason = "this crate exists to hold the calls into C")]

mod audio;
mod decoder;
mod encoder;
mod error;
mod graph;
mod hardware;
mod image;
pub mod input;
mod interlace;
mod length_prefixed;
mod masker;
mod muxer;
pub mod nal;
mod packet;
mod picture;
pub mod push;
mod recording;
mod recovery;
mod scaler;
mod still;
mod surveillance;
mod track;
mod trim;
mod url;

pub use audio::{AudioCodec, AudioDecoder, AudioEncoder, AudioFormat, AudioPacket, AudioTrack, SAMPLE_RATE};
pub use decoder::{Decoder, Effort};
pub use encoder::{Encoder, EncoderSettings, VideoEncoder};
pub use error::Error;
pub use hardware::Hardware;
pub use interlace::{Deinterlacer, ScanDetector};
pub use length_prefixed::LengthPrefixed;
pub use masker::Masker;
pub use muxer::{Container, Muxer};
pub use packet::{Packet, RandomAccess};
pub use picture::{FieldOrder, Picture};
pub use recording::{Recording, Sound};
pub use recovery::RecoveringDecoder;
pub use scaler::Scaler;
pub use still::{Still, StillFormat};
pub use surveillance::SurveillanceEncoder;
pub use track::Track;
pub use trim::trim_heap;
pub use url::ignore_proxy_variable;

/// Initialises the libraries, the first time that it is called.
fn init() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        trim::map_large_blocks();
        ffmpeg_next::log::set_level(ffmpeg_next::log::Level::Quiet);
        // Room for the largest picture in RGB. It stops a buffer that nothing else watches, such as that
        // for an endless frame within an HLS segment.
        // SAFETY: it only stores the number, atomically.
        unsafe { ffmpeg_next::ffi::av_max_alloc(272 << 20) };
        // It only fills a table of messages, and cannot fail.
        let _ = ffmpeg_next::init();
    });
}
