//! Wraps a stream's packets in a container, in memory.

mod fragments;
mod parameters;

use std::ffi::{CStr, c_int, c_void};
use std::ptr::{null, null_mut};

use bytes::Bytes;
use ffmpeg_next::packet::{Flags, Mut};
use ffmpeg_next::{Dictionary, Rational, ffi};
use genlock_raster::{Codec, Rate, RtpTime};

use self::fragments::FragmentWriter;
use crate::error::{Doing, allocated};
use crate::{AudioCodec, Error, Packet, RandomAccess, SAMPLE_RATE, Track};

/// A container that can be streamed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    /// Fragmented MP4, with a fragment for each frame.
    Mp4,
    /// RTP. Each chunk is one packet.
    Rtp,
    /// An MPEG-2 transport stream. Each keyframe has the tables before it, so a reader can start there.
    Ts,
    /// FLV, as RTMP carries it.
    Flv,
}

impl Container {
    /// The container's name, for people.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mp4 => "MP4",
            Self::Rtp => "RTP",
            Self::Ts => "MPEG-TS",
            Self::Flv => "FLV",
        }
    }

    /// Fails if this container cannot carry the codec of `track`.
    pub fn check(self, track: &Track) -> Result<(), Error> {
        let can_carry = match track.codec() {
            Codec::H264 => true,
            Codec::H265 => self != Self::Flv,
            // RTP's JPEG header needs the picture's size and sampling, which only an encoder states.
            Codec::Mjpeg => self == Self::Rtp && track.format.is_some(),
            Codec::Other => false,
        };
        let message = || format!("this {} video cannot be sent as {}", track.codec_name(), self.name());
        if can_carry { Ok(()) } else { Err(Error::Unsupported(message())) }
    }

    /// FFmpeg's name for the container, its options, and the size of the largest chunk.
    fn settings(self) -> (&'static CStr, &'static [(&'static str, &'static str)], usize) {
        match self {
            Self::Mp4 => {
                (c"mp4", &[("movflags", "empty_moov+default_base_moof+frag_custom+skip_trailer")], 1 << 16)
            }
            // With the headers of SRTP, UDP, IPv6 and a tunnel, this still fits in an Ethernet frame.
            Self::Rtp => (c"rtp", &[("rtpflags", "skip_rtcp")], 1200),
            // A television shows a frame when its clock reaches the frame's time, so the clock runs 200 ms
            // behind. Continuity counters restart with each muxer, which must not look like loss.
            // Sound is sent as it comes, and not gathered into larger packets.
            Self::Ts => (
                c"mpegts",
                &[
                    ("max_delay", "200000"),
                    ("mpegts_flags", "initial_discontinuity"),
                    ("pes_payload_size", "0"),
                ],
                1 << 16,
            ),
            Self::Flv => (c"flv", &[("flvflags", "no_duration_filesize")], 1 << 16),
        }
    }
}

/// Wraps the packets of one video track, and perhaps of an AAC track.
pub struct Muxer {
    context: *mut ffi::AVFormatContext,
    /// What FFmpeg has written. It is a leaked box, since FFmpeg holds its address.
    chunks: *mut Vec<Bytes>,
    container: Container,
    codec: Codec,
    parameter_sets: Bytes,
    frame_duration: i64,
    has_audio: bool,
    /// What writes the packets, if the container is MP4.
    fragments: Option<FragmentWriter>,
}

// SAFETY: the context and the chunks are owned, and used only through `&mut self`.
unsafe impl Send for Muxer {}

unsafe extern "C" fn collect(chunks: *mut c_void, bytes: *const u8, length: c_int) -> c_int {
    // SAFETY: `chunks` is the muxer's own, which nothing else borrows while FFmpeg runs, and FFmpeg
    // passes `length` bytes.
    unsafe {
        let bytes = std::slice::from_raw_parts(bytes, length.max(0) as usize);
        (*chunks.cast::<Vec<Bytes>>()).push(Bytes::copy_from_slice(bytes));
    }
    length
}

