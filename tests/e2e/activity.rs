//! A wall that follows activity, with Frigate's messages on a real broker.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::rig::*;

const COLOURS: [Rgb; 4] = [RED, GREEN, BLUE, YELLOW];

/// The cameras `a` to `d`, each with Frigate's three kinds of topic.
fn yaml(broker: &Broker, cameras: &[Camera], camera_keys: &str, mosaic_keys: &str) -> String {
    let entry = |(camera, id): (&Camera, char)| {
        let topics =
            ["motion", "person", "review_status"].map(|topic| format!("frigate/{id}/{topic}")).join(", ");
        format!("  - {{id: {id}, url: '{}', activity: {{mqtt: [{topics}]}}, {camera_keys}}}\n", camera.url())
    };
    let cameras: String = cameras.iter().zip('a'..).map(entry).collect();
    format!(
        "{}cameras:\n{cameras}mosaics: [{{id: main, fit: stretch, {mosaic_keys}}}]",
        broker.yaml(BROKER_PASSWORD)
    )
}

fn serve(broker: &mut Broker, cameras: &[Camera], camera_keys: &str, mosaic_keys: &str) -> Server {
    let server = Server::serve(&yaml(broker, cameras, camera_keys, mosaic_keys));
    for (_, id) in cameras.iter().zip('a'..) {
        broker.holds(&format!("genlock/camera/{id}/state"), "live");
    }
    server
}

fn seconds_of_day(event: &Value) -> f64 {
    let time = event["time"].as_str().unwrap().split(['T', 'Z']).nth(1).unwrap();
    time.split(':').fold(0.0, |sum, part| sum * 60.0 + part.parse::<f64>().unwrap())
}

#[test]
fn storm_of_frigates_messages_gives_the_right_tiles_a_cut_in_each_dwell_time_at_most_and_only_live_pictures()
{
    let cameras = COLOURS.map(Camera::of);
    let mut broker = Broker::new();
    broker.start();
    let server = serve(&mut broker, &cameras, "", "layout: 2x2, show: active, active: {dwell: 2, hold: 1}");
    let mut viewer = server.watch("main");
    let has_all = |frame: &Image| (0..4).all(|at| frame.shows(frame.cell((2, 2), at), COLOURS[at]));
    viewer.until("the idle wall", has_all);
    let events = server.events();

    let kinds = [("motion", "ON", "OFF"), ("person", "2", "0"), ("review_status", "ALERT", "NONE")];
    let began = Instant::now();
    let mut sent = 0;
    while began.elapsed() < Duration::from_secs(10) {
        let id = ["a", "b", "c", "d"][began.elapsed().as_millis() as usize / 700 % 4];
        let (topic, on, off) = kinds[sent % 3];
        [on, off].iter().for_each(|payload| broker.publish(&format!("frigate/{id}/{topic}"), payload));
        sent += 1;
    }
    server.shows("a b c d");
    broker.publish("frigate/c/review_status", "DETECTION");
    server.shows("c");
    broker.publish("frigate/a/person", "1");
    server.shows("c a");
    broker.publish("frigate/c/review_status", "NONE");
    server.shows("a");
    let mut frames = viewer.until("c beside a", |frame| {
        frame.shows(frame.cell((2, 2), 2), BLUE) == frame.shows(frame.cell((2, 1), 0), BLUE)
            && [(0, BLUE), (1, RED)].iter().all(|&(at, colour)| frame.shows(frame.cell((2, 1), at), colour))
    });
    frames.extend(viewer.until("a alone", |frame| (0..2).all(|at| frame.shows(frame.cell((2, 1), at), RED))));

    // A slate would be dark where each of these grids has a camera's colour. An empty cell is darker still.
    for frame in &frames {
        let is_slate = |at| is_near(frame.at(frame.cell((2, 2), at), 0.3, 0.25), [0x12, 0x15, 0x1a], 4);
        assert!(!(0..4).any(is_slate), "{frame:?}");
    }
    let cuts: Vec<f64> =
        events.try_iter().filter(|event| event["type"] == "mosaic").map(|it| seconds_of_day(&it)).collect();
    // An event can be late on a busy machine, but there cannot be more of them than dwell times.
    assert!(cuts.windows(2).all(|pair| (pair[1] - pair[0]).rem_euclid(86_400.0) > 1.0), "{cuts:?}");
    let span = (cuts[cuts.len() - 1] - cuts[0]).rem_euclid(86_400.0);
    assert!(cuts.len() >= 6 && (cuts.len() - 1) as f64 <= span / 2.0 + 0.5, "{cuts:?}");
    assert_eq!(viewer.errors(), "");
}

#[test]
fn dead_camera_is_named_in_red_and_a_retained_message_expires_and_is_left_to_its_owner() {
    let cameras = [RED, GREEN].map(Camera::of);
    let mut broker = Broker::new();
    broker.start();
    broker.client("mosquitto_pub", &["-r", "-q", "1", "-t", "frigate/a/motion", "-m", "ON"]);
    let server = serve(&mut broker, &cameras, "", "show: active, active: {dwell: 0.5, hold: 0.5}");
    server.shows("a");
    cameras[1].switch_off(true);
    server.becomes("mosaics/main", "/hidden_without_signal", json!(["b"]));
    server.picture("the warning", |still| {
        is_near(still.pixel(360, 1), [0xd0, 0x2b, 0x2b], 8) && !is_near(still.pixel(360, 1), RED, 3)
    });

    let short = yaml(&broker, &cameras, "", "show: active, active: {dwell: 0.5, hold: 0.5}");
    let mut server = server;
    std::fs::write(server.file("genlock.yaml"), short.replace("]}, }", "], max_seconds: 3}}")).unwrap();
    server.restart();
    server.becomes("cameras/a", "/alarms", json!(["activity"]));
    server.becomes("cameras/a", "/alarms", json!([]));
    server.shows("a b");
    assert_eq!(broker.retained()["frigate/a/motion"], "ON");
}

#[test]
fn request_or_topic_marks_a_tile_and_calls_it_up_and_a_foreign_topic_is_never_a_command() {
    let cameras = [RED, GREEN].map(Camera::of);
    let mut broker = Broker::new();
    broker.start();
    let server = serve(&mut broker, &cameras, "call_up: {seconds: 600}", "layout: 2x1");
    assert_eq!(
        server.request("POST", "cameras/b/activity", &[], &[]).ok().json()["alarms"],
        json!(["activity"])
    );
    server.shows("b");
    server.request("DELETE", "mosaics/main/call-up", &[], &[]).ok();
    server.send("POST", "cameras/b/activity", &json!({ "seconds": 600 })).ok();
    server.picture("the amber frame", |still| matches!(still.pixel(540, 0), [200..=255, 130..=210, ..=90]));
    broker.holds("genlock/camera/b/activity", "ON");
    assert_eq!(
        server.send("POST", "cameras/b/activity", &json!({ "seconds": -1 })).json()["field"],
        "seconds"
    );

    let foreign = "other/mosaic/main/solo/set";
    server.reload(
        &yaml(&broker, &cameras, "call_up: {seconds: 600}", "layout: 2x1")
            .replace("frigate/a/motion", foreign),
    );
    let call_up = || {
        broker.publish(foreign, "1");
        server.json("mosaics/main")
    };
    broker.publish(foreign, "clock");
    assert_eq!(wait_for("the new topic", call_up, |mosaic| mosaic["call_up"] == "a")["solo"], Value::Null);
    broker.publish(foreign, "clock");
    wait_for("the warning", || server.log(), |log| log.contains("carries neither"));
    assert_eq!(server.json("mosaics/main")["solo"], Value::Null);
}
