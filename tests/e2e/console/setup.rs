//! Adding, editing, masking and removing cameras in the console.

use serde_json::json;

use super::input::ENTER;
use super::{Browser, quartered_camera};
use crate::rig::*;

fn empty_wall() -> (Server, Browser) {
    let server = Server::run(tempfile::tempdir().unwrap(), &["serve"]);
    let browser = Browser::at(&server.url("/"));
    (server, browser)
}

#[test]
fn empty_wall_gets_a_live_tile_by_discovery_and_keeps_it_through_kill_9() {
    in_own_network(|| {
        let login = Some(Login::Digest(OnvifCamera::USER, OnvifCamera::PASSWORD));
        let stream = Camera::start(Footage::of(GREEN).clip(), Habits { login, ..Habits::default() });
        let camera = OnvifCamera::start(&[(&stream, (320, 180))], OnvifHabits::default());
        camera.answer_discovery("Front <b>door");
        let (mut server, browser) = empty_wall();
        browser.click("#hint button");
        browser.click("#search");
        browser.reads("#found button", "Front <b>door");
        browser.click("#found button");
        browser.type_in("#add [name=username]", OnvifCamera::USER);
        browser.type_in("#add [name=password]", &format!("wrong{ENTER}"));
        browser.reads("#add .failure", "Login refused");
        browser.retype("#add [name=password]", &format!("{}{ENTER}", OnvifCamera::PASSWORD));
        wait_for(
            "the still",
            || browser.look_at("#add img.still"),
            |still| still.shows(still.whole(), GREEN),
        );
        browser.retype("#add [name=name]", &format!("Porch{ENTER}"));
        browser.reads("#toast", "Added Porch");
        browser.plays(GREEN);

        server.restart();
        assert_eq!(server.camera_is("porch", "live")["name"], "Porch");
        browser.plays(GREEN);
    });
}

#[test]
fn pasted_url_becomes_a_camera_that_is_edited_masked_exported_and_removed() {
    let camera = quartered_camera();
    let (server, browser) = empty_wall();
    browser.click("#hint button");
    let url = camera.url().replace("://", "://me:Zq7%40x@");
    browser.type_in("#add [name=address]", &format!("{url}{ENTER}"));
    browser.find("#add img.still");
    browser.retype("#add [name=name]", &format!("Yard{ENTER}"));
    browser.shows_tiles(&[RED, GREEN, BLUE, YELLOW]);

    browser.click("[data-camera=yard] .open");
    browser.click("#edit-camera");
    browser.retype("#edit [name=name]", &format!("Back yard{ENTER}"));
    server.becomes("cameras/yard", "/name", json!("Back yard"));
    assert_eq!(server.json("cameras/yard/entry")["has_password"], true);
    browser.click("#edit-masks");
    browser.find("#masks .viewport[data-phase=live]");
    browser.stroke("#drawing", (0.55, 0.05), (0.95, 0.45));
    browser.reads("#mask-count", "1 mask");
    browser.click("#masks [type=submit]");
    browser.shows_tiles(&[RED, [0; 3], BLUE, YELLOW]);

    browser.click("[aria-label='All cameras']");
    browser.click("#export");
    browser.click("#export-yaml [type=submit]");
    let exported = std::fs::read_to_string(browser.download("cameras.yaml")).unwrap();
    assert!(
        exported.contains("Back yard") && exported.contains("masks") && !exported.contains("Zq7"),
        "{exported}"
    );
    browser.click("#export-yaml header button");
    browser.click("[data-camera=yard] .open");
    browser.click("#edit-camera");
    browser.click("#remove");
    browser.click("#edit [type=submit]");
    server.becomes("cameras", "", json!([]));
    browser.reads("#picture", "Add a camera");
}
