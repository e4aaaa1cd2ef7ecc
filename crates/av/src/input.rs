//! Reading streams and files through libavformat.
//!
//! ```no_run
//! use genlock_av::Decoder;
//! use genlock_av::input::{Input, Options};
//!
//! let mut input = Input::open("tape.mkv", &Options::default())?;
//! let (mut decoder, mut pictures) = (Decoder::new(&input.video().track)?, Vec::new());
//! while let Some(packet) = input.read()? {
//!     decoder.decode(&packet, &mut pictures)?;
//! }
//! decoder.finish(&mut pictures)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod demuxer;
mod failure;
#[cfg(test)]
mod tests;
mod watch;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use bytes::Bytes;
use ffmpeg_next::packet::side_data::Type as SideData;
use ffmpeg_next::{Rational, Rescale, ffi};
use genlock_raster::{Aspect, Rate, RtpTime, Size};

use self::demuxer::Demuxer;
pub use self::failure::Failure;
use crate::{Decoder, FieldOrder, Packet, Track};

/// The most bytes in one coded frame from the network.
pub const LARGEST_FRAME: usize = 16 << 20;

/// How an input is opened. The timeouts are for the network; a local file or pipe may take its time.
#[derive(Clone, Debug)]
pub struct Options {
    /// The longest wait for the first frame.
    pub open_timeout: Duration,
    /// The longest wait for each later frame. HLS, which comes a segment at a time, is given longer.
    pub read_timeout: Duration,
    /// Whether to read ahead until all of [`Video`] is known, which holds a live stream up for a second
    /// or so. Without it only the track is certain.
    pub survey: bool,
    /// Whether a TLS server must have a certificate that the system trusts.
    pub verify_tls: bool,
    /// Whether an RTSP camera's packets come by UDP, rather than in its TCP connection.
    pub udp: bool,
    /// Ends any wait for the network within a tenth of a second of being set.
    pub stop: Arc<AtomicBool>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            open_timeout: Duration::from_secs(15),
            read_timeout: Duration::from_secs(10),
            survey: true,
            verify_tls: true,
            udp: false,
            stop: Arc::default(),
        }
    }
}

/// An input's video track.
#[derive(Clone, Debug)]
pub struct Video {
    /// Its codec and parameter sets, for a [`crate::Decoder`]. If they change, this becomes another `Arc`.
    pub track: Arc<Track>,
    /// The size of its pictures.
    pub size: Option<Size>,
    /// Its frames a second.
    pub rate: Option<Rate>,
    /// The shape of its pixels. A container's word on this wins over the pictures' own.
    pub pixel: Option<Aspect>,
    /// The order of its fields, if it says that it is interlaced.
    pub field_order: Option<FieldOrder>,
    /// Its length, if it is a recording.
    pub duration: Option<Duration>,
}

/// How an input's frames come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// As they are made, with timestamps.
    Live,
    /// As they are made, with no timestamps but those that FFmpeg makes up.
    Unstamped,
    /// A segment at a time.
    Segments,
    /// As fast as they are read.
    Recording,
}

/// A file or stream, from which one video track is read.
pub struct Input {
    demuxer: Demuxer,
    index: usize,
    video: Video,
    /// The packet that was read to find the track.
    first: Option<ffmpeg_next::Packet>,
    read_timeout: Duration,
    origin: Option<i64>,
    last_decoded: Option<i64>,
    raw_pts: Option<i64>,
}

impl Input {
    /// The longest wait for a segment, which can last ten seconds.
    const SEGMENT_TIMEOUT: Duration = Duration::from_secs(20);

    /// Opens a file's path, `-` for standard input, or an RTSP, HTTP, HLS, RTMP or SRT URL, and waits for
    /// its first frame. Nothing that comes from the network can have a local file opened, nor a local
    /// file reach the network.
    pub fn open(location: &str, options: &Options) -> Result<Self, Failure> {
        let mut demuxer = Demuxer::open(location, options)?;
        if options.survey {
            demuxer.survey()?;
        }
        // Some formats, such as FLV, tell of a track only with its first packet.
        let known = demuxer.first_video();
        if known.is_none() && !demuxer.may_add_tracks() {
            return Err(Failure::NoVideo);
        }
        known.inspect(|&index| demuxer.keep_only(index));
        let (index, first) = loop {
            let packet = demuxer.read()?.ok_or(Failure::NoVideo)?;
            if demuxer.first_video() == Some(packet.stream()) {
                break (packet.stream(), packet);
            }
        };
        demuxer.keep_only(index);
        let mut video = demuxer.describe(index)?;
        if options.survey && video.field_order.is_some() {
            video.field_order = field_order_of(&video.track, &first).or(video.field_order);
        }
        let least = if demuxer.flow() == Flow::Segments { Self::SEGMENT_TIMEOUT } else { Duration::ZERO };
        let read_timeout = options.read_timeout.max(least);
        Ok(Self {
            demuxer,
            index,
            video,
            first: Some(first),
            read_timeout,
            origin: None,
            last_decoded: None,
            raw_pts: None,
        })
    }

