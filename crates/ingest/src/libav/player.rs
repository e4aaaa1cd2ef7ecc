//! Reads an input on the session's thread, and sends its frames on at the right times.

use std::convert::Infallible;
use std::path::PathBuf;
use std::sync::Arc;

use genlock_av::input::{Delivery, Failure, Input, Options};
use genlock_av::{LengthPrefixed, Track};
use genlock_raster::{Codec, RasterTime};

use super::diagnosis::diagnose;
use super::download::{DownloadDetector, Verdict};
use super::frame::Frame;
use super::playlist::{self, PlayedFrames};
use crate::error::{Fault, SessionError};
use crate::feed::Feed;
use crate::http::ByteStream;
use crate::pacer::Pacer;
use crate::thread::StopFlag;
use crate::{Cause, Step};

/// The MP4 and AVI demuxers index every frame, at up to 140 bytes each. A live stream of either is opened
/// again when the index has grown by this many entries, which takes about an hour.
const MAX_INDEX_ENTRIES: usize = 100_000;

/// What libavformat reads.
pub(super) enum Source {
    File(PathBuf),
    /// A URL with its login.
    Url(String),
    Http(ByteStream),
}

impl Source {
    fn open(&self, options: &Options) -> Result<Input, Failure> {
        match self {
            Self::File(path) => Input::open(&path.to_string_lossy(), options),
            Self::Url(url) => Input::open(url, options),
            Self::Http(stream) => Input::from_reader(stream.open(), &stream.name, options),
        }
    }

    /// Whether an input that looks live could be a file on a server that cannot seek.
    fn may_be_download(&self, input: &Input) -> bool {
        matches!(self, Self::Http(stream) if stream.has_length || input.video().duration.is_some())
    }
}

pub(super) struct Player<'a> {
    scheme: &'a str,
    feed: Feed,
    stop_flag: &'a StopFlag,
    pacer: Pacer,
    /// The track of the last frame.
    track: Option<Arc<Track>>,
    /// How that track's frames become Annex B, if they are H.264 or H.265 in another framing.
    length_prefixed: Option<LengthPrefixed>,
}

impl<'a> Player<'a> {
    pub(super) fn new(scheme: &'a str, feed: Feed, stop_flag: &'a StopFlag) -> Self {
        Self { scheme, feed, stop_flag, pacer: Pacer::default(), track: None, length_prefixed: None }
    }

    /// Plays `source` until it fails. A file is played in a loop.
    pub(super) fn play(
        mut self,
        source: &Source,
        options: &Options,
        played: &PlayedFrames,
    ) -> Result<Infallible, SessionError> {
        loop {
            // Nothing could interrupt the wait for a pipe or a device.
            if let Source::File(path) = source
                && !path.metadata().map_err(|error| Cause::of_file(&error))?.is_file()
            {
                return Err(Cause::new(Step::Path, "not a regular file", "check its path").into());
            }
            let mut input = source.open(options).map_err(|failure| self.diagnose(failure))?;
            let mut read_ahead = Vec::new();
            match input.delivery() {
                Delivery::Segments if input.video().duration.is_none() => {
                    let reopen = |options: &Options| source.open(options);
                    let send = |frame, track: &Arc<Track>| self.send(frame, track);
                    let failure = playlist::play(input, reopen, options, played, send)?;
                    return Err(self.diagnose(failure));
                }
                Delivery::Segments | Delivery::File => self.play_file(input, read_ahead, played)?,
                _ if source.may_be_download(&input) && self.is_download(&mut input, &mut read_ahead)? => {
                    self.play_file(input, read_ahead, played)?;
                }
                Delivery::Live | Delivery::LiveWithoutTimestamps => self.play_live(input, read_ahead)?,
            }
        }
    }

