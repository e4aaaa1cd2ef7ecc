//! The decoders that the pipeline drives: FFmpeg's in the product, and fake ones in the simulation.

use std::sync::Arc;

use genlock_av::{Decoder, Effort, Error, Packet, Picture, RecoveringDecoder, Track};
use genlock_raster::Format;

use super::fallback::{Fallback, FallbackDecoder};
use crate::{Acceleration, CameraStream, ChosenHardware};

/// Opens decoders.
pub(crate) trait Codecs: Send + Sync {
    /// A decoder that will begin at a keyframe, or at a recovery point of H.264.
    fn open(&self, track: &Arc<Track>) -> Result<Box<dyn VideoDecoder>, Error>;

    /// The same, and never on a device.
    fn open_in_software(&self, track: &Arc<Track>) -> Result<Box<dyn VideoDecoder>, Error> {
        self.open(track)
    }

    /// Whether a decoder that began elsewhere is worth replacing at a keyframe, since only then is a device used.
    fn prefers_keyframes(&self) -> bool {
        false
    }

    /// A decoder that can begin anywhere, and gives no picture until the picture is whole. It is never
    /// drained or restarted.
    fn open_recovering(&self, track: &Arc<Track>) -> Result<Box<dyn VideoDecoder>, Error>;
}

/// Turns one track's packets into pictures.
pub(crate) trait VideoDecoder: Send {
    /// Decodes a packet, and adds the pictures that are then ready to `pictures`.
    fn decode(&mut self, packet: &Packet, effort: Effort, pictures: &mut Vec<Picture>) -> Result<(), Error>;

    /// Adds the pictures that are held back for reordering to `pictures`, and forgets every frame.
    fn drain(&mut self, _pictures: &mut Vec<Picture>) -> Result<(), Error> {
        Ok(())
    }

    /// Forgets every frame so far.
    fn restart(&mut self) {}

    /// The format of pictures that are being withheld because they are not whole.
    fn withheld_format(&self) -> Option<Format> {
        None
    }

    /// Whether a device is doing the decoding.
    fn is_on_device(&self) -> bool {
        false
    }

    /// Goes on in software, since a picture on the device could not be used.
    fn leave_device(&mut self, _cause: &Error) {}
}

/// FFmpeg's decoders for one stream: on the device if there is one that takes the stream, and else in software.
pub(crate) struct Ffmpeg {
    pub(crate) hardware: ChosenHardware,
    pub(crate) stream: Arc<CameraStream>,
}

/// A decoder that has been given a device, and whether its last picture was on that.
struct DeviceDecoder(Decoder, bool);

/// The stream and the track of a decoder on a device.
struct DeviceSession {
    device: &'static str,
    stream: Arc<CameraStream>,
    track: Arc<Track>,
}

fn report(stream: &CameraStream, outcome: Result<&'static str, &str>) {
    if stream.acceleration.set(outcome) {
        let id = &stream.settings.load().config.id;
        match outcome {
            Ok(device) => tracing::info!(camera = %id, "camera {id}: decoding with {device}"),
            Err(cause) => tracing::warn!(camera = %id, "camera {id}: decoding in software: {cause}"),
        }
    }
}

impl Fallback for DeviceSession {
    fn open_software(&self, at_keyframe: bool) -> Result<Box<dyn VideoDecoder>, Error> {
        Ok(if at_keyframe {
            Box::new(Decoder::new(&self.track)?)
        } else {
            Box::new(RecoveringDecoder::new(&self.track)?)
        })
    }

    fn report(&self, outcome: Result<(), &str>) {
        report(&self.stream, outcome.map(|()| self.device));
    }
}

impl VideoDecoder for DeviceDecoder {
    fn decode(&mut self, packet: &Packet, effort: Effort, pictures: &mut Vec<Picture>) -> Result<(), Error> {
        let outcome = VideoDecoder::decode(&mut self.0, packet, effort, pictures);
        self.1 = pictures.last().map_or(self.1, Picture::is_on_device);
        outcome
    }

    fn drain(&mut self, pictures: &mut Vec<Picture>) -> Result<(), Error> {
        self.0.finish(pictures)
    }

    fn restart(&mut self) {
        self.0.restart();
    }

    fn is_on_device(&self) -> bool {
        self.1
    }
}

impl Codecs for Ffmpeg {
    fn open(&self, track: &Arc<Track>) -> Result<Box<dyn VideoDecoder>, Error> {
        if let Some(hardware) = &self.hardware {
            let on_device = hardware.as_ref().map_err(String::clone).and_then(|hardware| {
                let decoder =
                    Box::new(DeviceDecoder(hardware.decoder(track).map_err(|it| it.to_string())?, true));
                let session = DeviceSession {
                    device: hardware.name(),
                    stream: Arc::clone(&self.stream),
                    track: Arc::clone(track),
                };
                Ok(FallbackDecoder::new(decoder, hardware.scaling.is_err(), session))
            });
            match on_device {
                Ok(decoder) => return Ok(Box::new(decoder)),
                Err(cause) => report(&self.stream, Err(&cause)),
            }
        }
        self.open_in_software(track)
    }

    fn open_in_software(&self, track: &Arc<Track>) -> Result<Box<dyn VideoDecoder>, Error> {
        Ok(Box::new(Decoder::new(track)?))
    }

    fn prefers_keyframes(&self) -> bool {
        matches!(self.hardware, Some(Ok(_)))
    }

    fn open_recovering(&self, track: &Arc<Track>) -> Result<Box<dyn VideoDecoder>, Error> {
        if self.prefers_keyframes() && self.stream.acceleration.get() == Acceleration::default() {
            self.stream.acceleration.set(Err("the device can begin only at a keyframe"));
        }
        Ok(Box::new(RecoveringDecoder::new(track)?))
    }
}

impl VideoDecoder for Decoder {
    fn decode(&mut self, packet: &Packet, effort: Effort, pictures: &mut Vec<Picture>) -> Result<(), Error> {
        self.set_effort(effort);
        Decoder::decode(self, packet, pictures)
    }

    fn drain(&mut self, pictures: &mut Vec<Picture>) -> Result<(), Error> {
        self.finish(pictures)
    }

    fn restart(&mut self) {
        Decoder::restart(self);
    }
}

impl VideoDecoder for RecoveringDecoder {
    fn decode(&mut self, packet: &Packet, effort: Effort, pictures: &mut Vec<Picture>) -> Result<(), Error> {
        RecoveringDecoder::decode(self, packet, effort, pictures)
    }

    fn withheld_format(&self) -> Option<Format> {
        self.format()
    }
}
