//! The controls, by mouse, touch and keys.

use serde_json::json;

use super::input::{DELETE, DOWN, END, ENTER, ESCAPE, RIGHT, TAB};
use super::{Browser, MAIN, single, three_camera_console, tile};
use crate::rig::*;

#[test]
fn drags_arrange_tiles_by_mouse_and_touch() {
    let (_cameras, server, browser) = three_camera_console();
    browser.drag("mouse", "[data-camera=a] .name", &tile(3));
    browser.shows_tiles(&[RED, GREEN, BLUE, RED]);
    browser.drag("mouse", &tile(0), &tile(2));
    browser.shows_tiles(&[BLUE, GREEN, RED, RED]);
    // Neither counted as a click, and a drop that misses does nothing.
    browser.drag("mouse", &tile(0), "#header");
    assert!(browser.has("#camera-list") && !browser.has("#close-up"));

    browser.resize(390, 844);
    browser.drag("touch", &tile(1), &tile(3));
    server.becomes(MAIN, "/tiles", json!(["c", "a", "a", "b"]));
    browser.drag("touch", "[data-camera=b] .grip", &tile(0));
    server.becomes(MAIN, "/tiles", json!(["b", "a", "a", "b"]));
    browser.click("[data-camera=c] .grip");
    browser.reads("#hint", "Choose a tile for c");
    browser.click(&tile(2));
    browser.shows_tiles(&[GREEN, RED, BLUE, GREEN]);
}

#[test]
fn keys_alone_arrange_tiles_and_work_the_pattern_generator() {
    let (_cameras, server, browser) = three_camera_console();
    let tab_to = |selector: &str| {
        let step = || {
            browser.press(TAB);
            browser.value(&format!("document.activeElement.matches({selector:?})"))
        };
        wait_for(selector, step, |is_there| *is_there == true);
    };
    tab_to(".tile");
    browser.press(&["m", RIGHT, DOWN, ENTER].concat());
    server.becomes(MAIN, "/tiles", json!(["empty", "b", "c", "a"]));
    browser.until("document.activeElement.dataset.source", "a");
    browser.press(ENTER);
    browser.has_close_up_of("a");
    browser.press(ESCAPE);
    browser.until("document.activeElement.ariaLabel", "Tile 4: a");
    browser.press(DELETE);
    tab_to("[data-camera=c] .grip");
    browser.press(&[ENTER, ENTER].concat());
    server.becomes(MAIN, "/tiles", json!(["empty", "b", "c", "c"]));

    browser.click("#patterns-tab");
    let basic = "colour-bars greyscale crosshatch vertical-lines horizontal-lines dots white black";
    for (name, key) in basic.split(' ').zip(1..=8).collect::<Vec<_>>().into_iter().rev() {
        browser.press(&key.to_string());
        server.becomes("pattern", "/pattern", json!(name));
        browser.until("$('.patterns [aria-pressed=true]').dataset.pattern", name);
    }
    browser.until("$('[data-pattern=dots] img').naturalWidth", 320);
    browser.press("7rgb");
    browser.press("gg");
    browser.press("r");
    browser.click("#put-on-screen");
    browser.shows_tiles(&[[255, 0, 0]; 4]);
    browser.until(
        "[...document.querySelectorAll('[data-switch]')].map((e) => e.ariaPressed).join()",
        "true,false,false,true",
    );
    // Red's luma is 0.299.
    browser.click("[data-switch=burst]");
    browser.shows_tiles(&[[76; 3]; 4]);

    browser.type_in("[name=ident]", &["1b", ENTER].concat());
    server.becomes("pattern", "/ident", json!("GENLOCK1b"));
    assert!(server.json("pattern")["pattern"] == "white" && server.json("pattern")["blue"] == false);
    browser.press(&[TAB, "?"].concat());
    browser.reads("#keys", "The eight basic patterns");
}

