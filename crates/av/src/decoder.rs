//! From coded frames to pictures.

use ffmpeg_next::{Rational, codec, decoder, ffi, frame};
use genlock_raster::{RtpTime, Size};

use crate::error::{Doing, is_drained};
use crate::hardware::Device;
use crate::{Error, Packet, Picture, Track};

/// The most pictures on a device that a decoder's caller keeps at once.
const PICTURES_KEPT: i32 = 8;

/// The work that a decoder may skip.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effort {
    /// Whether to skip the deblocking filter, whose effect hardly shows in a much smaller tile.
    pub skip_loop_filter: bool,
    /// Whether to skip frames on which no other depends.
    pub skip_disposable: bool,
}

/// A video decoder. It runs on the caller's thread: frame threads would each add a frame of delay.
pub struct Decoder(pub(crate) decoder::Opened);

impl Decoder {
    /// A decoder for `track`.
    pub fn new(track: &Track) -> Result<Self, Error> {
        Self::open(track, None)
    }

    /// With a `device`, FFmpeg uses that for each stream that it takes, and software for any other.
    pub(crate) fn open(track: &Track, device: Option<&Device>) -> Result<Self, Error> {
        let found = decoder::find(track.parameters.id())
            .ok_or_else(|| Error::Unsupported(format!("FFmpeg has no decoder for {}", track.codec_name())))?;
        let mut context = codec::Context::new_with_codec(found);
        // SAFETY: both are alive, and the context is not yet open.
        unsafe {
            let raw = &mut *context.as_mut_ptr();
            ffi::avcodec_parameters_to_context(raw, track.parameters.as_ptr()).doing("set up a decoder")?;
            raw.thread_count = 1;
            raw.max_pixels = i64::from(Size::MAX_SIDE).pow(2);
            raw.pkt_timebase = Rational(1, RtpTime::HZ as i32).into();
            if let Some(device) = device {
                raw.hw_device_ctx = device.context.share()?;
                raw.extra_hw_frames = PICTURES_KEPT;
            }
        }
        context.decoder().open_as(found).map(Self).doing("open a decoder")
    }

    /// Sets the effort for the frames that follow.
    pub fn set_effort(&mut self, effort: Effort) {
        use ffmpeg_next::Discard;
        self.0.skip_loop_filter(if effort.skip_loop_filter { Discard::All } else { Discard::Default });
        self.0.skip_frame(if effort.skip_disposable { Discard::NonReference } else { Discard::Default });
    }

    /// Gives pictures even though no keyframe has come, for a stream that will never send one.
    pub fn show_without_keyframe(&mut self) {
        // SAFETY: the context is alive, and decoders read these flags afresh for each frame.
        unsafe {
            (*self.0.as_mut_ptr()).flags |= ffi::AV_CODEC_FLAG_OUTPUT_CORRUPT as i32;
            (*self.0.as_mut_ptr()).flags2 |= ffi::AV_CODEC_FLAG2_SHOW_ALL;
        }
    }

    /// Whether pictures come out later than their frames go in, as with B-frames.
    pub fn reorders(&self) -> bool {
        // SAFETY: the context is alive.
        unsafe { (*self.0.as_ptr()).has_b_frames > 0 }
    }

    /// Decodes a frame, and adds the pictures that are then ready to `pictures`.
    pub fn decode(&mut self, packet: &Packet, pictures: &mut Vec<Picture>) -> Result<(), Error> {
        // An empty packet would mean the end of the stream.
        if packet.data.is_empty() {
            return Ok(());
        }
        let mut copy = ffmpeg_next::Packet::copy(&packet.data);
        copy.set_pts(Some(packet.rtp_time().0.into()));
        // Without the flag, PNG's decoder takes a picture for a difference from the one before.
        if packet.is_keyframe() {
            copy.set_flags(ffmpeg_next::packet::Flags::KEY);
        }
        let sent = self.0.send_packet(&copy).doing("decode");
        self.collect(pictures).and(sent)
    }

    /// Adds the pictures that the decoder still holds to `pictures`, and resets it.
    pub fn finish(&mut self, pictures: &mut Vec<Picture>) -> Result<(), Error> {
        let collected = self.0.send_eof().doing("decode").and_then(|()| self.collect(pictures));
        self.0.flush();
        collected
    }

    /// Resets the decoder, as is needed before a frame that does not follow the last.
    pub fn restart(&mut self) {
        self.0.flush();
    }

    fn collect(&mut self, pictures: &mut Vec<Picture>) -> Result<(), Error> {
        loop {
            let mut video = frame::Video::empty();
            match self.0.receive_frame(&mut video) {
                Err(error) if is_drained(error) => return Ok(()),
                received => received.doing("decode")?,
            }
            let size = Size::new(video.width(), video.height());
            if size.width.max(size.height) > Size::MAX_SIDE || size.rect().is_empty() {
                let limit = Size::MAX_SIDE;
                return Err(Error::Unsupported(format!(
                    "a picture of {size} is past the limit of {limit} a side"
                )));
            }
            pictures.push(Picture(video));
        }
    }
}
