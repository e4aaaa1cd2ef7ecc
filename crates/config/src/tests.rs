//! Whole files, as people type them.

mod cameras;
mod forms;
mod onvif;
mod warnings;

use genlock_raster::{Raster, Size};
use serde_json::json;

use super::*;

pub(crate) fn environment() -> Environment {
    let variable = |name: &str| match name {
        "AWKWARD" | "GATE_PASSWORD" => Some("Zq7@x#/?:!%0X".to_owned()),
        "WHOLE_URL" => Some("rtsp://admin:Zq7@x#/?:!%0X@gate.example/main".to_owned()),
        "HOME" => Some("/home/guard".to_owned()),
        "PORT" => Some("9000".to_owned()),
        "WAIT" => Some("1500ms".to_owned()),
        "YES" => Some("true".to_owned()),
        "EMPTY" => Some(String::new()),
        "TRICKY" => Some("${HOME}".to_owned()),
        _ => None,
    };
    Environment { folder: "/etc/genlock".into(), variable }
}

fn parse(text: &str) -> Configuration {
    Configuration::parse(text, &environment()).unwrap_or_else(|error| panic!("{error}"))
}

fn error(text: &str) -> String {
    Configuration::parse(text, &environment()).unwrap_err().to_string()
}

const GATE: &str = "cameras:\n  - id: gate\n    url: rtsp://gate.example/main\n";

fn password_of(lines: &str) -> String {
    let config = parse(&format!("{GATE}    username: admin\n    {lines}\n"));
    config.cameras[0].url.login.as_ref().unwrap().password.expose().to_owned()
}

#[test]
fn two_keys_give_a_625_line_mosaic_of_all_cameras_with_the_contracts_encoder() {
    let printed = serde_json::to_value(parse(GATE)).unwrap();
    assert_eq!(
        printed["server"],
        json!({"http": "127.0.0.1:8080", "rtsp": "127.0.0.1:8554", "state_dir": "/etc/genlock/state",
            "camera_encodes": 4, "hardware": "none", "onvif": false, "webrtc": {"listen": null, "advertise": [], "max_viewers": 256}})
    );
    let main = &printed["mosaics"][0];
    assert_eq!(
        [&main["id"], &main["raster"], &main["aspect"], &main["layout"]],
        ["main", "625/50", "16:9", "auto"]
    );
    assert_eq!(main["tiles"], json!(["gate"]));
    assert_eq!(
        main["encoder"],
        json!({"codec": "libx264", "preset": "superfast", "tune": "zerolatency", "bitrate": 2_000_000,
            "keyframe_seconds": 1.0, "b_frames": 0, "matrix": "bt601", "range": "limited", "options": {}})
    );
}

#[test]
fn empty_file_is_a_server_with_no_cameras() {
    for text in ["", "# nothing yet\n", "cameras:\n", "---\n"] {
        assert_eq!(parse(text).mosaics.len(), 1, "{text:?}");
    }
}

#[test]
fn passwords_that_look_like_other_types_stay_text() {
    for password in ["012345", "1e3", "no", "0x1F", "1.50", "Zq7@x#/?:!%0X", "pa$$word", "${not a name}"] {
        assert_eq!(password_of(&format!("password: {password}")), password);
    }
    assert_eq!(password_of("password: ${AWKWARD}"), "Zq7@x#/?:!%0X");
    assert_eq!(password_of("password: $${AWKWARD}"), "${AWKWARD}");
}

#[test]
fn password_that_yaml_would_take_for_a_tag_is_refused_and_not_repeated() {
    for password in ["!Zq7", "!Zq7 rest", "!secret Zq7"] {
        let error = error(&format!("{GATE}    username: u\n    password: {password}\n"));
        assert!(error.contains("single quotes") && !error.contains("Zq7"), "{error}");
    }
}

#[test]
fn password_file_loses_only_its_line_end() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "\u{feff} two words \r\n").unwrap();
    assert_eq!(password_of(&format!("password_file: {}", file.path().display())), " two words ");
}

