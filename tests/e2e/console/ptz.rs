//! Pan, tilt and zoom in the close-up.

use super::Browser;
use super::input::{LEFT, SHIFT};
use crate::rig::*;

#[test]
fn pad_keys_and_touch_move_the_camera_and_it_stops_when_the_page_is_closed_mid_move() {
    let stream = Camera::of(GREEN);
    let habits = OnvifHabits { ignores_move_timeout: true, ..OnvifHabits::default() };
    let camera = OnvifCamera::start(&[(&stream, (320, 180))], habits);
    let server = Server::serve(&format!("cameras: [{{id: a, url: '{}'}}]", camera.url()));
    let browser = Browser::at(&server.url("/?camera=a"));
    browser.has_close_up_of("a");
    let moves = |way: [i8; 3]| {
        let signs = || camera.velocity().map(|speed| (speed * 100.0).clamp(-1.0, 1.0) as i8);
        wait_for(&format!("a move of {way:?}"), signs, |seen| *seen == way);
    };
    browser.mouse_button("Pressed", "#ptz .pad", (0.9, 0.5));
    moves([1, 0, 0]);
    browser.mouse_button("Moved", "#ptz .pad", (0.5, 0.1));
    moves([0, 1, 0]);
    browser.mouse_button("Released", "#ptz .pad", (0.5, 0.1));
    moves([0; 3]);
    let keys = [SHIFT, LEFT].concat();
    browser.hold_keys(&keys, true);
    moves([-1, 0, 0]);
    browser.hold_keys(&keys, false);
    moves([0; 3]);
    browser.click("#ptz [title=Yard]");
    wait_for("the preset", || camera.preset(), |preset| preset.as_deref() == Some("Yard"));

    browser.touch("Start", "#ptz [data-move=plus]", &[(0.5, 0.5)]);
    moves([0, 0, 1]);
    // The page must get no chance to say stop.
    browser.value("(globalThis.fetch = () => new Promise(() => {}), 0)");
    drop(browser);
    moves([0; 3]);
}
