//! From frames to a coded stream.

use std::sync::Arc;

use ffmpeg_next::format::Pixel;
use ffmpeg_next::{Dictionary, Rational, codec, encoder, ffi, picture};
use genlock_raster::{Codec, Format, Frame, Matrix, Range, RasterTime, Rate, RtpTime};

use crate::error::{Doing, is_drained};
use crate::picture::{range_of, rational_of, space_of};
use crate::{Error, FieldOrder, Packet, Picture, RandomAccess, Track};

/// How to encode.
#[derive(Clone, Debug, PartialEq)]
pub struct EncoderSettings {
    /// FFmpeg's name for the encoder, such as `libx264`.
    pub name: String,
    /// The frames' format.
    pub format: Format,
    /// Their rate.
    pub rate: Rate,
    /// Whether each is two fields, top first.
    pub interlaced: bool,
    /// The mean, and over half a second the most, in bits a second.
    pub bit_rate: u64,
    /// Frames from one keyframe to the next.
    pub keyframe_interval: u32,
    /// B-frames in a row.
    pub b_frames: u32,
    /// The encoder's own options, by FFmpeg's names.
    pub options: Vec<(String, String)>,
}

/// A video encoder.
pub struct Encoder {
    encoder: encoder::video::Encoder,
    track: Arc<Track>,
    rate: Rate,
    interlaced: bool,
}

impl Encoder {
    /// Opens an encoder, or says which setting it refuses.
    pub fn new(settings: &EncoderSettings) -> Result<Self, Error> {
        crate::init();
        let EncoderSettings { name, format, rate, .. } = settings;
        let has_nul = |text: &String| text.contains('\0');
        if has_nul(name) || settings.options.iter().any(|(key, value)| has_nul(key) || has_nul(value)) {
            return Err(Error::Unsupported(
                "an encoder's name and options cannot hold a NUL character".into(),
            ));
        }
        let found = encoder::find_by_name(name)
            .filter(|found| found.is_video())
            .ok_or_else(|| Error::Unsupported(format!("this FFmpeg has no video encoder named {name:?}")))?;
        let mut video = codec::Context::new_with_codec(found).encoder().video().doing("set up an encoder")?;
        let (frames, seconds) = rate.terms();
        video.set_width(format.size.width);
        video.set_height(format.size.height);
        video.set_format(Pixel::YUV420P);
        video.set_aspect_ratio(rational_of(format.pixel));
        video.set_time_base(Rational(seconds as i32, frames as i32));
        video.set_frame_rate(Some(Rational(frames as i32, seconds as i32)));
        video.set_gop(settings.keyframe_interval);
        video.set_max_b_frames(settings.b_frames as usize);
        video.set_bit_rate(settings.bit_rate as usize);
        video.set_max_bit_rate(settings.bit_rate as usize);
        video.set_colorspace(space_of(format.colourimetry.matrix, format.size));
        video.set_color_range(range_of(format.colourimetry.range));
        let mut flags = codec::Flags::GLOBAL_HEADER;
        flags.set(codec::Flags::INTERLACED_DCT | codec::Flags::INTERLACED_ME, settings.interlaced);
        video.set_flags(flags);
        // SAFETY: the context is alive and not yet open.
        let raw = unsafe { &mut *video.as_mut_ptr() };
        raw.rc_buffer_size = (settings.bit_rate / 2).min(i32::MAX as u64) as i32;
        (raw.color_primaries, raw.color_trc) = primaries_and_transfer(*format);
        raw.field_order = if settings.interlaced {
            ffi::AVFieldOrder::AV_FIELD_TT
        } else {
            ffi::AVFieldOrder::AV_FIELD_PROGRESSIVE
        };
        if found.id() == codec::Id::MJPEG && format.colourimetry.range == Range::Full {
            video.set_format(Pixel::YUVJ420P);
        }

        let mut options = Dictionary::new();
        settings.options.iter().for_each(|(key, value)| options.set(key, value));
        // SAFETY: the context and codec are alive. FFmpeg leaves the options that it did not use in the
        // dictionary, which is owned again straight after.
        let (opened, unused) = unsafe {
            let mut options = options.disown();
            (ffi::avcodec_open2(video.as_mut_ptr(), found.as_ptr(), &mut options), Dictionary::own(options))
        };
        if let Err(Error::Failed { cause, .. }) = opened.doing("open an encoder") {
            return Err(Error::Unsupported(format!("{name} refuses these settings ({cause})")));
        }
        if let Some((key, _)) = unused.iter().next() {
            return Err(Error::Unsupported(format!("{name} has no option named {key:?}")));
        }
        let encoder = encoder::video::Encoder(video);
        let track =
            Track { parameters: codec::Parameters::from(&encoder), format: Some(*format), rate: Some(*rate) };
        Ok(Self { encoder, track: Arc::new(track), rate: *rate, interlaced: settings.interlaced })
    }

