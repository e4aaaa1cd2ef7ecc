//! From frames to a coded stream.

use std::ffi::CStr;
use std::sync::Arc;

use ffmpeg_next::format::Pixel;
use ffmpeg_next::{Dictionary, Rational, codec, encoder, ffi, picture};
use genlock_raster::words::escaped;
use genlock_raster::{Codec, Format, Frame, Matrix, Range, RasterTime, Rate, RtpTime};

use crate::error::{Doing, is_drained};
use crate::hardware::{Buffer, Device};
use crate::nal::NalKind;
use crate::picture::{range_of, rational_of, space_of};
use crate::{Error, FieldOrder, Packet, Picture, RandomAccess, Scaler, Track, nal};

/// The options that make devices' encoders give each frame at once, and an IDR when asked. Each has only some.
const LIVE_OPTIONS: [(&CStr, &CStr); 5] = [
    (c"async_depth", c"1"),
    (c"delay", c"0"),
    (c"zerolatency", c"1"),
    (c"forced-idr", c"1"),
    (c"forced_idr", c"1"),
];

/// How to encode.
#[derive(Clone, Debug, PartialEq)]
pub struct EncoderSettings {
    /// FFmpeg's name for the encoder, such as `libx264`.
    pub name: String,
    /// The frames' format.
    pub format: Format,
    /// The frame rate.
    pub rate: Rate,
    /// Whether each frame is two fields, top first.
    pub interlaced: bool,
    /// Bits a second: the mean, and also the limit over any half second.
    pub bit_rate: u64,
    /// Frames from one keyframe to the next.
    pub keyframe_interval: u32,
    /// The most B-frames in a row.
    pub b_frames: u32,
    /// The encoder's own options, by FFmpeg's names.
    pub options: Vec<(String, String)>,
}

/// Turns frames into packets.
pub trait VideoEncoder: Send {
    /// The track that the packets belong to.
    fn track(&self) -> &Arc<Track>;

    /// Encodes frame `number` of the raster, as a keyframe if asked, and returns the packets then ready.
    fn encode(&mut self, frame: &Arc<Frame>, number: u64, keyframe: bool) -> Result<Vec<Packet>, Error>;
}

impl VideoEncoder for Encoder {
    fn track(&self) -> &Arc<Track> {
        &self.track
    }

    fn encode(&mut self, frame: &Arc<Frame>, number: u64, keyframe: bool) -> Result<Vec<Packet>, Error> {
        Self::encode(self, frame, number, keyframe)
    }
}

/// One of FFmpeg's video encoders.
pub struct Encoder {
    encoder: encoder::video::Encoder,
    track: Arc<Track>,
    rate: Rate,
    interlaced: bool,
    /// The newest parameter sets of H.264 or H.265, for keyframes that come without them.
    parameter_sets: Vec<u8>,
    /// The pool to which frames are uploaded, and their converter, if the encoder is on a device.
    upload: Option<(Buffer, Scaler)>,
}

impl Encoder {
    /// Opens an encoder, or says which setting it refuses.
    pub fn new(settings: &EncoderSettings) -> Result<Self, Error> {
        Self::on(settings, None)
    }

    pub(crate) fn on(settings: &EncoderSettings, device: Option<&Device>) -> Result<Self, Error> {
        let mut encoder = Self::open(settings, device)?;
        if !encoder.has_nal_units() || !encoder.parameter_sets.is_empty() {
            return Ok(encoder);
        }
        // Some encoders, such as h264_v4l2m2m, give no global header, but containers need the parameter sets
        // before the first frame. So one keyframe is encoded for its sets, and the encoder is opened again.
        encoder.encode(&Arc::new(Frame::new(settings.format)), 0, true)?;
        if encoder.parameter_sets.is_empty() {
            encoder.drain()?;
        }
        let parameter_sets = std::mem::take(&mut encoder.parameter_sets);
        drop(encoder);
        if parameter_sets.is_empty() {
            return Err(Error::Unsupported(format!("{} gives no parameter sets", settings.name)));
        }
        let encoder = Self::open(settings, device)?;
        let mut track = encoder.track.with_parameter_sets(&parameter_sets)?;
        track.format = Some(settings.format);
        track.rate = Some(settings.rate);
        Ok(Self { track: Arc::new(track), parameter_sets, ..encoder })
    }

