//! Live reload, and what is kept for the next start.

use std::fs;

use serde_json::{Value, json};

use crate::rig::*;

const MAIN: &str = "mosaics/main";

fn rewrite(server: &Server, yaml: &str) {
    fs::write(server.file("new.yaml"), yaml).unwrap();
    fs::rename(server.file("new.yaml"), server.file("genlock.yaml")).unwrap();
}

#[track_caller]
fn becomes(server: &Server, path: &str, key: &str, value: Value) {
    wait_for(&format!("{key} to be {value}"), || server.json(path)[key].take(), |seen| *seen == value);
}

#[test]
fn reload_adds_and_removes_cameras_and_a_broken_one_changes_nothing_and_the_viewer_stays() {
    let [red, green, blue] = [RED, GREEN, BLUE].map(Camera::of);
    let mosaic = "mosaics: [{id: main, layout: 2x1, fit: stretch}]\n";
    let server = Server::serve(&(Server::yaml_of(&[&red, &green]) + mosaic));
    let mut viewer = server.watch("main");
    let pair = |right| {
        move |frame: &Image| {
            frame.shows(frame.cell((2, 1), 0), RED) && frame.shows(frame.cell((2, 1), 1), right)
        }
    };
    viewer.until("red and green", pair(GREEN));

    let yaml = Server::yaml_of(&[&red, &blue]).replace("id: b", "id: c") + mosaic;
    rewrite(&server, &yaml);
    let frames = viewer.until("red and blue", pair(BLUE));
    assert!(frames.iter().all(|frame| frame.shows(frame.cell((2, 1), 0), RED)));
    wait_for("the old camera to be let go", || green.sessions(), |sessions| *sessions == 0);
    assert_eq!((red.requests("PLAY"), server.get("cameras/b").status), (1, 404));

    rewrite(&server, &yaml.replace("stretch", "strech"));
    let status =
        wait_for("the refusal", || server.json("status"), |status| status["config_error"].is_string());
    let error = status["config_error"].as_str().unwrap();
    assert!(
        error.contains("line 4")
            && error.contains("did you mean \"stretch\"")
            && server.log().contains(error),
        "{error}"
    );
    assert!((0..10).all(|_| pair(BLUE)(&viewer.frame())));

    fs::write(
        server.file("genlock.yaml"),
        yaml.replace("2x1", "2x1, encoder: {bitrate: 1M}, raster: 720p25"),
    )
    .unwrap();
    becomes(&server, MAIN, "width", json!(1280));
    becomes(&server, "status", "config_error", Value::Null);
    server.patch(MAIN, json!({ "solo": "c" }));
    viewer.until("the solo on the new raster", |frame| frame.shows(frame.cell((2, 1), 0), BLUE));
    assert_eq!(viewer.errors(), "");
}

#[test]
fn config_map_swap_of_symbolic_links_is_followed_and_sighup_rereads_a_password_file() {
    use std::os::unix::fs::symlink;
    let camera = Camera::start(
        Footage::of(RED).clip(),
        Habits { login: Some(Login::Digest("u", "second")), ..Habits::default() },
    );
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str| folder.path().join(name);
    let yaml = format!(
        "cameras: [{{id: a, url: '{}', username: u, password_file: {}}}]",
        camera.url(),
        file("secret").display()
    );
    for (version, layout) in [("v1", "2x2"), ("v2", "3x3")] {
        fs::create_dir(file(version)).unwrap();
        fs::write(
            file(version).join("genlock.yaml"),
            format!("{yaml}\nmosaics: [{{id: main, layout: {layout}}}]"),
        )
        .unwrap();
    }
    fs::write(file("secret"), "first\n").unwrap();
    for (target, link) in [("v1", "..data"), ("v2", "..next"), ("..data/genlock.yaml", "genlock.yaml")] {
        symlink(target, file(link)).unwrap();
    }
    let server = Server::run(folder, &["serve", "--config", "genlock.yaml"]);
    server.camera_is("a", "no_signal");
    fs::rename(server.file("..next"), server.file("..data")).unwrap();
    becomes(&server, MAIN, "layout", json!("3x3"));
    fs::write(server.file("secret"), "second\n").unwrap();
    server.process.signal("HUP");
    server.camera_is("a", "live");
}

