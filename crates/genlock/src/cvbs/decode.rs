//! `genlock cvbs decode`.

use std::fs::File;
use std::io::{Read, stdin};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use genlock_cvbs::{ChromaRows, Decoder, DecoderSettings, NoSync, SampleReader, Signal, Standard};
use genlock_raster::{Aspect, Frame};

use super::Sampling;
use crate::file_sink::{EncodingOptions, FileSink, refuse_same_file};
use crate::pattern::{still_format, write_still};
use crate::progress;

/// A still is taken from this frame, by when the gain and colour have settled.
const STILL_FRAME_NUMBER: u64 = 3;
/// The seconds of signal after which a pipe that has never had sync is given up.
const MAX_SECONDS_WITHOUT_SYNC: u64 = 20;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The file of samples, or - for standard input
    #[arg(value_name = "FILE")]
    input: PathBuf,
    /// A still (.png, .jpg or .bmp), or a video file such as out.mkv
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// pal or ntsc [default: whichever the signal is]
    #[arg(long)]
    standard: Option<Standard>,
    #[command(flatten)]
    sampling: Sampling,
    /// Stop after this many frames; a still is the last of them [default for a still: 3]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    /// Turn every colour by this many degrees, anticlockwise on a vectorscope
    #[arg(long, default_value = "0", value_name = "DEGREES", allow_negative_numbers = true, value_parser = within(-180.0, 180.0))]
    hue: f32,
    /// Multiply chroma by this, from 0 to 4
    #[arg(long, default_value = "1", value_name = "GAIN", value_parser = within(0.0, 4.0))]
    saturation: f32,
    /// The picture's shape, which the signal does not give
    #[arg(long, default_value = "4:3")]
    aspect: Aspect,
    #[command(flatten)]
    encoding: EncodingOptions,
}

fn within(min: f32, max: f32) -> impl Fn(&str) -> Result<f32, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| (min..=max).contains(number));
        number.ok_or_else(|| format!("give a number from {min} to {max}"))
    }
}

pub(super) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let Arguments { input, output, frames, encoding, .. } = arguments;
    refuse_same_file(input, output)?;
    let (signal, count) = if still_format(output).is_some() {
        let mut last = None;
        let signal = decode_frames(
            arguments,
            ChromaRows::Progressive,
            frames.unwrap_or(STILL_FRAME_NUMBER),
            |frame, _| {
                last = Some(Arc::new(frame.clone()));
                Ok(())
            },
        )?;
        last.iter().try_for_each(|frame| write_still(output, frame))?;
        (signal, "a still".to_owned())
    } else {
        anyhow::ensure!(
            FileSink::has_video_extension(output),
            "{} must end in .png, .jpg, .bmp, {}",
            output.display(),
            FileSink::extensions()
        );
        progress::finish_on_signal()?;
        let mut sink: Option<FileSink> = None;
        let signal = decode_frames(
            arguments,
            ChromaRows::Interlaced,
            frames.unwrap_or(u64::MAX),
            |frame, standard| {
                let sink = match &mut sink {
                    Some(sink) => sink,
                    None => sink.insert(FileSink::create(
                        output,
                        encoding,
                        (frame.format(), standard.raster().rate, true),
                        None,
                    )?),
                };
                sink.write(&Arc::new(frame.clone()))
            },
        )?;
        (signal, format!("{} frames", sink.map_or(Ok(0), FileSink::finish)?))
    };
    let standard = signal.standard.word().to_uppercase();
    let colour = if signal.colour { "in colour" } else { "with no burst" };
    eprintln!("Wrote {count} of {standard}, {colour}, to {}", output.display());
    Ok(())
}

/// Hands up to `max_frames` frames of one standard to `on_frame`. It fails if there is none.
fn decode_frames(
    arguments: &Arguments,
    chroma_rows: ChromaRows,
    max_frames: u64,
    mut on_frame: impl FnMut(&Frame, Standard) -> anyhow::Result<()>,
) -> anyhow::Result<Signal> {
    let Arguments { input, standard, sampling: Sampling { rate, format }, hue, saturation, aspect, .. } =
        arguments;
    let failed = || format!("cannot read {}", input.display());
    let opened = if input == Path::new("-") {
        stdin().as_fd().try_clone_to_owned().map(File::from)
    } else {
        File::open(input)
    };
    let mut file = opened.with_context(failed)?;
    let bytes_a_second = u64::from(rate.hz()) * format.width() as u64;
    let size =
        Some(file.metadata().with_context(failed)?).filter(|file| file.is_file()).map(|file| file.len());
    let mut decoder = Decoder::new(DecoderSettings {
        standard: *standard,
        rate: *rate,
        hue_degrees: *hue,
        saturation: *saturation,
        aspect: *aspect,
        chroma_rows,
    });
    let mut reader = SampleReader::new(*format);
    let mut bytes = vec![0; 1 << 16];
    let bar = progress::bar(None)?;
    let mut bytes_read = 0;
    let mut found = None::<Signal>;
    let mut bytes_at_last_frame = 0;
    'signal: while !progress::is_interrupted() {
        let count = file.read(&mut bytes).with_context(failed)?;
        let mut samples = reader.read(&bytes[..count]);
        let ended = count == 0;
        while let Some(frame) = if ended { decoder.finish() } else { decoder.decode(&mut samples) }.cloned() {
            let Some(signal) = decoder.signal().ok().or(found) else { continue };
            if found.is_some_and(|first| first.standard != signal.standard) {
                bar.suspend(|| {
                    tracing::warn!("the signal changes to {}, so the picture ends here", signal.standard)
                });
                break 'signal;
            }
            on_frame(&frame, signal.standard)?;
            if let Some(size) = size.filter(|_| found.is_none()) {
                let frames = size as f64 / bytes_a_second as f64 * signal.standard.raster().rate.per_second();
                progress::set_length(&bar, max_frames.min(frames as u64))?;
            }
            found = Some(signal);
            bytes_at_last_frame = bytes_read;
            bar.inc(1);
            if bar.position() == max_frames {
                break 'signal;
            }
        }
        let seconds_without = |bytes_read: u64| (bytes_read - bytes_at_last_frame) / bytes_a_second;
        let before = seconds_without(bytes_read);
        bytes_read += count as u64;
        if let (0, 1, Err(fault)) = (before, seconds_without(bytes_read), decoder.signal()) {
            bar.suspend(|| tracing::warn!("at {} s: {fault}", bytes_at_last_frame / bytes_a_second));
        }
        if ended
            || (size.is_none() && found.is_none() && seconds_without(bytes_read) >= MAX_SECONDS_WITHOUT_SYNC)
        {
            break;
        }
    }
    let fault = decoder.signal().err().unwrap_or(NoSync::NoFields);
    found.ok_or(fault).with_context(|| input.display().to_string())
}
