//! The forms that newcomers type, each of which must read like the clean form.

use super::*;

#[track_caller]
fn assert_same(typed: &str, clean: &str) {
    assert_eq!(parse(typed), parse(clean), "{typed}");
}

fn gate(lines: &str) -> String {
    format!("{GATE}    {}\n", lines.replace('\n', "\n    "))
}

#[test]
fn map_by_id_keeps_its_order_and_reads_like_a_list() {
    assert_same(
        "cameras:\n  yard: {url: 'rtsp://y.example/', name: Yard}\n  7: rtsp://u:${AWKWARD}@s.example/\n  \
         gate: {id: gate, url: 'rtsp://g.example/'}\nmosaics:\n  wall:\n  clock: {tiles: [7]}\n",
        "cameras: [{id: yard, url: 'rtsp://y.example/', name: Yard}, {id: 7, url: 'rtsp://u:${AWKWARD}@s.example/'}, \
         {id: gate, url: 'rtsp://g.example/'}]\nmosaics: [{id: wall}, {id: clock, tiles: [7]}]",
    );
    assert_same("cameras: {}\nmosaics: {}", "");
}

#[test]
fn entry_with_no_id_is_numbered_by_its_place_and_never_takes_anothers_id() {
    let clean = "cameras: [{id: cam1, url: 'rtsp://a.example/'}, {id: cam2, url: 'rtsp://b.example/'}]";
    assert_same("cameras:\n  - rtsp://a.example/\n  - url: rtsp://b.example/\n", clean);
    assert_same("cameras: rtsp://a.example/", "cameras: [{id: cam1, url: 'rtsp://a.example/'}]");
    assert_same("mosaics: [{layout: 2x2}, {}]", "mosaics: [{id: main, layout: 2x2}, {id: mosaic2}]");
    let mixed = parse("cameras: [/a.mp4, /b.mp4, {id: cam1, url: /c.mp4}, /d.mp4]").camera_ids();
    assert_eq!(json!(mixed), json!(["cam2", "cam3", "cam1", "cam4"]));
}

#[test]
fn webhook_and_broker_may_be_bare_urls() {
    assert_same(
        "webhooks: ['https://u:${TRICKY}@home.example/hook']\nmqtt: mqtt://u:${AWKWARD}@broker.example",
        "webhooks: [{url: 'https://u:${TRICKY}@home.example/hook'}]\nmqtt: {url: 'mqtt://u:${AWKWARD}@broker.example'}",
    );
}

#[test]
fn default_stands_for_a_variable_that_is_unset_or_empty() {
    for (typed, password) in [
        ("${UNSET:-a:b}", "a:b"),
        ("${EMPTY:-fallback}", "fallback"),
        ("${PORT:-fallback}", "9000"),
        ("${UNSET:-${EMPTY:-${PORT}}}!", "9000!"),
        ("x${UNSET:-}", "x"),
        ("$${UNSET:-a}", "${UNSET:-a}"),
        ("${UNSET:-unclosed", "${UNSET:-unclosed"),
        ("${TRICKY:-a}", "${HOME}"),
        ("$PORT{PORT}", "$PORT{PORT}"),
    ] {
        assert_eq!(password_of(&format!("password: {typed}")), password);
    }
    let clean = "cameras: ['rtsp://admin:${AWKWARD}@gate.example:554/main']";
    assert_same(
        "cameras: ['rtsp://${U:-admin}:${AWKWARD:-x}@${H:-gate.example}:${P:-554}/${S:-main}']",
        clean,
    );
    assert_same("cameras: ['${URL:-rtsp://admin:${AWKWARD}@gate.example:554/main}']", clean);
}

#[test]
fn variable_in_a_bare_url_is_replaced_once() {
    let config = parse(
        "cameras: {a: 'rtsp://u:${TRICKY}@a.example/'}\nmosaics: [{push: ['rtmp://u:${TRICKY}@a.example/x']}]",
    );
    for address in [&config.cameras[0].url, config.mosaics[0].push[0].address()] {
        assert_eq!(address.login.as_ref().unwrap().password.expose(), "${HOME}");
    }
}