    fn open(settings: &EncoderSettings, device: Option<&Device>) -> Result<Self, Error> {
        crate::init();
        let EncoderSettings { name, format, rate, .. } = settings;
        let has_nul = |text: &String| text.contains('\0');
        if has_nul(name) || settings.options.iter().any(|(key, value)| has_nul(key) || has_nul(value)) {
            return Err(Error::Unsupported(
                "an encoder's name and options cannot hold a NUL character".into(),
            ));
        }
        let found = encoder::find_by_name(name).filter(|found| found.is_video()).ok_or_else(|| {
            Error::Unsupported(format!("this FFmpeg has no video encoder named {}", escaped(name)))
        })?;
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
        let pool = device.map(|device| device.pool(format.size)).transpose()?;
        if let Some((pool, layout)) = pool.as_ref().zip(device.and_then(|device| device.format_for(found))) {
            raw.pix_fmt = layout;
            raw.hw_frames_ctx = pool.share()?;
            for (key, value) in LIVE_OPTIONS {
                // SAFETY: the encoder's private options are alive, or null, which FFmpeg refuses.
                unsafe { ffi::av_opt_set(raw.priv_data, key.as_ptr(), value.as_ptr(), 0) };
            }
        }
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
            return Err(Error::Unsupported(format!("{name} has no option named {}", escaped(key))));
        }
        let encoder = encoder::video::Encoder(video);
        let track =
            Track { parameters: codec::Parameters::from(&encoder), format: Some(*format), rate: Some(*rate) };
        let parameter_sets = track.parameter_sets().to_vec();
        Ok(Self {
            encoder,
            track: Arc::new(track),
            rate: *rate,
            interlaced: settings.interlaced,
            parameter_sets,
            upload: pool.map(|pool| (pool, Scaler::default())),
        })
    }

    fn has_nal_units(&self) -> bool {
        matches!(self.track.codec(), Codec::H264 | Codec::H265)
    }

    /// The track that the packets belong to.
    pub fn track(&self) -> &Arc<Track> {
        &self.track
    }

    /// Encodes frame `number` of the raster, as a keyframe if asked, and returns the packets then ready.
    pub fn encode(&mut self, frame: &Arc<Frame>, number: u64, keyframe: bool) -> Result<Vec<Packet>, Error> {
        let mut picture = Picture::sharing(frame, RtpTime(0))?;
        match &mut self.upload {
            Some((pool, scaler)) => picture = pool.upload(&scaler.in_layout(&picture, Pixel::NV12)?)?,
            None => picture.0.set_format(self.encoder.format()),
        }
        picture.0.set_pts(Some(number as i64));
        picture.0.set_kind(if keyframe { picture::Type::I } else { picture::Type::None });
        if self.interlaced {
            picture.set_field_order(FieldOrder::TopFirst);
        }
        self.encoder.send_frame(&picture.0).doing("encode")?;
        self.collect()
    }

    /// Ends the stream, and returns the packets that the encoder still held.
    pub fn finish(mut self) -> Result<Vec<Packet>, Error> {
        self.drain()
    }

    fn drain(&mut self) -> Result<Vec<Packet>, Error> {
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
            let data = packet.data().unwrap_or_default();
            let data = if self.has_nal_units() {
                complete_frame(self.track.codec(), &mut self.parameter_sets, data, packet.is_key())
            } else {
                Some(data.to_vec())
            };
            let Some(data) = data else { continue };
            let rate = self.rate;
            let time =
                |number: Option<i64>| number.map_or(0, |n| n.signum() * rate.timestamp_of(n.unsigned_abs()));
            packets.push(Packet {
                track: 0,
                data: data.into(),
                pts: time(packet.pts()),
                dts: time(packet.dts().or(packet.pts())),
                access: if packet.is_key() { RandomAccess::Keyframe } else { RandomAccess::None },
                time: RasterTime::now(),
                lost: 0,
            });
        }
    }
}

