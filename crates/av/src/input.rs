//! Reading streams and files through libavformat.
//!
//! ```no_run
//! use genlock_av::Decoder;
//! use genlock_av::input::{Input, Options};
//!
//! let mut input = Input::open("clip.mkv", &Options::default())?;
//! let mut decoder = Decoder::new(&input.video().track)?;
//! let mut pictures = Vec::new();
//! while let Some(packet) = input.read()? {
//!     decoder.decode(&packet, &mut pictures)?;
//! }
//! decoder.finish(&mut pictures)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod audio;
mod custom_io;
mod demuxer;
mod failure;
mod interrupt;
mod settings;
#[cfg(test)]
mod tests;

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use bytes::Bytes;
use ffmpeg_next::packet::side_data::Type as SideData;
use ffmpeg_next::{Rational, Rescale, ffi};
use genlock_raster::{Aspect, Rate, RtpTime, Size};

use self::audio::AudioQueue;
use self::demuxer::Demuxer;
pub use self::failure::Failure;
use self::settings::Location;
use crate::{AudioPacket, Decoder, FieldOrder, Packet, Track};

/// The most bytes in one coded frame from the network.
pub const MAX_FRAME_BYTES: usize = 16 << 20;

/// How an input is opened. The timeouts are for the network; a local file or pipe may take its time.
#[derive(Clone, Debug)]
pub struct Options {
    /// The longest wait for the first frame.
    pub open_timeout: Duration,
    /// The longest wait for each later frame. HLS, which comes a segment at a time, is given longer.
    pub read_timeout: Duration,
    /// Whether to read ahead until all of [`Video`] is known, which holds a live stream up for a second
    /// or so. Otherwise only the track is certain.
    pub find_stream_info: bool,
    /// Whether a TLS server must have a certificate that the system trusts.
    pub verify_tls: bool,
    /// The `http://` URL of a proxy through which every HTTP and TLS connection goes, except RTSP's.
    pub proxy: Option<String>,
    /// Whether an RTSP camera's packets come by UDP, rather than in its TCP connection.
    pub udp: bool,
    /// Whether the first sound track is read too, for [`Input::take_audio`].
    pub audio: bool,
    /// How many segments before its end a live HLS playlist is joined.
    pub segments_behind: u8,
    /// A flag that ends any wait for the network within a tenth of a second of being set.
    pub stop: Arc<AtomicBool>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            open_timeout: Duration::from_secs(15),
            read_timeout: Duration::from_secs(10),
            find_stream_info: true,
            verify_tls: true,
            proxy: None,
            udp: false,
            audio: false,
            // One whole segment in the buffer hides the wait for the next.
            segments_behind: 2,
            stop: Arc::default(),
        }
    }
}

/// An input's video track.
#[derive(Clone, Debug)]
pub struct Video {
    /// The codec and parameter sets, for a [`crate::Decoder`]. If they change, this becomes another `Arc`.
    pub track: Arc<Track>,
    /// The size of the pictures.
    pub size: Option<Size>,
    /// The frame rate.
    pub rate: Option<Rate>,
    /// The shape of the pixels. What the container says wins over what the pictures say.
    pub pixel: Option<Aspect>,
    /// The order of the fields, if the track is marked as interlaced.
    pub field_order: Option<FieldOrder>,
    /// The duration that the container or playlist declares.
    pub duration: Option<Duration>,
}

/// How an input's frames arrive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    /// Frames arrive as they are made, with timestamps.
    Live,
    /// Frames arrive as they are made, with no timestamps but those that FFmpeg invents.
    LiveWithoutTimestamps,
    /// Frames arrive an HLS segment at a time.
    Segments,
    /// Frames arrive as fast as they are read.
    File,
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
    last_dts: Option<i64>,
    raw_pts: Option<i64>,
    audio: Option<AudioQueue>,
}

impl Input {
    /// The longest wait for a segment, which can last ten seconds.
    const SEGMENT_TIMEOUT: Duration = Duration::from_secs(20);

    /// Opens a file's path, `-` for standard input, or an RTSP, HTTP, HLS, RTMP or SRT URL, and waits for
    /// its first frame. Nothing that comes from the network can have a local file opened, nor a local
    /// file reach the network.
    pub fn open(location: &str, options: &Options) -> Result<Self, Failure> {
        Self::find_video(Demuxer::open(&Location::parse(location, options)?, None, options)?, options)
    }

