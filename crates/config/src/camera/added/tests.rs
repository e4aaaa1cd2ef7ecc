use serde_json::json;

use super::*;

fn parse(json: Value) -> Result<AddedCamera, FieldError> {
    AddedCamera::parse(&json, &["gate".parse().unwrap()], &["main".parse().unwrap()])
}

fn password_of(camera: &AddedCamera) -> Option<&str> {
    camera.camera().url.login.as_ref().map(|login| login.password.expose())
}

#[test]
fn entry_can_reach_no_file_variable_or_port_of_this_machine() {
    let url = "rtsp://gate.example/main";
    for (entry, field) in [
        (json!({ "url": "/etc/hostname" }), "url"),
        (json!({ "url": "Cargo.toml" }), "url"),
        (json!({ "url": "FILE:///etc/hostname" }), "url"),
        (json!({ "url": "cvbs:///dev/zero" }), "url"),
        (json!({ "url": "file:/a?rtsp://gate.example" }), "url"),
        (json!({ "url": url, "sub_url": "file:///etc/hostname" }), "sub_url"),
        (json!({ "url": "rtsp://gate.example/${HOME}" }), "url"),
        (json!({ "url": "${ABSENT:-/etc/hostname}" }), "url"),
        (json!({ "url": url, "username": "a", "password": "${HOME}" }), "password"),
        (json!({ "url": url, "picture": { "hue": "${HUE:-1}" } }), "picture"),
        (json!({ "url": url, "username": "a", "password_file": "/etc/hostname" }), "password_file"),
        (json!({ "url": "srt://0.0.0.0:9000?latency=5&mode=listener" }), "url"),
        (json!({ "url": url, "call_up": { "alarms": ["black"], "mosaics": ["other"] } }), "call_up.mosaics"),
        (json!({ "url": "rtsp://a:b@gate.example/", "sub_url": "rtsp://yard.example/" }), "username"),
    ] {
        assert_eq!(parse(entry.clone()).unwrap_err().field, field, "{entry}");
    }
}

#[test]
fn id_is_made_from_the_name_and_is_neither_taken_nor_built_in() {
    for (name, id) in
        [("Front gate!", "front-gate"), ("Gate", "gate-2"), ("Clock", "clock-2"), ("门", "camera1")]
    {
        let camera = parse(json!({ "name": name, "url": "rtsp://gate.example/" })).unwrap();
        assert_eq!(camera.camera().id.as_str(), id);
    }
}

#[test]
fn password_is_saved_exactly_and_given_back_from_no_part_of_the_entry() {
    let camera =
        parse(json!({ "url": "rtspx://viewer:Zq%407%24%7BX%7D@gate.example/a?pwd=Zq8&b=1" })).unwrap();
    let saved = AddedCamera::parse_saved(&camera.expose()).unwrap();
    assert_eq!((password_of(&saved), saved.camera()), (Some("Zq@7${X}"), camera.camera()));
    let shown = json!({
        "id": "camera1", "url": "rtsps://gate.example/a?pwd=***&b=1", "username": "viewer",
        "has_password": true, "verify_tls": false,
    });
    assert_eq!(camera.without_secrets(), shown);
    assert_eq!(camera.replaced_by(&shown, &[]).unwrap().expose(), camera.expose());
    assert!(!format!("{camera:?}").contains("Zq"));
}

#[test]
fn saved_secrets_go_to_no_other_server() {
    let url = "rtsps://gate.example/main";
    let camera = parse(json!({ "url": url, "username": "viewer", "password": "Zq7" })).unwrap();
    let replaced = |mut entry: Value| {
        entry["username"] = "viewer".into();
        camera.replaced_by(&entry, &[])
    };
    assert_eq!(password_of(&replaced(json!({ "url": "rtsps://GATE.example/other" })).unwrap()), Some("Zq7"));
    assert_eq!(password_of(&replaced(json!({ "url": url, "password": "" })).unwrap()), Some(""));
    assert_eq!(password_of(&camera.replaced_by(&json!({ "url": url }), &[]).unwrap()), None);
    for entry in [
        json!({ "url": "rtsps://yard.example/main" }),
        json!({ "url": "rtsps://gate.example:8322/main" }),
        json!({ "url": "rtsp://gate.example/main" }),
        json!({ "url": url, "verify_tls": false }),
        json!({ "url": url, "sub_url": "rtsps://yard.example/sub" }),
        json!({ "url": url, "onvif": "onvif://yard.example" }),
    ] {
        assert_eq!(replaced(entry.clone()).unwrap_err().field, "password", "{entry}");
    }
    let camera = parse(json!({ "url": "http://gate.example/flv?password=Zq7" })).unwrap();
    let moved = json!({ "url": "http://yard.example/flv?password=***" });
    assert_eq!(camera.replaced_by(&moved, &[]).unwrap_err().field, "url");
}

#[test]
fn export_with_its_variables_set_gives_the_same_cameras() {
    let cameras = [
        json!({ "id": 1, "name": "no: \"#1\"\u{2028}\u{7f}", "url": "onvif://a:Zq7@gate.example?channel=2" }),
        json!({ "name": "true", "url": "http://yard.example/flv?token=Zq7", "no_signal_seconds": "5s",
                "picture": { "crop": { "x": 0, "y": 0.5, "width": 1, "height": 0.5 } } }),
    ];
    let cameras = cameras.map(|entry| parse(entry).unwrap());
    let yaml = export_cameras(&cameras).unwrap();
    assert!(!yaml.contains("Zq7") && yaml.contains("#   CAMERA_1_PASSWORD\n#   TRUE_SECRET\n"), "{yaml}");
    let environment = Environment { folder: "".into(), variable: |_| Some("Zq7".into()) };
    let mut read = Configuration::parse(&yaml, &environment).unwrap().cameras;
    read.iter_mut().for_each(|camera| camera.origin = CameraOrigin::Added);
    assert_eq!(read, cameras.map(|camera| camera.camera));
    assert!(Configuration::parse(&export_cameras([]).unwrap(), &environment).unwrap().cameras.is_empty());
}
