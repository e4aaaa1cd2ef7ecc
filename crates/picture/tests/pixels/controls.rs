//! Levels, colour, the median and the reading of settings.

use genlock_picture::{Adjuster, Controls};
use genlock_raster::{Colourimetry, Format, Frame, Yuv};

use crate::pictures::{adjusted, controls, drawn, filtered, format, greatest_difference, noise, samples};

#[test]
fn neutral_settings_change_no_bit_even_beyond_black_and_white() {
    let every_value = drawn(512, 2, |x, _| x as u8);
    for yaml in ["", "brightness: 0.0, detail: 0.0, balance: 1, coring: 0, rotate: 90"] {
        assert!(Adjuster::new(&controls(yaml), Colourimetry::SD).is_neutral());
        assert_eq!(samples(&adjusted(&every_value, yaml)), samples(&every_value));
    }
}

#[test]
fn levels_move_luma_by_shares_of_the_bt601_swing() {
    // 0%, 20%, 40%, 60%, 80% and 100% of the way from 16 to 235.
    let steps = drawn(6, 1, |x, _| [16, 60, 104, 147, 191, 235][x]);
    for (yaml, expected) in [
        ("brightness: 0.2", [60, 104, 148, 191, 235, 235]),
        ("contrast: 0.2", [104, 112, 121, 130, 139, 147]),
        ("black_level: 0.2, white_level: 0.8", [16, 16, 90, 161, 235, 235]),
        ("black_level: 0.5, white_level: 0.1", [16, 16, 16, 235, 235, 235]),
    ] {
        let out = adjusted(&steps, yaml);
        assert_eq!(out.planes()[0].row(0), expected, "{yaml}");
        assert_eq!(samples(&out)[6..], samples(&steps)[6..]);
    }
}

#[test]
fn full_range_picture_uses_its_whole_swing() {
    let mut frame = Frame::new(Format { colourimetry: Colourimetry::JPEG, ..format(2, 2) });
    frame.fill(frame.size().rect(), Yuv([200, 20, 240]));
    assert_eq!(adjusted(&frame, "brightness: 0.2, saturation: 2").pixel(0, 0), Yuv([251, 0, 255]));
}

#[test]
fn hue_saturation_and_monochrome_agree_with_ffmpeg() {
    let frame = noise(33, 17, 1);
    for (yaml, filter) in [
        ("hue: 40", "hue=h=40"),
        ("hue: -120, saturation: 0.5", "hue=h=-120:s=0.5"),
        ("monochrome: true", "hue=s=0"),
    ] {
        assert!(
            greatest_difference(&samples(&adjusted(&frame, yaml)), &filtered(&frame, filter)) <= 1,
            "{yaml}"
        );
    }
}

#[test]
fn denoise_is_ffmpegs_median() {
    let frame = noise(67, 21, 2);
    assert_eq!(samples(&adjusted(&frame, "denoise: true")), filtered(&frame, "median=radius=1"));
}

#[test]
fn used_adjuster_treats_any_size_as_a_new_one_does() {
    let yaml = "denoise: true, detail: 1, peaking: 1, contrast: 4, hue: 90";
    let mut adjuster = Adjuster::new(&controls(yaml), Colourimetry::SD);
    for (width, height) in [(70, 9), (1, 1), (0, 0), (0, 3), (3, 0), (1, 7), (7, 1), (2, 2), (65, 3)] {
        let mut frame = noise(width, height, 3);
        let expected = adjusted(&frame, yaml);
        adjuster.apply(&mut frame);
        assert_eq!(samples(&frame), samples(&expected));
    }
}

#[test]
fn controls_survive_json_with_rotation_as_a_number() {
    let given = controls("rotate: 270, flip: none, hue: -30, crop: { x: 0.5, y: 0, width: 0.5, height: 1 }");
    let json = serde_json::to_value(&given).unwrap();
    assert_eq!((json["rotate"].as_u64(), json["flip"].as_str()), (Some(270), Some("none")));
    assert_eq!(serde_json::from_value::<Controls>(json).unwrap(), given);
}

#[test]
fn bad_control_is_refused_by_name_with_its_range() {
    for (field, value, reason) in [
        ("brightness", "1.5", "from -1 to 1"),
        ("contrast", "-1", "from 0 to 4"),
        ("black_level", "16", "from 0 to 1"),
        ("white_level", "235", "from 0 to 1"),
        ("saturation", "5", "from 0 to 4"),
        ("hue", "181", "from -180 to 180"),
        ("detail", "1e300", "from 0 to 1"),
        ("balance", "2", "from -1 to 1"),
        ("coring", "-0.1", "from 0 to 1"),
        ("peaking", "-2", "from -1 to 1"),
        ("rotate", "-90", "0, 90, 180 or 270"),
        ("flip", "\"up\"", "horizontal"),
        ("sharpness", "1", "unknown field"),
    ] {
        let text = format!("{{\"{field}\": {value}}}");
        let mut reader = serde_json::Deserializer::from_str(&text);
        let error = serde_path_to_error::deserialize::<_, Controls>(&mut reader).unwrap_err();
        assert_eq!(error.path().to_string(), field);
        assert!(error.to_string().contains(reason), "{error}");
        assert!(serde_saphyr::from_str::<Controls>(&text).unwrap_err().to_string().contains(reason));
    }
}
