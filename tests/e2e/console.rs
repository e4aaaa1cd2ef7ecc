//! The console, the wall and the other pages, in Chromium.

mod browser;
mod logins;
mod operating;
mod pages;
mod playing;
mod proxy;

use self::browser::Browser;
use crate::rig::*;

/// Three cameras, `a` red, `b` green and `c` blue, in a 2x2 whose last tile is empty, and a console on it.
fn three_camera_console() -> ([Camera; 3], Server, Browser) {
    let cameras = [RED, GREEN, BLUE].map(Camera::of);
    let server = Server::showing(&cameras.each_ref(), "layout: 2x2");
    let browser = Browser::at(&server.url("/"));
    browser.shows_tiles(&[RED, GREEN, BLUE]);
    (cameras, server, browser)
}

/// One green camera that fills the mosaic.
fn single() -> (Camera, Server) {
    let camera = Camera::of(GREEN);
    let server = Server::showing(&[&camera], "layout: 1x1");
    (camera, server)
}

impl Browser {
    /// Waits until the screen has these colours in the picture's quarters, in reading order.
    #[track_caller]
    fn shows_tiles(&self, colours: &[Rgb]) {
        let are_right = |picture: &Image| {
            (0..).zip(colours).all(|(at, &colour)| picture.shows(picture.cell((2, 2), at), colour))
        };
        wait_for(&format!("tiles of {colours:?}"), || self.look_at("#picture"), are_right);
    }

    /// Waits until the screen has shown three different frames of one camera, filling the picture.
    #[track_caller]
    fn plays(&self, colour: Rgb) {
        let mut numbers = std::collections::BTreeSet::new();
        let look = || {
            let picture = self.look_at("#picture");
            numbers.extend(picture.shows(picture.whole(), colour).then(|| picture.number(picture.whole())));
            (numbers.len(), picture)
        };
        wait_for("frames to advance", look, |(count, _)| *count >= 3);
    }
}
