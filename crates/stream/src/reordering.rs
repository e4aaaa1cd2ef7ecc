//! Video with B-frames, whose frames arrive in another order than they are shown.

/// The most frames that may arrive before one that is shown earlier. A pyramid of 15 B-frames needs 4.
pub(crate) const MAX_DEPTH: usize = 4;
/// An encoder may use no B-frames for a while, so the depth is kept for this many frames that are in order.
const DEPTH_KEPT_FOR: u32 = 1000;

/// Works out decode times for video that has only presentation times, as RTP gives it. Containers need both.
///
/// With frames reordered by up to `depth`, a frame's decode time is the latest presentation time so far but
/// `depth`. The depth is learnt from the first B-frames, so no frame is held back. Times that already rise
/// are left as they are.
#[derive(Debug, Default)]
pub(crate) struct DecodeTimes {
    /// The latest few times, the latest first.
    latest: Vec<i64>,
    depth: usize,
    frames_in_order: u32,
}

impl DecodeTimes {
    /// The decode time of the next frame, which is shown at `time`. It is never after `time`, unless the frame
    /// is further out of order than any encoder puts it.
    pub(crate) fn next(&mut self, time: i64) -> i64 {
        let shown_later = self.latest.partition_point(|&other| other > time);
        self.latest.insert(shown_later, time);
        self.latest.truncate(MAX_DEPTH + 1);
        self.frames_in_order = if shown_later == 0 { self.frames_in_order.saturating_add(1) } else { 0 };
        if self.frames_in_order > DEPTH_KEPT_FOR {
            self.depth = 0;
        } else if shown_later <= MAX_DEPTH {
            self.depth = self.depth.max(shown_later);
        }
        self.latest[self.depth]
    }
}

/// Tells B-frames from a clock that has merely stepped back.
#[derive(Debug, Default)]
pub struct ReorderDetector {
    last_pts: Option<i64>,
    /// A bit for each of the last 64 frames, set if it is shown before the one that came before it.
    steps_back: u64,
}

impl ReorderDetector {
    /// Takes the presentation time of the next frame to arrive.
    pub fn push(&mut self, pts: i64) {
        let is_step_back = self.last_pts.replace(pts).is_some_and(|last| pts < last);
        self.steps_back = self.steps_back << 1 | u64::from(is_step_back);
    }

    /// Whether recent frames have come in another order than they are shown.
    pub fn has_b_frames(&self) -> bool {
        self.steps_back.count_ones() >= 3
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The presentation times of so many groups, each of which has its frames in that order.
    fn groups(order: &[i64], count: i64) -> Vec<i64> {
        (0..count).flat_map(|group| order.iter().map(move |time| group * order.len() as i64 + time)).collect()
    }

    #[test]
    fn decode_times_rise_evenly_and_precede_presentation_from_the_second_group_on() {
        let pyramid = [15, 7, 3, 1, 0, 2, 5, 4, 6, 11, 9, 8, 10, 13, 12, 14];
        for order in [&[1, 0][..], &[2, 0, 1], &[3, 1, 0, 2], &pyramid] {
            let mut decode_times = DecodeTimes::default();
            let times: Vec<_> = groups(order, 200).iter().map(|&pts| (pts, decode_times.next(pts))).collect();
            let settled = &times[order.len()..];
            assert!(settled.iter().all(|(pts, dts)| dts <= pts), "{order:?}");
            assert!(settled.windows(2).all(|pair| pair[1].1 == pair[0].1 + 1), "{order:?}");
        }
    }

    #[test]
    fn times_in_order_are_left_alone_and_one_step_back_is_forgotten() {
        let mut decode_times = DecodeTimes::default();
        assert!((0..100).all(|time| decode_times.next(time * 10) == time * 10));
        assert_eq!(decode_times.next(985), 985);
        let last_delayed = (100..2000).filter(|time| decode_times.next(time * 10) < time * 10).max();
        assert_eq!(last_delayed, Some(1099));
    }

    #[test]
    fn b_frames_are_told_from_a_clock_that_steps_back() {
        let is_ever_detected = |times: Vec<i64>| {
            let mut detector = ReorderDetector::default();
            times.into_iter().any(|pts| {
                detector.push(pts);
                detector.has_b_frames()
            })
        };
        assert!(is_ever_detected(groups(&[2, 0, 1], 3)));
        assert!(!is_ever_detected((0..1000).map(|frame| frame - frame / 50 * 3).collect()));
    }
}
