//! Decoding, scaling and encoding on a device, through FFmpeg's generic interface. A [`Hardware`] is a device that
//! has been tried on a built-in clip, and it does only what it got right.

mod device;
mod proof;
mod reducer;
#[cfg(test)]
mod tests;

pub(crate) use self::device::{Buffer, Device};
pub(crate) use self::reducer::Reducer;
use crate::{Decoder, Encoder, EncoderSettings, Error, Track};

/// A device, and what it has been proved to do. Each failure has its reason.
#[derive(Debug)]
pub struct Hardware {
    device: Device,
    /// Whether each codec, by FFmpeg's name, is decoded rightly.
    pub decoding: Vec<(&'static str, Result<(), Error>)>,
    /// Whether pictures are scaled rightly before they are downloaded.
    pub scaling: Result<(), Error>,
    /// The name of the H.264 encoder that works.
    pub encoding: Result<String, Error>,
}

impl Hardware {
    /// The types of device that this FFmpeg has, with the likeliest to be of use first.
    pub fn types() -> Vec<&'static str> {
        let mut types = Device::types();
        types.sort_by_key(|name| {
            ["vaapi", "cuda", "qsv"].iter().position(|first| first == name).unwrap_or(usize::MAX)
        });
        types
    }

    /// Opens the device of a type, at `path` or else the default one, and tries it.
    pub fn prove(type_name: &str, path: Option<&str>) -> Result<Self, Error> {
        let device = Device::open(type_name, path)?;
        let mut decoded = Vec::new();
        let decoding = proof::CODECS
            .iter()
            .map(|codec| (codec.name, proof::decoding(&device, codec).map(|it| decoded.push(it))));
        Ok(Self {
            decoding: decoding.collect(),
            scaling: proof::scaling(&device, decoded),
            encoding: proof::encoding(&device),
            device,
        })
    }

    /// FFmpeg's name for the type of device.
    pub fn name(&self) -> &'static str {
        self.device.name()
    }

    /// Whether the device can take on the usual work: cameras' H.264 or H.265, or a mosaic's encoding.
    pub fn is_useful(&self) -> bool {
        self.encoding.is_ok()
            || self.decoding.iter().any(|(codec, proof)| ["h264", "hevc"].contains(codec) && proof.is_ok())
    }

    /// A decoder whose pictures stay on the device. If the device refuses the stream, they are in memory.
    pub fn decoder(&self, track: &Track) -> Result<Decoder, Error> {
        let codec = track.parameters.id().name();
        let proof = self.decoding.iter().find(|(name, _)| *name == codec);
        proof.ok_or_else(|| Error::Unsupported(format!("{codec} is decoded only in software")))?.1.clone()?;
        Decoder::open(track, Some(&self.device))
    }

    /// The device's H.264 encoder. The name and the options in `settings` are ignored.
    pub fn encoder(&self, settings: &EncoderSettings) -> Result<Encoder, Error> {
        let settings =
            EncoderSettings { name: self.encoding.clone()?, options: Vec::new(), ..settings.clone() };
        Encoder::on(&settings, Some(&self.device))
    }
}
