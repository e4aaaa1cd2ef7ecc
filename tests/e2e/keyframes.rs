//! Cameras whose keyframes are far apart, or never come.

use serde_json::json;

use crate::rig::*;

const ENDLESS_GOP: &str = "-c:v libx264 -preset ultrafast -tune zerolatency -g 9999 -pix_fmt yuv420p";

/// A camera whose sessions begin just after its clip's first frame.
fn joined_late(footage: Footage) -> Camera {
    let packet = |frame: usize, packet: &mut Vec<u8>| packet.retain(|_| frame >= 3);
    Camera::start(footage.clip(), Habits { packet, ..Habits::default() })
}

#[test]
fn long_gop_shows_no_picture_before_its_keyframe_and_a_solo_keeps_the_sub_stream_meanwhile() {
    // The next keyframe is 16 s away.
    let camera = joined_late(Footage { frames: 400, coding: ENDLESS_GOP, ..Footage::of(RED) });
    let sub = Camera::of(GREEN);
    let server = Server::serve(&format!(
        "cameras: [{{id: both, url: '{0}', sub_url: '{1}'}}, {{id: alone, url: '{0}'}}]\n\
         mosaics: [{{id: main, solo: both, fit: stretch}}, {{id: other, solo: alone, fit: stretch}}]",
        camera.url(),
        sub.url()
    ));
    let [mut both, mut alone] = ["main", "other"].map(|mosaic| server.watch(mosaic));
    let shows = |colour| move |frame: &Image| frame.shows(frame.whole(), colour);
    both.until("the sub-stream", shows(GREEN));
    let frames = both.until("the main stream", shows(RED));
    assert!(
        frames.len() > 100 && frames.iter().all(|frame| shows(GREEN)(frame) || shows(RED)(frame)),
        "{frames:?}"
    );

    let frames = alone.until("the picture", shows(RED));
    let is_slate = |frame: &Image| frame.at(frame.whole(), 0.5, 0.15).iter().all(|&level| level < 50);
    assert!(frames.iter().all(|frame| is_slate(frame) || shows(RED)(frame)), "{frames:?}");
    assert_eq!(server.json("cameras/alone")["reconnects"], 0);
}

#[test]
fn unwatched_camera_with_a_60_second_gop_shows_a_current_picture_without_a_new_keyframe() {
    // More frames than are ever kept, and the next keyframe is further off than a test waits.
    let footage = Footage { size: (64, 40), rate: (100, 1), frames: 6000, coding: ENDLESS_GOP, colour: BLUE };
    let camera = Camera::start(footage.clip(), Habits::default());
    let server = Server::showing(&[&camera], "");
    std::thread::sleep(std::time::Duration::from_secs(13));
    let first = server.still("mosaics/main");
    assert!(first.shows(first.whole(), BLUE), "{first:?}");
    server.picture("a later picture", |still| still.number(still.whole()) != first.number(first.whole()));
    assert_eq!(camera.requests("PLAY"), 1);
}

#[test]
fn intra_refresh_plays_when_joined_late_whether_or_not_it_marks_recovery_points() {
    let codings = [
        "-c:v libx264 -preset ultrafast -tune zerolatency -g 25 -intra-refresh 1 -pix_fmt yuv420p",
        "-c:v libx264 -preset ultrafast -tune zerolatency -g 25 -intra-refresh 1 -pix_fmt yuv420p -bsf:v filter_units=remove_types=6",
    ];
    // Each clip's only keyframe is further off than a test waits.
    let cameras = codings
        .map(|coding| joined_late(Footage { size: (160, 90), frames: 1500, coding, ..Footage::of(GREEN) }));
    let server = Server::serve(
        &(Server::yaml_of(&cameras.each_ref()) + "mosaics: [{id: main, layout: 2x1, fit: stretch}]"),
    );
    let is_green = |frame: &Image, index| frame.shows(frame.cell((2, 1), index), GREEN);
    let frames =
        server.watch("main").until("both pictures", |frame| is_green(frame, 0) && is_green(frame, 1));
    let is_slate =
        |frame: &Image, index| frame.at(frame.cell((2, 1), index), 0.5, 0.15).iter().all(|&level| level < 50);
    assert!(frames.iter().all(|frame| (0..2).all(|index| is_slate(frame, index) || is_green(frame, index))));
    assert_eq!(
        server.json("cameras").as_array().unwrap().iter().map(|it| &it["state"]).collect::<Vec<_>>(),
        [&json!("live"); 2]
    );
}
