//! From an image file to a picture.

use bytes::Bytes;
use ffmpeg_next::format::Pixel;
use genlock_raster::Codec;

use crate::{Decoder, Error, Packet, Picture, Scaler, Track};

/// How each kind of file begins, and FFmpeg's name for its decoder.
const SIGNATURES: [(&[u8], &str); 3] = [(b"\x89PNG", "png"), (b"\xff\xd8\xff", "mjpeg"), (b"BM", "bmp")];

impl Picture {
    /// Decodes a PNG, JPEG or BMP file. What is transparent becomes white, as drawings are made for paper.
    pub fn of_image_file(file: Bytes) -> Result<Self, Error> {
        let known = SIGNATURES.iter().find(|(signature, _)| file.starts_with(signature));
        let (_, codec) =
            known.ok_or_else(|| Error::Unsupported("it is not a PNG, JPEG or BMP file".into()))?;
        let mut decoder = Decoder::new(&Track::of_codec_named(codec)?)?;
        let mut pictures = Vec::new();
        decoder.decode(&Packet::video(Codec::Other, file, 0, true), &mut pictures)?;
        decoder.finish(&mut pictures)?;
        let picture = pictures.pop().ok_or_else(|| Error::Unsupported("it holds no picture".into()))?;
        if *codec != "png" {
            return Ok(picture);
        }
        let mut rgba = Scaler::default().rgb_of(&picture, Pixel::RGBA)?;
        for [colour @ .., alpha] in rgba.0.data_mut(0).as_chunks_mut::<4>().0 {
            for sample in colour {
                *sample = 255 - (u32::from(255 - *sample) * u32::from(*alpha) / 255) as u8;
            }
        }
        Ok(rgba)
    }
}
