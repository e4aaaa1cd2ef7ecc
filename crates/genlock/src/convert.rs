//! `genlock convert`.

use std::path::{Path, PathBuf};

use genlock_av::Sound;
use genlock_config::{Conversion, Scan, SourceScan};
use genlock_mosaic::Fit;
use genlock_raster::{Aspect, Raster};

use crate::converter::OutputFormat;
use crate::file_sink::{EncodingOptions, FileSink, refuse_same_file};
use crate::file_source::FileSource;
use crate::progress;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The recording, or a stream's URL
    #[arg(value_name = "IN")]
    input: String,
    /// The file to write, such as out.mkv
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The standard: 625/50, 525/60, 1080p25, or WIDTHxHEIGHTpRATE
    #[arg(long, default_value = "625/50")]
    raster: Raster,
    /// progressive or interlaced [default: the source's at 625/50 and 525/60, else progressive]
    #[arg(long)]
    scan: Option<Scan>,
    /// Stop after this many frames
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    #[command(flatten)]
    options: ConversionOptions,
    #[command(flatten)]
    encoding: EncodingOptions,
}

/// How a source is converted to a raster.
#[derive(Debug, clap::Args)]
pub(crate) struct ConversionOptions {
    /// The picture's shape [default: 4:3 or 16:9 as the source at 625/50 and 525/60, else square pixels]
    #[arg(long)]
    pub(crate) aspect: Option<Aspect>,
    /// contain, cover or stretch, if the shapes differ [default: contain]
    #[arg(long)]
    fit: Option<Fit>,
    /// nearest drops or repeats pictures; blend mixes them
    #[arg(long, default_value = "nearest")]
    conversion: Conversion,
    /// The source's scan: auto, progressive, top-first or bottom-first
    #[arg(long, default_value = "auto", value_name = "SCAN")]
    source_scan: SourceScan,
}

impl ConversionOptions {
    pub(crate) fn open(
        &self,
        location: &str,
        raster: Raster,
        scan: Option<Scan>,
    ) -> anyhow::Result<FileSource> {
        let Self { aspect, fit, conversion, source_scan } = *self;
        FileSource::open(location, source_scan, OutputFormat { raster, scan, aspect, conversion, fit })
    }
}

pub(crate) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let Arguments { input, output, raster, scan, frames, options, encoding } = arguments;
    anyhow::ensure!(
        FileSink::has_video_extension(output),
        "{} must end in one of {}",
        output.display(),
        FileSink::extensions()
    );
    refuse_same_file(Path::new(input), output)?;
    let mut source = options.open(input, *raster, *scan)?;
    progress::finish_on_signal()?;
    let sound = Path::new(input).is_file().then(|| Sound::of(Path::new(input), source.start)).transpose()?;
    let format = source.converter.format();
    let scan = source.converter.scan();
    let mut sink =
        FileSink::create(output, encoding, (format, raster.rate, scan == Scan::Interlaced), sound)?;

    let bar = progress::bar(source.length.into_iter().chain(*frames).min())?;
    let mut outcome = Ok(());
    while frames.is_none_or(|frames| bar.position() < frames) {
        match source.next() {
            Ok(Some(frame)) => sink.write(&frame)?,
            // What has come of a live stream cannot be had again, so it is kept.
            Err(error) if input.contains("://") => outcome = Err(error),
            Err(error) => return Err(error),
            Ok(None) => break,
        }
        if outcome.is_err() {
            break;
        }
        bar.inc(1);
    }
    drop(bar);
    eprintln!("Wrote {} frames of {raster}, {scan}, to {}", sink.finish()?, output.display());
    outcome
}
