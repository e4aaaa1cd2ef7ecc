//! Tells damage that comes from loss, which only the decoder can see, from a flaw in every GOP of a camera.

/// Damage within this many pictures of a keyframe may be in every GOP, and not from loss.
const EARLY_PICTURES: u32 = 2;
/// After more GOPs in a row than this with early damage, a flawed picture is better than none.
const MAX_FLAWED_GOPS: u32 = 2;

/// Decides which pictures may be shown.
#[derive(Debug, Default)]
pub(super) struct DamageFilter {
    pictures_in_gop: u32,
    gop_is_damaged: bool,
    flawed_gops_in_a_row: u32,
}

impl DamageFilter {
    /// Notes a keyframe, a recovery point, or any other fresh start.
    pub(super) fn start_gop(&mut self) {
        if !std::mem::take(&mut self.gop_is_damaged) && self.pictures_in_gop > 0 {
            self.flawed_gops_in_a_row = 0;
        }
        self.pictures_in_gop = 0;
    }

    /// Whether the next picture may be shown.
    pub(super) fn admits(&mut self, is_damaged: bool) -> bool {
        if is_damaged && !std::mem::replace(&mut self.gop_is_damaged, true) {
            let is_early = self.pictures_in_gop < EARLY_PICTURES;
            self.flawed_gops_in_a_row =
                if is_early { self.flawed_gops_in_a_row.saturating_add(1) } else { 0 };
        }
        self.pictures_in_gop = self.pictures_in_gop.saturating_add(1);
        !self.is_withholding()
    }

    /// Notes a frame that the decoder has refused. The pictures that refer to it would be smeared.
    pub(super) fn frame_refused(&mut self) {
        if self.pictures_in_gop > 0 {
            self.admits(true);
        }
    }

    /// Whether pictures are withheld until the next GOP.
    pub(super) fn is_withholding(&self) -> bool {
        self.gop_is_damaged && self.flawed_gops_in_a_row <= MAX_FLAWED_GOPS
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many pictures are shown of a GOP of ten, in which picture number `damaged` is damaged.
    fn shown(filter: &mut DamageFilter, damaged: u32) -> usize {
        filter.start_gop();
        (0..10).filter(|&number| filter.admits(number == damaged)).count()
    }

    #[test]
    fn nothing_is_shown_from_damage_to_the_next_keyframe() {
        let mut filter = DamageFilter::default();
        assert_eq!([4, 5, 6, 4, 99].map(|damaged| shown(&mut filter, damaged)), [4, 5, 6, 4, 10]);
    }

    #[test]
    fn nothing_is_shown_from_a_refused_frame_to_the_next_keyframe() {
        let mut filter = DamageFilter::default();
        shown(&mut filter, 99);
        filter.frame_refused();
        assert!(!filter.admits(false));
        assert_eq!(shown(&mut filter, 99), 10);
    }

    #[test]
    fn vain_attempt_to_recover_between_flawed_keyframes_does_not_restart_their_count() {
        let mut filter = DamageFilter::default();
        let gop = |()| {
            filter.start_gop();
            shown(&mut filter, 0)
        };
        assert_eq!([(); 3].map(gop), [0, 0, 10]);
    }

    #[test]
    fn camera_whose_every_keyframe_is_flawed_is_shown_until_it_stops_being_so() {
        let mut filter = DamageFilter::default();
        assert_eq!([0, 0, 0, 0, 99, 0].map(|damaged| shown(&mut filter, damaged)), [0, 0, 10, 10, 10, 0]);
    }
}
