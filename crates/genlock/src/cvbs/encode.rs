//! `genlock cvbs encode`.

use std::convert::Infallible;
use std::fs::File;
use std::io::{ErrorKind, IsTerminal, Write, stdout};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use genlock_config::Scan;
use genlock_cvbs::{ChromaRows, Encoder, EncoderSettings, Standard};
use genlock_mosaic::{Compositor, WallClock};
use genlock_patterns::{Generator, Ident, Level};
use genlock_raster::{Aspect, Frame, FramePool};

use super::Sampling;
use crate::convert::ConversionOptions;
use crate::file_sink::refuse_same_file;
use crate::progress;

/// About a second, and whole colour sequences of both standards, so that the file can be played in a loop.
const FRAMES_FOR_A_STILL: u64 = 24;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// pattern:NAME, a picture or video file, or a stream's URL
    #[arg(value_name = "IN")]
    input: String,
    /// The file of samples, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// pal or ntsc
    #[arg(long, default_value_t)]
    standard: Standard,
    #[command(flatten)]
    sampling: Sampling,
    /// Stop after this many frames [default for a pattern or still: 24 to a file, for ever to a pipe]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    /// Leave out the colour burst
    #[arg(long)]
    no_burst: bool,
    /// Write I and Q pairs of negative-modulated AM, for an RF modulator
    #[arg(long)]
    iq: bool,
    /// The brightness of the white pattern, from 0 to 1
    #[arg(long, default_value = "1")]
    level: Level,
    /// The name on the test card
    #[arg(long, default_value_t)]
    ident: Ident,
    #[command(flatten)]
    options: ConversionOptions,
}

/// The frames to encode.
struct FrameSource {
    /// Gives the frame of that number.
    next: Box<dyn FnMut(u64) -> anyhow::Result<Option<Arc<Frame>>>>,
    chroma_rows: ChromaRows,
    /// Whether the source is a pattern or a still, which have no end of their own.
    endless: bool,
    length: Option<u64>,
}

pub(super) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let Arguments { input, output, standard, sampling, frames, no_burst, iq, .. } = arguments;
    refuse_same_file(Path::new(input), output)?;
    let FrameSource { mut next, chroma_rows, endless, length } = match input.strip_prefix("pattern:") {
        Some(name) => pattern(name, arguments)?,
        None => footage(arguments)?,
    };
    let failed = || format!("cannot write {}", output.display());
    let mut sink = if output == Path::new("-") {
        anyhow::ensure!(!stdout().is_terminal(), "samples are not for a terminal; pipe them, or name a file");
        // Standard output's own writer would search every sample for the end of a line.
        File::from(stdout().as_fd().try_clone_to_owned()?)
    } else {
        File::create(output).with_context(failed)?
    };
    let frames = frames.or((endless && sink.metadata()?.is_file()).then_some(FRAMES_FOR_A_STILL));
    let bar = progress::bar(length.into_iter().chain(frames).min())?;
    let settings =
        EncoderSettings { standard: *standard, rate: sampling.rate, burst: !no_burst, iq: *iq, chroma_rows };
    let mut encoder = Encoder::new(settings);
    let mut bytes = Vec::new();
    for number in 0..frames.unwrap_or(u64::MAX) {
        let Some(frame) = next(number)? else { break };
        sampling.format.write(encoder.encode(&frame)?, &mut bytes);
        match sink.write_all(&bytes) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => break,
            written => written.with_context(failed)?,
        }
        bar.inc(1);
    }
    Ok(())
}

/// A pattern is drawn line for line, with none of the filtering that footage gets.
fn pattern(name: &str, arguments: &Arguments) -> anyhow::Result<FrameSource> {
    let Arguments { standard, level, ident, options, .. } = arguments;
    let generator =
        Generator { pattern: name.parse()?, level: *level, ident: *ident, ..Generator::default() };
    let raster = standard.raster();
    let format = raster.format(options.aspect.unwrap_or(Aspect::new(4, 3)));
    let mut compositor = Compositor::new(format);
    let mut frames = FramePool::default();
    let next = move |number| {
        // The marker keeps the signal's own time, however fast that is being written.
        let clock = WallClock {
            fraction: raster.rate.time_of(number).as_secs_f64().fract(),
            ..genlock_pipeline::wall_clock()
        };
        let Ok(frame) = frames.draw::<Infallible>(format, |frame| {
            compositor.draw_pattern_alone(frame, &generator, &clock);
            Ok(())
        });
        Ok(Some(frame))
    };
    Ok(FrameSource {
        next: Box::new(next),
        chroma_rows: ChromaRows::Progressive,
        endless: true,
        length: None,
    })
}

fn footage(arguments: &Arguments) -> anyhow::Result<FrameSource> {
    let mut source =
        arguments.options.open(&arguments.input, arguments.standard.raster(), Some(Scan::Interlaced))?;
    let endless = source.is_still;
    let length = source.length;
    let mut last = None;
    let next = move |_| {
        last = source.next()?.or(last.take().filter(|_| endless));
        Ok(last.clone())
    };
    Ok(FrameSource {
        next: Box::new(next),
        chroma_rows: ChromaRows::Interlaced,
        endless,
        length: length.filter(|_| !endless),
    })
}
