//! `genlock cvbs`: analogue composite video.

mod decode;
mod encode;

use genlock_cvbs::{SampleFormat, SampleRate};

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Turn a pattern, a file or a stream into PAL or NTSC samples
    Encode(encode::Arguments),
    /// Turn PAL or NTSC samples into a still or a video file
    Decode(decode::Arguments),
}

/// How the signal is sampled.
#[derive(Debug, clap::Args)]
struct Sampling {
    /// Samples a second, from 13.5M to 40M
    #[arg(long, default_value_t, value_name = "HZ")]
    rate: SampleRate,
    /// int16 (little-endian, with blanking at 0 and 1 V at 32767), u8 or f32
    #[arg(long, default_value_t)]
    format: SampleFormat,
}

pub(crate) fn run(command: &Command) -> anyhow::Result<()> {
    match command {
        Command::Encode(arguments) => encode::run(arguments),
        Command::Decode(arguments) => decode::run(arguments),
    }
}
