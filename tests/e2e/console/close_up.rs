//! One camera's close-up, in the console and on a kiosk.

use serde_json::json;

use super::input::{DOWN, ESCAPE, LEFT, PAGE_DOWN, RIGHT, UP};
use super::{
    Browser, MAIN, camera_seeing, quartered_camera, single, tagged_camera, three_camera_console, tile,
};
use crate::rig::*;

const SCENE: &str = "#close-up .scene";
const VIEWPORT: &str = "#close-up .viewport";

#[test]
fn each_codec_plays_for_one_viewer_and_a_second_consoles_mosaic_does_not_change() {
    let codings = [(RED, Footage::H264), (GREEN, Footage::H265), (BLUE, Footage::MJPEG)];
    // With three keyframes, the pictures are seen to advance even if a busy machine decodes no others.
    let cameras = codings.map(|(colour, coding)| {
        tagged_camera(Footage { coding, size: (640, 360), frames: 75, ..Footage::of(colour) })
    });
    let server = Server::showing(&cameras.each_ref(), "layout: 2x2");
    let arrangement = || ["rectangles", "solo", "call_up"].map(|key| server.json(MAIN)[key].clone());
    let before = arrangement();
    let second = Browser::at(&server.url("/"));
    let first = Browser::at("about:blank");
    for (query, transport) in [("", "WebRTC"), ("?transport=mse", "MSE")] {
        first.go(&server.url(&format!("/{query}")));
        first.click(&tile(0));
        // Chromium has no H.265 decoder without a GPU.
        for (id, colour, codec) in
            [("a", RED, "H.264"), ("b", GREEN, "H.265 as H.264"), ("c", BLUE, "MJPEG as H.264")]
        {
            first.has_close_up_of(id);
            first.plays_in(SCENE, colour);
            first.reads("#close-up .stats", &format!("640×360 · {codec} · {transport}"));
            assert_eq!(first.value("$('#close-up video').videoWidth"), 640);
            second.shows_tiles(&[RED, GREEN, BLUE]);
            first.click("#next");
        }
        // A codec that the browser can play is never encoded again.
        let asked_for_h264 = |id| {
            format!("performance.getEntries().some(({{ name }}) => /cameras.{id}.*codec=h264/.test(name))")
        };
        first.has_close_up_of("a");
        assert_eq!([first.value(&asked_for_h264("a")), first.value(&asked_for_h264("b"))], [false, true]);
    }
    assert!(arrangement() == before && !second.has("#close-up, #override"));
    assert_eq!(cameras.each_ref().map(Camera::sessions), [1; 3]);
}

#[test]
fn enlarged_tile_plays_until_the_stream_has_a_picture_and_back_leaves() {
    let (_cameras, server, browser) = three_camera_console();
    browser.value(
        "(() => {
            const send = fetch;
            const gate = new Promise((resolve) => globalThis.release = resolve);
            globalThis.fetch = async (url, options) => (/cameras.b$/.test(url) && await gate, send(url, options));
        })()",
    );
    browser.click(&tile(1));
    // Chromium converts the mosaic's primaries when it draws on a canvas, and not when it plays it.
    browser.plays_like(SCENE, |picture| is_near(picture.at(picture.whole(), 0.5, 0.3), GREEN, 40));
    assert!(browser.has(".preview") && browser.has(".viewport[data-phase=connecting]"));
    browser.value("release()");
    browser.has_close_up_of("b");
    assert!(!browser.has(".preview"));

    browser.press(PAGE_DOWN);
    browser.has_close_up_of("c");
    browser.command("refresh", json!({}));
    browser.has_close_up_of("c");
    browser.press(&[LEFT, LEFT].concat());
    browser.has_close_up_of("a");
    browser.slide(VIEWPORT, &[(0.3, 0.5)], &[(0.7, 0.5)]);
    browser.has_close_up_of("c");
    browser.command("back", json!({}));
    browser.shows_tiles(&[RED, GREEN, BLUE]);
    assert_eq!(browser.value("location.href"), server.url("/"));
    assert_eq!(browser.value("$('#close-up video').readyState"), 0);
}

#[test]
fn lines_one_pixel_wide_survive_from_a_1080p_camera() {
    let camera = camera_seeing(r"color=s=1920x1080:r=5,format=yuv420p,geq=40+160*mod(X\,2):128:128");
    let server = Server::showing(&[&camera], "layout: 1x1");
    let browser = Browser::at(&server.url("/wall/camera/a"));
    browser.resize(1920, 1080);
    browser.has_close_up_of("a");
    let has_lines = |screen: &Image| {
        (100..1800).all(|x| screen.pixel(x + 1, 540)[1].abs_diff(screen.pixel(x, 540)[1]) > 100)
    };
    wait_for("every line", || browser.look_at(SCENE), has_lines);
    // A kiosk shows the picture alone until somebody stirs.
    let opacity = "getComputedStyle($('#close-up footer')).opacity";
    assert_eq!(browser.value(opacity), "0");
    browser.mouse_to(SCENE, (0.5, 0.5));
    browser.until(opacity, "1");

    browser.go(&server.url("/wall/camera/lobby"));
    browser.reads(".cover", "lobby");
}