    /// Reads ahead until it is known whether the input is a file. A live stream does not end so soon.
    fn is_download(&self, input: &mut Input, read_ahead: &mut Vec<Frame>) -> Result<bool, SessionError> {
        let mut detector = DownloadDetector::new(input.delivery() == Delivery::Live);
        while let Some(frame) = self.read(input)? {
            let verdict = detector.push(frame.packet.dts, frame.size(), RasterTime::now());
            read_ahead.push(frame);
            if let Some(verdict) = verdict {
                return Ok(verdict == Verdict::File);
            }
        }
        Ok(true)
    }

    /// Plays a file, or a finished playlist, once and at its own speed.
    fn play_file(
        &mut self,
        mut input: Input,
        read_ahead: Vec<Frame>,
        played: &PlayedFrames,
    ) -> Result<(), SessionError> {
        let mut read_ahead = read_ahead.into_iter();
        let mut has_played = false;
        while let Some(frame) =
            read_ahead.next().map_or_else(|| self.read(&mut input), |next| Ok(Some(next)))?
        {
            let packet = &frame.packet;
            // A live playlist that has ended must not show its last segments again.
            if input.delivery() == Delivery::Segments && played.contains(packet, input.raw_pts()) {
                continue;
            }
            let slot = self.pacer.pace(packet.dts, packet.pts, input.video().rate, 1.0, RasterTime::now());
            self.stop_flag.sleep_until(slot.due)?;
            self.send(frame.in_slot(slot), &input.video().track)?;
            has_played = true;
        }
        if has_played { Ok(()) } else { Err(Cause::no_media().into()) }
    }

    /// Sends frames on as they arrive. It returns only when the input must be opened again.
    fn play_live(&mut self, mut input: Input, read_ahead: Vec<Frame>) -> Result<(), SessionError> {
        let mut read_ahead = read_ahead.into_iter();
        let max_entries = input.index_entries() + MAX_INDEX_ENTRIES;
        while input.index_entries() < max_entries {
            let mut frame = match read_ahead.next() {
                Some(frame) => frame,
                None => self.read(&mut input)?.ok_or_else(Cause::closed)?,
            };
            if input.delivery() == Delivery::LiveWithoutTimestamps {
                frame.packet.pts = RasterTime::now().as_timestamp();
                frame.packet.dts = frame.packet.pts;
            }
            self.send(frame, &input.video().track)?;
        }
        // The new connection's frames do not follow on from these.
        self.track = None;
        Ok(())
    }

    fn read(&self, input: &mut Input) -> Result<Option<Frame>, SessionError> {
        Frame::read(input).map_err(|failure| self.diagnose(failure))
    }

    fn send(&mut self, frame: Frame, track: &Arc<Track>) -> Result<(), SessionError> {
        // A file that begins again needs no new decoder.
        let is_same = |known: &Arc<Track>| {
            Arc::ptr_eq(known, track)
                || known.codec_name() == track.codec_name()
                    && known.parameter_sets() == track.parameter_sets()
        };
        if !self.track.as_ref().is_some_and(is_same) {
            self.length_prefixed = LengthPrefixed::of(track);
            match (&self.length_prefixed, track.codec()) {
                (Some(framing), _) => self.feed.open_bare(framing.codec, &framing.parameter_sets)?,
                (_, Codec::H264 | Codec::H265) => {
                    self.feed.open_bare(track.codec(), track.parameter_sets())?
                }
                _ if !track.is_known() => {
                    return Err(SessionError::new(Cause::unknown_codec(), Fault::Reader));
                }
                _ => self.feed.open(Arc::clone(track)),
            }
            self.track = Some(Arc::clone(track));
        }
        self.feed.push(match &self.length_prefixed {
            Some(framing) => framing.to_annex_b(frame.packet),
            None => frame.packet,
        })?;
        frame.audio.into_iter().for_each(|packet| self.feed.sink().audio(packet));
        Ok(())
    }

    fn diagnose(&self, failure: Failure) -> SessionError {
        diagnose(failure, self.scheme, self.track.is_some())
    }
}
