//! Writes frames to a video file.

use std::ffi::OsString;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use genlock_av::{Encoder, EncoderSettings, Recording, Sound};
use genlock_config::BitRate;
use genlock_raster::setting::Forms;
use genlock_raster::{Format, Frame, Rate};

#[derive(Debug, clap::Args)]
pub(crate) struct EncodingOptions {
    /// FFmpeg's name for the video file's encoder, such as libx265, mpeg2video or ffv1
    #[arg(long, default_value = "libx264", value_name = "NAME")]
    codec: String,
    /// The video file's bit rate, such as 6M [default: near-transparent quality]
    #[arg(long, value_name = "RATE", value_parser = BitRate::from_text)]
    bitrate: Option<BitRate>,
}

/// A video file. It has a temporary name until it is finished, so a failure destroys nothing.
pub(crate) struct FileSink {
    encoder: Encoder,
    recording: Recording,
    frames: u64,
    temporary: TemporaryFile,
    path: PathBuf,
}

/// A file that is deleted unless it has been renamed.
struct TemporaryFile(PathBuf);

impl Drop for TemporaryFile {
    fn drop(&mut self) {
        // It is gone already if the file was finished.
        let _ = std::fs::remove_file(&self.0);
    }
}

impl FileSink {
    /// Whether a file's name is that of a video file.
    pub(crate) fn has_video_extension(path: &Path) -> bool {
        let extension = path.extension().unwrap_or_default();
        Recording::EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
    }

    /// The extensions of video files, for a message.
    pub(crate) fn extensions() -> String {
        format!(".{}", Recording::EXTENSIONS.join(", ."))
    }

    pub(crate) fn create(
        path: &Path,
        encoding: &EncodingOptions,
        (format, rate, interlaced): (Format, Rate, bool),
        sound: Option<Sound>,
    ) -> anyhow::Result<Self> {
        let threads = genlock_runtime::usable_cores().to_string();
        let mut options = vec![("threads", threads.as_str())];
        let by_quality =
            encoding.bitrate.is_none() && matches!(encoding.codec.as_str(), "libx264" | "libx265");
        options.extend(by_quality.then_some([("crf", "16"), ("preset", "fast")]).into_iter().flatten());
        options.extend((encoding.codec == "libx265").then_some(("x265-params", "log-level=none")));
        let generous_bit_rate = f64::from(format.size.width * format.size.height) * rate.per_second() * 0.75;
        let encoder = Encoder::new(&EncoderSettings {
            name: encoding.codec.clone(),
            format,
            rate,
            interlaced,
            bit_rate: encoding
                .bitrate
                .map_or(if by_quality { 0 } else { generous_bit_rate as u64 }, |rate| rate.0),
            keyframe_interval: (rate.per_second() * 2.0).ceil() as u32,
            b_frames: 0,
            options: options.into_iter().map(|(key, value)| (key.into(), value.into())).collect(),
        })?;
        let mut name = OsString::from(format!(".part-{}-", std::process::id()));
        name.push(path.file_name().unwrap_or_default());
        let temporary = TemporaryFile(path.with_file_name(name));
        let (recording, left_out) = Recording::create(&temporary.0, encoder.track(), sound)
            .with_context(|| path.display().to_string())?;
        for codec in left_out {
            tracing::warn!("{} cannot hold {codec} sound, so that is left out; .mkv can", path.display());
        }
        Ok(Self { encoder, recording, frames: 0, temporary, path: path.to_owned() })
    }

    pub(crate) fn write(&mut self, frame: &Arc<Frame>) -> anyhow::Result<()> {
        let packets = self.encoder.encode(frame, self.frames, false)?;
        self.frames += 1;
        let written = packets.iter().try_for_each(|packet| self.recording.write(packet));
        written.with_context(|| self.path.display().to_string())
    }

    /// Gives the file its name, and returns its count of frames.
    pub(crate) fn finish(mut self) -> anyhow::Result<u64> {
        let name = || self.path.display().to_string();
        self.encoder
            .finish()?
            .iter()
            .try_for_each(|packet| self.recording.write(packet))
            .with_context(name)?;
        self.recording.finish().with_context(name)?;
        std::fs::rename(&self.temporary.0, &self.path).with_context(name)?;
        Ok(self.frames)
    }
}

/// Refuses to write over the file that is being read.
pub(crate) fn refuse_same_file(input: &Path, output: &Path) -> anyhow::Result<()> {
    let identity =
        |path: &Path| path.metadata().ok().filter(|file| file.is_file()).map(|file| (file.dev(), file.ino()));
    let same = identity(input).is_some_and(|input| identity(output) == Some(input));
    anyhow::ensure!(!same, "{} is both the input and the output; choose another name", output.display());
    Ok(())
}
