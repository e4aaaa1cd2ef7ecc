//! The alarms, on real footage that has come through a real encoder and RTSP.

use std::sync::Arc;
use std::sync::mpsc::Receiver;

use serde_json::{Value, json};

use crate::rig::*;

const FOOTAGE: &str = "/usr/share/doc/opencv-doc/examples/data/vtest.avi";
const STILL: &str = "trim=end_frame=1,loop=-1:1,setpts=N/10/TB";
const NOISE: &str = "noise=c0s=5:c0f=t";
const CLOCK: &str = r"drawtext=text='2026-01-01_%{pts\:hms}':fontsize=18:fontcolor=white:x=8:y=8";
/// The colours of the frames round a tile.
const FAULT: Rgb = [208, 43, 43];
const AMBER: Rgb = [245, 176, 26];

fn scene(filters: &[&str], seconds: u32) -> Arc<Clip> {
    let filters = filters.join(",");
    let frames = seconds * 10;
    let coding = "-c:v libx264 -preset veryfast -bf 0 -crf 23 -g 10 -sc_threshold 0 -bsf:v dump_extra";
    Clip::record(
        &format!("-i {FOOTAGE} -vf scale=512:384,{filters} -r 10 -frames:v {frames} {coding}"),
        &[],
        10.0,
    )
}

/// The next alarm among the events: its camera, its name and whether it is active.
#[track_caller]
fn next_alarm(events: &Receiver<Value>) -> Value {
    let mut events = std::iter::repeat_with(|| events.recv_timeout(TIMEOUT).expect("an alarm"));
    let alarm = events.find(|event| event["type"] == "alarm").unwrap();
    json!([alarm["camera"], alarm["alarm"], alarm["active"]])
}

fn is_framed(still: &Image, colour: Rgb) -> bool {
    is_near(still.pixel(360, 0), colour, 10)
}

#[test]
fn stuck_picture_under_a_clock_black_and_no_signal_each_fire_show_and_clear() {
    let people = scene(&[CLOCK], 8);
    let stuck = scene(&[STILL, CLOCK], 20);
    let black = scene(&[STILL, "lutyuv=y=16:u=128:v=128", NOISE, CLOCK], 4);
    let camera = Camera::start(people.clone(), Habits::default());
    let server = Server::serve(&format!(
        "cameras: [{{id: a, url: '{}', alarms: {{frozen: {{after: 4}}}}}}]\nmosaics: [{{id: main, fit: stretch}}]",
        camera.url()
    ));
    server.camera_is("a", "live");
    let events = server.events();
    for (clip, alarm) in [(stuck, "frozen"), (black, "black")] {
        camera.show(clip);
        assert_eq!(next_alarm(&events), json!(["a", alarm, true]));
        assert_eq!(server.json("cameras/a")["alarms"], json!([alarm]));
        server.picture("a red frame", |still| is_framed(still, FAULT));
        camera.show(people.clone());
        assert_eq!(next_alarm(&events), json!(["a", alarm, false]));
        server.picture("no frame", |still| !is_framed(still, FAULT));
    }
    for stalled in [true, false] {
        camera.stall(stalled);
        assert_eq!(next_alarm(&events), json!(["a", "no_signal", stalled]));
    }
}

#[test]
fn motion_calls_its_camera_up_while_a_noisy_night_and_a_change_of_exposure_raise_nothing() {
    let exposure = "eq=eval=frame:brightness='0.25*(mod(floor(t/1.5),3)-1)'";
    let quiet = scene(&[STILL, NOISE, CLOCK], 9);
    let people = scene(&[CLOCK], 8);
    let night = scene(&[STILL, "lutyuv=y=16+(val-16)*0.15:u=128:v=128", NOISE, CLOCK], 9);
    let clips = [quiet.clone(), night, scene(&[STILL, exposure, NOISE, CLOCK], 9)];
    let [door, night, dusk] = clips.map(|clip| Camera::start(clip, Habits::default()));
    let server = Server::serve(&format!(
        "cameras:
          - {{id: door, url: '{}', call_up: {{seconds: 4}}, alarms: &all {{motion: true, frozen: {{after: 4}}}}}}
          - {{id: night, url: '{}', alarms: *all}}
          - {{id: dusk, url: '{}', alarms: *all}}\nmosaics: [{{id: main, fit: stretch}}]",
        door.url(),
        night.url(),
        dusk.url()
    ));
    ["door", "night", "dusk"].iter().for_each(|id| drop(server.camera_is(id, "live")));
    let events = server.events();
    let mut viewer = server.watch("main");
    // Six seconds, which is longer than any of these alarms takes to fire.
    (0..150).for_each(|_| drop(viewer.frame()));

    door.show(people);
    assert_eq!(next_alarm(&events), json!(["door", "motion", true]));
    wait_for("the call-up", || server.json("mosaics/main"), |mosaic| mosaic["call_up"] == "door");
    server.picture("an amber frame round the whole picture", |still| {
        is_framed(still, AMBER) && is_near(still.pixel(360, 575), AMBER, 10)
    });
    door.show(quiet);
    assert_eq!(next_alarm(&events), json!(["door", "motion", false]));
    wait_for("the call-up to end", || server.json("mosaics/main"), |mosaic| mosaic["call_up"].is_null());
}