    /// Reads a network stream from `reader`, which must fail with `WouldBlock` whenever it has waited for a
    /// tenth of a second. The extension of `name` hints at the format. The input always counts as live.
    pub fn from_reader(
        reader: impl Read + Send + 'static,
        name: &str,
        options: &Options,
    ) -> Result<Self, Failure> {
        Self::find_video(Demuxer::open(&Location::of_reader(name), Some(Box::new(reader)), options)?, options)
    }

    fn find_video(mut demuxer: Demuxer, options: &Options) -> Result<Self, Failure> {
        if options.find_stream_info {
            demuxer.find_stream_info()?;
        }
        // Some formats, such as FLV, announce a track only with its first packet.
        let known = demuxer.first_video();
        if known.is_none() && !demuxer.may_add_tracks() {
            return Err(Failure::NoVideo);
        }
        known.inspect(|&index| demuxer.keep_only(index, options.audio));
        let (index, first) = loop {
            let packet = demuxer.read()?.ok_or(Failure::NoVideo)?;
            if demuxer.first_video() == Some(packet.stream()) {
                break (packet.stream(), packet);
            }
        };
        demuxer.keep_only(index, options.audio);
        let mut video = demuxer.describe(index)?;
        if options.find_stream_info && video.field_order.is_some() {
            video.field_order = field_order_of(&video.track, &first).or(video.field_order);
        }
        let min_timeout =
            if demuxer.delivery() == Delivery::Segments { Self::SEGMENT_TIMEOUT } else { Duration::ZERO };
        let read_timeout = options.read_timeout.max(min_timeout);
        Ok(Self {
            demuxer,
            index,
            video,
            first: Some(first),
            read_timeout,
            origin: None,
            last_dts: None,
            raw_pts: None,
            audio: options.audio.then(AudioQueue::default),
        })
    }

    /// The video track, as of the last frame read.
    pub fn video(&self) -> &Video {
        &self.video
    }

    /// The entries in the demuxer's index. For MP4 and AVI there is one for every frame read, and only
    /// closing the input frees them.
    pub fn index_entries(&self) -> usize {
        self.demuxer.index_entries()
    }

    /// How the frames arrive.
    pub fn delivery(&self) -> Delivery {
        self.demuxer.delivery()
    }

    /// The next packet in decode order, or `None` at the end. Its times count from the start and do not wrap.
    /// It counts as following a loss if the demuxer knows that some of it is missing.
    pub fn read(&mut self) -> Result<Option<Packet>, Failure> {
        self.demuxer.set_timeout(self.read_timeout);
        let packet = loop {
            match self.first.take().map_or_else(|| self.demuxer.read(), |first| Ok(Some(first)))? {
                Some(packet) if packet.stream() == self.index && packet.size() > 0 => break packet,
                Some(other) => self.audio.iter_mut().for_each(|audio| audio.push(&self.demuxer, &other)),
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
        let next = self.last_dts.map_or(first, |last| last.saturating_add(period));
        let dts = packet.dts().map_or(next, since_start);
        let pts = packet.pts().map_or(dts, since_start);
        self.last_dts = Some(dts);
        self.raw_pts = packet.pts();
        let data = Bytes::copy_from_slice(packet.data().unwrap_or_default());
        let read = Packet::video(self.video.track.codec(), data, pts, packet.is_key());
        Ok(Some(Packet { dts, lost: packet.is_corrupt().into(), ..read }))
    }

    /// The sound that was passed in reading the video so far. Its times are on the video's clock.
    pub fn take_audio(&mut self) -> Vec<AudioPacket> {
        self.audio.as_mut().map_or_else(Vec::new, |audio| audio.take(self.origin.unwrap_or(0)))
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

/// The field order that the first picture declares. FFmpeg's parser calls some bottom-first H.264 top-first.
fn field_order_of(track: &Track, first: &ffmpeg_next::Packet) -> Option<FieldOrder> {
    let data = Bytes::copy_from_slice(first.data()?);
    let frame = Packet::video(track.codec(), data, 0, true);
    let mut decoder = Decoder::new(track).ok()?;
    let mut pictures = Vec::new();
    decoder.decode(&frame, &mut pictures).and_then(|()| decoder.finish(&mut pictures)).ok()?;
    pictures.first()?.field_order()
}
