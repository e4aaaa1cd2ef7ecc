//! One session's decoder, and whether its pictures are exactly the standard's.

use std::ops::Range;
use std::sync::Arc;

use genlock_av::{Effort, Error, Packet, Picture, RandomAccess, Track};
use genlock_raster::{Codec, Format};

use super::codec::{Codecs, VideoDecoder};
use super::control::{Continuity, Job};
use super::damage::DamageFilter;

/// Whether the pictures are those that the standard defines.
enum Accuracy {
    /// Every frame since the keyframe was decoded in full.
    Exact,
    /// The loop filter has been skipped since the keyframe.
    Approximate,
    /// A second decoder is going over the frames since the keyframe in full, and needs packet `next`. It works
    /// in the first one's spare time, so the picture does not stop while it catches up.
    Redecoding { decoder: Box<dyn VideoDecoder>, next: u64 },
}

/// Decodes the packets of one session.
pub(super) struct SessionDecoder {
    pub(super) track: Arc<Track>,
    /// The decoder, and whether it began without a keyframe.
    decoder: Option<(Box<dyn VideoDecoder>, bool)>,
    damage: DamageFilter,
    accuracy: Accuracy,
    /// Frames since the last keyframe.
    pub(super) gop_position: u32,
    /// Frames from the keyframe before the last one to the last, if all were decoded.
    pub(super) gop_length: Option<u32>,
}

impl SessionDecoder {
    pub(super) fn new(track: Arc<Track>) -> Self {
        let damage = DamageFilter::default();
        Self { track, decoder: None, damage, accuracy: Accuracy::Exact, gop_position: 0, gop_length: None }
    }

    pub(super) fn is_exact(&self) -> bool {
        matches!(self.accuracy, Accuracy::Exact)
    }

    /// Whether a picture since the last keyframe was too damaged to show.
    pub(super) fn is_damaged(&self) -> bool {
        self.damage.is_withholding()
    }

    pub(super) fn withheld_format(&self) -> Option<Format> {
        self.decoder.as_ref()?.0.withheld_format()
    }

    /// Goes on in software, if the decoder is on a device.
    pub(super) fn leave_device(&mut self, cause: &Error) {
        self.decoder.iter_mut().for_each(|(decoder, _)| decoder.leave_device(cause));
    }

    /// The whole pictures that are ready after a packet.
    pub(super) fn decode(
        &mut self,
        job: &Job,
        effort: Effort,
        codecs: &dyn Codecs,
    ) -> Result<Vec<Picture>, Error> {
        let packet = &job.packet;
        if job.continuity != Continuity::Follows || packet.access != RandomAccess::None {
            self.damage.start_gop();
        }
        self.gop_position = self.gop_position.saturating_add(1);
        if packet.is_keyframe() && job.continuity == Continuity::Follows {
            self.gop_length = Some(self.gop_position);
        }
        if packet.is_keyframe() || job.continuity != Continuity::Follows {
            self.accuracy = Accuracy::Exact;
            self.gop_position = 0;
        }
        // A device takes no short cuts.
        let is_on_device = self.decoder.as_ref().is_some_and(|(decoder, _)| decoder.is_on_device());
        if effort.skip_loop_filter && !is_on_device && self.is_exact() {
            self.accuracy = Accuracy::Approximate;
        }

        let decoder = self.decoder_for(job, codecs)?;
        let mut pictures = Vec::new();
        let mut outcome = decoder.decode(packet, effort, &mut pictures);
        if outcome.is_ok() && job.is_single && pictures.is_empty() {
            outcome = decoder.drain(&mut pictures);
        }
        outcome.inspect_err(|_| self.damage.frame_refused())?;
        pictures.retain(|picture| self.damage.admits(picture.is_damaged()));
        Ok(pictures)
    }

    fn decoder_for(&mut self, job: &Job, codecs: &dyn Codecs) -> Result<&mut dyn VideoDecoder, Error> {
        // FFmpeg's H.264 decoder withholds pictures from a recovery point until they are whole. Its others do not.
        let is_marked = job.continuity == Continuity::AccessPoint && self.track.codec() == Codec::H264;
        let must_recover = !job.packet.is_keyframe() && !is_marked;
        let decoder = match self.decoder.take() {
            Some((_, true)) if job.packet.is_keyframe() && codecs.prefers_keyframes() => {
                (codecs.open(&self.track)?, false)
            }
            Some(running) if job.continuity == Continuity::Follows => running,
            Some((mut decoder, false)) if !must_recover => {
                decoder.restart();
                (decoder, false)
            }
            _ if must_recover => (codecs.open_recovering(&self.track)?, true),
            _ => (codecs.open(&self.track)?, false),
        };
        Ok(&mut *self.decoder.insert(decoder).0)
    }

    /// The number of the packet to decode again next, of those `decoded` since the keyframe, to make the
    /// pictures exact.
    pub(super) fn next_to_redecode(&self, decoded: &Range<u64>) -> Option<u64> {
        match self.accuracy {
            Accuracy::Exact => None,
            Accuracy::Approximate => Some(decoded.start),
            Accuracy::Redecoding { next, .. } => Some(next).filter(|next| decoded.contains(next)),
        }
    }

    /// Decodes packet `number` again, in full. After the last that has been decoded, the second decoder takes
    /// over, and its newest picture is returned.
    pub(super) fn redecode(
        &mut self,
        number: u64,
        packet: &Packet,
        is_last: bool,
        codecs: &dyn Codecs,
    ) -> Option<Picture> {
        let mut decoder = match std::mem::replace(&mut self.accuracy, Accuracy::Exact) {
            Accuracy::Redecoding { decoder, .. } => decoder,
            // Only software takes short cuts, so any device has already failed on this stream.
            _ => codecs.open_in_software(&self.track).ok()?,
        };
        let mut pictures = Vec::new();
        // A damaged frame was reported when it was first decoded.
        let _ = decoder.decode(packet, Effort::default(), &mut pictures);
        if !is_last {
            self.accuracy = Accuracy::Redecoding { decoder, next: number + 1 };
            return None;
        }
        self.decoder = Some((decoder, false));
        pictures.pop()
    }
}