#[test]
fn sub_stream_shares_the_login_only_on_the_same_host() {
    let login = |sub: &str| {
        let config = parse(&format!("cameras: [{{id: a, url: 'rtsp://u:p@a.example/1', sub_url: '{sub}'}}]"));
        config.cameras[0].sub_url.clone().unwrap().login
    };
    assert!(login("rtsp://a.example/2").is_some());
    assert!(login("rtsp://b.example/2").is_none());
}

#[test]
fn other_spellings_give_the_same_config() {
    let plain = "server: {http: '127.0.0.1:9000'}\ncameras:\n- {id: '7', url: 'rtsp://a.example/', transport: udp}\n\
        - {id: '007', url: 'rtsp://a.example/', transport: udp}\n\
        mosaics: [{id: main, raster: 625/50, layout: 2x2, fit: cover, hide_offline: true, tiles: ['7', '007', clock]}]";
    let typed = "server: {http: 9000}   \ncameras:\n- &first {id: 7, url: RTSP://a.example/, transport: UDP}\n\
        - {<<: *first, id: 007}\n\
        mosaics: [{id: main, raster: PAL, layout: 2×2, fit: Cover, hide_offline: yes, tiles: [7, 007, CLOCK]}]";
    assert_eq!(parse(typed), parse(plain));
    assert_eq!(parse("mosaics: [{id: a, raster: 576p25}]").mosaics[0].raster, Raster::SD_625);
    assert_eq!(
        parse("mosaics: [{id: a, raster: 1080x1920p25}]").mosaics[0].raster.size,
        Size::new(1080, 1920)
    );
}

#[test]
fn encodings_and_line_ends_give_the_same_text() {
    let text = "name: Entrée ประตู\nid: a\n";
    let windows = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let little = u16::to_le_bytes;
    let big = u16::to_be_bytes;
    for bytes in
        [marked.clone().into_bytes(), utf16(&marked, little), utf16(&marked, big), utf16(&windows, little)]
    {
        assert_eq!(text::decode(&bytes).unwrap(), text);
    }
    assert!(
        text::decode(b"id: a\nname: Entr\xe9e\n")
            .unwrap_err()
            .to_string()
            .starts_with("line 2: this is not UTF-8")
    );
}

