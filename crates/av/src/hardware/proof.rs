//! Tries a device on a built-in clip, and compares what it gives with the software result.

use std::ptr::null_mut;
use std::sync::Arc;
use std::time::Duration;

use ffmpeg_next::format::Pixel;
use ffmpeg_next::{Codec, codec, decoder, ffi};
use genlock_raster::{Aspect, Colourimetry, Format, Frame, Range, Rate, RtpTime, Size};

use super::Device;
use crate::{Decoder, Encoder, EncoderSettings, Error, Packet, Picture, Scaler, Track};

/// The height is no multiple of 16, which shows up a device that mistakes the padding for picture.
const SIZE: Size = Size { width: 640, height: 360 };
const FRAMES: u64 = 6;
/// The least PSNR of a scaled picture, in dB. An error of a pixel in its place, or of its range, gives less.
const MIN_SCALED_PSNR: f64 = 36.0;
const MIN_ENCODED_PSNR: f64 = 32.0;
/// Mesa 25.0's lavapipe can crash if frames are freed just as its work on them ends, and FFmpeg's generic interface
/// has no way to wait for a device.
const WAIT_BEFORE_FREEING: Duration = Duration::from_millis(100);

/// A codec that a device may decode.
pub(super) struct TrialCodec {
    /// FFmpeg's name for the codec.
    pub(super) name: &'static str,
    encoder: &'static str,
    options: &'static [(&'static str, &'static str)],
    /// The least PSNR against the software decoder. Only JPEG leaves decoders room to differ.
    min_psnr: f64,
}

pub(super) const CODECS: [TrialCodec; 4] = [
    TrialCodec {
        name: "h264",
        encoder: "libx264",
        options: &[("preset", "veryfast")],
        min_psnr: f64::INFINITY,
    },
    TrialCodec {
        name: "hevc",
        encoder: "libx265",
        options: &[("preset", "ultrafast"), ("x265-params", "log-level=none")],
        min_psnr: f64::INFINITY,
    },
    TrialCodec { name: "mjpeg", encoder: "mjpeg", options: &[], min_psnr: 45.0 },
    TrialCodec {
        name: "ffv1",
        encoder: "ffv1",
        options: &[("level", "3"), ("coder", "1")],
        min_psnr: f64::INFINITY,
    },
];

/// Waves that move, and differ in each plane.
pub(super) fn frame(number: u64, range: Range) -> Arc<Frame> {
    let colourimetry = Colourimetry { range, ..Colourimetry::SD };
    let mut frame = Frame::new(Format { size: SIZE, pixel: Aspect::SQUARE, colourimetry });
    for (plane, pitch) in frame.planes_mut().iter_mut().zip([11.0, 17.0, 23.0]) {
        for (y, row) in plane.rows_mut().enumerate() {
            for (x, sample) in row.iter_mut().enumerate() {
                let wave = ((x as f64 + 3.0 * number as f64) / pitch).sin() + (y as f64 / pitch).cos();
                *sample = (126.0 + 52.0 * wave) as u8;
            }
        }
    }
    Arc::new(frame)
}

pub(super) fn settings(encoder: &str, options: &[(&str, &str)], range: Range) -> EncoderSettings {
    EncoderSettings {
        name: encoder.into(),
        format: frame(0, range).format(),
        rate: Rate::new(25, 1),
        interlaced: false,
        bit_rate: 4_000_000,
        keyframe_interval: 25,
        b_frames: 0,
        options: options.iter().map(|&(key, value)| (key.into(), value.into())).collect(),
    }
}

/// Proves a decoder, and returns its last picture, which is on the device.
pub(super) fn decoding(device: &Device, codec: &TrialCodec) -> Result<Picture, Error> {
    let name = codec.name;
    if decoder::find_by_name(name).and_then(|found| device.format_for(found)).is_none() {
        return Err(Error::Unsupported(format!("this FFmpeg cannot decode {name} with {}", device.name())));
    }
    let range = if name == "mjpeg" { Range::Full } else { Range::Limited };
    let mut encoder = Encoder::new(&settings(codec.encoder, codec.options, range))?;
    let track = Arc::clone(encoder.track());
    let mut packets = Vec::new();
    for number in 0..FRAMES {
        packets.extend(encoder.encode(&frame(number, range), number, false)?);
    }
    packets.extend(encoder.finish()?);
    let mut found = decode(&track, &packets, Some(device))?;
    if !found.iter().all(Picture::is_on_device) {
        return Err(Error::Unsupported(format!("the device refuses {name}")));
    }
    compare(&found, &decode(&track, &packets, None)?, SIZE, codec.min_psnr)?;
    Ok(found.swap_remove(0))
}

