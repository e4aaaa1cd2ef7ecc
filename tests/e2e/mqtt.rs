//! MQTT and Home Assistant's discovery, against Mosquitto and its own clients.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::rig::*;

#[test]
fn home_assistant_finds_sensors_that_follow_alarms_and_selects_that_take_commands() {
    let camera = Camera::of(RED);
    let mut broker = Broker::new();
    broker.start();
    broker.client("mosquitto_pub", &["-r", "-q", "1", "-t", "genlock/mosaic/main/layout/set", "-m", "8x8"]);
    let server = Server::serve(&format!(
        "{}cameras: [{{id: gate, name: 'Gate \"#+/', url: '{}', alarms: {{motion: true}}}}]",
        broker.yaml(BROKER_PASSWORD),
        camera.url()
    ));
    let all = broker.holds("genlock/camera/gate/state", "live");
    assert_eq!(server.json("mosaics/main")["layout"], "auto", "a retained command was obeyed");
    let entity = |path: &str| -> Value {
        serde_json::from_str(&all[&format!("homeassistant/{path}/config")]).unwrap()
    };
    let text = |entity: &Value, key: &str| entity[key].as_str().unwrap().to_owned();
    for alarm in ["no_signal", "frozen", "black", "motion"] {
        let sensor = entity(&format!("binary_sensor/genlock/camera_gate_{alarm}"));
        assert!(["ON", "OFF"].contains(&all[&text(&sensor, "state_topic")].as_str()));
        assert_eq!(all[&text(&sensor, "availability_topic")], "online");
        assert!(
            text(&sensor, "name").starts_with("Gate \"#+/ ") && text(&sensor, "unique_id").ends_with(alarm)
        );
    }

    for (object, option, route, key, value) in [
        ("mosaic_main_layout", "1+7", "mosaics/main", "layout", json!("1+7")),
        ("mosaic_main_solo", "gate", "mosaics/main", "solo", json!("gate")),
        ("mosaic_main_solo", "(none)", "mosaics/main", "solo", Value::Null),
        ("pattern", "dots", "pattern", "pattern", json!("dots")),
    ] {
        let select = entity(&format!("select/genlock/{object}"));
        assert!(select["options"].as_array().unwrap().contains(&json!(option)));
        broker.publish(&text(&select, "command_topic"), option);
        broker.holds(&text(&select, "state_topic"), option);
        assert_eq!(server.json(route)[key], value);
    }
    broker.publish("genlock/mosaic/main/solo/set", "gaet\nforged");
    broker.publish("genlock/mosaic/main/call-up", r#"{"source": "clock", "seconds": 600}"#);
    wait_for("the call-up", || server.json("mosaics/main"), |mosaic| mosaic["call_up"] == "clock");
    assert!(server.log().contains("MQTT command") && !server.log().contains("\nforged"), "{}", server.log());

    let toggle = || {
        std::thread::scope(|scope| {
            let event = scope.spawn(|| broker.client("mosquitto_sub", &["-t", "genlock/events", "-W", "1"]));
            wait_for("a second", || (server.patch("pattern", json!({})), event.is_finished()), |seen| seen.1);
            event.join().unwrap()
        })
    };
    wait_for("an event", toggle, |events| events.contains(r#""type":"pattern""#));
    for (off, state) in [(true, "ON"), (false, "OFF")] {
        camera.switch_off(off);
        broker.holds("genlock/camera/gate/no_signal", state);
    }
    server.process.signal("TERM");
    broker.holds("genlock/status", "offline");
}

#[test]
fn broker_that_is_down_or_refuses_stops_nothing_and_gets_the_true_state_when_it_is_back() {
    let mut broker = Broker::new();
    let cameras = |id: &str| format!("cameras: [{{id: {id}, url: 'rtsp://127.0.0.1:{}/'}}]", free_port());
    let mut server = Server::serve(&(broker.yaml("Zq7-not-it") + &cameras("first")));
    server.watch("main").frame();
    server.patch("mosaics/main", json!({ "layout": "5x5" }));
    broker.start();
    wait_for("the refusal", || server.log(), |log| log.contains("login refused"));

    std::fs::write(server.file("genlock.yaml"), broker.yaml(BROKER_PASSWORD) + &cameras("first")).unwrap();
    broker.holds("genlock/mosaic/main/layout", "5x5");
    broker.start();
    broker.holds("genlock/camera/first/state", "no_signal");

    let is_gone =
        |id: &'static str| move |all: &BTreeMap<String, String>| all.keys().all(|topic| !topic.contains(id));
    std::fs::write(server.file("genlock.yaml"), broker.yaml(BROKER_PASSWORD) + &cameras("second")).unwrap();
    broker.holds("genlock/camera/second/state", "no_signal");
    wait_for("the first camera's topics to go", || broker.retained(), is_gone("first"));

    server.process.signal("STOP");
    std::fs::write(server.file("genlock.yaml"), broker.yaml(BROKER_PASSWORD) + &cameras("third")).unwrap();
    server.restart();
    broker.holds("genlock/camera/third/state", "no_signal");
    wait_for("the topics of the run before to go", || broker.retained(), is_gone("second"));
    assert!(!server.log().contains("Zq7"));
}

/// Home Assistant rejects a state that a select's options do not list.
#[test]
fn selects_state_is_always_among_the_options_that_were_published_before_it() {
    let mut broker = Broker::new();
    broker.start();
    broker.client("mosquitto_pub", &["-r", "-q", "1", "-t", "subscribed", "-m", "yes"]);
    let mut subscribe = broker.command("mosquitto_sub", &["-t", "#", "-v", "-W", "120"]);
    let mut subscriber = Process::start(subscribe.stdout(Stdio::piped()));
    let mut lines = BufReader::new(subscriber.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "subscribed yes");

    let server = Server::serve(&broker.yaml(BROKER_PASSWORD));
    let mut options: Vec<String> = Vec::new();
    let mut state: Option<String> = None;
    let layouts = ["auto", "5x5", "6x6", "2x2"];
    for layout in layouts {
        server.patch("mosaics/main", json!({ "layout": layout }));
        let is_finished = |state: &Option<String>, options: &[String]| {
            let lists_an_old_one = |old: &&str| *old != layout && options.contains(&(*old).to_owned());
            state.as_deref() == Some(layout) && !["5x5", "6x6"].iter().any(lists_an_old_one)
        };
        while !is_finished(&state, &options) {
            let line = lines.next().unwrap();
            match line.split_once(' ').unwrap() {
                ("genlock/mosaic/main/layout", payload) => state = Some(payload.to_owned()),
                ("homeassistant/select/genlock/mosaic_main_layout/config", payload) => {
                    options =
                        serde_json::from_value(payload.parse::<Value>().unwrap()["options"].take()).unwrap();
                }
                _ => {}
            }
            assert!(state.iter().all(|state| options.contains(state)), "{state:?} is not in {options:?}");
        }
    }
}

#[test]
fn reload_that_changes_the_topic_or_the_prefix_leaves_nothing_under_the_old_ones() {
    let mut broker = Broker::new();
    broker.start();
    let yaml = |name| {
        broker.yaml(BROKER_PASSWORD).replace('}', &format!(", topic: {name}, discovery_prefix: ha-{name}}}"))
    };
    let server = Server::serve(&yaml("before"));
    let topics = broker.holds("before/status", "online").len();
    std::fs::write(server.file("genlock.yaml"), yaml("after")).unwrap();
    broker.holds("after/status", "online");
    let has_moved = |all: &BTreeMap<String, String>| {
        all.len() == topics && all.keys().all(|topic| !topic.contains("before"))
    };
    wait_for("the old topics to go", || broker.retained(), has_moved);
}

#[test]
fn onvif_event_is_published_and_ptz_is_commanded() {
    let stream = Camera::of(RED);
    let camera = OnvifCamera::start(&[(&stream, (320, 180))], OnvifHabits::default());
    let mut broker = Broker::new();
    broker.start();
    let _server = Server::serve(&format!(
        "{}cameras: [{{id: gate, url: '{}'}}]",
        broker.yaml(BROKER_PASSWORD),
        camera.url()
    ));
    broker.holds("genlock/camera/gate/state", "live");
    camera.raise(1, "person", true);
    broker.holds("genlock/camera/gate/person", "ON");
    broker.publish("genlock/camera/gate/ptz", r#"{"tilt": -1, "seconds": 10}"#);
    wait_for("the move", || camera.velocity(), |speeds| *speeds == [0.0, -1.0, 0.0]);
    broker.publish("genlock/camera/gate/ptz", "Gate");
    wait_for("the preset", || camera.preset(), |preset| preset.as_deref() == Some("Gate"));
}
