use std::fs;
use std::path::Path;

use serde_json::json;

use super::*;

#[test]
fn link_local_address_is_refused_in_any_key_and_spelling() {
    let refused = |entry: Value| {
        let added = AddedCamera::parse(&entry, &[], &[]).unwrap();
        check_addresses(added.camera()).err().map(|error| error.field)
    };
    let url = "rtsp://192.0.2.1/main";
    assert_eq!(refused(json!({ "url": url, "sub_url": "rtsp://[2001:db8::1]/sub" })), None);
    for host in ["169.254.0.1", "0xa9fe0001", "[fe80::1]", "[::ffff:169.254.0.1]"] {
        for (key, scheme) in [("url", "http"), ("url", "rtsp"), ("sub_url", "srt"), ("onvif", "onvif")] {
            let mut entry = json!({ "url": url });
            entry[key] = format!("{scheme}://{host}:81/").into();
            assert_eq!(refused(entry).as_deref(), Some(key), "{scheme} {host}");
        }
    }
}

#[test]
fn file_of_version_1_opens() {
    let file = CameraFile::open(&Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/cameras-1"));
    assert_eq!(file.error(), None);
    let [gate, door] = file.cameras() else { panic!("{file:?}") };
    let (gate, door) = (gate.camera(), door.camera());
    assert_eq!((gate.id.as_str(), gate.name.as_str()), ("front-gate", "Front gate"));
    assert_eq!(gate.sub_url.as_ref().unwrap().expose_with_login(), "rtsp://viewer:p%40ss@gate.example/sub");
    assert!(door.has_onvif_url() && door.call_up_for(crate::AlarmKind::Doorbell).is_some());
}

#[test]
fn file_that_is_damaged_or_newer_is_never_replaced_and_its_good_cameras_are_used() {
    let one_bad =
        r#"{"version": 1, "cameras": [{"id": "a", "url": "/a"}, {"id": "b", "url": "rtsp://b.example"}]}"#;
    for (text, words, count) in
        [("{", "damaged", 0), (r#"{"version": 2}"#, "version 2", 0), (one_bad, "cameras[0].url", 1)]
    {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("cameras.json");
        fs::write(&path, text).unwrap();
        let file = CameraFile::open(folder.path());
        assert!(file.exists() && file.cameras().len() == count);
        assert!(file.changed(Vec::clear).unwrap_err().contains(words));
        assert_eq!(fs::read_to_string(path).unwrap(), text);
    }
}
