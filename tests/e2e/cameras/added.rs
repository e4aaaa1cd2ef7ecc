//! Cameras that are added by request.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use super::PASSWORD;
use crate::rig::*;

fn locked_camera(colour: Rgb) -> Camera {
    let habits = Habits { login: Some(Login::Basic("admin", PASSWORD)), ..Habits::default() };
    Camera::start(Footage::of(colour).clip(), habits)
}

fn ids(server: &Server) -> Vec<Value> {
    server.json("cameras").as_array().unwrap().iter().map(|camera| camera["id"].clone()).collect()
}

#[test]
fn camera_added_to_an_empty_wall_is_shown_survives_a_kill_and_never_gives_its_password_back() {
    let camera = locked_camera(RED);
    let mut server = Server::run(tempfile::tempdir().unwrap(), &["serve"]);
    let events = server.events();
    let entry =
        json!({ "name": "Front gate", "url": camera.url(), "username": "admin", "password": PASSWORD });
    let reply = server.send("POST", "cameras", &entry);
    assert_eq!((reply.status, reply.header("location")), (201, "cameras/front-gate"));
    assert!(events.iter().any(|event| event["type"] == "mosaic" && event["tiles"] == json!(["front-gate"])));
    server.restart();
    assert_eq!(server.camera_is("front-gate", "live")["editable"], true);
    server.picture("the camera", |still| still.shows(still.whole(), RED));
    let mode = fs::metadata(server.file("state/cameras.json")).unwrap().permissions().mode();
    assert!(mode & 0o777 == 0o600 && !server.file("genlock.yaml").exists());

    let mut entry = server.json("cameras/front-gate/entry");
    let export = String::from_utf8(server.get("cameras.yaml").ok().body).unwrap();
    assert_eq!(entry["has_password"], true);
    assert!(!format!("{entry}{export}{}{}", server.json("cameras"), server.log()).contains("Zq7"));
    fs::write(server.file("export.yaml"), export).unwrap();
    let mut check = genlock();
    check.args(["check", "export.yaml"]).current_dir(&server.folder).env("FRONT_GATE_PASSWORD", PASSWORD);
    assert_eq!(check.output().unwrap().stdout, b"export.yaml is valid: 1 camera and 1 mosaic\n");

    let sessions = camera.authorised("PLAY");
    entry["name"] = "Gate".into();
    assert_eq!(server.send("PUT", "cameras/front-gate", &entry).ok().json()["state"], "live");
    entry["url"] = format!("{}2", camera.url()).into();
    server.send("PUT", "cameras/front-gate", &entry).ok();
    wait_for("one more login", || camera.authorised("PLAY"), |count| *count == sessions + 1);

    let other = locked_camera(GREEN);
    entry["url"] = other.url().into();
    let refusal = server.send("PUT", "cameras/front-gate", &entry);
    assert_eq!((refusal.status, &refusal.json()["field"], other.requests("")), (422, &json!("password"), 0));
    entry["password"] = PASSWORD.into();
    server.send("PUT", "cameras/front-gate", &entry).ok();
    server.picture("the other camera", |still| still.shows(still.whole(), GREEN));

    assert_eq!(server.request("DELETE", "cameras/front-gate", &[], &[]).status, 204);
    wait_for("the session's end", || other.sessions(), |count| *count == 0);
    server.restart();
    assert!(ids(&server).is_empty());
    assert!(!fs::read_to_string(server.file("state/cameras.json")).unwrap().contains("Zq7"));
}

#[test]
fn config_is_read_only_wins_a_clash_and_its_listed_tiles_make_room() {
    let url = format!("rtsp://127.0.0.1:{}/", free_port());
    let yaml = format!("cameras: [{{id: a, url: '{url}'}}]\nmosaics: [{{id: main, tiles: [empty, a]}}]");
    let server = Server::serve(&yaml);
    let entry = |id: &str| json!({ "id": id, "name": "Added", "url": url });
    for (method, path) in [("POST", "cameras"), ("PUT", "cameras/a"), ("DELETE", "cameras/a")] {
        assert_eq!(server.send(method, path, &entry("a")).status, 409, "{method}");
    }
    assert_eq!(["b", "c", "c"].map(|id| server.send("POST", "cameras", &entry(id)).status), [201, 201, 409]);
    assert_eq!(server.json("mosaics/main")["tiles"], json!(["b", "a", "c"]));
    assert_eq!(fs::read_to_string(server.file("genlock.yaml")).unwrap(), yaml);

    server.patch("cameras/c", json!({ "picture": { "hue": 10 } }));
    server.request("DELETE", "cameras/c", &[], &[]).ok();
    assert_eq!(server.json("mosaics/main")["tiles"], json!(["b", "a"]));
    assert_eq!(server.send("POST", "cameras", &entry("c")).json()["picture"]["hue"], 0.0);

    fs::write(server.file("genlock.yaml"), format!("cameras: [{{id: b, name: Written, url: '{url}'}}]"))
        .unwrap();
    let b = wait_for("the reload", || server.json("cameras/b"), |camera| camera["name"] == "Written");
    assert!(b["editable"] == false && ids(&server) == ["b", "c"]);
    fs::write(server.file("genlock.yaml"), yaml).unwrap();
    wait_for("the added camera's return", || server.json("cameras/b"), |camera| camera["name"] == "Added");
}

#[test]
fn request_that_is_refused_or_cannot_be_saved_changes_nothing() {
    let server = Server::serve("");
    let url = format!("rtsp://127.0.0.1:{}/", free_port());
    for (entry, field) in [
        (json!({ "url": server.file("genlock.yaml") }), "url"),
        (json!({ "url": url, "username": "a", "password": "${HOME}" }), "password"),
        (json!({ "url": url, "username": "a", "password_file": "genlock.yaml" }), "password_file"),
        (json!({ "url": url, "id": "../a" }), "id"),
        (json!({ "url": "onvif://127.0.0.1:1?channel=none" }), "url"),
    ] {
        let reply = server.send("POST", "cameras", &entry);
        assert_eq!((reply.status, &reply.json()["field"]), (422, &json!(field)), "{entry}");
    }
    let add = || server.send("POST", "cameras", &json!({ "url": url }));
    fs::create_dir_all(server.file("state/cameras.json.new")).unwrap();
    let unsaved = add();
    assert!(unsaved.status == 500 && unsaved.json()["detail"].as_str().unwrap().contains("cannot save"));
    assert!(ids(&server).is_empty());

    fs::remove_dir(server.file("state/cameras.json.new")).unwrap();
    assert_eq!((0..64).map(|_| add().status).collect::<Vec<_>>(), [201; 64]);
    assert_eq!(add().status, 409);
}

#[test]
fn demos_cameras_go_for_good_once_a_real_one_is_added() {
    let camera = Camera::of(BLUE);
    let mut server = Server::run(tempfile::tempdir().unwrap(), &["demo"]);
    assert_eq!(server.json("cameras/gate")["simulated"], true);
    server.patch("mosaics/main", json!({ "solo": "gate" }));
    server.send("POST", "cameras", &json!({ "id": "gate", "url": camera.url() })).ok();
    assert!(ids(&server) == ["gate"] && server.json("mosaics/main")["solo"].is_null());
    server.picture("the real camera", |still| still.shows(still.whole(), BLUE));

    server.patch("mosaics/main", json!({ "fit": "cover" }));
    server.request("DELETE", "cameras/gate", &[], &[]).ok();
    server.restart();
    assert!(ids(&server).is_empty() && server.json("mosaics/main")["fit"] == "cover");
}
