//! What is valid, but probably not meant.

use super::*;

fn warnings_of(text: &str) -> Vec<String> {
    crate::warning::of_text(&parse(text), text, &environment()).iter().map(Warning::to_string).collect()
}

#[test]
fn variable_in_another_programs_form_is_named_only_if_it_is_set() {
    let text = "x-unused: $PORT\ncameras:\n  gate:\n    url: rtsp://u:{GATE_PASSWORD}@gate.example/\n  \
        yard:\n    url: rtsp://yard.example/$UNSET\n    username: ${PORT}\n    password: hunter2$AWKWARD # $HOME\n    \
        name: ${PORT}\n";
    assert_eq!(
        warnings_of(text),
        [
            "line 4: cameras.gate.url: {GATE_PASSWORD} is taken as it stands; write ${GATE_PASSWORD} for the \
             environment variable",
            "line 8: cameras.yard.password: $AWKWARD is taken as it stands; write ${AWKWARD} for the environment \
             variable",
            "line 9: cameras.yard.name: the variable PORT is not replaced here, since a caption is shown as it is \
             written",
        ]
    );
}

#[test]
fn shell_forms_that_are_not_replaced_are_warned_of_without_their_text() {
    let with = |password: &str| warnings_of(&format!("{GATE}    username: u\n    password: '{password}'"));
    for password in ["${PASS-hunter2}", "${PASS:?hunter2}", "${PASS:=hunter2}"] {
        let found = with(password);
        assert!(
            matches!(&found[..], [one] if one.contains("or ${NAME:-default}") && !one.contains("hunter2")),
            "{found:?}"
        );
    }
    for password in ["${PASS:-hunter2}", "$${PASS-hunter2}", "${PASS-hunter2"] {
        assert_eq!(with(password), [""; 0]);
    }
}

#[test]
fn cameras_that_a_layout_has_no_place_for_are_named() {
    let with =
        |mosaic: &str| warnings_of(&format!("cameras: [/a, /b, /c, /d]\nmosaics:\n  wall: {{{mosaic}}}"));
    assert_eq!(
        with("layout: pip"),
        [
            "line 3: mosaics[0].layout: this layout of mosaic wall has no place for cam3, cam4; use a larger layout, or auto"
        ]
    );
    assert!(with("tour: [{layout: 1x1, tiles: [cam1, cam2]}]")[0].contains("scenes[0].layout: this layout"));
    for roomy in [
        "",
        "layout: 2x2",
        "layout: 1x1, tour: true",
        "layout: 1x1, tiles: [{cycle: [cam1, cam2]}, cam2, clock]",
    ] {
        assert_eq!(with(roomy), [""; 0], "{roomy}");
    }
}

#[test]
fn character_that_no_font_has_is_named_and_thai_is_not() {
    // Unicode will never assign U+FDD0.
    let found = warnings_of("cameras: [{url: /a, name: ประตูที่}, {url: /b, name: \"Yard \\uFDD0\"}]");
    assert!(
        matches!(&found[..], [one] if one.contains("cameras[1].name: no font") && one.contains("U+FDD0")),
        "{found:?}"
    );
}

#[test]
fn rtmp_login_that_ffmpeg_cannot_send_is_named_without_its_password() {
    let found =
        warnings_of("mosaics: [{push: ['rtmp://u:Pa!ss@a.example/x', 'rtmp://u:${AWKWARD}@b.example/x']}]");
    assert!(
        matches!(&found[..], [one] if one.contains("push[1]: FFmpeg cannot") && !one.contains("Zq7")),
        "{found:?}"
    );
}
