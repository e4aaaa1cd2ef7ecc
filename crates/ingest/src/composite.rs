//! One session from a file or pipe of composite samples.

use std::convert::Infallible;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crate::Composite;
use genlock_av::{FieldOrder, Packet, Track};
use genlock_cvbs::{ChromaRows, Decoder, DecoderSettings, SampleReader};
use genlock_raster::{Codec, Format, Frame, RasterTime, RtpTime};
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe;
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use crate::error::SessionError;
use crate::feed::Feed;
use crate::pacer::Pacer;
use crate::thread::{self, StopFlag};
use crate::{Cause, Step, Target};

/// As much as a pipe holds, and a few milliseconds of signal.
const CHUNK: usize = 64 << 10;
/// A pipe is read a little faster than its stated rate, so that a capture card whose clock is fast
/// builds up no delay.
const PIPE_SPEED: f64 = 1.001;

/// Plays `target` until that fails, or until `stop`.
pub(crate) async fn session(target: &Target, feed: Feed, stop: &CancellationToken) -> Option<SessionError> {
    let (path, settings) = target.address.path.clone().zip(target.address.composite)?;
    let runtime = Handle::current();
    let silence = target.silence;
    thread::run(stop, move |halt| {
        let source = Source::open(&path, runtime).map_err(|error| Cause::of_file(&error))?;
        play(source, settings, silence, feed, halt)
    })
    .await
}

/// A loss of sync does not end the session, since closing a pipe would kill its writer.
fn play(
    mut source: Source,
    settings: Composite,
    silence: Duration,
    mut feed: Feed,
    halt: &StopFlag,
) -> Result<Infallible, SessionError> {
    let mut decoder =
        Decoder::new(DecoderSettings { chroma_rows: ChromaRows::Interlaced, ..settings.decoder });
    let mut reader = SampleReader::new(settings.format);
    let mut pacer = Pacer::default();
    let mut chunk = vec![0; CHUNK];
    let speed = if matches!(source, Source::Pipe(..)) { PIPE_SPEED } else { 1.0 };
    let per_sample = f64::from(RtpTime::HZ) / f64::from(settings.decoder.rate.hz()) / speed;
    let mut count = 0;
    let mut paced = 0;
    let mut last_news = RasterTime::now();
    let mut format: Option<Format> = None;
    loop {
        let length = source.read(&mut chunk)?;
        let mut samples = reader.read(&chunk[..length]);
        count += samples.len() as u64;
        let time = (count as f64 * per_sample) as i64;
        // The pacer takes no step shorter than a millisecond.
        let due = if time - paced > 90 {
            pacer.pace(time, time, None, RasterTime::now()).0
        } else {
            RasterTime::ZERO
        };
        paced = if due == RasterTime::ZERO { paced } else { time };
        halt.sleep_until(due)?;

        while let Some(frame) = decoder.decode(&mut samples) {
            if format.replace(frame.format()) != Some(frame.format()) {
                let track = Track::uncompressed(frame.format(), Some(FieldOrder::TopFirst));
                feed.open(Arc::new(track.map_err(|error| Cause::undecodable(&error))?));
            }
            let time = RtpTime(((count - samples.len() as u64) as f64 * per_sample) as i64 as u32);
            feed.push(Packet::video(Codec::Other, packed(frame).into(), time.0.into(), true))?;
            last_news = RasterTime::now();
        }
        if RasterTime::now() - last_news > silence {
            feed.interrupt(match decoder.signal() {
                Err(no_sync) if length > 0 => Cause::new(Step::Media, "no sync", no_sync.to_string()),
                _ => Cause::new(Step::Media, "no samples are arriving", "check the program that writes them"),
            });
            format = None;
            last_news = RasterTime::now();
        }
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
                let _within = runtime.enter();
                pipe::OpenOptions::new().open_receiver(path)?
            };
            return Ok(Self::Pipe(receiver, runtime));
        }
        File::open(path).map(Self::File)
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
                let read = async { tokio::time::timeout(Duration::from_millis(100), pipe.read(chunk)).await };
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