impl Muxer {
    /// A muxer for `video` from `keyframe` on, and the bytes that must come before any packet's. The keyframe
    /// gives the parameter sets and the picture's size. Give a `rate` only if the timestamps keep to it exactly.
    /// RTP carries no sound beside its video.
    pub fn new(
        container: Container,
        video: &Track,
        rate: Option<Rate>,
        keyframe: &Packet,
        has_audio: bool,
    ) -> Result<(Self, Bytes), Error> {
        const DOING: &str = "start a container";
        container.check(video)?;
        let video = parameters::complete(video, &keyframe.data)?;
        let (name, settings, chunk_size) = container.settings();
        let chunks = Box::into_raw(Box::default());
        let mut muxer = Self {
            context: null_mut(),
            chunks,
            container,
            codec: video.codec(),
            parameter_sets: Bytes::copy_from_slice(video.parameter_sets()),
            frame_duration: rate.map_or(1, |rate| rate.timestamp_of(1)),
            has_audio,
            fragments: (container == Container::Mp4).then(|| FragmentWriter::new(rate)),
        };
        let mut options = Dictionary::new();
        settings.iter().for_each(|(key, value)| options.set(key, value));
        // SAFETY: each pointer is checked as it is made and is then the muxer's, whose `drop` frees it.
        // The callback's buffer is `const` from FFmpeg 7 on, which changes nothing in how it is called.
        unsafe {
            ffi::avformat_alloc_output_context2(&mut muxer.context, null(), name.as_ptr(), null())
                .doing(DOING)?;
            let context = &mut *muxer.context;
            let buffer = allocated(ffi::av_malloc(chunk_size), DOING)?;
            let chunk_size = chunk_size as c_int;
            #[allow(clippy::missing_transmute_annotations, reason = "the type depends on FFmpeg's version")]
            let write = Some(std::mem::transmute(collect as *const ()));
            context.pb =
                ffi::avio_alloc_context(buffer.cast(), chunk_size, 1, chunks.cast(), None, write, None);
            (*allocated(context.pb, DOING).inspect_err(|_| ffi::av_free(buffer))?).max_packet_size =
                chunk_size;
            context.flush_packets = 1;
            if container == Container::Ts {
                for key in [c"service_name", c"service_provider"] {
                    ffi::av_dict_set(&mut context.metadata, key.as_ptr(), c"Genlock".as_ptr(), 0)
                        .doing(DOING)?;
                }
            }

            let track = &mut *allocated(ffi::avformat_new_stream(context, null()), DOING)?;
            ffi::avcodec_parameters_copy(track.codecpar, video.parameters.as_ptr()).doing(DOING)?;
            // A tag that came from another container may mean nothing in this one.
            (*track.codecpar).codec_tag = 0;
            track.time_base = Rational(1, RtpTime::HZ as i32).into();
            track.sample_aspect_ratio = (*track.codecpar).sample_aspect_ratio;
            if let Some((frames, seconds)) = rate.map(Rate::terms) {
                track.avg_frame_rate = Rational(frames as i32, seconds as i32).into();
            }
            if has_audio {
                let audio = AudioCodec::aac_track()?;
                let track = &mut *allocated(ffi::avformat_new_stream(context, null()), DOING)?;
                ffi::avcodec_parameters_copy(track.codecpar, audio.parameters().as_ptr()).doing(DOING)?;
                track.time_base = Rational(1, SAMPLE_RATE as i32).into();
            }

            let mut options = options.disown();
            let written = ffi::avformat_write_header(context, &mut options);
            drop(Dictionary::own(options));
            written.doing(DOING)?;
        }
        let header = muxer.take_chunks().concat().into();
        Ok((muxer, header))
    }

    /// The parameter sets with which the container began, as Annex B.
    pub fn parameter_sets(&self) -> &Bytes {
        &self.parameter_sets
    }

    /// Whether the container's header also describes `keyframe`. If not, as when a camera changes its
    /// picture's size, a new muxer is needed.
    pub fn describes(&self, keyframe: &Packet) -> bool {
        parameters::is_same_sequence(self.codec, &self.parameter_sets, &keyframe.data)
    }

    /// The chunks for one packet. Each track's decode times must rise, and for MP4 and FLV start from 0.
    pub fn write(&mut self, packet: &Packet) -> Result<Vec<Bytes>, Error> {
        let is_audio = packet.track != 0;
        if is_audio && !(self.has_audio && packet.track == AudioCodec::Aac.track()) {
            return Ok(Vec::new());
        }
        if let Some(fragments) = &mut self.fragments {
            return Ok(vec![if is_audio { fragments.audio(packet) } else { fragments.video(packet) }]);
        }
        let is_start = packet.access != RandomAccess::None;
        let mut copy = ffmpeg_next::Packet::copy(&packet.data);
        copy.set_stream(is_audio.into());
        // A camera that sends B-frames by RTP gives no decode times, and FFmpeg refuses a frame that is
        // shown before it is decoded.
        copy.set_pts(Some(packet.pts.max(packet.dts)));
        copy.set_dts(Some(packet.dts));
        copy.set_flags(if is_start { Flags::KEY } else { Flags::empty() });
        copy.set_duration(if is_audio { 0 } else { self.frame_duration });
        if self.container == Container::Ts && is_start && !is_audio {
            self.add_flag(c"mpegts_flags", c"+resend_headers")?;
        }
        // SAFETY: the context has had its header written, and has a second stream if it has sound.
        unsafe {
            let stream = *(*self.context).streams.add(is_audio.into());
            copy.rescale_ts(Rational(1, RtpTime::HZ as i32), (*stream).time_base);
            ffi::av_write_frame(self.context, copy.as_mut_ptr()).doing("write to a container")?;
        }
        Ok(self.take_chunks())
    }

    fn add_flag(&mut self, option: &CStr, flag: &CStr) -> Result<(), Error> {
        // SAFETY: the context is alive, and its private data holds the container's options.
        let code = unsafe { ffi::av_opt_set((*self.context).priv_data, option.as_ptr(), flag.as_ptr(), 0) };
        code.doing("write to a container").map(drop)
    }

    fn take_chunks(&mut self) -> Vec<Bytes> {
        // SAFETY: both are alive, and FFmpeg touches the chunks only during a call.
        unsafe {
            ffi::avio_flush((*self.context).pb);
            std::mem::take(&mut *self.chunks)
        }
    }
}

impl Drop for Muxer {
    fn drop(&mut self) {
        // SAFETY: all of these are ours. The chunks go last, after anything that could write to them.
        unsafe {
            let mut io = self.context.as_ref().map_or(null_mut(), |context| context.pb);
            ffi::avformat_free_context(self.context);
            if let Some(open) = io.as_mut() {
                ffi::av_free(open.buffer.cast());
                ffi::avio_context_free(&mut io);
            }
            drop(Box::from_raw(self.chunks));
        }
    }
}
