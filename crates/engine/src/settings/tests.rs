use std::fs;

use genlock_config::Environment;
use serde_json::json;

use super::*;
use crate::MosaicCommand;

/// A store that is opened afresh for each config, as at a restart.
struct Restarts {
    folder: tempfile::TempDir,
    day: i64,
    store: Option<SettingsStore>,
    cameras: Vec<(Camera, Option<Aspect>)>,
    mosaics: Vec<MosaicConfig>,
}

impl Restarts {
    fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), day: 0, store: None, cameras: vec![], mosaics: vec![] }
    }

    /// Starts with one camera for each letter, and returns the first mosaic's arrangement.
    fn start(&mut self, cameras: &str, mosaics: &str) -> Value {
        let cameras: Vec<_> =
            cameras.chars().map(|id| format!("{{id: {id}, url: 'rtsp://{id}.example/'}}")).collect();
        self.start_with(&format!("cameras: [{}]\n{mosaics}", cameras.join(", ")))
    }

    fn start_with(&mut self, text: &str) -> Value {
        self.store.iter_mut().for_each(|store| store.save().unwrap());
        let config = Arc::new(Configuration::parse(text, &Environment::of_file(Path::new(""))).unwrap());
        let store = self.store.insert(SettingsStore::open(Arc::clone(&config), Some(self.folder.path())));
        let resolved = store.resolve(
            config,
            &Timestamp::from_second(self.day * 86_400).unwrap().to_zoned(jiff::tz::TimeZone::UTC),
        );
        self.cameras = resolved.cameras.clone();
        self.mosaics = resolved.mosaics.clone();
        store.commit(resolved);
        json!(self.mosaics[0].arrangement)
    }

    fn store(&mut self) -> &mut SettingsStore {
        self.store.as_mut().unwrap()
    }

    fn patch(&mut self, json: Value) {
        let command = MosaicCommand::parse(&json).unwrap();
        let MosaicConfig { id, arrangement: before, .. } = self.mosaics[0].clone();
        let after = command.clone().applied_to(&before);
        self.store().set_arrangement(&id, &command.change, &before, &after);
        self.mosaics[0].arrangement = after;
    }
}

#[test]
fn later_edit_of_the_same_setting_wins_for_good_and_of_another_does_not() {
    let mut run = Restarts::new();
    run.start("a", "mosaics: [{id: wall}]");
    run.patch(json!({"layout": "2x2"}));
    assert_eq!(run.start("a", "mosaics: [{id: wall, fit: cover}]")["layout"], "2x2");
    assert_eq!(run.start("a", "mosaics: [{id: wall, layout: 1+7}]")["layout"], "1+7");
    assert_eq!(run.start("a", "mosaics: [{id: wall}]")["layout"], "auto");
}

#[test]
fn operators_tiles_stay_put_as_cameras_come_and_go() {
    let mut run = Restarts::new();
    run.start("abc", "");
    run.patch(json!({"tiles": ["c", "a"]}));
    assert_eq!(run.start("abcd", "")["tiles"], json!(["c", "a", "d"]));
    assert_eq!(run.start("abd", "")["tiles"], json!(["empty", "a", "d"]));
    assert_eq!(run.start("abd", "mosaics: [{id: main, tiles: [b]}]")["tiles"], json!(["b"]));
    assert_eq!(run.start("abd", "")["tiles"], json!(["a", "b", "d"]));
}

#[test]
fn absent_camera_keeps_its_tile_and_controls_for_30_days_and_no_longer() {
    for (days, tiles, detail) in
        [(30, json!(["b", "a", "c"]), 0.5), (31, json!(["b", "empty", "c", "a"]), 0.0)]
    {
        let mut run = Restarts::new();
        run.start("abc", "");
        run.patch(json!({"tiles": ["b", "a", "c"]}));
        run.store().set_picture(&"a".parse().unwrap(), &Controls { detail: 0.5, ..Controls::default() });
        run.start("bc", "");
        run.patch(json!({"fit": "cover"}));
        run.day = days;
        run.start("bc", "");
        assert_eq!(run.start("abc", "")["tiles"], tiles);
        assert_eq!(run.cameras[0].0.picture.detail, detail);
    }
}