/// An encoder's output as a frame, in which a keyframe has the parameter sets once. Any sets in `data` replace
/// `known_sets`. Output that holds no slice is not a frame: V4L2 encoders give their sets so.
fn complete_frame(codec: Codec, known_sets: &mut Vec<u8>, data: &[u8], keyframe: bool) -> Option<Vec<u8>> {
    let has_sequence_set = nal::heads(data)
        .map(|head| NalKind::of(codec, head))
        .take_while(|kind| !kind.is_slice())
        .any(|kind| kind == NalKind::SequenceSet);
    if has_sequence_set {
        *known_sets = nal::parameter_sets(codec, data);
    }
    let prefix = if keyframe && !has_sequence_set { known_sets.as_slice() } else { &[] };
    nal::heads(data).any(|head| NalKind::of(codec, head).is_slice()).then(|| [prefix, data].concat())
}

pub(crate) fn primaries_and_transfer(
    format: Format,
) -> (ffi::AVColorPrimaries, ffi::AVColorTransferCharacteristic) {
    use ffi::AVColorPrimaries::{AVCOL_PRI_BT470BG, AVCOL_PRI_BT709, AVCOL_PRI_SMPTE170M};
    use ffi::AVColorTransferCharacteristic::{AVCOL_TRC_BT709, AVCOL_TRC_SMPTE170M};
    match format.colourimetry.matrix {
        Matrix::Bt601 if format.size.height == 480 => (AVCOL_PRI_SMPTE170M, AVCOL_TRC_SMPTE170M),
        Matrix::Bt601 => (AVCOL_PRI_BT470BG, AVCOL_TRC_SMPTE170M),
        // Only the matrix is converted, so a wider gamut is never claimed.
        Matrix::Bt709 | Matrix::Bt2020 => (AVCOL_PRI_BT709, AVCOL_TRC_BT709),
    }
}

#[cfg(test)]
mod tests {
    use genlock_raster::{Aspect, Colourimetry, Size};

    use super::*;

    fn kinds(data: &[u8]) -> Vec<NalKind> {
        let kinds = nal::heads(data).map(|head| NalKind::of(Codec::H264, head));
        kinds.filter(|kind| *kind != NalKind::Other).collect()
    }

    #[test]
    fn encoder_with_no_global_header_has_its_sets_before_the_first_frame_and_once_in_each_keyframe() {
        let format =
            Format { size: Size::new(64, 48), pixel: Aspect::SQUARE, colourimetry: Colourimetry::SD };
        let mut encoder = Encoder::new(&EncoderSettings {
            name: "libx264".into(),
            format,
            rate: Rate::new(25, 1),
            interlaced: false,
            bit_rate: 100_000,
            keyframe_interval: 25,
            b_frames: 2,
            options: vec![("flags".into(), "-global_header".into())],
        })
        .unwrap();
        let track = Arc::clone(encoder.track());
        assert_eq!(kinds(track.parameter_sets()), [NalKind::SequenceSet, NalKind::PictureSet]);
        assert_eq!(track.format, Some(format));

        let mut packets = encoder.encode(&Arc::new(Frame::new(format)), 0, false).unwrap();
        packets.extend(encoder.finish().unwrap());
        assert_eq!(packets.len(), 1);
        assert_eq!(kinds(&packets[0].data), [NalKind::SequenceSet, NalKind::PictureSet, NalKind::FirstSlice]);
        assert_eq!(nal::parameter_sets(Codec::H264, &packets[0].data), track.parameter_sets());
    }

    #[test]
    fn sets_that_come_alone_and_only_once_go_with_every_keyframe() {
        let sets = [0, 0, 0, 1, 0x67, 66, 0, 0, 0, 1, 0x68, 0xce];
        let slice = [0, 0, 0, 1, 0x65, 0x88];
        let mut known = Vec::new();
        assert_eq!(complete_frame(Codec::H264, &mut known, &sets, false), None);
        assert_eq!(complete_frame(Codec::H264, &mut known, &slice, true), Some([&sets[..], &slice].concat()));
        assert_eq!(complete_frame(Codec::H264, &mut known, &slice, false), Some(slice.to_vec()));
    }
}
