//! The console, the wall and the other pages, in Chromium and other browsers.

mod browser;
mod close_up;
mod input;
mod logins;
mod marionette;
mod operating;
mod other_browsers;
mod pages;
mod playing;
mod proxy;
mod ptz;
mod setup;
mod sound;

use self::browser::Browser;
use crate::rig::*;

const MAIN: &str = "mosaics/main";

/// The options that tag footage with the matrix that it has. Chromium takes any untagged stream for BT.709.
const TAGS: &str = "-colorspace smpte170m -vf setparams=color_primaries=bt709:color_trc=iec61966-2-1";

/// A camera whose own stream Chromium shows in the right colours.
fn tagged_camera(footage: Footage) -> Camera {
    let clip = Clip::record(&format!("{} {TAGS}", footage.arguments()), &footage.rgb(), 25.0);
    Camera::start(clip, Habits::default())
}

fn tile(index: usize) -> String {
    format!(".tile[data-index='{index}']")
}

/// Three cameras, `a` red, `b` green and `c` blue, in a 2x2 whose last tile is empty, and a console on it.
fn three_camera_console() -> ([Camera; 3], Server, Browser) {
    let cameras = [RED, GREEN, BLUE].map(Footage::of).map(tagged_camera);
    let server = Server::showing(&cameras.each_ref(), "layout: 2x2");
    let browser = Browser::at(&server.url("/"));
    browser.shows_tiles(&[RED, GREEN, BLUE]);
    (cameras, server, browser)
}

/// A camera that sees what an FFmpeg filter graph draws, five times a second.
fn camera_seeing(graph: &str) -> Camera {
    let arguments = format!("-f lavfi -i {graph},fps=5 -frames:v 10 {} {TAGS} -g 5", Footage::H264);
    Camera::start(Clip::record(&arguments, &[], 5.0), Habits::default())
}

/// A 16:9 camera whose picture's quarters are red, green, blue and yellow, in reading order.
fn quartered_camera() -> Camera {
    let quarter = |(at, [red, green, blue]): (usize, Rgb)| {
        format!(",drawbox={}:{}:160:90:0x{red:02x}{green:02x}{blue:02x}:fill", at % 2 * 160, at / 2 * 90)
    };
    let quarters: String = [RED, GREEN, BLUE, YELLOW].into_iter().enumerate().map(quarter).collect();
    camera_seeing(&format!("color=s=320x180{quarters}"))
}

/// One green camera that fills the mosaic.
fn single() -> (Camera, Server) {
    let camera = tagged_camera(Footage::of(GREEN));
    let server = Server::showing(&[&camera], "layout: 1x1");
    (camera, server)
}

impl Browser {
    /// Waits until the screen has these colours in the picture's quarters, in reading order.
    #[track_caller]
    fn shows_tiles(&self, colours: &[Rgb]) {
        self.shows_quarters("#picture", colours);
    }

    #[track_caller]
    fn shows_quarters(&self, selector: &str, colours: &[Rgb]) {
        let are_right = |picture: &Image| {
            (0..).zip(colours).all(|(at, &colour)| picture.shows(picture.cell((2, 2), at), colour))
        };
        wait_for(&format!("{selector} to be {colours:?}"), || self.look_at(selector), are_right);
    }

    /// Waits until the screen has shown three different frames of one camera, filling the picture.
    #[track_caller]
    fn plays(&self, colour: Rgb) {
        self.plays_in("#picture", colour);
    }

    /// Waits until the close-up has this camera's own stream, and not just its enlarged tile.
    #[track_caller]
    fn has_close_up_of(&self, id: &str) {
        self.reads(&format!("#close-up[data-id={id}] .viewport[data-phase=live]"), "");
    }

    #[track_caller]
    fn plays_in(&self, selector: &str, colour: Rgb) {
        self.plays_like(selector, |picture| picture.shows(picture.whole(), colour));
    }

    #[track_caller]
    fn plays_like(&self, selector: &str, is_the_camera: impl Fn(&Image) -> bool) {
        let mut numbers = std::collections::BTreeSet::new();
        let look = || {
            let picture = self.look_at(selector);
            numbers.extend(is_the_camera(&picture).then(|| picture.number(picture.whole())));
            (numbers.len(), picture)
        };
        wait_for("frames to advance", look, |(count, _)| *count >= 3);
    }
}