#[test]
fn taking_an_absent_camera_from_the_configs_tiles_does_not_overrule_the_operator() {
    let whole = "mosaics: [{id: wall, tiles: [a, b, c]}]";
    let mut run = Restarts::new();
    run.start("abc", whole);
    run.patch(json!({"tiles": ["c", "a", "b"]}));
    assert_eq!(run.start("bc", "mosaics: [{id: wall, tiles: [b, c]}]")["tiles"], json!(["c", "empty", "b"]));
    assert_eq!(run.start("abc", whole)["tiles"], json!(["c", "a", "b"]));
    assert_eq!(run.start("abc", "mosaics: [{id: wall, tiles: [b, c]}]")["tiles"], json!(["b", "c"]));
}

#[test]
fn solo_of_an_absent_camera_returns_with_it_unless_the_operator_has_ended_it() {
    let mut run = Restarts::new();
    run.start("ab", "");
    run.patch(json!({"solo": "a"}));
    assert_eq!(run.start("b", "")["solo"], Value::Null);
    assert_eq!(run.start("ab", "")["solo"], "a");
    run.start("b", "");
    run.patch(json!({"solo": null}));
    assert_eq!(run.start("ab", "")["solo"], Value::Null);
}

#[test]
fn absent_mosaic_keeps_its_arrangement_for_30_days_even_if_the_default_one_takes_its_id() {
    for id in ["wall", "main"] {
        for (days, layout) in [(30, "2x2"), (31, "3x3")] {
            let whole = format!("mosaics: [{{id: {id}, layout: 3x3}}]");
            let mut run = Restarts::new();
            run.start("a", &whole);
            run.patch(json!({"layout": "2x2"}));
            assert_eq!(run.start("a", "")["layout"], "auto");
            run.day = days;
            run.start("a", "");
            assert_eq!(run.start("a", &whole)["layout"], layout, "{id}");
        }
    }
}

#[test]
fn learnt_shape_outlasts_a_restart_but_not_a_change_of_address_and_no_password_is_stored() {
    let mut run = Restarts::new();
    let config = |path| format!("cameras: [{{id: a, url: 'rtsp://me:sesame@a.example/{path}'}}]");
    run.start_with(&config("1"));
    let camera = run.cameras[0].0.clone();
    run.store().set_main_shape(&camera, Aspect::WIDE);
    run.start_with(&config("1"));
    assert_eq!(run.cameras[0].1, Some(Aspect::WIDE));
    assert!(!fs::read_to_string(run.folder.path().join(state::FILE)).unwrap().contains("sesame"));
    run.start_with(&config("2"));
    assert_eq!(run.cameras[0].1, None);
}

