//! The console, the wall and the close-up in Firefox and WebKitGTK.

use super::{Browser, MAIN, single, tile};
use crate::rig::*;

fn plays_and_operates(open: fn(&str) -> Browser) {
    let (_camera, server) = single();
    let browser = open(&server.url("/"));
    browser.plays(GREEN);
    browser.click(&tile(0));
    browser.has_close_up_of("a");
    browser.plays_in("#close-up .scene", GREEN);
    for transport in ["mse", "mjpeg"] {
        browser.go(&server.url(&format!("/wall/main?transport={transport}")));
        browser.plays(GREEN);
        server.process.signal("STOP");
        browser.reads(".cover", "No live picture");
        server.process.signal("CONT");
        browser.plays(GREEN);
    }
    browser.go(&server.url("/"));
    browser.click("[data-layout='2x2']");
    server.becomes(MAIN, "/layout", "2x2".into());
    browser.shows_tiles(&[GREEN]);
}

#[test]
fn firefox_plays_the_console_the_close_up_and_the_wall_and_notices_a_stall() {
    in_own_network(|| plays_and_operates(Browser::firefox));
}

#[test]
#[ignore = "needs WebKitGTK and a display; run `make test-players`"]
fn webkit_plays_the_console_the_close_up_and_the_wall_and_notices_a_stall() {
    in_own_network(|| plays_and_operates(Browser::webkit));
}
