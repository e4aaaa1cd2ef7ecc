//! Settings as users write them, and pictures of every odd kind.

use genlock_picture::{Alarm, AlarmSettings, Detector, Luma};
use genlock_raster::{Range, RasterTime, Size};

fn flat(samples: &[u8], side: u32, range: Range) -> Luma<'_> {
    Luma { samples, stride: side as usize, size: Size::new(side, side), range }
}

fn alarms_after(seconds: u32, mut picture: impl FnMut(u32) -> Luma<'static>) -> Vec<Alarm> {
    let mut detector = Detector::new(&AlarmSettings::default());
    (0..=seconds).for_each(|at| detector.observe(picture(at), RasterTime::from_secs(f64::from(at))));
    detector.alarms().collect()
}

#[test]
fn alarm_is_a_switch_or_its_settings_in_yaml_and_json() {
    let yaml =
        "frozen: false\nblack: { after: 5 }\nmotion:\n  ignore: [{ x: 0, y: 0, width: 1, height: 0.5 }]";
    let settings: AlarmSettings = serde_saphyr::from_str(yaml).unwrap();
    assert!(!settings.frozen.enabled && settings.black.enabled && settings.motion.enabled);
    assert_eq!((settings.black.after, settings.motion.ignore.len()), (5.0, 1));
    for settings in [settings, AlarmSettings::default()] {
        let json = serde_json::to_string(&settings).unwrap();
        assert_eq!(serde_json::from_str::<AlarmSettings>(&json).unwrap(), settings);
    }
    let empty: AlarmSettings = serde_json::from_str("{}").unwrap();
    assert!(empty.frozen.enabled && empty.black.enabled && !empty.motion.enabled);
}

#[test]
fn bad_setting_is_refused_by_its_path_with_the_range() {
    for (json, path, reason) in [
        (r#"{"frozen": {"after": -1}}"#, "frozen.after", "from 0 to 3600"),
        (r#"{"motion": {"area": 2}}"#, "motion.area", "from 0 to 1"),
        (r#"{"black": {"level": 0}}"#, "black.level", "unknown field"),
        (r#"{"black": 3}"#, "black", "true, false or"),
    ] {
        let mut reader = serde_json::Deserializer::from_str(json);
        let error = serde_path_to_error::deserialize::<_, AlarmSettings>(&mut reader).unwrap_err();
        assert_eq!(error.path().to_string(), path);
        assert!(error.to_string().contains(reason), "{error}");
    }
    for number in [".nan", ".inf"] {
        let error = serde_saphyr::from_str::<AlarmSettings>(&format!("black: {{ after: {number} }}"));
        assert!(error.unwrap_err().to_string().contains("from 0 to 3600"));
    }
}

#[test]
fn detector_wants_five_pictures_a_second_and_none_when_all_is_off() {
    let wanted = |settings: &str| {
        let mut detector = Detector::new(&serde_json::from_str(settings).unwrap());
        let times = (0..500).map(|frame| RasterTime::from_secs(f64::from(frame) / 50.0));
        times
            .filter(|&now| {
                let wants = detector.wants(now);
                detector.observe(flat(&[90], 1, Range::Full), now);
                wants
            })
            .count()
    };
    assert_eq!((wanted("{}"), wanted(r#"{"frozen": false, "black": false}"#)), (50, 0));
}

#[test]
fn sample_16_is_black_in_limited_range_only() {
    assert_eq!(alarms_after(3, |_| flat(&[16; 9], 3, Range::Limited)), [Alarm::Black]);
    assert_eq!(alarms_after(3, |_| flat(&[16; 9], 3, Range::Full)), []);
}

#[test]
fn change_of_size_does_not_restart_the_wait() {
    assert_eq!(
        alarms_after(11, |at| flat(&[90; 49], if at < 6 { 7 } else { 1 }, Range::Full)),
        [Alarm::Frozen]
    );
}

#[test]
fn empty_and_short_pictures_are_passed_over() {
    assert_eq!(alarms_after(20, |_| flat(&[], 0, Range::Full)), []);
    assert_eq!(alarms_after(20, |_| flat(&[0; 8], 3, Range::Full)), []);
    assert_eq!(alarms_after(20, |_| Luma { stride: usize::MAX, ..flat(&[0; 9], 3, Range::Full) }), []);
}
