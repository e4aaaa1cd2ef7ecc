//! Turns a camera's timestamps into times that every container accepts.

use genlock_av::Packet;
use genlock_raster::RtpTime;

use crate::info::VIDEO_TRACK;

/// A timestamp that goes back by more than this, or gains more than this on the time of arrival, has jumped.
const MAX_STEP_ERROR: i64 = 2 * RtpTime::HZ as i64;

/// Keeps the spacing of a camera's timestamps, but starts them at the time of arrival, carries them past the
/// wrap at 32 bits, and bridges a jump by the time that really passed. All tracks move together.
#[derive(Debug, Default)]
pub(crate) struct Timeline {
    last_video: Option<Anchor>,
}

#[derive(Clone, Copy, Debug)]
struct Anchor {
    camera_dts: i64,
    dts: i64,
    arrival: i64,
}

impl Timeline {
    /// Rewrites the times of `packet`. The first packet's is at least `earliest`.
    pub(crate) fn map(&mut self, packet: &mut Packet, earliest: i64) {
        let arrival = packet.time.as_timestamp();
        let dts = match self.last_video {
            None => arrival.max(earliest),
            Some(last) => {
                let step = wrapped_difference(packet.dts, last.camera_dts);
                let waited = (arrival - last.arrival).max(1);
                let has_jumped = step < -MAX_STEP_ERROR || step > waited + MAX_STEP_ERROR;
                last.dts + if has_jumped { waited } else { step }
            }
        };
        if packet.track == VIDEO_TRACK {
            self.last_video = Some(Anchor { camera_dts: packet.dts, dts, arrival });
        }
        packet.pts = dts + wrapped_difference(packet.pts, packet.dts).clamp(0, MAX_STEP_ERROR);
        packet.dts = dts;
    }
}

/// The difference of two timestamps that may wrap at 32 or 33 bits.
fn wrapped_difference(later: i64, earlier: i64) -> i64 {
    i64::from(later.wrapping_sub(earlier) as i32)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use genlock_raster::{Codec, RasterTime};

    use super::*;

    /// The times of packets that arrive 40 ms apart from 1 s on, in frames from the first.
    fn frame_times(timestamps: &[i64]) -> Vec<i64> {
        let mut timeline = Timeline::default();
        let map = |(&pts, number): (&i64, u64)| {
            let time = RasterTime::ZERO + Duration::from_millis(1000 + 40 * number);
            let mut packet = Packet { time, ..Packet::video(Codec::Other, Default::default(), pts, false) };
            timeline.map(&mut packet, 0);
            (packet.pts - 90_000) / 3600
        };
        timestamps.iter().zip(0..).map(map).collect()
    }

    #[test]
    fn spacing_and_reordering_survive_the_wrap() {
        assert_eq!(frame_times(&[(1 << 32) - 3600, 7200, 0, 3600, 18_000]), [0, 3, 1, 2, 6]);
    }

    #[test]
    fn jump_in_either_direction_is_bridged_by_the_time_that_passed() {
        assert_eq!(frame_times(&[0, 3600, 9_000_000, 9_003_600, 0, 3600]), [0, 1, 2, 3, 4, 5]);
    }
}
