//! From packets to the bytes of a container, in memory.

use std::ffi::{CStr, c_int, c_void};
use std::ptr::{null, null_mut};

use bytes::Bytes;
use ffmpeg_next::packet::{Flags, Mut};
use ffmpeg_next::{Dictionary, Rational, ffi};
use genlock_raster::{Aspect, Rate, RtpTime};

use crate::error::{Doing, allocated};
use crate::picture::rational_of;
use crate::{Error, Packet, Track};

/// A container that can be streamed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    /// Fragmented MP4, a fragment to each frame.
    Mp4,
    /// RTP. Each chunk is one packet.
    Rtp,
    /// An MPEG-2 transport stream. Each keyframe has the tables before it, so a reader can start there.
    Ts,
    /// FLV, as RTMP carries it.
    Flv,
}

impl Container {
    /// FFmpeg's name for it, its options, and the longest chunk.
    fn recipe(self) -> (&'static CStr, &'static [(&'static str, &'static str)], usize) {
        match self {
            Self::Mp4 => {
                (c"mp4", &[("movflags", "empty_moov+default_base_moof+frag_custom+skip_trailer")], 1 << 16)
            }
            // With the headers of SRTP, UDP, IPv6 and a tunnel, this still fits in an Ethernet frame.
            Self::Rtp => (c"rtp", &[("rtpflags", "skip_rtcp")], 1200),
            // A television shows a frame when its clock reaches the frame's time, so the clock runs 200 ms
            // behind. Counters start afresh with each muxer, which is not loss.
            Self::Ts => {
                (c"mpegts", &[("max_delay", "200000"), ("mpegts_flags", "initial_discontinuity")], 1 << 16)
            }
            Self::Flv => (c"flv", &[("flvflags", "no_duration_filesize")], 1 << 16),
        }
    }
}

/// Wraps one stream's packets.
pub struct Muxer {
    context: *mut ffi::AVFormatContext,
    /// What FFmpeg has written. It is a leaked box, since FFmpeg holds its address.
    chunks: *mut Vec<Bytes>,
    container: Container,
    frame_period: i64,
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
    /// A muxer for `video`, and the bytes that must come before any packet's.
    pub fn new(container: Container, video: &Track) -> Result<(Self, Bytes), Error> {
        const DOING: &str = "start a container";
        let (name, recipe, longest) = container.recipe();
        let rate = video.rate.unwrap_or(Rate::new(25, 1));
        let chunks = Box::into_raw(Box::default());
        let mut muxer = Self { context: null_mut(), chunks, container, frame_period: rate.timestamp_of(1) };
        let mut options = Dictionary::new();
        recipe.iter().for_each(|(key, value)| options.set(key, value));
        // SAFETY: each pointer is checked as it is made and is then the muxer's, whose `drop` frees it.
        // The callback's buffer is `const` from FFmpeg 7 on, which changes nothing in how it is called.
        unsafe {
            ffi::avformat_alloc_output_context2(&mut muxer.context, null(), name.as_ptr(), null())
                .doing(DOING)?;
            let context = &mut *muxer.context;
            let buffer = allocated(ffi::av_malloc(longest), DOING)?;
            #[allow(clippy::missing_transmute_annotations, reason = "the type depends on FFmpeg's version")]
            let write = Some(std::mem::transmute(collect as *const ()));
            context.pb =
                ffi::avio_alloc_context(buffer.cast(), longest as c_int, 1, chunks.cast(), None, write, None);
            (*allocated(context.pb, DOING).inspect_err(|_| ffi::av_free(buffer))?).max_packet_size =
                longest as c_int;
            context.flush_packets = 1;
            if container == Container::Ts {
                for key in [c"service_name", c"service_provider"] {
                    ffi::av_dict_set(&mut context.metadata, key.as_ptr(), c"Genlock".as_ptr(), 0)
                        .doing(DOING)?;
                }
            }

            let track = &mut *allocated(ffi::avformat_new_stream(context, null()), DOING)?;
            ffi::avcodec_parameters_copy(track.codecpar, video.parameters.as_ptr()).doing(DOING)?;
            let (frames, seconds) = rate.terms();
            track.time_base = Rational(1, RtpTime::HZ as i32).into();
            track.avg_frame_rate = Rational(frames as i32, seconds as i32).into();
            track.sample_aspect_ratio =
                rational_of(video.format.map_or(Aspect::SQUARE, |format| format.pixel)).into();

            let mut options = options.disown();
            let written = ffi::avformat_write_header(context, &mut options);
            drop(Dictionary::own(options));
            written.doing(DOING)?;
        }
        let header = muxer.take().concat().into();
        Ok((muxer, header))
    }

    /// The chunks for one packet. Packets come in the order of decoding.
    pub fn write(&mut self, packet: &Packet) -> Result<Vec<Bytes>, Error> {
        const DOING: &str = "write to a container";
        let mut copy = ffmpeg_next::Packet::copy(&packet.data);
        copy.set_pts(Some(packet.pts));
        copy.set_dts(Some(packet.dts));
        copy.set_duration(self.frame_period);
        copy.set_flags(if packet.is_keyframe() { Flags::KEY } else { Flags::empty() });
        // SAFETY: the context has had its header written, and has one stream. A null packet ends a fragment.
        unsafe {
            copy.rescale_ts(Rational(1, RtpTime::HZ as i32), (**(*self.context).streams).time_base);
            if self.container == Container::Ts && packet.is_keyframe() {
                let key = c"mpegts_flags".as_ptr();
                let value = c"+resend_headers".as_ptr();
                ffi::av_opt_set((*self.context).priv_data, key, value, 0).doing(DOING)?;
            }
            ffi::av_write_frame(self.context, copy.as_mut_ptr()).doing(DOING)?;
            if self.container == Container::Mp4 {
                ffi::av_write_frame(self.context, null_mut()).doing(DOING)?;
            }
        }
        Ok(self.take())
    }

    fn take(&mut self) -> Vec<Bytes> {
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