/// Proves the scaler on an uploaded picture, and on the pictures that the device has `decoded`.
pub(super) fn scaling(device: &Device, mut decoded: Vec<Picture>) -> Result<(), Error> {
    let original = Picture::sharing(&frame(0, Range::Limited), RtpTime(0))?;
    decoded.push(device.pool(SIZE)?.upload(&Scaler::default().in_layout(&original, Pixel::NV12)?)?);
    let downloaded = decoded.iter().map(Picture::in_memory).collect::<Result<Vec<_>, _>>()?;
    compare(&downloaded[downloaded.len() - 1..], &[original], SIZE, f64::INFINITY)?;
    compare(&decoded, &downloaded, Size::new(96, 54), MIN_SCALED_PSNR)
}

/// Proves the device's H.264 encoder, and returns its name.
pub(super) fn encoding(device: &Device) -> Result<String, Error> {
    let mut position = null_mut();
    // SAFETY: the codecs are static, and the list ends with null.
    let codecs = std::iter::from_fn(|| unsafe {
        ffi::av_codec_iterate(&mut position).as_ref().map(|it| Codec::wrap(it))
    });
    let mut encoders = codecs.filter(|it| it.is_encoder() && it.id() == codec::Id::H264);
    let found = encoders.find(|&encoder| device.format_for(encoder).is_some());
    let found = found.ok_or_else(|| {
        Error::Unsupported(format!("this FFmpeg cannot encode h264 with {}", device.name()))
    })?;
    encodes(Encoder::on(&settings(found.name(), &[], Range::Limited), Some(device))?)?;
    Ok(found.name().to_owned())
}

/// An encoder must give each frame by the next, make a keyframe when asked, and keep the picture.
pub(super) fn encodes(mut encoder: Encoder) -> Result<(), Error> {
    const KEYFRAME: u64 = 3;
    let mut packets = Vec::new();
    let mut originals = Vec::new();
    for number in 0..FRAMES {
        let frame = frame(number, Range::Limited);
        originals.push(Picture::sharing(&frame, RtpTime(0))?);
        packets.extend(encoder.encode(&frame, number, number == KEYFRAME)?);
    }
    if packets.len() as u64 + 1 < FRAMES {
        return Err(Error::Unsupported("the encoder holds frames back".into()));
    }
    let track = Arc::clone(encoder.track());
    packets.extend(encoder.finish()?);
    if !packets[KEYFRAME as usize].is_keyframe() {
        return Err(Error::Unsupported("the encoder makes no keyframe when it is asked to".into()));
    }
    // A viewer who joins must be able to begin there.
    let joined = decode(&track, &packets[KEYFRAME as usize..], None)?;
    compare(&joined, &originals[KEYFRAME as usize..], SIZE, MIN_ENCODED_PSNR)
}

fn decode(track: &Track, packets: &[Packet], device: Option<&Device>) -> Result<Vec<Picture>, Error> {
    let mut decoder = Decoder::open(track, device)?;
    let mut pictures = Vec::new();
    packets.iter().try_for_each(|packet| decoder.decode(packet, &mut pictures))?;
    decoder.finish(&mut pictures)?;
    Ok(pictures)
}

/// Refuses pictures that, at a `size`, are further from the `wanted` ones than `min_psnr` allows.
pub(super) fn compare(found: &[Picture], wanted: &[Picture], size: Size, min_psnr: f64) -> Result<(), Error> {
    if found.len() != wanted.len() || found.is_empty() {
        return Err(Error::Unsupported(format!(
            "the device gives {} pictures of {}",
            found.len(),
            wanted.len()
        )));
    }
    let mut scaler = Scaler::default();
    for (found, wanted) in found.iter().zip(wanted) {
        let mut samples = |picture: &Picture| {
            let mut frame = Frame::new(Format { size, ..wanted.format() });
            scaler.scale(picture, picture.format().size.rect(), &mut frame)?;
            Ok::<Vec<u8>, Error>(
                frame.planes().iter().flat_map(|plane| plane.rows().flatten()).copied().collect(),
            )
        };
        let wanted = samples(wanted)?;
        let error: f64 =
            samples(found)?.iter().zip(&wanted).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2)).sum();
        let psnr = 10.0 * (255.0 * 255.0 * wanted.len() as f64 / error).log10();
        if psnr < min_psnr {
            return Err(Error::Unsupported(format!(
                "the device's pictures are wrong ({psnr:.0} dB from the right ones)"
            )));
        }
    }
    if found.iter().any(Picture::is_on_device) {
        std::thread::sleep(WAIT_BEFORE_FREEING);
    }
    Ok(())
}
