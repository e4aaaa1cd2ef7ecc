//! The decoders that the pipeline drives: FFmpeg's in the product, and fake ones in the simulation.

use genlock_av::{Decoder, Effort, Error, Packet, Picture, RecoveringDecoder, Track};
use genlock_raster::Format;

/// Opens decoders.
pub(crate) trait Codecs: Send + Sync {
    /// A decoder that will begin at a keyframe, or at a recovery point of H.264.
    fn open(&self, track: &Track) -> Result<Box<dyn VideoDecoder>, Error>;

    /// A decoder that can begin anywhere, and gives no picture until the picture is whole. It is never
    /// drained or restarted.
    fn open_recovering(&self, track: &Track) -> Result<Box<dyn VideoDecoder>, Error>;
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
}

/// FFmpeg's software decoders.
pub(crate) struct Ffmpeg;

impl Codecs for Ffmpeg {
    fn open(&self, track: &Track) -> Result<Box<dyn VideoDecoder>, Error> {
        Ok(Box::new(Decoder::new(track)?))
    }

    fn open_recovering(&self, track: &Track) -> Result<Box<dyn VideoDecoder>, Error> {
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
