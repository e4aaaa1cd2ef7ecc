//! The alarms ignore what privacy masks cover.

use genlock_picture::{Alarm, AlarmSettings, Detector, Luma, Mask};
use genlock_raster::{Range, RasterTime, Region, Size};

const SIZE: Size = Size::new(320, 180);

/// The alarms after five seconds of pictures, whose samples are a function of column, line and frame.
fn alarms(masks: &[Mask], sample: impl Fn(u32, u32, u32) -> u8) -> Vec<Alarm> {
    let settings: AlarmSettings = serde_saphyr::from_str("{ motion: true, frozen: false }").unwrap();
    let mut detector = Detector::with_masks(&settings, masks);
    for frame in 0..25 {
        let samples: Vec<u8> =
            (0..SIZE.width * SIZE.height).map(|at| sample(at % SIZE.width, at / SIZE.width, frame)).collect();
        let luma = Luma { samples: &samples, stride: SIZE.width as usize, size: SIZE, range: Range::Limited };
        detector.observe(luma, RasterTime::from_secs(f64::from(frame) / 5.0));
    }
    detector.alarms().collect()
}

fn left(share: f64) -> [Mask; 1] {
    [Mask::rectangle(Region::new(0.0, 0.0, share, 1.0)).unwrap()]
}

#[test]
fn movement_under_a_mask_is_no_motion() {
    let walker = |x, y, frame: u32| if x / 20 == frame % 5 && (60..120).contains(&y) { 220 } else { 90 };
    assert_eq!(alarms(&[], walker), [Alarm::Motion]);
    assert_eq!(alarms(&left(0.4), walker), []);
}

#[test]
fn black_alarm_judges_only_what_is_left() {
    let lit_corner = |x, y, _| if x >= 290 && y < 30 { 120 } else { 16 };
    assert_eq!(alarms(&[], lit_corner), [Alarm::Black]);
    assert_eq!(alarms(&left(0.9), lit_corner), []);
    assert_eq!(alarms(&left(0.5), |x, _, _| if x < 160 { 120 } else { 16 }), [Alarm::Black]);
    assert_eq!(alarms(&left(1.0), |_, _, _| 16), []);
}