#[test]
fn number_switch_or_word_may_be_quoted_or_a_variable() {
    assert_same(
        &gate(
            "priority: ${PORT}\nverify_tls: 'false'\nexact_decoding: ${YES}\ntransport: ${T:-udp}\n\
             picture: {rotate: '90', hue: '-1.5', crop: {x: '0', y: '${Y:-0.5}', width: 1, height: '.5'}}\n\
             alarms: {motion: '${YES}', black: {area: ' 0.9 '}}",
        ),
        &gate(
            "priority: 9000\nverify_tls: false\nexact_decoding: true\ntransport: udp\n\
             picture: {rotate: 90, hue: -1.5, crop: {x: 0, y: 0.5, width: 1, height: 0.5}}\n\
             alarms: {motion: true, black: {area: 0.9}}",
        ),
    );
    assert_same(
        "server: {http: '${PORT}', rtsp: '0.0.0.0:${R:-554}', webrtc: {max_viewers: '4'}}\nlimits: {viewers: '${PORT}'}\n\
         pattern: {level: '0.5'}\nmosaics: [{layout: '${L:-2x2}', encoder: {bitrate: '${B:-4M}', b_frames: '2'}}]",
        "server: {http: 9000, rtsp: '0.0.0.0:554', webrtc: {max_viewers: 4}}\nlimits: {viewers: 9000}\n\
         pattern: {level: 0.5}\nmosaics: [{layout: 2x2, encoder: {bitrate: 4M, b_frames: 2}}]",
    );
}

#[test]
fn every_time_may_have_a_unit() {
    let config = "cameras: [{url: /a.mp4, no_signal_seconds: T, poll_seconds: T, call_up: {seconds: T}, \
        alarms: {frozen: {after: T}, black: {after: T}, motion: {after: T, hold: T}}}]\n\
        mosaics: [{tiles: [{cycle: [cam1, clock], seconds: T}], tour: [{tiles: [cam1], dwell: T}], \
        fade: {seconds: T}, encoder: {keyframe_seconds: T}}]";
    for (typed, clean) in
        [("10s", "10"), ("500ms", "0.5"), ("2.5 Seconds", "2.5"), ("'${WAIT}'", "1.5"), ("'3'", "3")]
    {
        assert_same(
            &config.replace(": T", &format!(": {typed}")),
            &config.replace(": T", &format!(": {clean}")),
        );
    }
    for (typed, seconds) in [("1m", 60.0), ("1m30s", 90.0), ("1 h", 3600.0)] {
        assert_eq!(
            parse(&gate(&format!("alarms: {{frozen: {{after: {typed}}}}}"))).cameras[0].alarms.frozen.after,
            seconds
        );
    }
}

#[test]
fn raster_with_no_rate_has_25_frames() {
    assert_same(
        "mosaics: [{raster: 1080p}, {raster: 720p}, {raster: 800x600}]",
        "mosaics: [{raster: 1080p25}, {raster: 720p25}, {raster: 800x600p25}]",
    );
}

#[test]
fn tilde_is_the_home_folder_in_every_path() {
    let config = "server: {state_dir: ~/state, tls: {certificate: ~/c.pem, key: ~/k.pem}}\n\
        cameras: [~/a.mp4, 'file://~/b.mp4', 'cvbs://~/c.u8']";
    assert_same(config, &config.replace('~', "/home/guard"));
    assert_same("server: {state_dir: '${HOME}/state'}", "server: {state_dir: /home/guard/state}");
    assert!(error(&gate("username: u\npassword_file: ~/ที่")).contains("cannot read \"/home/guard/ที่\""));
    assert!(
        error("mosaics: [{push: [{url: 'rtmps://a.example/x', ca_file: ~/ca}]}]").contains("/home/guard/ca")
    );
}