#[test]
fn damaged_or_newer_file_is_kept_under_another_name() {
    for text in
        ["{\"version\": 1, \"cam", "", r#"{"version": 2, "cameras": 7}"#, r#"{"version": 1, "cameras": 7}"#]
    {
        let mut run = Restarts::new();
        fs::write(run.folder.path().join(state::FILE), text).unwrap();
        run.start("a", "");
        let kept: Vec<_> =
            fs::read_dir(run.folder.path()).unwrap().map(|entry| entry.unwrap().path()).collect();
        assert!(
            kept.len() == 1
                && !kept[0].ends_with(state::FILE)
                && fs::read_to_string(&kept[0]).unwrap() == text
        );
    }
}

#[test]
fn state_that_release_87825c6_wrote_opens_whole_and_is_not_rewritten() {
    let mut run = Restarts::new();
    let written = include_str!("../../fixtures/87825c6/state.json");
    let path = run.folder.path().join(state::FILE);
    fs::write(&path, written).unwrap();
    let main = run.start_with(include_str!("../../fixtures/87825c6/genlock.yaml"));
    let zoom = json!({"x": 0.5, "y": 0.0, "width": 0.5, "height": 0.5});
    assert_eq!([&main["layout"], &main["solo"], &main["fit"]], ["1+5", "yard", "cover"]);
    assert_eq!([&main["tiles"][0], &main["tiles"][1]["zoom"]], [&json!("yard"), &zoom]);
    let lobby = &run.mosaics[1].arrangement;
    assert!(lobby.tour.running && lobby.tour.scenes.len() == 2);
    assert_eq!([&json!(lobby.tiles), &json!(lobby.fade)["to"]], [&json!(["clock", "gate"]), &json!("black")]);
    let picture = json!(run.cameras[0].0.picture);
    assert_eq!([&picture["rotate"], &picture["detail"], &picture["crop"]], [&json!(90), &json!(0.3), &zoom]);
    run.store().save().unwrap();
    assert_eq!(fs::read_to_string(path).unwrap(), written);
}

const SCHEDULED: &str = "mosaics: [{id: wall, layout: 2x2, presets: {late: {layout: 1+5}, early: {tiles: [b]}}, \
    schedule: [{at: '22:00', days: [thu], preset: late}, {at: '06:00', days: [sun], preset: early}]}]";

#[test]
fn operators_change_outlasts_a_restart_until_the_next_scheduled_one_even_if_that_is_missed() {
    let mut run = Restarts::new();
    // Day 0, the first of January 1970, was a Thursday.
    run.day = 1;
    assert_eq!(run.start("ab", SCHEDULED)["layout"], "1+5");
    run.patch(json!({"layout": "2x2"}));
    run.day = 3;
    assert_eq!(run.start("ab", SCHEDULED)["layout"], "2x2");
    assert!(run.mosaics[0].is_changed);
    run.day = 0;
    assert_eq!(
        run.start("ab", SCHEDULED)["tiles"],
        json!(["a", "b"]),
        "a clock that is behind changes nothing"
    );
    run.day = 3;
    assert_eq!(run.start("ab", SCHEDULED)["layout"], "2x2");
    run.patch(json!({"fit": "cover"}));
    run.day = 5;
    let shown = run.start("ab", SCHEDULED);
    assert_eq!(json!([shown["layout"], shown["tiles"], shown["fit"]]), json!(["2x2", ["b"], "contain"]));
    assert!(!run.mosaics[0].is_changed);

    run.store().recall_preset(&"wall".parse().unwrap(), None);
    assert_eq!(run.start("ab", SCHEDULED)["tiles"], json!(["a", "b"]));
}

#[test]
fn saved_preset_outlasts_an_absent_camera_or_mosaic_and_deleting_it_changes_no_picture() {
    let mut run = Restarts::new();
    let wall = "mosaics: [{id: wall}]";
    let name: Id = "mine".parse().unwrap();
    run.start("abc", wall);
    run.patch(json!({"tiles": ["c", {"text": "Yard"}], "solo": "a"}));
    let now = run.mosaics[0].clone();
    run.store().save_preset(&now, name.clone()).unwrap();
    assert_eq!(run.start("abc", wall), json!(now.arrangement));
    assert_eq!(run.start("ab", wall)["tiles"], json!(["empty", {"text": "Yard"}]));
    run.start("abc", "mosaics: [{id: other}]");
    assert_eq!(run.start("abc", wall), json!(now.arrangement));

    let now = run.mosaics[0].clone();
    assert_eq!(now.preset, Some(name.clone()));
    run.store().delete_preset(&now, &name).unwrap();
    assert_eq!(run.start("abc", wall), json!(now.arrangement));
    assert!(run.mosaics[0].presets.0.is_empty() && run.mosaics[0].preset.is_none());
}

#[test]
fn saved_preset_loses_a_camera_that_is_taken_off_its_mosaic_removed_or_long_absent() {
    let mut run = Restarts::new();
    let wall = "mosaics: [{id: wall, tiles: [a, b]}]";
    run.start("abcd", wall);
    run.patch(json!({"tiles": ["b", "a", "c", "d"]}));
    let now = run.mosaics[0].clone();
    run.store().save_preset(&now, "mine".parse().unwrap()).unwrap();
    assert_eq!(run.start("abcd", "mosaics: [{id: wall, tiles: [a]}]")["tiles"], json!(["a", "c", "d"]));

    run.store().forget_camera(&"c".parse().unwrap());
    assert_eq!(run.start("abcd", wall)["tiles"], json!(["b", "a", "d"]));
    run.start("abc", wall);
    run.day = 31;
    run.start("abc", wall);
    assert_eq!(run.start("abcd", wall)["tiles"], json!(["b", "a"]));
}

#[test]
fn saved_preset_keeps_its_number_whatever_becomes_of_the_others() {
    let mut run = Restarts::new();
    run.start("a", "mosaics: [{id: wall}]");
    for name in ["one", "two", "two"] {
        let now = run.mosaics[0].clone();
        run.store().save_preset(&now, name.parse().unwrap()).unwrap();
        run.start("a", "mosaics: [{id: wall}]");
    }
    let now = run.mosaics[0].clone();
    run.store().delete_preset(&now, &"one".parse().unwrap()).unwrap();
    run.start("a", "mosaics: [{id: wall, presets: {night: {}}}]");
    let numbers = run.mosaics[0].presets.0.iter().map(|(name, preset)| (name.as_str(), preset.saved_as));
    assert_eq!(numbers.collect::<Vec<_>>(), [("night", None), ("two", Some(202))]);
}
