//! What the pages say.

use super::{Browser, single};
use crate::rig::*;

const MARKUP: &str = "<img src=x onerror=alert(1)>";

#[test]
fn name_that_is_markup_stays_text_and_a_lost_camera_raises_an_alarm() {
    let camera = Camera::of(RED);
    let server = Server::serve(&format!("cameras: [{{id: a, name: '{MARKUP}', url: '{}'}}]", camera.url()));
    server.camera_is("a", "live");
    let browser = Browser::at(&server.url("/"));
    browser.reads("[data-camera=a]", MARKUP);
    browser.click("[data-camera=a] .grip");
    browser.reads("#hint", MARKUP);
    browser.click("#alarms-tab");
    browser.reads("#alarms", "No alarms");

    // Nobody can listen to a headless browser, so this counts the tones that it starts.
    browser.value(
        "(globalThis.tones = 0, OscillatorNode.prototype.start = function (when) {
            tones++; globalThis.audio = this.context; AudioScheduledSourceNode.prototype.start.call(this, when);
        }, null)",
    );
    browser.click("[name=sound]");
    browser.until("tones > 0 && audio.currentTime > 2", true);
    browser.value("tones = 0");
    camera.switch_off(true);
    browser.reads("#active-alarms", MARKUP);
    browser.reads("#past-alarms", MARKUP);
    browser.until("tones > 0", true);
    assert_eq!(browser.value("document.title"), "(1) Genlock");
    browser.click("#active-alarms button");
    browser.reads("#camera h2", MARKUP);
    let says_why =
        || (browser.value("$('#camera .cause').innerText"), server.json("cameras/a")["cause"].clone());
    wait_for("the cause", says_why, |(shown, cause)| shown == cause);

    camera.switch_off(false);
    browser.click("#alarms-tab");
    browser.reads("#past-alarms", "Signal back");
    browser.reads("#alarms", "No alarms");
    assert_eq!(browser.value("$('img[src=x]')"), serde_json::Value::Null);
}

#[test]
fn camera_with_one_failing_address_is_live_and_says_which_address_fails() {
    let camera = Camera::of(RED);
    let working = camera.url();
    let failing = format!("rtsp://127.0.0.1:{}/", free_port());
    let server = Server::serve(&format!(
        "cameras:
          - {{id: a, url: '{failing}', sub_url: '{working}'}}
          - {{id: b, url: '{working}', sub_url: '{failing}'}}
          - {{id: c, url: '{working}', sub_url: '{working}'}}
mosaics: [{{id: main, solo: a}}]"
    ));
    let browser = Browser::at(&server.url("/"));
    for (id, pointer, badge, label) in [
        ("a", "/main_stream/cause", "Main stream down", "Main stream (url)"),
        ("b", "/sub_stream_cause", "Sub-stream down", "Sub-stream (sub_url)"),
    ] {
        let row = format!("[data-camera={id}]");
        browser.reads(&format!("{row} .badges"), badge);
        let shows_cause = |parent: &str| {
            let look = || {
                let cause =
                    server.json(&format!("cameras/{id}")).pointer(pointer).cloned().unwrap_or_default();
                let wanted = format!("{label}: {}", cause.as_str().unwrap_or_default());
                (browser.value(&format!("$('{parent} .cause').innerText")), wanted)
            };
            wait_for("the cause", look, |(shown, wanted)| shown == wanted);
        };
        shows_cause(&row);
        browser.click(&format!("{row} .open"));
        shows_cause("#camera");
        browser.click("[aria-label='All cameras']");
    }
    browser.reads("#camera-list", "3 of 3 live");
    assert!(!browser.has("[data-camera=c] .badge"));
    assert_eq!(browser.value("$('[data-camera=c] .cause').innerText"), "");
}

