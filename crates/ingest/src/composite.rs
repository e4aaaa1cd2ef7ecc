//! One session from a file or pipe of composite samples.

use std::convert::Infallible;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use genlock_av::{FieldOrder, Packet, Track};
use genlock_cvbs::{ChromaRows, Decoder, DecoderSettings, SampleReader};
use genlock_raster::{Codec, Format, Frame, RasterTime, RtpTime};
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe;
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use crate::error::SessionError;
use crate::feed::Feed;
use crate::thread::{self, StopFlag};
use crate::{Cause, Composite, Step, Target};

/// As much as a pipe holds, and a few milliseconds of signal.
const CHUNK_BYTES: usize = 64 << 10;
/// A pipe or device is read a little faster than its stated rate, so that a capture card whose clock is
/// fast builds up no delay.
const LIVE_SPEED: f64 = 1.001;
/// After a longer stall, a file goes on from where it was and does not hurry to catch up.
const MAX_FILE_LATENESS: Duration = Duration::from_secs(1);
/// The longest wait for a pipe, after which the session checks whether it is still wanted.
const PIPE_TIMEOUT: Duration = Duration::from_millis(100);

/// Plays `target` until that fails, or until `stop`.
pub(crate) async fn session(target: &Target, feed: Feed, stop: &CancellationToken) -> Option<SessionError> {
    let (path, settings) = target.address.path.clone().zip(target.address.composite)?;
    let runtime = Handle::current();
    let silence = target.silence;
    thread::run(stop, move |stop_flag| {
        // Decoding composite video is heavy pixel work, which must not delay a tick.
        genlock_runtime::lower_priority();
        let source = Source::open(&path, runtime).map_err(|error| Cause::of_file(&error))?;
        play(source, settings, silence, feed, stop_flag)
    })
    .await
}

/// A loss of sync does not end the session, since closing a pipe would kill its writer.
fn play(
    mut source: Source,
    settings: Composite,
    silence: Duration,
    mut feed: Feed,
    stop_flag: &StopFlag,
) -> Result<Infallible, SessionError> {
    let mut decoder =
        Decoder::new(DecoderSettings { chroma_rows: ChromaRows::Interlaced, ..settings.decoder });
    let mut reader = SampleReader::new(settings.format);
    let mut chunk = vec![0; CHUNK_BYTES];
    let mut throttle = Throttle::new(settings.decoder.rate.hz(), source.is_live());
    let ticks_per_sample = f64::from(RtpTime::HZ) / f64::from(settings.decoder.rate.hz());
    let mut sample_count = 0;
    let mut last_report = RasterTime::now();
    let mut format: Option<Format> = None;
    loop {
        let length = source.read(&mut chunk)?;
        let mut samples = reader.read(&chunk[..length]);
        sample_count += samples.len() as u64;
        stop_flag.sleep_until(throttle.due(samples.len(), RasterTime::now()))?;

        while let Some(frame) = decoder.decode(&mut samples) {
            if format.replace(frame.format()) != Some(frame.format()) {
                let track = Track::uncompressed(frame.format(), Some(FieldOrder::TopFirst));
                feed.open(Arc::new(track.map_err(|error| Cause::undecodable(&error))?));
            }
            let pts = ((sample_count - samples.len() as u64) as f64 * ticks_per_sample) as i64;
            feed.push(Packet::video(Codec::Other, packed(frame).into(), pts, true))?;
            last_report = RasterTime::now();
        }
        if RasterTime::now() - last_report > silence {
            feed.interrupt(match decoder.signal() {
                Err(no_sync) if length > 0 => Cause::new(Step::Media, "no sync", no_sync.to_string()),
                _ => Cause::new(Step::Media, "no samples are arriving", "check the program that writes them"),
            });
            format = None;
            last_report = RasterTime::now();
        }
    }
}

/// Limits reading to the sample rate, since a file, or a pipe from one, could be read at any speed.
struct Throttle {
    seconds_per_sample: f64,
    max_lateness: Duration,
    due: Option<RasterTime>,
}

impl Throttle {
    fn new(samples_per_second: u32, is_live: bool) -> Self {
        let speed = if is_live { LIVE_SPEED } else { 1.0 };
        // What a live writer has buffered during a stall must all be read, or it would stay as delay.
        let max_lateness = if is_live { Duration::MAX } else { MAX_FILE_LATENESS };
        Self { seconds_per_sample: 1.0 / (f64::from(samples_per_second) * speed), max_lateness, due: None }
    }

    /// When `samples` more may be decoded. None at all means that the writer has nothing buffered.
    fn due(&mut self, samples: usize, now: RasterTime) -> RasterTime {
        let start = self.due.filter(|&due| samples > 0 && now - due <= self.max_lateness).unwrap_or(now);
        *self.due.insert(start + Duration::from_secs_f64(samples as f64 * self.seconds_per_sample))
    }
}

fn packed(frame: &Frame) -> Vec<u8> {
    frame.planes().iter().flat_map(|plane| plane.rows()).collect::<Vec<_>>().concat()
}

enum Source {
    File(File),
    Pipe(pipe::Receiver, Handle),
}

impl Source {
    fn open(path: &Path, runtime: Handle) -> io::Result<Self> {
        let kind = path.metadata()?.file_type();
        if kind.is_fifo() {
            let receiver = {
                let _entered = runtime.enter();
                pipe::OpenOptions::new().open_receiver(path)?
            };
            return Ok(Self::Pipe(receiver, runtime));
        }
        File::open(path).map(Self::File)
    }

    /// Whether the samples come from a pipe or a device.
    fn is_live(&self) -> bool {
        !matches!(self, Self::File(file) if file.metadata().is_ok_and(|metadata| metadata.is_file()))
    }

    /// Some bytes, or none if a pipe is silent. A file begins again at its end.
    fn read(&mut self, chunk: &mut [u8]) -> Result<usize, Cause> {
        let (read, ended) = match self {
            Self::File(file) => {
                let again = |file: &mut File, chunk| file.rewind().and_then(|()| file.read(chunk));
                let read = file
                    .read(chunk)
                    .and_then(|length| if length > 0 { Ok(length) } else { again(file, chunk) });
                (read, ("the file is empty", "check its path"))
            }
            Self::Pipe(pipe, runtime) => {
                let read = async { tokio::time::timeout(PIPE_TIMEOUT, pipe.read(chunk)).await };
                let Ok(read) = runtime.block_on(read) else { return Ok(0) };
                (read, ("the pipe was closed", "check the program that writes to it"))
            }
        };
        match read.map_err(|error| Cause::of_file(&error))? {
            0 => Err(Cause::new(Step::Media, ended.0, ended.1)),
            length => Ok(length),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pipe_catches_up_after_a_stall_but_not_after_a_silence_and_a_file_never_does() {
        let wait_after = |is_live, samples_at_stall| {
            let mut throttle = Throttle::new(1000, is_live);
            let now = RasterTime::from_secs(10.0);
            throttle.due(1000, RasterTime::ZERO);
            throttle.due(samples_at_stall, now);
            (throttle.due(3000, now) - now).as_secs_f64().round()
        };
        assert_eq!([wait_after(true, 1), wait_after(true, 0), wait_after(false, 1)], [0.0, 3.0, 3.0]);
    }
}