    /// The track that its packets belong to.
    pub fn track(&self) -> &Arc<Track> {
        &self.track
    }

    /// Encodes frame `number` of the raster, as a keyframe if asked, and returns the packets then ready.
    pub fn encode(&mut self, frame: &Arc<Frame>, number: u64, keyframe: bool) -> Result<Vec<Packet>, Error> {
        let mut picture = Picture::sharing(frame, RtpTime(0))?;
        picture.0.set_format(self.encoder.format());
        picture.0.set_pts(Some(number as i64));
        picture.0.set_kind(if keyframe { picture::Type::I } else { picture::Type::None });
        if self.interlaced {
            picture.set_field_order(FieldOrder::TopFirst);
        }
        self.encoder.send_frame(&picture.0).doing("encode")?;
        self.collect()
    }

    /// The packets that it still holds.
    pub fn finish(mut self) -> Result<Vec<Packet>, Error> {
        self.encoder.send_eof().doing("encode")?;
        self.collect()
    }

    fn collect(&mut self) -> Result<Vec<Packet>, Error> {
        let mut packets = Vec::new();
        loop {
            let mut packet = ffmpeg_next::Packet::empty();
            match self.encoder.receive_packet(&mut packet) {
                Err(error) if is_drained(error) => return Ok(packets),
                received => received.doing("encode")?,
            }
            let Self { track, rate, .. } = self;
            let repeat = packet.is_key() && matches!(track.codec(), Codec::H264 | Codec::H265);
            let head = if repeat { track.parameter_sets() } else { &[] };
            let time =
                |number: Option<i64>| number.map_or(0, |n| n.signum() * rate.timestamp_of(n.unsigned_abs()));
            packets.push(Packet {
                track: 0,
                data: [head, packet.data().unwrap_or_default()].concat().into(),
                pts: time(packet.pts()),
                dts: time(packet.dts().or(packet.pts())),
                access: if packet.is_key() { RandomAccess::Keyframe } else { RandomAccess::None },
                time: RasterTime::now(),
                lost: 0,
            });
        }
    }
}

fn primaries_and_transfer(format: Format) -> (ffi::AVColorPrimaries, ffi::AVColorTransferCharacteristic) {
    use ffi::AVColorPrimaries::{AVCOL_PRI_BT470BG, AVCOL_PRI_BT709, AVCOL_PRI_SMPTE170M};
    use ffi::AVColorTransferCharacteristic::{AVCOL_TRC_BT709, AVCOL_TRC_SMPTE170M};
    match format.colourimetry.matrix {
        Matrix::Bt601 if format.size.height == 480 => (AVCOL_PRI_SMPTE170M, AVCOL_TRC_SMPTE170M),
        Matrix::Bt601 => (AVCOL_PRI_BT470BG, AVCOL_TRC_SMPTE170M),
        // Only the matrix is converted, so a wider gamut is never claimed.
        Matrix::Bt709 | Matrix::Bt2020 => (AVCOL_PRI_BT709, AVCOL_TRC_BT709),
    }
}