#[test]
fn empty_console_shows_yaml_that_works_and_a_fault_in_the_file() {
    let camera = Camera::of(BLUE);
    let server = Server::serve("cameras: []");
    let browser = Browser::at(&server.url("/"));
    browser.reads("#welcome", "No cameras yet");
    let yaml = browser.value("$('#welcome pre').innerText").as_str().unwrap().to_owned();
    assert!(yaml.contains("rtsp://gate.example/main"));
    std::fs::write(server.file("genlock.yaml"), yaml.replace("rtsp://gate.example/main", &camera.url()))
        .unwrap();
    browser.reads("[data-camera=gate]", "Front gate");
    browser.plays(BLUE);
    assert!(!browser.has("#welcome"));

    std::fs::write(server.file("genlock.yaml"), "mosaics: [{id: main, layout: '<b>x</b>'}]").unwrap();
    browser.reads("#notice", "<b>x</b>");
}

#[test]
fn nothing_overflows_from_a_phone_to_a_4k_wall() {
    let camera = Camera::of(RED);
    let name = "The camera over the loading bay at the far end";
    let server = Server::serve(&format!("cameras: [{{id: a, name: {name}, url: '{}'}}]", camera.url()));
    camera.switch_off(true);
    server.patch("mosaics/main", serde_json::json!({ "solo": "a" }));
    let browser = Browser::at(&server.url("/"));
    browser.reads("[data-camera=a]", "No signal");
    let overflowing = "[...document.querySelectorAll('html, #header, main, [role=tabpanel], #close-up > *')]
        .filter((e) => e.scrollWidth > e.clientWidth + 1).map((e) => e.id || e.tagName).join()";
    for (width, height) in [(390, 844), (844, 390), (1280, 720), (3840, 2160)] {
        browser.resize(width, height);
        for tab in ["patterns", "alarms", "streams", "cameras"] {
            browser.value(&format!("$('#{tab}-tab').click()"));
            assert_eq!(browser.value(overflowing), "", "{tab} at {width}x{height}");
        }
        browser.click("[data-camera=a] .open");
        assert_eq!(browser.value(overflowing), "", "a camera at {width}x{height}");
        browser.click("[aria-label='All cameras']");
        browser.click("[data-camera=a] [data-action=close-up]");
        browser.reads("#close-up .cover", "No live picture");
        assert_eq!(browser.value(overflowing), "", "a close-up at {width}x{height}");
        browser.click("#leave-close-up");
        assert!(browser.value("$('#picture').clientWidth").as_u64().unwrap() * 2 > u64::from(width));
    }
}

#[test]
fn api_docs_list_every_route_and_can_call_one() {
    let (_camera, server) = single();
    let browser = Browser::at(&server.url("/docs#get_cameras_id"));
    browser.click("#get_cameras_id [type=submit]");
    browser.reads("#get_cameras_id output", "\"state\": \"live\"");
    let text = browser.value("$('#reference').innerText");
    for path in server.json("openapi.json")["paths"].as_object().unwrap().keys() {
        assert!(text.as_str().unwrap().contains(path), "{path}");
    }
    let dead_links = "[...document.querySelectorAll('a[href^=\"#\"]')]
        .filter((link) => !document.getElementById(link.hash.slice(1))).map((link) => link.hash).join()";
    assert_eq!(browser.value(dead_links), "");
    browser.click("#get_cameras_id a[href='#schema-Camera']");
    browser.reads("#schema-Camera", "bit_rate");
    browser.type_in("#filter", "vectorscope");
    assert!(browser.has("#get_cameras_id_vectorscope_png") && !browser.has("#get_cameras_id"));
}

#[test]
fn pages_have_a_strict_policy_and_are_sent_only_when_they_have_changed() {
    let server = Server::serve("cameras: []");
    for path in ["/", "/wall/main", "/wall/camera/a", "/login", "/docs", "/assets/console/main.js"] {
        let reply = server.get(path).ok();
        let policy = reply.header("content-security-policy");
        assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"), "{path}: {policy}");
        assert_eq!(server.request("GET", path, &[("if-none-match", reply.header("etag"))], &[]).status, 304);
        assert_eq!(server.request("GET", path, &[("if-none-match", "\"old\"")], &[]).status, 200);
    }
    assert_eq!(server.get("/assets/index.html").status, 404);
}
