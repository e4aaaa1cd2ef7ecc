use crate::{AlarmKind, Camera, Configuration, Environment};

fn camera(settings: &str) -> Result<Camera, String> {
    let config =
        Configuration::parse(&format!("cameras: [{{{settings}}}]"), &Environment::of_file("".as_ref()));
    config.map(|mut config| config.cameras.remove(0)).map_err(|error| error.to_string())
}

#[test]
fn onvif_address_shares_the_login_of_a_stream_on_its_own_host_only() {
    let has_login = |host: &str| {
        let camera = camera(&format!("url: 'rtsp://a:b@gate.example/', onvif: 'onvif://{host}'")).unwrap();
        camera.onvif.unwrap().login.is_some()
    };
    assert_eq!([has_login("gate.example:8000"), has_login("yard.example")], [true, false]);
}

#[test]
fn call_up_may_name_the_alarms_that_the_camera_reports() {
    let door = camera("url: 'onvif://door.example', call_up: {alarms: [doorbell, motion, black]}").unwrap();
    let calling = AlarmKind::ALL.iter().filter(|&&alarm| door.call_up_for(alarm).is_some());
    assert_eq!(calling.map(|alarm| alarm.word()).collect::<Vec<_>>(), ["black", "motion", "doorbell"]);
    assert!(!door.alarms.motion.enabled);
}

#[test]
fn settings_that_could_never_work_are_refused() {
    for (settings, words) in [
        ("url: 'rtsp://a.example/', call_up: {alarms: [person]}", "onvif:// address"),
        ("url: 'rtsp://a.example/', onvif_alarms: [person]", "onvif:// address"),
        ("url: 'onvif://a.example', onvif_alarms: [], call_up: {alarms: [person]}", "onvif_alarms"),
        ("url: 'onvif://a.example', onvif_alarms: [frozen]", "comes by ONVIF"),
        ("url: 'onvif://a.example', onvif: 'onvif://b.example'", "remove"),
        ("url: 'rtsp://a.example/', sub_url: 'onvif://a.example'", "sub_url"),
        ("url: 'rtsp://a.example/', onvif: 'http://a.example'", "onvif, onvifs"),
    ] {
        let error = camera(settings).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
}