    /// Its video track, as of the last frame read.
    pub fn video(&self) -> &Video {
        &self.video
    }

    /// How its frames come.
    pub fn flow(&self) -> Flow {
        self.demuxer.flow()
    }

    /// The next packet in decode order, or `None` at the end. Its times count from the start and do not wrap.
    /// It counts as following a loss if the demuxer knows that some of it is missing.
    pub fn read(&mut self) -> Result<Option<Packet>, Failure> {
        self.demuxer.allow(self.read_timeout);
        let packet = loop {
            match self.first.take().map_or_else(|| self.demuxer.read(), |first| Ok(Some(first)))? {
                Some(packet) if packet.stream() == self.index && packet.size() > 0 => break packet,
                Some(_) => {}
                None => return Ok(None),
            }
        };
        self.follow_changes(&packet)?;

        let stream = self.demuxer.stream(self.index);
        let ticks = |time: i64| time.rescale(stream.time_base, Rational(1, RtpTime::HZ as i32));
        let start = Some(stream.start_time).filter(|&start| start != ffi::AV_NOPTS_VALUE);
        if self.origin.is_none() {
            self.origin = start.or(packet.pts()).or(packet.dts()).map(ticks);
        }
        let since_start = |time: i64| ticks(time).saturating_sub(self.origin.unwrap_or(0));
        let period = self.video.rate.unwrap_or(Rate::new(25, 1)).timestamp_of(1);
        // Matroska gives no such time for the frames that fill the decoder's queue for reordering.
        let queued = period.saturating_mul(self.demuxer.parameters(self.index).video_delay.into());
        let first = packet.pts().map_or(0, since_start).saturating_sub(queued);
        let next = self.last_decoded.map_or(first, |last| last.saturating_add(period));
        let decoded = packet.dts().map_or(next, since_start);
        let shown = packet.pts().map_or(decoded, since_start);
        self.last_decoded = Some(decoded);
        self.raw_pts = packet.pts();
        let data = Bytes::copy_from_slice(packet.data().unwrap_or_default());
        let read = Packet::video(self.video.track.codec(), data, shown, packet.is_key());
        Ok(Some(Packet { dts: decoded, lost: packet.is_corrupt().into(), ..read }))
    }

    /// The last packet's timestamp as it came, which is the same however often a stream is opened.
    pub fn raw_pts(&self) -> Option<i64> {
        self.raw_pts
    }

    /// MPEG-TS can change a track's codec, and FLV and MP4 its parameter sets.
    fn follow_changes(&mut self, packet: &ffmpeg_next::Packet) -> Result<(), Failure> {
        if self.demuxer.parameters(self.index).codec_id != self.video.track.parameters.id().into() {
            self.video = self.demuxer.describe(self.index)?;
        }
        let sets = packet.side_data().find(|side| side.kind() == SideData::NewExtraData);
        if let Some(sets) = sets.filter(|sets| sets.data() != self.video.track.parameter_sets()) {
            self.video.track = Arc::new(self.video.track.with_parameter_sets(sets.data())?);
        }
        Ok(())
    }
}

/// The first picture's own word. FFmpeg's parser calls some bottom-first H.264 top-first.
fn field_order_of(track: &Track, first: &ffmpeg_next::Packet) -> Option<FieldOrder> {
    let data = Bytes::copy_from_slice(first.data()?);
    let frame = Packet::video(track.codec(), data, 0, true);
    let mut decoder = Decoder::new(track).ok()?;
    let mut pictures = Vec::new();
    decoder.decode(&frame, &mut pictures).and_then(|()| decoder.finish(&mut pictures)).ok()?;
    pictures.first()?.field_order()
}
