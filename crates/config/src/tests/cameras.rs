//! A camera's own settings.

use super::*;

#[test]
fn rtspx_is_rtsps_with_no_check_of_the_certificate_and_no_srtp() {
    let camera = |settings: &str| format!("cameras: [{{id: a, {settings}}}]");
    let clean =
        "url: 'rtsps://nvr.example:7441/k', sub_url: 'rtsps://nvr.example:7441/s?a=1', verify_tls: false";
    let typed =
        "url: 'RTSPX://nvr.example:7441/k?enableSrtp', sub_url: 'rtsps://nvr.example:7441/s?enableSrtp&a=1'";
    assert_eq!(parse(&camera(typed)), parse(&camera(clean)));
    assert!(parse(&camera("url: 'rtsps://nvr.example/k'")).cameras[0].verify_tls);
    for (settings, expected) in [
        ("url: 'rtspx://nvr.example/k', verify_tls: true", "verify_tls: rtspx:// accepts any certificate"),
        ("url: 'rtspx://nvr.example/k', sub_url: 'https://other.example/s'", "add verify_tls: false"),
        ("url: 'rtspx://nvr.example/k', transport: udp", "travels only by tcp"),
    ] {
        let error = error(&camera(settings));
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn camera_has_an_aspect_a_polling_interval_and_an_http_tunnel() {
    let printed = |lines: &str| {
        let camera = serde_json::to_value(&parse(&format!("{GATE}{lines}")).cameras[0]).unwrap();
        json!([camera["aspect"], camera["poll_seconds"], camera["transport"]])
    };
    assert_eq!(printed(""), json!([null, 1.0, "auto"]));
    assert_eq!(
        printed("    aspect: 1920:1080\n    poll_seconds: 0.5\n    transport: http\n"),
        json!(["16:9", 0.5, "http"])
    );
    assert!(error(&format!("{GATE}    aspect: 169:1\n")).contains("from 1:8 to 8:1"));
}

#[test]
fn polled_camera_keeps_its_signal_between_pictures() {
    let camera = |settings: &str| format!("cameras: [{{id: a, url: 'http://a.example/a.jpg', {settings}}}]");
    let timeout = |settings: &str| parse(&camera(settings)).cameras[0].no_signal_seconds.0;
    assert_eq!(["", "poll_seconds: 3", "poll_seconds: 600"].map(timeout), [2.0, 6.0, 605.0]);
    assert!(error(&camera("poll_seconds: 3, no_signal_seconds: 3")).contains("longer than poll_seconds"));
}

#[test]
fn sound_is_off_unless_asked_for_and_a_mosaic_may_name_only_a_source_that_has_it() {
    let cameras =
        "cameras: [{id: a, url: 'rtsp://a.example/'}, {id: b, url: 'rtsp://b.example/', audio: true}]";
    let config = parse(cameras);
    assert_eq!([config.cameras[0].audio, config.cameras[1].audio], [false, true]);
    assert_eq!(config.mosaics[0].audio, crate::Audio::None);
    for (typed, meant) in [("b", "b"), ("Follow", "follow"), ("pattern", "pattern"), ("false", "none")] {
        let config = parse(&format!("{cameras}\nmosaics: [{{audio: {typed}}}]"));
        assert_eq!(serde_json::json!(config.mosaics[0].audio), meant);
    }
    for (typed, expected) in [("a", "give that camera audio: true"), ("clock", "follow"), ("true", "follow")]
    {
        let error = error(&format!("{cameras}\nmosaics: [{{audio: {typed}}}]"));
        assert!(error.contains("audio") && error.contains(expected), "{error}");
    }
}

#[test]
fn wrong_preset_schedule_or_activity_setting_is_refused_by_its_field() {
    let camera = "cameras: [{id: a, url: 'rtsp://a.example/', KEYS}]\n";
    for (camera_keys, mosaic_keys, field) in [
        ("activity: {mqtt: [frigate/a/motion]}", "", "cameras[0].activity.mqtt"),
        ("activity: {mqtt: ['frigate/#']}", "", "cameras[0].activity.mqtt[0]"),
        ("", "presets: {night: {tiles: [b]}}", "mosaics[0].presets.night.tiles[0]"),
        ("", "presets: {night: {audio: a}}", "mosaics[0].presets.night.audio"),
        ("", "schedule: [{at: '22:00', preset: night}]", "mosaics[0].schedule[0].preset"),
        ("", "schedule: [{at: '24:00', preset: null}]", "mosaics[0].schedule[0].at"),
        (
            "",
            "schedule: [{at: 6:00, preset: null}, {at: '06:00', days: [sun], preset: null}]",
            "mosaics[0].schedule[1].at",
        ),
        ("", "schedule: [{at: '22:00'}]", "mosaics[0].schedule[0]"),
        ("", "active: {idle: night}", "mosaics[0].active.idle"),
        ("", "active: {max_tiles: 1, pinned: [a]}", "mosaics[0].active.pinned"),
        ("", "tiles: [{text: Yard, source: a}]", "mosaics[0].tiles[0]"),
    ] {
        let text = format!("{}mosaics: [{{{mosaic_keys}}}]", camera.replace("KEYS", camera_keys));
        let error = Configuration::parse(&text, &Environment::of_file("".as_ref())).unwrap_err().to_string();
        assert!(error.contains(&format!("{field}: ")), "{error}");
    }
}