#[test]
fn state_that_an_earlier_release_put_under_a_literal_name_is_still_used() {
    let folder = tempfile::tempdir().unwrap();
    let environment = Environment { folder: folder.path().into(), ..environment() };
    for name in ["~/state", "${HOME}/state"] {
        std::fs::create_dir_all(folder.path().join(name)).unwrap();
        let config = Configuration::parse(&format!("server: {{state_dir: '{name}'}}"), &environment).unwrap();
        assert_eq!(config.server.state_dir, folder.path().join(name));
    }
}

#[test]
fn top_level_x_keys_hold_anchors_and_are_otherwise_ignored() {
    assert_same(
        "x-login: &login {username: u, password: p}\nx-unused: ['${UNSET}', {a: 1}]\n\
         cameras:\n  gate: {<<: *login, url: 'rtsp://gate.example/main'}\nx-last:\n",
        &gate("username: u\npassword: p"),
    );
    assert!(error(&gate("x-note: a")).contains("\"x-note\" is not a known key"));
}

#[test]
fn captions_and_encoder_options_are_taken_as_they_are_written() {
    let config = parse(&format!(
        "{}pattern: {{ident: '${{PORT}}'}}\nmosaics: [{{encoder: {{options: {{qp: 1.50, x: '${{PORT}}'}}}}}}]",
        gate("name: ${PORT} 10s")
    ));
    assert_eq!([&config.cameras[0].name, config.pattern.ident.as_str()], ["${PORT} 10s", "${PORT}"]);
    assert_eq!(json!(config.mosaics[0].encoder.options), json!({"qp": "1.50", "x": "${PORT}"}));
}

#[test]
fn refusal_shows_the_right_form() {
    for (text, expected) in [
        (gate("user: u"), r#"line 4: cameras[0].user: "user" is not a known key; did you mean "username"?"#),
        (gate("pass: p"), r#"did you mean "password"?"#),
        (gate("rotate: 90"), r#""rotate" is not a known key here; it belongs under cameras.picture"#),
        (gate("motion: true"), "it belongs under cameras.alarms"),
        (gate("mosaics: []"), "it belongs at the top level"),
        ("layout: 2x2".into(), "it belongs under mosaics"),
        ("cameras:\n  - gate: /a.mp4".into(), r#"If it is an id, write "id: gate""#),
        ("auth: {username: a}".into(), r#"did you mean "users"?"#),
        ("server: {port: 80}".into(), r#"did you mean "http"?"#),
        ("mosaics: [{cameras: [a]}]".into(), r#"did you mean "tiles"?"#),
        ("mosaics: [{tiles: clock}]".into(), "expected a list, such as"),
        ("mosaics: [{tiles: [ประตูที่]}]".into(), r#""ประตูที่" is not an id"#),
        ("cameras:\n  id: gate\n  url: /a.mp4".into(), r#"start the entry with a dash, as in "- id: ...""#),
        ("cameras:\n  gate:\n  name: a".into(), "indent them further"),
        ("cameras:\n  a: /a.mp4\n  b:\n    url: rstp://b.example/".into(), "line 4: cameras.b.url: "),
        (
            "cameras:\n  a:\n    url: /a.mp4\n    id: b".into(),
            r#"line 4: cameras.a.id: the id is already "a""#,
        ),
        (
            gate("no_signal_seconds: 10 days"),
            "line 4: cameras[0].no_signal_seconds: expected seconds, or a time such as",
        ),
        (gate("no_signal_seconds: 2m"), "120 is out of range; give seconds from 0.5 to 60"),
        (gate("priority: 10s"), "expected a whole number"),
        (gate("picture: {hue: nan}"), "expected a number"),
        (
            gate("priority: ${UNSET}"),
            "line 4: cameras[0].priority: the environment variable UNSET is not set",
        ),
        (gate("priority: ${PORT-1}"), "write ${NAME} or ${NAME:-default}"),
        (gate("priority: $PORT"), "write ${PORT} for the environment variable"),
        (gate("password: {GATE_PASSWORD}"), "write ${GATE_PASSWORD} for the environment variable"),
    ] {
        let error = error(&text);
        assert!(error.contains(expected), "{text}: {error}");
    }
}
