//! How much of the standard's work a frame is given.

use genlock_av::Effort;
use genlock_ingest::{Arrival, Entry};
use genlock_raster::RasterTime;

use super::Worker;
use crate::Pace;
use crate::stream::decoding::Decoding;

impl Worker<'_> {
    pub(super) fn effort(&self, decoding: &Decoding, arrival: &Arrival, now: RasterTime) -> Effort {
        if self.must_be_exact(now) {
            return Effort::default();
        }
        if self.pace != Pace::Full {
            return Effort { skip_loop_filter: arrival.entry != Entry::Keyframe, skip_disposable: true };
        }
        let Some((grab, _)) = &self.latest else { return Effort::default() };
        let reduction = self.delivery.least_reduction(grab.picture.format(), &self.treatment.controls);
        let depth = if arrival.entry == Entry::Keyframe { 0 } else { decoding.depth + 1 };
        let left = decoding.group.and_then(|group| group.checked_sub(depth)).filter(|&left| left > 0);
        let skip = reduction.zip(left).is_some_and(|(reduction, left)| left <= unfiltered_frames(reduction));
        // Frames that nothing depends on are not needed on the way to a current picture.
        Effort { skip_loop_filter: skip, skip_disposable: !self.current && arrival.entry == Entry::No }
    }
}

/// How many frames before a keyframe can go without the loop filter, in a tile that is smaller than the
/// picture by `reduction`. The error grows with each frame until a keyframe ends it, and scaling
/// averages it away.
fn unfiltered_frames(reduction: f64) -> u32 {
    match reduction {
        4.0.. => 50,
        _ => 0,
    }
}
