//! The config and the command line as newcomers type them.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::rig::*;

const CLEAN: &str = "\
server: {http: 9000, state_dir: /home/guard/state}
limits: {viewers: 8}
cameras:
  - {id: cam1, url: 'rtsp://a.example/', username: guard, no_signal_seconds: 10, transport: tcp, verify_tls: false}
  - {id: cam2, url: /home/guard/b.mp4, picture: {rotate: 90, hue: -5}, alarms: {motion: {after: 0.5, hold: 60}}}
  - {id: cam3, url: 'rtsp://c.example/'}
mosaics:
  - {id: main, raster: 1080p25, layout: 2x2, encoder: {keyframe_seconds: 2}}
  - {id: mosaic2, raster: 800x600p25}
";

const AS_LISTS: &str = "\
x-shared: &shared {username: '${NOBODY:-guard}', transport: '${NOBODY:-tcp}', verify_tls: 'false'}
server: {http: '${PORT}', state_dir: ~/state}
limits: {viewers: '8'}
cameras:
  - {<<: *shared, url: 'rtsp://a.example/', no_signal_seconds: 10s}
  - {url: ~/b.mp4, picture: {rotate: '90', hue: '${NOBODY:--5}'}, alarms: {motion: {after: 500ms, hold: 1m}}}
  - rtsp://c.example/
mosaics:
  - {raster: 1080p, layout: '${NOBODY:-2x2}', encoder: {keyframe_seconds: 2s}}
  - {raster: 800x600}
";

const AS_MAPS: &str = "\
server: {http: 9000, state_dir: ~/state}
limits: {viewers: '${NOBODY:-8}'}
cameras:
  cam1: {url: 'rtsp://a.example/', username: guard, no_signal_seconds: '10', transport: tcp, verify_tls: false}
  cam2: {url: ~/b.mp4, picture: {rotate: 90, hue: -5}, alarms: {motion: {after: 0.5, hold: 1 min}}}
  cam3: rtsp://c.example/
mosaics:
  main: {raster: 1920x1080, layout: 2x2, encoder: {keyframe_seconds: 2}}
  mosaic2: {raster: 800x600}
";