#[test]
fn mistakes_are_named_with_their_line_field_and_nearest_word() {
    let cases = [
        (
            "    pasword: x\n",
            r#"line 4: cameras[0].pasword: "pasword" is not a known key; did you mean "password"?"#,
        ),
        ("    url: rtsp://b.example/\n", r#"line 4: cameras[0]: the key "url" is given twice"#),
        ("\tname: x\n", "line 4: this line is indented with a tab"),
        ("    sub_url: “rtsp://a.example/”\n", "line 4: cameras[0].sub_url: it is in curly quotes"),
        (
            "    sub_url: rstp://a.example/\n",
            r#"line 4: cameras[0].sub_url: "rstp" is not a kind of URL that can be used here; did you mean "rtsp"?"#,
        ),
        (
            "    transport: upd\n    name: x\n",
            r#"line 4: cameras[0].transport: "upd" is not a transport; did you mean "udp"?"#,
        ),
        (
            "    username: u\n    password: ${UNSET}\n",
            "line 5: cameras[0].password: the environment variable UNSET is not set",
        ),
        ("    username: “admin”\n", "line 4: cameras[0].username: it is in curly quotes"),
        ("    sub_url: rtsp://a.example/1”\n", "line 4: cameras[0].sub_url: this URL holds a curly quote"),
        (
            "    sub_url: rtsp://a.example/1\u{200b}\n",
            "line 4: cameras[0].sub_url: this URL holds an invisible",
        ),
        (
            "    sub_url: rtsp://a.example/1\n      name x\n",
            "line 4: cameras[0].sub_url: this URL holds a space",
        ),
        (
            "    username: u\n    password: x\u{a0}\n",
            "line 5: cameras[0].password: it begins or ends with an invisible",
        ),
        ("    name:\u{a0}Gate\n", "line 4: a no-break space follows this key"),
        ("```\n", "line 4: this is a Markdown fence"),
        ("    priority: high\n", "line 4: cameras[0].priority: expected a whole number"),
        (
            "  - id: gate\n    url: rtsp://b.example/\n",
            r#"line 4: cameras[1].id: "gate" is already the id of cameras[0]"#,
        ),
        (
            "  - id: Clock\n    url: rtsp://b.example/\n",
            "line 4: cameras[1].id: \"Clock\" is the name of a built-in source",
        ),
        ("  - id: yard\n    name: Yard\n", "line 4: cameras[1]: url is missing"),
        (
            "mosaics:\n  - id: a\n    tiles:\n      - gate\n      - gaet\n",
            r#"line 8: mosaics[0].tiles[1]: "gaet" is not a camera or other source; did you mean "gate"?"#,
        ),
        (
            "mosaics:\n  - id: a\n    tour:\n      - tiles: [x]\n",
            "line 7: mosaics[0].tour.scenes[0].tiles[0]: \"x\" is not a camera",
        ),
        (
            "mosaics:\n  - id: a\n    encoder: {bitrate: 2000}\n",
            "line 6: mosaics[0].encoder.bitrate: \"2000\" is not a bit rate",
        ),
    ];
    for (lines, expected) in cases {
        let error = error(&format!("{GATE}{lines}"));
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn no_error_or_printout_holds_a_secret() {
    const URL: &str = "rtsp://admin:hunter2@gate.example/hunter2?token=hunter2";
    for text in [
        format!("cameras:\n  - x{URL}\n"),
        format!("cameras: x{URL}\n"),
        format!("cameras:\n  {URL}: gate\n"),
        format!("cameras:\n  - url:{URL}\n"),
        format!("mosaics: {URL}\n"),
        format!("{URL}: gate\n"),
        format!("{GATE}    priority: {URL}\n"),
        format!("{GATE}    no_signal_seconds: hunter2\n"),
        format!("cameras:\n  - id: a\n    url:{URL}\n"),
        format!("cameras:\n  - {{id: a, url:{URL}}}\n"),
        format!("cameras:\n  - id: {URL}\n"),
        format!("cameras:\n  - id: a\n    url: x{URL}\n"),
        format!("cameras:\n  - id: a\n    url: \"{URL}\n"),
        format!("{GATE}    password: *hunter2\n"),
        format!("{GATE}    username: u\n    password: !hunter2\n"),
        format!("{GATE}    username: u\n    password: &hunter2\n"),
        format!("{GATE}    password: [hunter2]\n"),
        format!("{GATE}    password:hunter2: x\n"),
    ] {
        assert!(!error(&text).contains("hunter2"), "{}", error(&text));
    }
    let config =
        parse(&format!("cameras: [{{id: a, url: '{URL}'}}]\nmqtt: {{url: 'mqtt://u:hunter2@b.example'}}"));
    assert!(!format!("{config:?} {}", serde_json::to_string(&config).unwrap()).contains("hunter2"));
}

#[test]
fn limits_are_refused_by_name() {
    let cameras = |count: usize| {
        let entries: String =
            (0..count).map(|at| format!("- {{id: c{at}, url: 'rtsp://a.example/'}}\n")).collect();
        format!("cameras:\n{entries}")
    };
    assert!(error(&cameras(257)).contains("the limit is 256"));
    assert!(error(&cameras(65)).contains("at most 64 tiles"));
    assert_eq!(parse(&(cameras(256) + "mosaics: [{id: a, tiles: [c255]}]")).cameras.len(), 256);
    let tiles = vec!["clock"; 64].join(",");
    let scenes = vec!["*scene"; 250].join(",");
    let mosaics = vec!["*mosaic"; 60].join(",");
    let bomb =
        format!("mosaics: [&mosaic {{id: a, tour: [&scene {{tiles: [{tiles}]}}, {scenes}]}}, {mosaics}]");
    assert!(error(&bomb).contains("aliases expanded"), "{}", error(&bomb));

    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "#".repeat((1 << 20) + 1)).unwrap();
    assert!(Configuration::load(file.path()).unwrap_err().to_string().contains("limit of 1 MiB"));
}
