//! One session's decoder, and the short cuts that it may take.

use std::sync::Arc;

use genlock_av::{Decoder, Effort, Error, Picture, Track};
use genlock_av::{Packet, RandomAccess};

use super::backlog::{Backlog, Join};
use super::quarantine::Quarantine;

/// Decodes a session's frames, and knows whether its pictures are exactly the standard's.
pub(super) struct Decoding {
    pub(super) track: Arc<Track>,
    decoder: Decoder,
    quarantine: Quarantine,
    /// Whether every frame since the last keyframe was decoded in full.
    exact: bool,
    /// A second decoder that is going over the frames since the keyframe in full, and the next that it
    /// needs. It works in the first one's spare time, so the picture does not stop while it catches up.
    understudy: Option<(Decoder, u64)>,
    /// Frames since the last keyframe.
    pub(super) depth: u32,
    /// Frames from the keyframe before the last one to the last, if all were decoded.
    pub(super) group: Option<u32>,
}

impl Decoding {
    pub(super) fn new(track: Arc<Track>) -> Result<Self, Error> {
        Ok(Self {
            decoder: Decoder::new(&track)?,
            quarantine: Quarantine::default(),
            track,
            exact: true,
            understudy: None,
            depth: 0,
            group: None,
        })
    }

    pub(super) fn is_exact(&self) -> bool {
        self.exact
    }

    /// The pictures that are ready after a frame.
    pub(super) fn decode(
        &mut self,
        arrival: &Packet,
        join: Join,
        effort: Effort,
    ) -> Result<Vec<Picture>, Error> {
        if arrival.access != RandomAccess::None && self.quarantine.enter() {
            self.decoder.restart();
        }
        match join {
            Join::Follows => {}
            Join::Starts => self.decoder.restart(),
            Join::Blind => self.decoder.show_without_keyframe(),
        }
        self.depth = self.depth.saturating_add(1);
        if arrival.access == RandomAccess::Keyframe {
            self.group = if join == Join::Follows { Some(self.depth) } else { self.group };
            self.exact = true;
            self.understudy = None;
            self.depth = 0;
        }
        self.exact &= !effort.skip_loop_filter;
        self.decoder.set_effort(effort);
        let mut pictures = Vec::new();
        self.decoder.decode(arrival, &mut pictures)?;
        pictures.retain(|picture| self.quarantine.admits(picture.is_damaged()));
        Ok(pictures)
    }

    /// The pictures that it is holding back for reordering. It must then start again from a keyframe.
    pub(super) fn drain(&mut self) -> Result<Vec<Picture>, Error> {
        let mut pictures = Vec::new();
        self.decoder.finish(&mut pictures)?;
        pictures.retain(|picture| self.quarantine.admits(picture.is_damaged()));
        Ok(pictures)
    }

    /// The frame that the understudy needs next, with its number, if the pictures can be made exact.
    pub(super) fn to_redo(&self, backlog: &Backlog) -> Option<(u64, Packet)> {
        let taken =
            backlog.taken_since_keyframe().filter(|_| !self.exact && !self.quarantine.is_holding())?;
        let number = self.understudy.as_ref().map_or(taken.start, |(_, next)| *next);
        Some((number, backlog.get(number)?.clone())).filter(|_| taken.contains(&number))
    }

    /// Decodes a frame again, in full. After the `last` that has been taken, the understudy takes over,
    /// and its newest picture is returned.
    pub(super) fn redo(&mut self, number: u64, arrival: &Packet, last: bool) -> Option<Picture> {
        let understudy = self.understudy.take().map(|(decoder, _)| decoder);
        let Some(mut decoder) = understudy.or_else(|| Decoder::new(&self.track).ok()) else {
            self.exact = true;
            return None;
        };
        let mut pictures = Vec::new();
        // A damaged frame was reported the first time round.
        let _ = decoder.decode(arrival, &mut pictures);
        if !last {
            self.understudy = Some((decoder, number + 1));
            return None;
        }
        self.decoder = decoder;
        self.exact = true;
        pictures.pop()
    }
}
