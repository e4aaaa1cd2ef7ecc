//! FFmpeg's command as a viewer of a live stream.

use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Instant;

use super::{Image, Process, TIMEOUT};

/// Every frame of a stream, scaled down so that a test can keep up.
pub struct Viewer {
    frames: Receiver<Image>,
    errors: std::fs::File,
    _process: Process,
}

impl Viewer {
    const SIZE: (usize, usize) = (240, 144);

    /// `input` is FFmpeg's input options and `-i` with the address.
    pub fn open(input: &str) -> Self {
        Self::filtered(input, "null")
    }

    /// A viewer whose frames go through an FFmpeg filter graph.
    pub fn filtered(input: &str, filter: &str) -> Self {
        let (width, height) = Self::SIZE;
        let errors = tempfile::tempfile().unwrap();
        let arguments = format!(
            "-nostdin -v error -analyzeduration 200000 -fpsprobesize 0 -threads 1 {input} -vsync passthrough \
             -vf {filter},scale={width}:{height} -pix_fmt rgb24 -f rawvideo -"
        );
        let mut command = Command::new("ffmpeg");
        command.args(arguments.split_whitespace()).stdout(Stdio::piped()).stderr(errors.try_clone().unwrap());
        let mut process = Process::start(&mut command);
        let mut pipe = process.0.stdout.take().unwrap();
        let (sender, frames) = channel();
        std::thread::spawn(move || {
            let mut rgb = vec![0; width * height * 3];
            while pipe.read_exact(&mut rgb).is_ok()
                && sender.send(Image { width, height, rgb: rgb.clone() }).is_ok()
            {}
        });
        Self { frames, errors, _process: process }
    }

    #[track_caller]
    pub fn frame(&mut self) -> Image {
        self.frames
            .recv_timeout(TIMEOUT)
            .unwrap_or_else(|error| panic!("no frame came ({error}): {}", self.errors()))
    }

    /// Watches until a frame is `good`, and returns the frames up to and with that one.
    #[track_caller]
    pub fn until(&mut self, what: &str, good: impl Fn(&Image) -> bool) -> Vec<Image> {
        let began = Instant::now();
        let mut seen = vec![self.frame()];
        while !good(seen.last().unwrap()) {
            assert!(began.elapsed() < TIMEOUT, "gave up waiting for {what}; last saw {:?}", seen.last());
            seen.push(self.frame());
        }
        seen
    }

    /// Whether the stream comes to an end.
    pub fn ends(&mut self) -> bool {
        let began = Instant::now();
        let mut outcomes = std::iter::repeat_with(|| self.frames.recv_timeout(TIMEOUT))
            .take_while(|_| began.elapsed() < TIMEOUT);
        outcomes.any(|outcome| outcome == Err(RecvTimeoutError::Disconnected))
    }

    /// The errors that FFmpeg has printed.
    pub fn errors(&mut self) -> String {
        self.errors.rewind().unwrap();
        std::io::read_to_string(&self.errors).unwrap()
    }
}
