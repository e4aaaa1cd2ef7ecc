//! Cameras that are named by `onvif://`: their streams, events and PTZ.

use std::time::Duration;

use serde_json::json;

use crate::rig::*;

const PTZ: &str = "cameras/a/ptz";

fn serve(camera: &OnvifCamera, settings: &str) -> Server {
    Server::serve(&format!("cameras: [{{id: a, url: '{}', {settings}}}]", camera.url()))
}

#[test]
fn address_alone_gives_both_streams_and_the_scenes_shape_and_is_asked_again_when_a_stream_moves() {
    let main = Camera::start(Footage { size: (640, 360), ..Footage::of(RED) }.clip(), Habits::default());
    let sub = Camera::start(Footage { size: (352, 288), ..Footage::of(RED) }.clip(), Habits::default());
    let camera = OnvifCamera::start(&[(&sub, (352, 288)), (&main, (1920, 1080))], OnvifHabits::default());
    let server = serve(&camera, "");
    let report = server.camera_is("a", "live");
    assert_eq!(
        [&report["sub_stream"], &report["width"], &report["aspect"]],
        [&json!(true), &json!(352), &json!(1.7778)]
    );
    assert_eq!(server.still("cameras/a").width, 640);

    let moved = [Camera::of(GREEN), Camera::of(GREEN)];
    camera.move_stream(0, &moved[0]);
    camera.move_stream(1, &moved[1]);
    camera.reboot();
    drop((main, sub));
    server.picture("the streams at their new addresses", |picture| picture.shows(picture.whole(), GREEN));
    assert!(!server.log().contains(OnvifCamera::PASSWORD));
}

#[test]
fn keyframe_is_asked_for_when_one_is_awaited() {
    let skip_keyframe = |frame, packet: &mut Vec<u8>| packet.retain(|_| frame > 0);
    let coding = "-c:v libx264 -preset ultrafast -tune zerolatency -g 100 -sc_threshold 0 -pix_fmt yuv420p";
    let clip = Footage { coding, ..Footage::of(RED) }.clip();
    let stream = Camera::start(clip, Habits { packet: skip_keyframe, ..Habits::default() });
    let camera = OnvifCamera::start(&[(&stream, (320, 180))], OnvifHabits::default());
    let _server = serve(&camera, "");
    wait_for(
        "the request",
        || camera.calls("Media2.SetSynchronizationPoint"),
        |calls| calls.iter().any(|call| call.contains("profile0")),
    );
}

#[test]
fn events_become_alarms_in_spite_of_each_fault_and_after_a_reboot() {
    let stream = Camera::of(RED);
    let correct = OnvifHabits::default();
    let faults = [
        OnvifHabits { needs_termination_time: true, sloppy_xml: true, ..correct },
        OnvifHabits {
            needs_termination_time: true,
            needs_absolute_times: true,
            clock_error: 1 << 27,
            ..correct
        },
        OnvifHabits { subscription_lifetime: Some(Duration::from_secs(4)), ..correct },
        OnvifHabits { closes_pull_after: Some(Duration::from_secs(1)), ..correct },
        OnvifHabits { needs_reference_parameters: true, wrong_host: true, ..correct },
        OnvifHabits { login: OnvifLogin::Sha256Digest, ..correct },
    ];
    let cameras = faults.map(|habits| OnvifCamera::start(&[(&stream, (320, 180))], habits));
    let entries = cameras.each_ref().map(|camera| json!({ "url": stream.url(), "onvif": camera.url() }));
    let server = Server::serve(&json!({ "cameras": entries }).to_string());
    let raise = |kind: &str, active| {
        for (camera, number) in cameras.iter().zip(1..) {
            camera.raise(1, kind, active);
            let alarms = if active { json!([kind]) } else { json!([]) };
            server.becomes(&format!("cameras/cam{number}"), "/alarms", alarms);
        }
    };
    for kind in ["motion", "person", "vehicle", "tamper"] {
        raise(kind, true);
        raise(kind, false);
    }
    wait_for("two renewals", || cameras[2].calls("Renew").len(), |&count| count >= 2);
    wait_for("pulls to be closed", || cameras[3].calls("PullMessages").len(), |&count| count >= 12);
    assert_eq!(cameras.each_ref().map(OnvifCamera::subscriptions), [1; 6]);
    cameras.iter().for_each(OnvifCamera::reboot);
    raise("doorbell", true);
    assert_eq!(cameras[4].misdirected(), 0);
}

