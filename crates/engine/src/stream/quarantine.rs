//! Holds back the pictures that follow damage, for loss that only the decoder can see.

/// Damage within this many pictures of a point of entry may be the camera's habit, and not loss.
const EARLY: u32 = 2;
/// After so many groups in a row with early damage, a flawed picture is better than none.
const CHRONIC: u32 = 2;

/// Which pictures may be shown.
#[derive(Debug, Default)]
pub(super) struct Quarantine {
    /// Pictures since the last point of entry. With none, there is nothing to wait for.
    depth: Option<u32>,
    damaged: bool,
    strikes: u32,
}

impl Quarantine {
    /// Notes a point of entry, and returns whether pictures were being held back until it.
    pub(super) fn enter(&mut self) -> bool {
        let held = self.is_holding();
        if !std::mem::take(&mut self.damaged) {
            self.strikes = 0;
        }
        self.depth = Some(0);
        held
    }

    /// Whether the next picture may be shown.
    pub(super) fn admits(&mut self, damaged: bool) -> bool {
        let Some(depth) = &mut self.depth else { return true };
        if damaged && !std::mem::replace(&mut self.damaged, true) {
            self.strikes = if *depth < EARLY { self.strikes.saturating_add(1) } else { 0 };
        }
        *depth = depth.saturating_add(1);
        !self.is_holding()
    }

    pub(super) fn is_holding(&self) -> bool {
        self.damaged && self.strikes <= CHRONIC
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many are shown of a group of ten, of which those from `first_bad` are damaged.
    fn shown(quarantine: &mut Quarantine, first_bad: u32) -> usize {
        quarantine.enter();
        (0..10).filter(|&depth| quarantine.admits(depth == first_bad)).count()
    }

    #[test]
    fn nothing_is_shown_from_damage_to_the_next_keyframe() {
        let mut quarantine = Quarantine::default();
        assert_eq!([4, 5, 6, 4, 99].map(|bad| shown(&mut quarantine, bad)), [4, 5, 6, 4, 10]);
    }

    #[test]
    fn camera_whose_every_keyframe_is_flawed_is_shown_until_it_mends() {
        let mut quarantine = Quarantine::default();
        assert_eq!([0, 0, 0, 0, 99, 0].map(|bad| shown(&mut quarantine, bad)), [0, 0, 10, 10, 10, 0]);
    }
}
