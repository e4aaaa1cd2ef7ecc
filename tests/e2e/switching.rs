//! Tours, cycles, call-ups, hold, fades and sub-streams, as a viewer sees them.

use serde_json::json;

use crate::rig::*;

const MAIN: &str = "mosaics/main";

fn is_all(colour: Rgb) -> impl Fn(&Image) -> bool {
    move |frame| (0..2).all(|at| frame.shows(frame.cell((2, 1), at), colour))
}

#[test]
fn tour_and_cycle_pass_over_a_dead_camera_and_every_cut_lands_on_a_live_picture() {
    let cameras = [RED, GREEN, BLUE].map(Camera::of);
    let server = Server::showing(&cameras.each_ref(), "layout: 2x2");
    cameras[1].switch_off(true);
    server.camera_is("b", "no_signal");
    let mut viewer = server.watch("main");
    let scenes = ["a", "b", "c"].map(|id| json!({ "tiles": [id], "seconds": 0.8 }));
    let cycle = json!({ "layout": "1x1", "tiles": [{ "cycle": ["a", "b", "c"], "seconds": 0.8 }] });
    for patch in [json!({ "tour": scenes }), cycle] {
        server.patch(MAIN, patch);
        viewer.until("the first step", is_all(RED));
        for colour in [BLUE, RED, BLUE] {
            let frames = viewer.until("the next step", is_all(colour));
            assert!(frames.iter().all(|frame| is_all(RED)(frame) || is_all(BLUE)(frame)), "{frames:?}");
        }
    }
    assert_eq!(server.json(MAIN)["tour"]["running"], false);
    assert_eq!(viewer.errors(), "");
}

#[test]
fn newest_call_up_is_on_top_then_the_older_resumes_then_the_mosaic_and_the_other_mosaic_is_untouched() {
    let cameras = [RED, GREEN, BLUE].map(Camera::of);
    let mosaics = "mosaics: [{id: main, tiles: [a], fit: stretch}, {id: door, raster: 360x640p25, tiles: [a], fit: stretch}]";
    let server = Server::serve(&(Server::yaml_of(&cameras.each_ref()) + mosaics));
    let mut viewer = server.watch("main");
    viewer.until("the mosaic", is_all(RED));
    for (source, seconds, colour) in [("b", 3600, GREEN), ("c", 2, BLUE)] {
        server.send("POST", "mosaics/main/call-up", &json!({ "source": source, "seconds": seconds })).ok();
        viewer.until("the call-up", is_all(colour));
    }
    viewer.until("the older call-up", is_all(GREEN));
    let portrait = server.still("mosaics/door");
    assert!(is_all(RED)(&portrait) && (portrait.width, portrait.height) == (360, 640), "{portrait:?}");
    server.request("DELETE", "mosaics/main/call-up", &[], &[]).ok();
    viewer.until("the mosaic again", is_all(RED));
    assert_eq!(cameras.each_ref().map(|camera| camera.requests("PLAY")), [1; 3]);
}

#[test]
fn held_picture_stands_still_and_is_marked_while_its_neighbour_runs() {
    let cameras = [RED, GREEN].map(Camera::of);
    let server = Server::showing(&cameras.each_ref(), "layout: 2x1");
    assert_eq!(server.patch("cameras/a", json!({ "hold": true }))["hold"], true);
    // The frame is one sample of chroma thick, so its exact colour depends on how a still interpolates that.
    let is_marked = |still: &Image| matches!(still.pixel(200, 0), [..=50, 80..=125, 190..=255]);
    let held = server.picture("the HOLD frame", is_marked);
    let numbers = |still: &Image| [0, 1].map(|at| still.number(still.cell((2, 1), at)));
    let later = server.picture("a later picture", |still| numbers(still)[1].abs_diff(numbers(&held)[1]) > 10);
    assert_eq!(numbers(&later)[0], numbers(&held)[0]);
    server.patch("cameras/a", json!({ "hold": false }));
    server.picture("a running picture", |still| !is_marked(still) && numbers(still)[0] != numbers(&held)[0]);
}

#[test]
fn fade_passes_through_the_levels_between_and_stops_at_its_own() {
    let server = Server::serve("pattern: {pattern: white}\nmosaics: [{id: main, solo: pattern}]");
    let mut viewer = server.watch("main");
    viewer.until("white", is_all([255; 3]));
    server.patch(MAIN, json!({ "fade": { "to": "black", "level": 0.75, "seconds": 2 } }));
    let frames = viewer.until("a quarter of white", |frame| frame.pixel(100, 50)[1] <= 66);
    let mut levels: Vec<u8> = frames.iter().map(|frame| frame.pixel(100, 50)[1]).collect();
    levels.dedup();
    assert!(levels.len() > 15 && levels.is_sorted_by(|earlier, later| earlier > later), "{levels:?}");
    assert!((0..15).all(|_| is_near(viewer.frame().pixel(100, 50), [64; 3], 3)));
}

#[test]
fn small_tile_takes_the_sub_stream_and_solo_changes_to_the_main_one_with_no_blank_frame() {
    let main = Camera::start(Footage { size: (640, 360), ..Footage::of(RED) }.clip(), Habits::default());
    let sub = Camera::of(GREEN);
    let server = Server::serve(&format!(
        "cameras: [{{id: a, url: '{}', sub_url: '{}'}}]\nmosaics: [{{id: main, layout: 4x4, fit: stretch}}]",
        main.url(),
        sub.url()
    ));
    let mut viewer = server.watch("main");
    let corner_is = |colour| move |frame: &Image| is_near(frame.pixel(30, 8), colour, 12);
    viewer.until("the sub-stream", corner_is(GREEN));
    assert_eq!(main.requests("PLAY"), 0);

    server.patch(MAIN, json!({ "solo": "a" }));
    let mut frames = viewer.until("the main stream", is_all(RED));
    server.patch(MAIN, json!({ "solo": null }));
    frames.extend(viewer.until("the sub-stream again", corner_is(GREEN)));
    assert!(frames.iter().all(|frame| corner_is(GREEN)(frame) || corner_is(RED)(frame)), "{frames:?}");
    wait_for("the main stream to be closed", || main.sessions(), |sessions| *sessions == 0);

    let still = server.still("cameras/a");
    assert!(still.width == 640 && still.shows(still.whole(), RED), "{still:?}");
}
