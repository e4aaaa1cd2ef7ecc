//! `genlock discover` and `genlock probe HOST`.

use std::sync::Arc;

use crate::rig::*;

const USER: &str = OnvifCamera::USER;
const PASSWORD: &str = OnvifCamera::PASSWORD;
const LOCKED: Option<Login> = Some(Login::Digest(USER, PASSWORD));

/// Whether the command succeeded, and all that it printed.
fn run(arguments: &[&str]) -> (bool, String) {
    let output = genlock().args(arguments).args(["--log", "trace"]).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(!text.contains("Zq7"), "{text}");
    (output.status.success(), text)
}

fn probe(host: &str) -> (bool, String) {
    run(&["probe", host, "--username", USER, "--password", PASSWORD, "--seconds", "1"])
}

#[track_caller]
fn says((succeeded, text): &(bool, String), should_succeed: bool, phrases: &[&str]) {
    assert!(*succeeded == should_succeed && phrases.iter().all(|phrase| text.contains(phrase)), "{text}");
}

fn clip(size: (usize, usize)) -> Arc<Clip> {
    Footage { size, frames: 25, ..Footage::of(GREEN) }.clip()
}

fn locked_camera() -> Camera {
    Camera::start(clip((320, 180)), Habits { login: LOCKED, ..Habits::default() })
}

#[test]
fn discovery_lists_each_camera_once_at_the_address_that_it_answered_from() {
    in_own_network(|| {
        says(&run(&["discover", "--seconds", "1"]), true, &["No camera answered", "host networking"]);
        let cameras = [false, true]
            .map(|wrong_host| OnvifCamera::start(&[], OnvifHabits { wrong_host, ..Default::default() }));
        cameras[0].answer_discovery("Front door");
        cameras[1].answer_discovery("Hof\u{1b}[2J Süd");
        let (_, text) = run(&["discover"]);
        let mut lines: Vec<&str> = text.lines().filter(|line| line.starts_with("onvif://")).collect();
        lines.sort_by_key(|line| line.contains("Hof"));
        let expected = [(0, "Front door"), (1, "Hof [2J Süd")];
        assert_eq!(
            lines,
            expected.map(|(index, name)| format!("onvif://{}  {name} (Dome)", cameras[index].host()))
        );
    });
}

#[test]
fn host_alone_is_found_on_a_usual_onvif_port_or_else_by_its_makers_paths() {
    in_own_network(|| {
        says(&probe("127.0.0.1"), false, &["connection refused", "ONVIF or RTSP"]);
        let rtsp = Camera::start(clip((640, 360)), Habits { login: LOCKED, port: 554, ..Habits::default() });
        rtsp.describe_at("/videoMain", &clip((640, 360)));
        rtsp.describe_at("/videoSub", &clip((320, 180)));
        let urls = ["url: \"rtsp://127.0.0.1:554/videoMain\"", "sub_url: \"rtsp://127.0.0.1:554/videoSub\""];
        let found = probe("127.0.0.1");
        says(&found, true, &["main stream 640x360, sub-stream 320x180", urls[0], urls[1]]);
        let yaml = &found.1[found.1.find("cameras:").unwrap()..];
        Server::serve(&yaml.replace("${CAMERA1_PASSWORD}", PASSWORD)).camera_is("camera1", "live");

        let _onvif =
            OnvifCamera::start(&[(&rtsp, (640, 360))], OnvifHabits { port: 2020, ..Default::default() });
        let found = run(&["probe", &format!("{USER}:{PASSWORD}@127.0.0.1"), "--seconds", "1"]);
        says(&found, true, &["ONVIF: Acme Dome", "url: \"onvif://127.0.0.1:2020\""]);
    });
}

#[test]
fn camera_that_gives_one_stream_at_many_paths_gets_no_sub_stream() {
    let camera = locked_camera();
    let found = probe(&format!("127.0.0.1:{}", camera.port()));
    says(&found, true, &["sub-stream none", "/stream1\""]);
    assert!(!found.1.contains("sub_url"), "{}", found.1);
}

