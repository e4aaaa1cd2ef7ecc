//! Other people's ONVIF clients. Make targets install them under `target/clients`, and run these tests.

use std::path::Path;

use super::*;

/// Runs a script of `tests/clients`, which asserts what it sees.
fn run(program: &str, script: &str, arguments: &[&str]) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let installed = root.join("../target/clients");
    let mut command = Command::new(if program == "node" { program.into() } else { installed.join(program) });
    command
        .arg(root.join("clients").join(script))
        .args(arguments)
        .env("NODE_PATH", installed.join("node_modules"));
    assert!(Process::start(&mut command).0.wait().unwrap().success(), "{script}");
}

/// These clients multicast by the default route.
fn serve_on_the_link(camera: &Camera, more: &str) -> Server {
    shell("PATH=$PATH:/usr/sbin:/sbin; ip route add default dev lan");
    let server = serve(camera, "192.0.2.1", more);
    wait_for("discovery", || discover("192.0.2.1"), Option::is_some);
    server
}

#[test]
#[ignore = "needs PyPI and npm; run `make test-onvif`"]
fn onvif_zeep_async_and_npms_onvif_find_log_in_play_and_switch_and_every_reply_fits_the_schemas() {
    in_own_network(|| {
        let camera = Camera::of(RED);
        let server = serve_on_the_link(&camera, "");
        run("onvif/bin/python", "zeep_client.py", &[OPERATOR, KIOSK]);
        let mosaic = || server.json(&format!("mosaics/main?token={KIOSK}"));
        assert_eq!(mosaic()["preset"], "night");
        run("node", "npm-client.cjs", &[OPERATOR]);
        assert_eq!(mosaic()["solo"], "gate");
    });
}

#[test]
#[ignore = "needs PyPI and conda-forge; run `make test-home-assistant`"]
fn home_assistant_adds_genlock_by_onvif_and_by_mqtt_shows_its_picture_and_switches_it() {
    in_own_network(|| {
        let camera = Camera::of(RED);
        let mut broker = Broker::new();
        broker.start();
        let server = serve_on_the_link(&camera, &broker.yaml(BROKER_PASSWORD));
        broker.holds("genlock/camera/gate/state", "live");
        let folder = server.folder.path().to_str().unwrap();
        run(
            "home-assistant/bin/python",
            "home_assistant.py",
            &[folder, OPERATOR, &broker.port.to_string(), BROKER_PASSWORD],
        );
        for file in ["still.jpg", "from-stream.jpg"] {
            let picture = Image::decode(&std::fs::read(server.file(file)).unwrap());
            assert!(picture.shows(picture.whole(), RED), "{file}: {picture:?}");
        }
        let mosaic = server.json(&format!("mosaics/main?token={KIOSK}"));
        assert!(mosaic["preset"] == "night" && mosaic["layout"] == "1+7", "{mosaic}");
    });
}