/// Runs `command` in `folder`, and gives whether it succeeded, its output and its errors.
fn run(command: &mut Command, folder: &Path) -> (bool, String, String) {
    let output = command.current_dir(folder).output().unwrap();
    (
        output.status.success(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

fn folder_with(name: &str, text: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), text).unwrap();
    folder
}

/// Whether an independent validator finds that `yaml` fits the schema that the binary prints.
fn fits_the_schema(yaml: &str) -> bool {
    const SCRIPT: &str = "import json, jsonschema, yaml
schema = json.load(open('schema.json'))
jsonschema.Draft7Validator.check_schema(schema)
print(jsonschema.Draft7Validator(schema).is_valid(yaml.safe_load(open('site.yaml'))))";
    let folder = folder_with("site.yaml", yaml);
    fs::write(folder.path().join("schema.json"), genlock().arg("schema").output().unwrap().stdout).unwrap();
    let (ran, verdict, error) = run(Command::new("/usr/bin/python3").args(["-c", SCRIPT]), folder.path());
    assert!(ran, "this needs python3-jsonschema and python3-yaml: {error}");
    verdict.trim() == "True"
}

#[test]
fn short_forms_print_like_the_clean_form_and_fit_the_schema() {
    let [clean, as_lists, as_maps] = [CLEAN, AS_LISTS, AS_MAPS].map(|yaml| {
        let folder = folder_with("site.yaml", yaml);
        let mut check = genlock();
        check
            .args(["check", "--print", "--config", "site.yaml"])
            .envs([("HOME", "/home/guard"), ("PORT", "9000")]);
        let (passed, printed, error) = run(&mut check, folder.path());
        assert!(passed && error.is_empty(), "{error}");
        assert!(fits_the_schema(yaml), "{yaml}");
        serde_json::from_str::<Value>(&printed).unwrap()
    });
    assert_eq!(as_lists, clean);
    assert_eq!(as_maps, clean);
    for (right, wrong) in
        [("username", "user"), ("viewers: 8", "viewers: 8s"), ("hold: 60", "hold: soon"), ("tcp", "tpc")]
    {
        assert!(!fits_the_schema(&CLEAN.replace(right, wrong)), "{wrong}");
    }
}

#[test]
fn check_takes_its_file_as_an_argument_or_finds_the_one_beside_it() {
    let folder = folder_with("site.yaml", "cameras: [/a.mp4]");
    let check = |arguments: &[&str]| run(genlock().arg("check").args(arguments), folder.path());
    assert!(matches!(check(&[]), (false, _, error) if error.contains("there is no genlock.yaml")));
    for name in ["genlock.yml", "genlock.yaml"] {
        fs::write(folder.path().join(name), "").unwrap();
        assert_eq!(check(&[]).1, format!("{name} is valid: 0 cameras and 1 mosaic\n"));
    }
    let valid = "site.yaml is valid: 1 camera and 1 mosaic\n";
    assert_eq!(check(&["site.yaml"]).1, valid);
    assert_eq!(
        run(genlock().args(["check", "site.yaml"]).env("GENLOCK_CONFIG", "other.yaml"), folder.path()).1,
        valid
    );
    assert!(
        matches!(check(&["site.yaml", "-c", "genlock.yaml"]), (false, _, error) if error.contains("not two"))
    );
}

#[test]
fn serve_takes_its_file_as_an_argument_or_finds_the_one_beside_it() {
    for (name, arguments) in [("site.yml", &["site.yml"][..]), ("genlock.yaml", &[])] {
        let port = free_port();
        let folder = folder_with(name, &format!("server: {{http: {port}, rtsp: 0}}\nmosaics: {{lobby: }}"));
        let _server = Process::start(genlock().arg("serve").args(arguments).current_dir(&folder));
        let mosaic = format!("http://127.0.0.1:{port}/api/v1/mosaics/lobby");
        let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
        wait_for("the file's mosaic", || agent.get(&mosaic).call().is_ok(), |found| *found);
    }
}

#[test]
fn reset_password_finds_the_state_folder_of_the_config_beside_it() {
    let folder = folder_with("genlock.yaml", "server: {state_dir: kept}");
    let state = folder.path().join("kept");
    fs::create_dir(&state).unwrap();
    let (passed, _, error) = run(genlock().arg("reset-password"), folder.path());
    assert!(passed, "{error}");
    assert_ne!(fs::read_dir(state).unwrap().count(), 0);
}

#[test]
fn every_description_in_the_schema_is_a_sentence_that_stands_alone() {
    fn descriptions(schema: &Value) -> Vec<&str> {
        let inside = schema.as_object().into_iter().flat_map(|object| object.values());
        let inside = inside.chain(schema.as_array().into_iter().flatten()).flat_map(descriptions);
        schema["description"].as_str().into_iter().chain(inside).collect()
    }
    let schema = serde_json::from_slice(&genlock().arg("schema").output().unwrap().stdout).unwrap();
    let mut found = descriptions(&schema);
    assert!(found.len() > 100);
    found.retain(|text| {
        let words: Vec<String> = text.split([' ', ',']).take(3).map(str::to_lowercase).collect();
        let leans_on_another =
            words.iter().any(|word| ["it", "its", "they", "their", "same"].contains(&&**word));
        leans_on_another || words.len() < 3 || !text.starts_with(char::is_uppercase) || !text.ends_with('.')
    });
    assert_eq!(found, [""; 0]);
}

#[test]
fn check_warns_of_what_was_probably_not_meant_and_still_passes() {
    // Unicode will never assign U+FDD0.
    let yaml =
        "cameras: ['rtsp://u:$GATE@a.example/', {url: /b.mp4, name: \"\\uFDD0\"}]\nmosaics: [{layout: 1x1}]";
    let folder = folder_with("site.yaml", yaml);
    let warnings = |zone: &str| {
        let mut check = genlock();
        check.args(["check", "--config", "site.yaml"]).envs([("GATE", "hunter2"), ("TZ", zone)]);
        let (passed, _, warnings) = run(&mut check, folder.path());
        assert!(passed && !warnings.contains("hunter2"), "{warnings}");
        warnings
    };
    let found = warnings("Europe/Lundon");
    for expected in
        ["site.yaml, line 1: cameras[0]: $GATE", "no place for cam2", "U+FDD0", "TZ is \"Europe/Lundon\""]
    {
        assert!(found.contains(expected), "{found}");
    }
    for zone in ["Asia/Bangkok", "UTC", "", "EST5EDT,M3.2.0,M11.1.0", ":Europe/Paris"] {
        assert!(!warnings(zone).contains("TZ is"), "{zone}");
    }
}

#[test]
fn log_has_the_warnings_at_start_and_after_a_reload() {
    let config =
        |second: &str| format!("cameras: {{a: ./a.mp4, {second}: ./b.mp4}}\nmosaics: [{{layout: 1x1}}]");
    let server = Server::serve(&config("yard"));
    wait_for("the warning at start", || server.log(), |log| log.contains("no place for yard"));
    fs::write(server.file("genlock.yaml"), config("porch")).unwrap();
    wait_for("the warning at the reload", || server.log(), |log| log.contains("no place for porch"));
}