#[test]
fn toolbar_acts_on_the_chosen_mosaic_and_a_second_console_agrees() {
    let cameras = [RED, GREEN].map(Camera::of);
    let mosaics = "mosaics: [{id: main, tiles: [a], fit: stretch}, {id: yard, tiles: [b], aspect: '4:3', fit: stretch}]";
    let server = Server::serve(&(Server::yaml_of(&cameras.each_ref()) + mosaics));
    let first = Browser::at(&server.url("/"));
    let second = Browser::at(&server.url("/?mosaic=yard"));
    first.plays(RED);
    first.click("#mosaics [data-value=yard]");
    first.plays(GREEN);
    first.until("($('#picture').clientWidth / $('#picture').clientHeight).toFixed(1)", "1.3");

    first.click("[data-layout='1+5']");
    second.until("document.querySelectorAll('.tile').length", 6);
    assert_eq!(second.value("$('#layouts [aria-pressed=true]').dataset.layout"), "1+5");
    assert_eq!(server.json(MAIN)["layout"], "auto");
    for (button, pointer, on, off) in [
        ("#tour", "/tour/running", json!(true), json!(false)),
        ("#fade", "/fade/level", json!(1.0), json!(0.0)),
    ] {
        first.click(button);
        server.becomes("mosaics/yard", pointer, on);
        second.until(&format!("$('{button}').ariaPressed"), "true");
        second.click(button);
        server.becomes("mosaics/yard", pointer, off);
        first.until(&format!("$('{button}').ariaPressed"), "false");
    }

    server.send("POST", "mosaics/yard/call-up", &json!({ "source": "a", "seconds": 600 })).ok();
    first.reads("#override", "Called up: a");
    second.reads("#override", "Called up: a");
    first.click("#override button");
    second.until("$('#override').hidden", true);
    first.click("#fill");
    first.until("document.fullscreenElement?.contains($('.cover'))", true);
}

#[test]
fn camera_panel_adjusts_holds_measures_and_saves() {
    let (_camera, server) = single();
    let browser = Browser::at(&server.url("/"));
    browser.reads("[data-camera=a]", "H.264 · 320×180 · ");
    browser.reads("[data-camera=a]", "kbit/s");
    browser.click("[data-camera=a] .open");
    browser.until("$('#scope img').naturalWidth", 920);
    browser.click("[data-value=vectorscope]");
    browser.until("$('#scope img').naturalWidth", 640);

    browser.click("#snapshot");
    let still = Image::decode(&std::fs::read(browser.download(".jpg")).unwrap());
    assert!(still.width == 320 && still.shows(still.whole(), GREEN), "{still:?}");
    browser.click("#hold");
    server.becomes("cameras/a", "/hold", json!(true));
    browser.reads("#camera", "Held");

    // Each slider's ends and resting place are the server's own.
    let neutral = server.json("cameras/a")["picture"].clone();
    let ranges = server.json("openapi.json")["components"]["schemas"]["Controls"]["properties"].clone();
    assert!(!browser.has("#camera [data-changed]"));
    for (name, range) in ranges.as_object().unwrap().iter().filter(|(_, range)| range["type"] == "number") {
        let ends = browser.value(&format!("[+$('[name={name}]').min, +$('[name={name}]').max]"));
        assert_eq!(ends, json!([range["minimum"], range["maximum"]]), "{name}");
    }
    browser.type_in("[name=brightness]", &RIGHT.repeat(12));
    browser.type_in("[name=detail]", END);
    server.becomes("cameras/a", "/picture/brightness", json!(0.12));
    server.becomes("cameras/a", "/picture/detail", json!(1.0));
    browser.click("[aria-label='Reset enhancer']");
    browser.until("$('[name=detail]').value", "0");
    assert_eq!(server.json("cameras/a")["picture"]["brightness"], 0.12);
    browser.click("[aria-label='Reset picture']");
    server.becomes("cameras/a", "/picture", neutral);
}

#[test]
fn preset_is_saved_recalled_by_its_button_and_deleted_and_the_wall_follows_activity() {
    let (_cameras, server, browser) = three_camera_console();
    assert!(!browser.has("#presets"));
    server.patch(MAIN, json!({ "tiles": ["c", "a", "b"] }));
    browser.click("#open-presets");
    browser.type_in("#preset-dialog [name=name]", &format!("night{ENTER}"));
    browser.click("[data-preset='']");
    browser.shows_tiles(&[RED, GREEN, BLUE]);
    browser.click("[data-preset=night]");
    browser.shows_tiles(&[BLUE, RED, GREEN]);
    browser.reads("#presets [aria-pressed=true]", "night");

    browser.click("#active");
    server.send("POST", "cameras/b/activity", &json!({ "seconds": 600 })).ok();
    browser.shows_tiles(&[GREEN; 2]);
    browser.reads("#override", "Following activity");
    browser.click("#open-presets");
    browser.click("#preset-dialog [title='Delete night']");
    server.becomes(MAIN, "/presets", json!([]));
    browser.click("#reset");
    browser.shows_tiles(&[RED, GREEN, BLUE]);
}