#[test]
fn search_stops_at_the_first_refused_login() {
    let rtsp = locked_camera();
    let wrong = |host: &str| run(&["probe", &format!("{USER}:Zq7-wrong@{host}")]);
    says(&wrong(&format!("127.0.0.1:{}", rtsp.port())), false, &["step:   login"]);
    assert_eq!(rtsp.requests("DESCRIBE"), 2, "one to be challenged, and one wrong password");
    for login in [OnvifLogin::Token, OnvifLogin::Md5Digest, OnvifLogin::Both] {
        let camera = OnvifCamera::start(&[(&rtsp, (320, 180))], OnvifHabits { login, ..Default::default() });
        says(&wrong(&camera.host()), false, &["login refused"]);
        says(&run(&["probe", &camera.host()]), false, &["login needed"]);
        assert_eq!(camera.wrong_logins(), 1, "{login:?}");
    }
}

#[test]
fn recorder_gives_an_entry_for_each_channel() {
    let rtsp = locked_camera();
    let first = [(&rtsp, (640, 360)), (&rtsp, (2560, 1440)), (&rtsp, (320, 180))];
    let recorder = OnvifCamera::recorder(&[&first, &[(&rtsp, (1280, 720))]], OnvifHabits::default());
    let phrases = [
        "Channel 1: main stream 2560x1440, sub-stream 640x360",
        "Channel 2: main stream 1280x720, sub-stream none",
        &format!("url: \"onvif://{}?channel=2\"", recorder.host()),
    ];
    says(&probe(&recorder.host()), true, &phrases);
}

#[test]
fn streams_are_found_in_spite_of_each_fault() {
    let main = locked_camera();
    let sub = locked_camera();
    let correct = OnvifHabits::default();
    let faults = [
        OnvifHabits { login: OnvifLogin::Open, ..correct },
        OnvifHabits { login: OnvifLogin::Md5Digest, ..correct },
        OnvifHabits { login: OnvifLogin::Sha256Digest, ..correct },
        OnvifHabits { login: OnvifLogin::Both, clock_error: 86_400, ..correct },
        OnvifHabits { clock_error: -20 * 365 * 86_400, strict_token: true, ..correct },
        OnvifHabits { wrong_host: true, ..correct },
        OnvifHabits { wrong_port: true, ..correct },
        OnvifHabits { wrong_path: true, ..correct },
        OnvifHabits { wrong_host: true, wrong_port: true, wrong_path: true, ..correct },
        OnvifHabits { sloppy_xml: true, ..correct },
        OnvifHabits { sloppy_xml: true, failing: &["GetServices", "GetDeviceInformation"], ..correct },
        OnvifHabits { failing: &["GetServices", "GetCapabilities", "GetSystemDateAndTime"], ..correct },
        OnvifHabits { failing: &["Media2.GetProfiles"], ..correct },
        OnvifHabits { failing: &["Media2.GetStreamUri"], ..correct },
        OnvifHabits { failing: &["GetProfiles", "GetStreamUri"], ..correct },
    ];
    std::thread::scope(|scope| {
        for habits in faults {
            let camera = OnvifCamera::start(&[(&sub, (640, 360)), (&main, (1920, 1080))], habits);
            let expected =
                [format!("{} plays", main.url()), format!("sub-stream, asked of the camera: {}", sub.url())];
            scope.spawn(move || {
                let (succeeded, text) = probe(&camera.host());
                assert!(
                    succeeded && expected.iter().all(|phrase| text.contains(phrase)),
                    "{habits:?}: {text}"
                );
                assert_eq!(camera.wrong_logins(), 0, "{habits:?}");
                assert!(!habits.wrong_host || camera.misdirected() == 0, "{habits:?}");
            });
        }
    });
}

#[test]
fn reply_that_is_too_large_too_deep_or_declares_entities_is_refused() {
    let rtsp = Camera::of(GREEN);
    type Change = fn(&str, String) -> String;
    let changes: [(Change, &str); 3] = [
        (|_, reply| reply.replace("<tt:Name>", &format!("<tt:Name>{}", "x".repeat(3 << 20))), "too large"),
        (|_, reply| reply.replace("<tt:Name>", &"<tt:Name>".repeat(100)), "nested too deeply"),
        (
            |operation, reply| match operation {
                "GetProfiles" => reply.replacen("?>", "?><!DOCTYPE a [<!ENTITY b \"c\">]>", 1),
                _ => reply,
            },
            "document type",
        ),
    ];
    for (change, cause) in changes {
        let habits =
            OnvifHabits { reply: Some(change), failing: &["Media2.GetProfiles"], ..Default::default() };
        says(&probe(&OnvifCamera::start(&[(&rtsp, (320, 180))], habits).host()), false, &[cause]);
    }
}
