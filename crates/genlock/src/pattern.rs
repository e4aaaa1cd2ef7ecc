//! `genlock pattern`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use genlock_av::{Still, StillFormat};
use genlock_mosaic::{Compositor, WallClock};
use genlock_patterns::{Generator, Ident, Level, Pattern};
use genlock_raster::{Aspect, Frame, Raster};

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The pattern, such as colour-bars, smpte-bars, multiburst or test-card
    name: Pattern,
    /// The file: .png, .jpg or .bmp
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The picture's size: 625/50, 525/60, 1080p25, or WIDTHxHEIGHTpRATE
    #[arg(long, default_value = "625/50")]
    raster: Raster,
    /// The picture's shape [default: 16:9 at 625/50 and 525/60, else square pixels]
    #[arg(long)]
    aspect: Option<Aspect>,
    /// The brightness of the white pattern, from 0 to 1
    #[arg(long, default_value = "1")]
    level: Level,
    /// The name on the test card
    #[arg(long, default_value_t)]
    ident: Ident,
}

pub(crate) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let Arguments { name, output, raster, aspect, level, ident } = arguments;
    let format = raster.format(aspect.unwrap_or(raster.usual_aspect()));
    let generator = Generator { pattern: *name, level: *level, ident: *ident, ..Generator::default() };
    let mut frame = Frame::new(format);
    Compositor::new(format).draw_pattern_alone(
        &mut frame,
        &generator,
        &WallClock { fraction: 0.0, ..genlock_pipeline::wall_clock() },
    );
    write_still(output, &Arc::new(frame))
}

/// The kind of still that a file's name asks for.
pub(crate) fn still_format(path: &Path) -> Option<StillFormat> {
    path.extension()?.to_str()?.parse().ok()
}

pub(crate) fn write_still(path: &Path, frame: &Arc<Frame>) -> anyhow::Result<()> {
    let format =
        still_format(path).with_context(|| format!("{} must end in .png, .jpg or .bmp", path.display()))?;
    std::fs::write(path, Still::new(format).encode(frame)?)
        .with_context(|| format!("cannot write {}", path.display()))
}