#[test]
fn event_on_one_channel_of_a_recorder_calls_up_that_camera_alone() {
    let streams = [RED, GREEN].map(Camera::of);
    let recorder = OnvifCamera::recorder(
        &[&[(&streams[0], (320, 180))], &[(&streams[1], (320, 180))]],
        OnvifHabits::default(),
    );
    let entry = |id, channel| {
        format!("{{id: {id}, url: '{}?channel={channel}', call_up: {{alarms: [person]}}}}", recorder.url())
    };
    let server = Server::serve(&format!("cameras: [{}, {}]", entry("a", 1), entry("b", 2)));
    wait_for("both subscriptions", || recorder.subscriptions(), |&count| count == 2);
    recorder.raise(2, "person", true);
    server.becomes("mosaics/main", "/call_up", json!("b"));
    server.picture("the second channel", |picture| picture.shows(picture.whole(), GREEN));
    assert_eq!(server.json("cameras/a")["alarms"], json!([]));
}

#[test]
fn every_move_ends_by_itself_and_a_masked_camera_does_not_move() {
    let stream = Camera::of(RED);
    let habits = OnvifHabits { ignores_move_timeout: true, ..OnvifHabits::default() };
    let camera = OnvifCamera::start(&[(&stream, (320, 180))], habits);
    let server = serve(&camera, "");
    server.becomes(PTZ, "/presets", json!(["Gate", "Yard"]));
    let stops = || wait_for("the stop", || camera.velocity(), |speeds| *speeds == [0.0; 3]);
    server.send("POST", PTZ, &json!({ "pan": -0.5, "tilt": 0.25, "zoom": 1, "seconds": 5 })).ok();
    assert_eq!(camera.velocity(), [-0.5, 0.25, 1.0]);
    stops();
    server.send("POST", PTZ, &json!({ "preset": "Yard" })).ok();
    assert_eq!(camera.preset().unwrap(), "Yard");
    for (wrong, field) in [
        (json!({ "pan": 2 }), "pan"),
        (json!({ "seconds": 60 }), "seconds"),
        (json!({ "preset": "Shed" }), "preset"),
    ] {
        assert_eq!(server.send("POST", PTZ, &wrong).json()["field"], field);
    }

    server.reload(&format!(
        "cameras: [{{id: a, url: '{}', masks: [{{x: 0, y: 0, width: 0.5, height: 0.5}}]}}]",
        camera.url()
    ));
    for command in [json!({ "pan": 1 }), json!({ "preset": "Gate" })] {
        let reply = server.send("POST", PTZ, &command);
        assert!(reply.status == 409 && reply.json()["detail"].to_string().contains("masks"));
    }
    assert_eq!((camera.calls("ContinuousMove").len(), camera.preset().unwrap()), (1, "Yard".into()));
}

#[test]
fn camera_that_is_moving_is_stopped_when_the_server_stops() {
    let stream = Camera::of(RED);
    let habits = OnvifHabits { ignores_move_timeout: true, ..OnvifHabits::default() };
    let camera = OnvifCamera::start(&[(&stream, (320, 180))], habits);
    let mut server = serve(&camera, "");
    server.becomes(PTZ, "/pan_tilt", json!(true));
    server.send("POST", PTZ, &json!({ "pan": 1, "seconds": 10 })).ok();
    server.process.signal("TERM");
    server.process.wait();
    assert_eq!(camera.velocity(), [0.0; 3]);
}

#[test]
fn probe_gives_an_entry_and_a_still_or_the_cause_and_takes_only_network_addresses() {
    let stream = Camera::of(GREEN);
    let camera =
        OnvifCamera::start(&[(&stream, (320, 180))], OnvifHabits { fixed: true, ..Default::default() });
    let server = Server::serve("");
    let probe = |address: &str, password: &str| {
        let request = json!({ "address": address, "username": OnvifCamera::USER, "password": password });
        let reply = server.send("POST", "probe", &request);
        assert!(!String::from_utf8_lossy(&reply.body).contains(password));
        (reply.status, reply.json())
    };
    let (_, found) = probe(&camera.host(), OnvifCamera::PASSWORD);
    assert_eq!(found["entry"], json!({ "url": format!("onvif://{}", camera.host()) }));
    assert!(found["name"] == "Acme Dome" && found["still"].to_string().contains("image/jpeg;base64,/9j/"));
    wait_for("the trial's session to end", || stream.sessions(), |&count| count == 0);

    let dead = format!("rtsp://127.0.0.1:{}/stream", free_port());
    for (address, status, cause) in [
        (camera.host().as_str(), 502, "login refused"),
        (&dead, 502, "connection refused"),
        ("file:///etc/hostname", 422, "network URL"),
        ("${HOME}", 422, "variable"),
    ] {
        let (seen, problem) = probe(address, "Zq7-wrong");
        assert!(seen == status && problem["detail"].to_string().contains(cause), "{problem}");
    }
    assert_eq!((camera.wrong_logins(), server.json("cameras")), (1, json!([])));
}
