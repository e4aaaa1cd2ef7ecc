//! Each program's forms, and that what is printed can be read back.

use genlock_config::{Configuration, Environment};

use super::convert;

/// Each imported camera as one line, with every variable set to `v`; and the report.
fn imported(text: &str) -> (Vec<String>, String) {
    let import = convert(text).unwrap();
    let environment =
        Environment { folder: "/".into(), variable: |name| name.ends_with("SET").then(|| "v".into()) };
    let config = Configuration::parse(&import.yaml(), &environment).unwrap();
    let line = |camera: &genlock_config::Camera| {
        let addresses: Vec<String> = camera.addresses().map(|address| address.expose_with_login()).collect();
        format!("{} {:?} {} {}", camera.id, camera.name, camera.rtsp_transport, addresses.join(" "))
    };
    assert!(!import.report().contains("Zq7"), "{}", import.report());
    (config.cameras.iter().map(line).collect(), import.report())
}

#[track_caller]
fn says(report: &str, phrases: &[&str]) {
    assert!(phrases.iter().all(|phrase| report.contains(phrase)), "{report}");
}

#[test]
fn frigates_roles_restreams_variables_and_onvif_carry_over() {
    let (cameras, report) = imported(
        "
mqtt: {host: broker.example}
environment_vars: {FRIGATE_USER: admin}
go2rtc:
  streams:
    gate: ['ffmpeg:gate#audio=opus', 'rtsp://{FRIGATE_USER}:{FRIGATE_SET}@gate.example/1#backchannel=0']
    gate_low: ffmpeg:rtsp://gate.example/2#video=copy
    bell: tapo://Zq7@bell.example
    spare: rtsp://spare.example/
    shed: rtsp://shed.example/big
cameras:
  yard:
    ui: {order: 2}
    ffmpeg:
      input_args: preset-rtsp-udp
      inputs: [{path: 'rtsp://me:Zq7#{{x}}@yard.example/', roles: [detect, record, audio]}]
    zones: {}
  gate:
    friendly_name: 'Gate: \"north\"'
    onvif: {host: gate.example, user: me, password: 'Zq7@/{FRIGATE_SET}'}
    ffmpeg:
      inputs:
        - {path: 'rtsp://127.0.0.1:8554/gate_low?video', roles: [detect]}
        - {path: 'rtsp://localhost:8554/gate', roles: [record]}
  shed: {ffmpeg: {inputs: [{path: 'rtsp://shed.example/small', roles: [detect]}]}}
  bell: {ffmpeg: {inputs: [{path: 'rtsp://127.0.0.1:8554/bell', roles: [detect]}]}}
  old: {enabled: False, ffmpeg: {inputs: [{path: 'rtsp://old.example/'}]}}
",
    );
    assert_eq!(
        cameras,
        [
            "gate \"Gate: \\\"north\\\"\" auto rtsp://admin:v@gate.example/1 rtsp://admin:v@gate.example/2 \
             onvif://me:Zq7%40%2Fv@gate.example:8000",
            "shed \"shed\" auto rtsp://shed.example/big rtsp://shed.example/small",
            "yard \"yard\" udp rtsp://me:Zq7%23%7Bx%7D@yard.example/",
        ]
    );
    let left_out =
        ["bell: Genlock cannot read tapo:", "old: it is not", "spare: this", "zones", "its sound", "mqtt"];
    says(&report, &left_out);
    says(&report, &["3 cameras", "variables: FRIGATE_SET\n"]);
}

#[test]
fn go2rtcs_streams_are_paired_by_name_and_copies_are_left_out() {
    let (cameras, report) = imported(
        "
streams:
  copy: ffmpeg:Front door_main#video=mjpeg
  Front door_main: rtsp://${USER_NAME:me}:${PASSWORD_SET}@door.example/1#transport=udp
  Front door_sub: [rtsp://door.example/2]
  clock: onvif://me:Zq7@hall.example:2020?subtype=1
  pi: exec:rpicam-vid --token Zq7
  loop: [ffmpeg:loop, ffmpeg:loop]
  broken: rtsp://me:Zq7@
  pushed:
api: {listen: ':1984'}
",
    );
    assert_eq!(
        cameras,
        [
            "Front-door \"Front door\" udp rtsp://me:v@door.example/1 rtsp://me:v@door.example/2",
            "clock-2 \"clock\" auto onvif://me:Zq7@hall.example:2020 onvif://me:Zq7@hall.example:2020",
        ]
    );
    says(
        &report,
        &["copy: it is the same", "exec: sources", "loop: it only", "broken: ", "pushed: it has no", "api"],
    );
}

#[test]
fn mediamtxs_pulled_paths_take_their_defaults() {
    let (cameras, report) = imported(
        "
pathDefaults: {rtspTransport: tcp}
paths:
  lot/main: {source: 'rtsp://lot.example/1', record: yes}
  lot/sub: {source: 'rtsp://lot.example/2'}
  12: {source: 'rtsp+http://far.example:80/x'}
  drone: {source: 'rtmp://drone.example/live#Zq7'}
  phone:
  ~^cam(.+)$: {source: 'rtsp://cam.example/$G1'}
",
    );
    assert_eq!(
        cameras,
        [
            "lot \"lot\" tcp rtsp://lot.example/1 rtsp://lot.example/2",
            "12 \"12\" http rtsp://far.example:80/x",
            "drone \"drone\" auto rtmp://drone.example/live/Zq7",
        ]
    );
    says(&report, &["record", "phone: Genlock cannot pull its source (publisher)", "many paths"]);
}

#[test]
fn more_cameras_than_a_mosaic_shows_get_several_mosaics() {
    let streams: String =
        (0..300).map(|number| format!("  c{number}: rtsp://c{number}.example/\n")).collect();
    let (cameras, report) = imported(&format!("streams:\n{streams}"));
    assert!(cameras.len() == 256 && report.contains("c299: there are too many"));
}

#[test]
fn other_files_are_refused_without_being_quoted() {
    for (text, cause) in [
        ("", "it has no cameras"),
        ("cameras: [{url: 'rtsp://a.example'}]", "already"),
        ("a: 1\nstreams: {b: 'Zq7", "at line 2"),
    ] {
        let error = convert(text).unwrap_err().to_string();
        assert!(error.contains(cause) && !error.contains("Zq7"), "{error}");
    }
}