#[test]
fn picture_and_its_still_are_cropped_turned_flipped_and_shaped() {
    let camera = quartered_camera();
    let server = Server::serve(&format!("cameras: [{{id: a, url: '{}', aspect: '4:3'}}]", camera.url()));
    let browser = Browser::at(&server.url("/?camera=a"));
    browser.has_close_up_of("a");
    let right_half = json!({ "x": 0.5, "y": 0, "width": 0.5, "height": 1 });
    for (picture, quarters, shape) in [
        (json!({}), [RED, GREEN, BLUE, YELLOW], "1.33"),
        (json!({ "rotate": 90 }), [BLUE, RED, YELLOW, GREEN], "0.75"),
        (json!({ "flip": "horizontal" }), [RED, BLUE, GREEN, YELLOW], "0.75"),
        (json!({ "crop": right_half }), [GREEN, YELLOW, GREEN, YELLOW], "1.50"),
    ] {
        server.patch("cameras/a", json!({ "picture": picture }));
        browser.until("($('.scene').offsetWidth / $('.scene').offsetHeight).toFixed(2)", shape);
        browser.shows_quarters(SCENE, &quarters);
    }
    browser.click("#still");
    let still = Image::decode(&std::fs::read(browser.download(".jpg")).unwrap());
    assert_eq!((still.width, still.height), (240, 160));
    assert!(
        still.shows(still.cell((2, 1), 0), GREEN) && still.shows(still.cell((2, 1), 1), YELLOW),
        "{still:?}"
    );
}

#[test]
fn wheel_drag_keys_and_pinch_zoom_and_pan_within_the_picture() {
    let camera = quartered_camera();
    let server = Server::showing(&[&camera], "layout: 1x1");
    let browser = Browser::at(&server.url("/?camera=a"));
    browser.has_close_up_of("a");
    let is_all = |colour| browser.shows_quarters(VIEWPORT, &[colour; 4]);
    // What is under the pointer stays there.
    (0..3).for_each(|_| browser.wheel(VIEWPORT, (0.75, 0.3), -300));
    browser.reads("#zoom", "8.0×");
    is_all(GREEN);
    (0..4).for_each(|_| browser.stroke(VIEWPORT, (0.05, 0.5), (0.95, 0.5)));
    is_all(RED);
    browser.press(&DOWN.repeat(70));
    is_all(BLUE);
    browser.press(&["--", &RIGHT.repeat(40)].concat());
    browser.reads("#zoom", "4.0×");
    is_all(YELLOW);
    browser.press(&["+", &UP.repeat(50)].concat());
    is_all(GREEN);
    browser.press("0");
    browser.shows_quarters(SCENE, &[RED, GREEN, BLUE, YELLOW]);

    browser.resize(390, 844);
    browser.slide(VIEWPORT, &[(0.2, 0.37), (0.2, 0.43)], &[(0.2, 0.1), (0.2, 0.7)]);
    browser.until("Math.round(parseFloat($('#zoom').innerText))", 10);
    browser.slide(VIEWPORT, &[(0.5, 0.1)], &[(0.5, 0.9)]);
    is_all(RED);
}

#[test]
fn warning_covers_a_camera_that_stops_and_the_sub_stream_stands_in_for_a_dead_main_stream() {
    let (camera, server) = single();
    let browser = Browser::at("about:blank");
    for page in ["/?camera=a", "/wall/camera/a?transport=mse"] {
        browser.go(&server.url(page));
        browser.has_close_up_of("a");
        camera.stall(true);
        browser.reads("#close-up .cover", "No live picture");
        let covered = browser.look_at(VIEWPORT);
        assert!(covered.at(covered.whole(), 0.1, 0.4)[1] < 40, "{covered:?}");
        camera.stall(false);
        browser.has_close_up_of("a");
        browser.plays_in(SCENE, GREEN);
    }

    let main = format!("rtsp://127.0.0.1:{}/", free_port());
    let server = Server::serve(&format!("cameras: [{{id: a, url: '{main}', sub_url: '{}'}}]", camera.url()));
    browser.go(&server.url("/?camera=a"));
    browser.reads("#close-up .stats", "the main stream is down");
    browser.plays_in(SCENE, GREEN);
}

#[test]
fn show_on_the_wall_solos_and_one_button_ends_a_call_up_a_solo_and_a_tour_in_turn() {
    let (_cameras, server, browser) = three_camera_console();
    server.patch(MAIN, json!({ "tour": true }));
    browser.reads("#override", "A tour is running");
    browser.click("[data-camera=b] [data-action=close-up]");
    // No key changes the mosaic while the close-up hides it.
    browser.press("xp");
    browser.click("#show-on-wall");
    server.becomes(MAIN, "/solo", json!("b"));
    assert_eq!(server.json(MAIN)["fade"]["level"], 0.0);
    browser.press(ESCAPE);
    browser.shows_tiles(&[GREEN; 4]);

    server.send("POST", "mosaics/main/call-up", &json!({ "source": "c", "seconds": 600 })).ok();
    for notice in ["Called up: c", "Solo: b", "A tour is running"] {
        browser.reads("#override", notice);
        browser.click("#override button");
    }
    browser.shows_tiles(&[RED, GREEN, BLUE]);
    assert!(!browser.has("#override"));
}