#[test]
fn operators_settings_survive_a_kill_until_the_config_edits_the_same_one() {
    let yaml = format!(
        "cameras: [{{id: a, url: 'rtsp://127.0.0.1:{}/'}}]\nmosaics: [{{id: main, layout: 2x2}}]\n",
        free_port()
    );
    let mut server = Server::serve(&yaml);
    server.patch(MAIN, json!({ "layout": "1+7", "tiles": ["clock", "a"] }));
    server.patch("cameras/a", json!({ "picture": { "detail": 0.3, "rotate": 90 } }));
    server.patch("pattern", json!({ "pattern": "dots" }));
    server.restart();
    assert_eq!(
        [&server.json(MAIN)["layout"], &server.json(MAIN)["tiles"]],
        [&json!("1+7"), &json!(["clock", "a"])]
    );
    let picture = server.json("cameras/a")["picture"].take();
    assert_eq!((picture["detail"].as_f64(), picture["rotate"].as_u64()), (Some(0.3), Some(90)));
    assert_eq!(server.json("pattern")["pattern"], "colour-bars");
    assert_eq!(fs::read_to_string(server.file("genlock.yaml")).unwrap(), yaml);

    rewrite(&server, &yaml.replace("2x2", "3x3"));
    becomes(&server, MAIN, "layout", json!("3x3"));
    rewrite(&server, &yaml);
    becomes(&server, MAIN, "layout", json!("2x2"));
    assert_eq!(server.json(MAIN)["tiles"], json!(["clock", "a"]));

    fs::write(server.file("state/state.json"), "{\"version\": 1, \"mosa").unwrap();
    server.restart();
    assert_eq!(server.json(MAIN)["tiles"], json!(["a"]));
    assert!(server.log().contains("is damaged") && fs::read_dir(server.file("state")).unwrap().count() == 1);
}

#[test]
fn unwritable_state_folder_is_reported_and_the_change_still_shows() {
    // Even root cannot make a folder beneath a file.
    let server = Server::serve("server: {state_dir: genlock.yaml/state}");
    server.patch(MAIN, json!({ "solo": "pattern" }));
    assert!(server.json("status")["state_error"].as_str().unwrap().contains("cannot save"));
    crate::api::assert_bars(&server.still(MAIN), crate::api::BARS, 4);
}

#[test]
fn camera_that_is_commented_out_and_restored_has_its_tile_and_controls_again() {
    let camera = |id| format!("  - {{id: {id}, url: 'rtsp://127.0.0.1:{}/'}}\n", free_port());
    let without = format!("cameras:\n{}", camera("b"));
    let whole = format!("{without}{}", camera("a"));
    let mut server = Server::serve(&whole);
    server.patch(MAIN, json!({ "tiles": ["a", "clock", "b"] }));
    server.patch("cameras/a", json!({ "picture": { "rotate": 180 } }));
    rewrite(&server, &without);
    becomes(&server, MAIN, "tiles", json!(["empty", "clock", "b"]));
    server.restart();
    rewrite(&server, &whole);
    becomes(&server, MAIN, "tiles", json!(["a", "clock", "b"]));
    assert_eq!(server.json("cameras/a")["picture"]["rotate"], 180);
}

#[test]
fn file_that_has_lost_its_auth_block_is_refused_whole_until_it_says_auth_none() {
    let server = Server::serve("auth: {tokens: [{name: tv, token: abcdefghijklmnop0123}]}");
    let with_login = |path: &str| server.json(&format!("{path}?token=abcdefghijklmnop0123"));
    let half_saved = "mosaics: [{id: main, layout: 3x3}]\n";
    rewrite(&server, half_saved);
    let status =
        wait_for("the refusal", || with_login("status"), |status| status["config_error"].is_string());
    assert!(status["config_error"].as_str().unwrap().contains("auth: none"), "{status}");
    assert_eq!((server.get("cameras").status, &with_login(MAIN)["layout"]), (401, &json!("auto")));

    rewrite(&server, &format!("{half_saved}auth: none"));
    wait_for("logins to be off", || server.get("cameras").status, |status| *status == 200);
    becomes(&server, MAIN, "layout", json!("3x3"));
}

#[test]
fn config_and_state_folder_of_the_first_release_open_whole_together() {
    let crates = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates");
    let folder = tempfile::tempdir().unwrap();
    let state = folder.path().join("state");
    std::fs::create_dir(&state).unwrap();
    for (owner, name, to) in [
        ("engine", "genlock.yaml", folder.path()),
        ("engine", "state.json", &state),
        ("auth", "admin.json", &state),
        ("auth", "sessions.json", &state),
    ] {
        std::fs::copy(crates.join(owner).join("fixtures/87825c6").join(name), to.join(name)).unwrap();
    }
    let written = std::fs::read(state.join("state.json")).unwrap();
    let server = Server::run(folder, &["serve", "--auth", "required"]);
    let login = serde_json::json!({ "username": "admin", "password": "da6arjbj9yr9s2venvkf" });
    let reply = server.send("POST", "session", &login).ok();
    let cookie = reply.header("set-cookie").split(';').next().unwrap();
    let read = |route: &str| server.request("GET", route, &[("cookie", cookie)], &[]).ok().json();
    let saved: serde_json::Value = serde_json::from_slice(&written).unwrap();
    for (kind, within) in [("cameras", "/picture"), ("mosaics", "")] {
        for (id, settings) in saved[kind].as_object().unwrap() {
            for (key, set) in settings.as_object().unwrap() {
                let pointer = format!("{within}/{}", key.replace('.', "/"));
                assert_eq!(
                    read(&format!("{kind}/{id}")).pointer(&pointer),
                    Some(&set["value"]),
                    "{id} {key}"
                );
            }
        }
    }
    assert!(
        std::fs::read(state.join("state.json")).unwrap() == written && state.read_dir().unwrap().count() == 3
    );
}
